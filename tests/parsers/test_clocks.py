"""When each record was made, in every format that tells."""

import io
import math
from datetime import date, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixtures.simulator import formats
from parsers.clock import read_clocks
from tests.support import FIXTURES, codes, parse

FIELD_BOOK = "station,target,direction (deg),date,time\n"


def shown(values):
    return [None if math.isnan(value) else str(pd.Timestamp(value, unit="s")) for value in values]


def edited(name, *changes):
    """A simulated file of two shots or set-ups, with each (old, new) change made once."""
    text = formats.sample(name, 2)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return parse(text)


def rw5_shots(first_date, second_date, banner="--SIMULATED DATA"):
    return edited(
        "rw5",
        ("--SIMULATED DATA", banner),
        ("20.0562,--\n", f"20.0562,--\n--DT{first_date}\n--TM09:00:00\n"),
        ("21.0238,--\n", f"21.0238,--\n--DT{second_date}\n--TM09:05:00\n"),
    )


def test_rw5_notes_time_the_shot_before_them_and_its_setup():
    data = rw5_shots("06-05-2025", "06-06-2025")
    assert shown(data.shots["local_time"]) == ["2025-06-05 09:00:00", "2025-06-06 09:05:00"]
    assert shown(data.setups["local_time"]) == ["2025-06-05 09:00:00"]
    assert data.shots["time"].isna().all()


def test_rw5_notes_after_a_stored_point_are_not_the_last_shots():
    stored = "SP,PN9,N 1.0,E 2.0,EL3.0,--\n--DT06-05-2025\n--TM09:00:00\n"
    data = edited("rw5", ("21.0238,--\n", f"21.0238,--\n{stored}"))
    assert data.shots["clock"].tolist() == ["", ""]


def test_rw5_job_record_times_only_the_start_of_a_file_with_no_other_time():
    data = edited("rw5")
    assert shown(data.setups["local_time"]) == ["2025-05-14 08:00:00"]
    assert data.shots["local_time"].isna().all()


def test_one_date_that_is_day_first_settles_the_files_others():
    data = rw5_shots("12-06-2025", "13-06-2025")
    assert shown(data.shots["local_time"]) == ["2025-06-12 09:00:00", "2025-06-13 09:05:00"]


def test_a_producer_that_writes_either_order_is_not_guessed_at():
    data = rw5_shots("06-05-2025", "06-05-2025", banner="--SurvX Version 4.0")
    assert data.shots["local_time"].isna().all()
    assert codes(data) == ["not_read"]
    assert "which number is the day" in data.problems[0].message


@pytest.mark.parametrize("written", ["05-12-2025", "12-05-2025"])
def test_gnss_time_settles_the_order_and_the_clock_stays_as_written(written):
    text = (FIXTURES / "demo/field/2025-05-12.rw5").read_text(encoding="utf-8")
    gnss = parse(text.replace("05-12-2025", written)).gnss
    assert gnss["clock"].str.startswith(written).all()
    assert np.abs(gnss["time"] - gnss["local_time"]).to_numpy().max() < 60


def test_an_unreadable_time_is_reported_and_costs_nothing_else():
    data = rw5_shots("06-45-2025", "06-05-2025")
    assert shown(data.shots["local_time"]) == [None, "2025-06-05 09:05:00"]
    assert (codes(data), codes(data, "info")) == (["not_read"], ["not_read"])
    assert "is not a date and time" in data.problems[0].message


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        (
            "gsi",
            [
                ("00200562 ", "00200562 17....+0000000005062025 19....+0000000006050917 "),
                ("00210238 ", "00210238 19....+0000000006050919 "),
            ],
            ["2025-06-05 09:17:00", "2025-06-05 09:19:00"],
        ),
        (
            "gsi",
            [
                ("00200562 ", "00200562 18....+0000000025421200 19....+0000000012311600 "),
                ("00210238 ", "00210238 19....+0000000001020800 "),
            ],
            ["2025-12-31 16:00:42", None],
        ),
        ("sdr", [("03NM", "13TS05-Июн-25 09:17\n03NM")], ["2025-06-05 09:17:00"] * 2),
        ("sdr", [], [None, None]),
        (
            "nikon",
            [
                ("ST,", "CO,Temp:20C Prism:0 05-Jun-2025 07:58:00\nST,"),
                ("ST,", "CO,Downloaded 09-Jun-2025 07:00:00\nST,"),
                ("43350,08:00:00", "43350,06:30:00"),
            ],
            ["2025-06-05 08:00:00", None],
        ),
        (
            "geodimeter",
            [("2=S1", "51=2025.0605\n52=9.17\n2=S1"), ("5=102\n", "5=102\n52=10.053\n")],
            ["2025-06-05 09:17:00", "2025-06-05 10:05:30"],
        ),
        ("gts7", [("UNITS", "DATE    25/06/2025,09:17\nUNITS")], ["2025-06-25 09:17:00", None]),
        (
            "landxml",
            [("<RawObservation ", '<RawObservation timeStamp="2025-06-05T09:17:00" ')],
            ["2025-06-05 09:17:00", None],
        ),
    ],
)
def test_each_instruments_clock_is_local_and_never_taken_for_utc(name, changes, expected):
    data = edited(name, *changes)
    assert shown(data.shots["local_time"]) == expected
    assert data.shots["time"].isna().all()
    assert "not_read" not in codes(data)


