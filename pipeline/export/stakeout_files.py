"""The files of out/stakeout: what the crew takes to site."""

import pandas as pd

from pipeline.export.csv_table import csv_bytes
from pipeline.export.registry import WRITERS, export_points
from pipeline.geodesy.angles import format_dms
from pipeline.report.outcome import Outcome
from schemas.problems import Problem
from schemas.result_tables import STAKEOUT


def stakeout_files(outcome: Outcome) -> tuple[dict[str, bytes], list[Problem]]:
    design = outcome.staked.points
    settings = outcome.settings.stakeout
    if design is None:
        return {}, []
    files = {"stakeout/site.csv": csv_bytes(design, ["name", "north", "east", "height", "code"])}
    if outcome.calibrated.can_stake_by_gnss:
        columns = ["name", "latitude", "longitude", "ellipsoid_height", "x", "y", "z"]
        holds_for = outcome.staked.result.model_dump(include={"base", "datum"}, exclude_none=True)
        files["stakeout/gnss.csv"] = csv_bytes(design.assign(**holds_for), [*columns, *holds_for])
    if outcome.calibrated.result is not None:
        files["stakeout/calibration_pairs.csv"] = csv_bytes(_pairs(outcome))
    control = outcome.staked.control
    points = STAKEOUT.join([design[~design["name"].isin(control["name"])], control])
    if settings.coordinates == "grid":
        points = points.assign(north=points["grid_north"], east=points["grid_east"])
    problems = []
    for name in dict.fromkeys(settings.formats):
        written, found = export_points(
            points, name, settings, f"stakeout/points-{name}{WRITERS[name].extension}"
        )
        files |= written
        problems += found
    return files, problems


def _pairs(outcome: Outcome) -> pd.DataFrame:
    """The accepted control as listed and as measured, in the form that controllers ask for."""
    result = outcome.calibrated.result
    pairs = outcome.calibrated.pairs
    assert result is not None and pairs is not None
    in_plan = set(result.used) - set(outcome.control.untrusted("plan"))
    heights = set(result.heights.used if result.heights else ()) - set(
        outcome.control.untrusted("height")
    )
    pairs = pairs[pairs["name"].isin(in_plan | heights)]
    return pairs.assign(
        **{
            f"{key}_dms": [f"{sides[angle < 0]}{format_dms(abs(angle), 5)}" for angle in pairs[key]]
            for key, sides in (("latitude", "NS"), ("longitude", "EW"))
        },
        use_plan=pairs["name"].isin(in_plan),
        use_height=pairs["name"].isin(heights),
    )
