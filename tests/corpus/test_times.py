"""The times in real field files, against what each file shows when read by eye."""

import numpy as np
import pandas as pd
import pytest

import parsers
from pipeline.intake.timeline import in_time_order
from tests.corpus.facts import FIELD

pytestmark = pytest.mark.skipif(not FIELD.is_dir(), reason="the corpus is not here")


def moment(text):
    return pd.Timestamp(text, tz="UTC").timestamp()


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("rw5/survce161_traverse.rw5", "1998-01-16 04:43:54", "1998-01-18 08:54:20"),
        ("rw5/survce605_s321_ts13.rw5", "2025-04-23 20:44:00", "2025-04-23 21:15:52"),
        ("jobxml/access_2010_traverse.jxl", "2023-03-21 14:44:38", "2023-04-18 18:51:45"),
        ("nikon/npl352_gon.raw", "2010-02-04 13:47:08", "2010-02-04 16:18:03"),
        ("nikon/ruide_r2.raw", "2022-06-08 15:34:26", "2022-06-09 10:58:15"),
        ("nikon/trimble_m3_gon.raw", "2001-01-22 11:50:34", "2001-02-03 12:25:01"),
        ("sdr/sdr33_20151125.sdr", "2015-11-25 12:08", "2015-11-25 12:08"),
        ("sdr/sdr33_focus6_1.sdr", "2018-08-02 14:18:36", "2018-08-02 14:18:36"),
    ],
)
def test_shots_run_forward_from_the_first_time_in_the_file_to_the_last(name, first, last):
    times = parsers.read(FIELD / name).shots["local_time"].dropna()
    assert (times.iloc[0], times.iloc[-1]) == (moment(first), moment(last))
    assert times.is_monotonic_increasing


@pytest.mark.parametrize(
    ("name", "hours_behind_utc"),
    [
        ("rw5/stonex_survce504_berneck.rw5", -1),
        ("rw5/survpc706_brx7_vectors.rw5", 3),
        ("rw5/survx40_south.rw5", 3),
        ("jobxml/survey_controller_1246_gnss.jxl", -1),
        ("emlid/emlid-0-positions.csv", -2),
    ],
)
def test_every_clock_is_its_zone_away_from_gnss_time(name, hours_behind_utc):
    gnss = parsers.read(FIELD / name).gnss
    offsets = (gnss["time"] - gnss["local_time"])[gnss["clock"] != ""].to_numpy()
    assert np.abs(offsets - hours_behind_utc * 3600).max() < 300


def test_a_jobxml_traverse_follows_the_change_to_summer_time():
    shots = parsers.read(FIELD / "jobxml/access_2010_traverse.jxl").shots
    assert (shots["time"] - shots["local_time"]).unique().tolist() == [-3600, -7200]


def test_shots_by_a_clock_36_days_slow_get_the_date_of_their_gnss_records():
    data = parsers.read(FIELD / "rw5/survce605_s321_ts13.rw5")
    shots = in_time_order({"gnss": data.gnss, "shots": data.shots})["shots"]
    after_gnss = shots["time"].dropna() - data.gnss["time"].max()
    assert len(after_gnss) == 142
    assert after_gnss.between(0, 3600).all()