@pytest.mark.parametrize(("hours", "utc"), [("-2", "2025-06-05 07:17:00"), ("east", None)])
def test_jobxml_gives_utc_by_its_time_zone_record(hours, utc):
    zone = f"<TimeZoneRecord><HoursToUTC>{hours}</HoursToUTC></TimeZoneRecord>"
    stamped = '<PointRecord TimeStamp="2025-06-05T09:17:00"><Name>101'
    data = edited("jobxml", ("<PointRecord><Name>101", zone + stamped))
    assert shown(data.shots["time"]) == [utc, None]
    assert shown(data.shots["local_time"]) == ["2025-06-05 09:17:00", None]


def test_a_levelled_line_and_its_setups_take_their_first_readings_time():
    data = edited(
        "level_gsi",
        ("00151234 \n", "00151234 17....+05062025 19....+06050917 \n"),
        ("00151234 \n", "00151234 19....+06050925 \n"),
    )
    assert shown(data.levels["local_time"]) == ["2025-06-05 09:17:00"]
    assert shown(data.level_setups["local_time"]) == ["2025-06-05 09:17:00", "2025-06-05 09:25:00"]


def test_a_dini_gives_only_the_time_of_day():
    data = edited("dini", ("P0                   ", "P0      14:29:3711174"))
    assert data.levels["clock"].tolist() == ["14:29:37"]
    assert data.levels["local_time"].isna().all()


def test_a_field_books_empty_date_is_the_one_above():
    data = parse(FIELD_BOOK + "S,1,10.5,05.06.2025,9:17\n,2,20.5,,1:05 PM\n")
    assert shown(data.shots["local_time"]) == ["2025-06-05 09:17:00", "2025-06-05 13:05:00"]


def test_a_workbooks_date_and_time_cells_are_joined():
    book = openpyxl.Workbook()
    book.active.append(["from", "to", "dh", "setups", "date", "time"])
    book.active.append(["A", "B", 0.5, 2, date(2025, 6, 5), time(9, 17)])
    saved = io.BytesIO()
    book.save(saved)
    assert shown(parse(saved.getvalue()).levels["local_time"]) == ["2025-06-05 09:17:00"]


@pytest.mark.parametrize(
    ("heading", "text", "local", "utc"),
    [
        ("time", "09:17", "2025-06-05 09:17:00", None),
        ("time (UTC)", "09:17", None, "2025-06-05 09:17:00"),
        ("time", "09:17Z", None, "2025-06-05 09:17:00"),
        ("time", "09:17:00-03:30", "2025-06-05 09:17:00", "2025-06-05 12:47:00"),
    ],
)
def test_a_tables_time_is_utc_only_if_it_says_so(heading, text, local, utc):
    header = f"name,latitude,longitude,ellipsoid height,date,{heading}\n"
    gnss = parse(f"{header}A,50.1,30.2,100.0,2025-06-05,{text}\n").gnss
    assert shown([*gnss["local_time"], *gnss["time"]]) == [local, utc]


@given(st.from_regex(r"2025-06-05[ Tx][0-9:]{2}:[0-9 ]{2}[:.][0-9]{2}", fullmatch=True))
def test_the_quick_reading_of_a_clock_agrees_with_the_general_one(clock):
    same_but_longer = clock.replace(" ", "  ", 1) if clock[10] == " " else f"{clock} "
    quick, general = read_clocks([clock, same_but_longer], np.full(2, np.nan)).local_time
    np.testing.assert_equal(quick, general)
