"""A sample of the simulated whole jobs; `benchmarks/whole_jobs.py` runs hundreds."""

import numpy as np
import pytest

from benchmarks.whole_jobs import has_escaped, try_job
from fixtures.simulator.jobs.drawing import draw_job, set_up
from fixtures.simulator.jobs.job import NOTHING, plus
from fixtures.simulator.jobs.judging import judge
from fixtures.simulator.jobs.slips import SLIPS
from fixtures.simulator.jobs.writing import write_job
from pipeline import run_job
from pipeline.export import job_files
from tests.support import by_name, rows


@pytest.fixture(autouse=True)
def no_pages(monkeypatch):
    """The report and the sheets take half of a run, and are not judged here."""
    pages = {job_files.REPORT_FILE: b"", job_files.WORKBOOK_FILE: b""}
    monkeypatch.setattr(job_files, "report_files", lambda outcome, result: pages)
    monkeypatch.setattr(job_files, "sheets_page", lambda outcome: b"")


def run(job, folder):
    write_job(job, folder / "job")
    run_job(folder / "job")
    return judge(job, folder / "job/out")


@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: slip.name)
def test_a_slip_is_named_unless_it_leaves_no_trace(tmp_path, slip):
    found = try_job(tmp_path, slip, seed=3)
    if slip.codes:
        assert found.codes & slip.codes or not found.wrong
    # This also shows that the judge can see a wrong coordinate.
    assert has_escaped(slip, found) == (not slip.codes)


def test_clean_jobs_are_silent_and_as_good_as_they_say(tmp_path):
    jobs = [try_job(tmp_path, None, seed) for seed in range(10)]
    assert [(found.codes, found.wrong) for found in jobs] == [(set(), [])] * 10
    misses = [miss for found in jobs for own in found.misses.values() for miss in own]
    assert 0.85 < np.std(misses) < 1.1


@pytest.mark.parametrize("mistyped", [0.3, -0.3])
def test_backsights_that_agree_correct_an_instrument_height(tmp_path, mistyped):
    job = draw_job(5, gnss=True, station=True, road=False)
    job.stations[0].instrument_height += mistyped
    found = run(job, tmp_path)
    assert (found.codes, found.wrong) == ({"instrument_height"}, [])
    assert by_name(tmp_path / "job/out/points.csv")["500"]["height"]


@pytest.mark.parametrize("stands_on_a_shot", [False, True])
def test_a_base_of_which_only_the_antenna_is_recorded(tmp_path, stands_on_a_shot):
    """Its height changes with the tripod, and is not that of the mark beneath."""
    job = draw_job(2, gnss=True, days=True, own_base=True, station=False, pegs=False)
    first, second = job.days = job.days[:2]
    mark = first.visits[-1]
    for day, tripod in ((first, 1.3), (second, 1.9)):
        day.rover, day.tripod = "emlid", tripod
    second.visits = [visit for visit in second.visits if visit.name not in job.control]
    second.base, second.recorded_error = first.base, NOTHING
    if stands_on_a_shot:
        second.base, second.recorded_error = mark.place, plus(mark.error, first.hidden_error)
    found = run(job, tmp_path)
    assert (found.codes, found.wrong) == (set(), [])
    assert by_name(tmp_path / "job/out/points.csv")["200"]["height"]


def test_pegs_that_moved_with_their_backsight_do_not_pass(tmp_path):
    job = draw_job(7, gnss=True, station=False, pegs=True, road=False, grid=False)
    job.settings["stakeout"] = {"tolerance": 0.012}
    # All are swung about the station by some 20 mm, after the rover has shot them.
    station = complex(*job.truth["CP1"][:2])
    for name in job.design:
        ray = complex(*job.truth[name][:2]) - station
        move = 0.020j * ray / abs(ray)
        job.truth[name] = plus(job.truth[name], (move.real, move.imag, 0))
    job.stations = [set_up(job, "CP1", list(job.design))]
    run(job, tmp_path)
    assert "pass" not in {row["verdict"] for row in rows(tmp_path / "job/out/as_staked.csv")}


def test_control_in_feet_is_named_without_gnss(tmp_path):
    job = draw_job(1, gnss=False, feet=True, grid=False, road=False)
    del job.settings["input"]
    assert run(job, tmp_path).has_failed
    assert "feet were read as metres" in (tmp_path / "job/out/result.json").read_text()
