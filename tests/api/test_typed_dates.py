"""Every option that takes a date or a time reads it alike."""

from datetime import UTC, date, datetime, time, timedelta, timezone

import pytest

from schemas.dates.times import typed_moment, typed_time_of_day

KYIV_SUMMER = timezone(timedelta(hours=3))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2025-05-04", date(2025, 5, 4)),
        (" 2025-5-4 ", date(2025, 5, 4)),
        ("1968-5-4", date(1968, 5, 4)),
        ("20250504", date(2025, 5, 4)),
        ("04.05.2025", date(2025, 5, 4)),
        ("4-May-2025", date(2025, 5, 4)),
        ("2025-05-04T00:00", datetime(2025, 5, 4)),
        ("2025-5-4 8:5", datetime(2025, 5, 4, 8, 5)),
        ("2025-05-04T08", datetime(2025, 5, 4, 8)),
        ("2025-05-04 08:30:15.5Z", datetime(2025, 5, 4, 8, 30, 15, 500_000, UTC)),
        ("04.05.2025 8:30 +03:00", datetime(2025, 5, 4, 8, 30, tzinfo=KYIV_SUMMER)),
        ("05/13/2025 12:10 am", datetime(2025, 5, 13, 0, 10)),
    ],
)
def test_a_typed_date_is_read(text, meant):
    assert typed_moment(text) == meant


@pytest.mark.parametrize("text", ["", "soon", "03/04/2025", "04.05.25", "2025-02-30", "10:05"])
def test_what_is_no_one_date_is_refused(text):
    assert typed_moment(text) is None


def test_a_time_of_day_needs_its_colon():
    assert typed_time_of_day("0:00") == time(0)
    assert [typed_time_of_day(text) for text in ("1005", "25:00", "2025-05-04T10:05")] == [None] * 3


def test_compare_takes_the_dates_that_its_tables_take(setout, tmp_path):
    cycles = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for cycle in cycles:
        cycle.write_text("name,height\nA,1\nB,2\nC,3\n")
    ran = setout("compare", *cycles, "--date", "04.05.2025", "--date", "2025-6-1", "--json")
    assert [cycle["date"] for cycle in ran.json["cycles"]] == ["2025-05-04", "2025-06-01"]
    for doubtful in ("03/04/2025", "2025-05-04T05:00+03:00"):
        assert setout("compare", *cycles, "--date", doubtful, "--date", "2025-6-1").code == 2


def test_a_time_that_reads_two_ways_is_not_taken_for_a_file(setout):
    day = "--at", 49, 24, "--date", "14.05.2025"
    ran = setout("plan", *day, "--like", "05/06/2025 11:00", "--json")
    assert "2025-05-31T14:30" in ran.problem("usage")["message"]
