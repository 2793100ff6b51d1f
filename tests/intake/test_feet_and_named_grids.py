"""Whole simulated jobs in feet, and the grid that their files name."""

import numpy as np
import pytest
from pytest import approx

from pipeline import run_job
from pipeline.intake.named_grid import offer_named_grid
from schemas.settings import JobSettings
from tests.parsers.simulated_rtk import GRID, MARKS, US_FOOT, on_grid, rw5_in_feet
from tests.support import by_name, numbers, parse

PEG = (60, 90, 2)
ON_GRID = f'[site]\ncrs = "{GRID}"\ncoordinates = "grid"\n'


def run(folder, toml, unit="", place=on_grid):
    """The control is every mark but E."""
    header = f"name,north{unit},east{unit},height{unit}\n"
    lists = {"control": {name: MARKS[name] for name in "ABCD"}, "design": {"P": PEG}}
    for stem, points in lists.items():
        rows = ["{},{:.4f},{:.4f},{:.4f}\n".format(name, *place(at)) for name, at in points.items()]
        (folder / f"{stem}.csv").write_text(header + "".join(rows), encoding="utf-8")
    (folder / "day.rw5").write_text(rw5_in_feet(), encoding="utf-8")
    (folder / "job.toml").write_text(toml, encoding="utf-8")
    return run_job(folder)


def issued(folder, file, name):
    return list(numbers(by_name(folder / "out" / file)[name], "north", "east", "height"))


@pytest.mark.parametrize("unit", ["", " (ft)", " (feet)", " (usft)"])
def test_the_grid_settles_the_foot(tmp_path, unit):
    result = run(tmp_path, ON_GRID, unit)
    assert "foot_assumed" not in [problem.code for problem in result.problems]
    assert issued(tmp_path, "points.csv", "E") == approx(on_grid(MARKS["E"]) * US_FOOT, abs=0.002)
    assert issued(tmp_path, "stakeout/site.csv", "P") == approx(on_grid(PEG) * US_FOOT, abs=0.001)


def test_lists_in_metres_on_a_grid_in_feet_stay_metres(tmp_path):
    run(tmp_path, ON_GRID, place=lambda at: on_grid(at) * US_FOOT)
    assert issued(tmp_path, "stakeout/site.csv", "P") == approx(on_grid(PEG) * US_FOOT, abs=0.001)


def test_a_stake_out_in_feet_is_in_the_foot_of_the_grid(tmp_path):
    run(tmp_path, ON_GRID + '[stakeout]\nunit = "ft"\nformats = ["nikon"]\n', " (ft)")
    written = "".join(path.read_text("utf-8") for path in tmp_path.glob("out/stakeout/*nikon*"))
    assert f"{on_grid(PEG)[1]:.4f}"[:-3] in written


def test_a_job_in_feet_on_the_ground(tmp_path):
    toml = '[input]\ndistance_unit = "us-ft"\n'
    run(tmp_path, toml, place=lambda at: np.add(at, (1000, 2000, 50)) / US_FOOT)
    assert issued(tmp_path, "points.csv", "E") == approx([1075, 2110, 54], abs=0.003)


def test_a_named_grid_is_offered_only_if_it_gives_the_stored_coordinates():
    text = rw5_in_feet().replace("USA/NAD83/MN South", "NAD83(2011) / Minnesota South (ftUS)")
    (offer,) = offer_named_grid([parse(text)], JobSettings())
    assert f'crs = "{GRID}"' in offer.message
    assert not offer_named_grid([parse(text.replace(",N ", ",N 1"))], JobSettings())
    assert not offer_named_grid([parse(text)], JobSettings(site={"crs": GRID}))


def test_a_controllers_own_name_leads_to_a_grid_in_the_files_unit():
    (offer,) = offer_named_grid([parse(rw5_in_feet())], JobSettings())
    assert "Minnesota South (ftUS)" in offer.message


def test_control_that_wants_its_grid_is_offered_the_one_that_the_file_names(tmp_path):
    tight = "[stakeout]\ntolerance = 0.001\n"
    result = run(tmp_path, tight, place=lambda at: on_grid(at) * US_FOOT)
    offers = [
        own.message for own in result.problems if own.code in ("grid_as_ground", "grid_named")
    ]
    assert len(offers) == 2
    assert all("Minnesota South (ftUS)" in message for message in offers)
