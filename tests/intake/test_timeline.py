"""The rules that put a job's observations in one order."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.intake.timeline import in_time_order
from schemas.field_data import TABLES
from schemas.tables import GNSS, SHOTS


def at(text):
    return datetime.fromisoformat(f"2025-{text}").replace(tzinfo=UTC).timestamp()


def row(label, file, line=1, *, utc=None, clock=None, table="shots", **more):
    times = {"time": at(utc) if utc else math.nan, "local_time": at(clock) if clock else math.nan}
    return table, {"clock": label, "file": file, "line": line, **times, **more}


def timeline(*rows):
    return in_time_order(
        {
            name: TABLES[name].from_rows([values for table, values in rows if table == name])
            for name in ("gnss", "shots", "setups", "levels", "level_setups")
        }
    )


def sequence(*rows):
    """The rows' labels, from the earliest to the latest."""
    ranked = [
        pair
        for table in timeline(*rows).values()
        for pair in zip(table["order"], table["clock"], strict=True)
    ]
    return "".join(label for _, label in sorted(ranked))


def test_clocks_order_files_whatever_their_names_and_interleave_them():
    assert (
        sequence(
            row("b", "a.gsi", clock="05-13 09:00"),
            row("a", "z.gsi", 1, clock="05-12 09:00"),
            row("c", "z.gsi", 2, clock="05-14 09:00"),
        )
        == "abc"
    )


def test_gnss_records_give_utc_to_the_same_days_shots_only():
    tables = timeline(
        row("a", "a.rw5", 1, clock="05-12 09:00", utc="05-12 06:00", table="gnss"),
        row("b", "a.rw5", 2, clock="05-12 10:30"),
        row("c", "a.rw5", 3, clock="11-12 10:30"),
        row("d", "b.gsi", 1, clock="05-12 10:30"),
    )
    np.testing.assert_array_equal(tables["shots"]["time"], [at("05-12 07:30"), np.nan, np.nan])


def test_a_clock_36_days_slow_is_put_right_by_its_own_gnss_records():
    assert (
        sequence(
            row("b", "a.rw5", 1, clock="04-23 09:00", utc="05-29 12:00", table="gnss"),
            row("", "a.rw5", 2, clock="04-23 09:01", utc="05-29 12:01", table="gnss"),
            row("c", "a.rw5", 3, clock="04-24 09:00"),
            row("a", "b.gsi", clock="05-20 09:00"),
        )
        == "abc"
    )


def test_one_record_does_not_show_that_a_clock_is_days_out():
    tables = timeline(
        row("a", "a.rw5", 1, clock="06-13 09:00", utc="06-11 18:00", table="gnss"),
        row("b", "a.rw5", 2, clock="06-13 09:30"),
    )
    assert tables["shots"]["time"].isna().all()


def test_other_clocks_are_taken_to_be_in_the_controllers_zone():
    assert (
        sequence(
            row("a", "a.rw5", 1, clock="05-12 09:00", utc="05-12 06:00", table="gnss"),
            row("c", "a.rw5", 2, clock="05-12 11:00", utc="05-12 08:00", table="gnss"),
            row("b", "b.gsi", clock="05-12 10:00"),
        )
        == "abc"
    )


@pytest.mark.parametrize(("longitude", "expected"), [(150, "sg"), (-120, "gs")])
def test_with_no_zone_in_any_file_the_longitude_gives_it(longitude, expected):
    assert expected == sequence(
        row("g", "a.pos", utc="05-12 10:00", table="gnss", longitude=math.radians(longitude)),
        row("s", "b.gsi", clock="05-12 10:00"),
    )


def test_record_order_holds_when_a_clock_is_set_back_or_missing():
    assert (
        sequence(
            row("a", "z.rw5", 1, table="setups"),
            row("b", "z.rw5", 1, clock="05-12 09:00"),
            row("c", "z.rw5", 3, clock="01-01 00:00"),
            row("d", "z.rw5", 4),
            row("f", "z.rw5", 5, clock="05-12 11:00"),
            row("e", "a.gsi", clock="05-12 10:00", table="levels"),
        )
        == "abcdef"
    )


def test_one_stray_stamp_does_not_make_the_rest_of_its_file_the_latest():
    assert (
        sequence(
            row("a", "z.rw5", 1, clock="05-12 09:00"),
            row("b", "z.rw5", 2, clock="12-12 09:01"),
            row("c", "z.rw5", 3, clock="05-12 09:02"),
            row("d", "a.rw5", clock="05-13 09:00"),
        )
        == "abcd"
    )


@pytest.mark.parametrize(
    "path",
    [
        "2025-05-13.gsi",
        "x_20250513_2.gsi",
        "x202505131015.gsi",
        "13.05.2025/x.gsi",
        "2025/05/13/x.gsi",
        "2024-01-01/2025_05_13.gsi",
        "1-13-05-2025.gsi",
        "13-May-2025.gsi",
    ],
)
def test_a_file_with_no_time_goes_by_the_date_in_its_path(path):
    assert (
        sequence(
            row("a", "zz.rw5", 1, clock="05-13 18:00"),
            row("c", "zz.rw5", 2, clock="05-14 07:00"),
            row("b", path),
        )
        == "abc"
    )


def test_files_with_no_date_go_in_natural_order_among_the_others():
    assert (
        sequence(
            row("d", "Day10.gsi"),
            row("e", "day11.rw5", clock="05-14 09:00"),
            row("c", "day9-2.gsi"),
            row("b", "day9.rw5", clock="05-12 09:00"),
            row("a", "day2.gsi"),
        )
        == "abcde"
    )


def test_a_job_with_no_observations_still_gets_the_column():
    tables = in_time_order({"gnss": GNSS.empty(), "shots": SHOTS.empty()})
    assert [table["order"].dtype.kind for table in tables.values()] == ["i", "i"]


moments = st.one_of(st.just(math.nan), st.floats(1.7e9, 1.701e9))


@given(st.lists(st.tuples(st.sampled_from(["a", "b", "2023-11-20"]), moments, moments)))
def test_any_times_give_one_ranking_that_keeps_each_files_order(records):
    rows = [
        {"file": file, "line": line, "time": utc, "local_time": local}
        for line, (file, utc, local) in enumerate(records)
    ]
    shots = in_time_order({"shots": SHOTS.from_rows(rows)})["shots"]
    backwards = in_time_order({"shots": SHOTS.from_rows(rows[::-1])})["shots"]
    assert shots["line"].tolist() == sorted(shots["order"]) == list(range(len(rows)))
    assert shots["order"].tolist() == backwards["order"].tolist()[::-1]
    assert all(own["order"].is_monotonic_increasing for _, own in shots.groupby("file"))
