"""The files of out/stakeout: what the crew takes to site."""

import pandas as pd

from pipeline.calibration.used_control import used_control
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
    if (pairs := used_control(outcome.calibrated, outcome.control)) is not None:
        files["stakeout/calibration_pairs.csv"] = csv_bytes(_to_type_in(pairs))
    control = outcome.staked.control
    points = STAKEOUT.join([design[~design["name"].isin(control["name"])], control])
    formats = list(dict.fromkeys(settings.formats))
    problems: list[Problem] = []
    if of_calibration := [name for name in formats if name not in WRITERS]:
        # Most jobs ask for none, and need not load their writers.
        from pipeline.export.calibrations.issuing import calibration_files

        written, problems = calibration_files(outcome, points, of_calibration)
        files |= written
    if len(stations := outcome.sheets.surveyed_marks):
        points = STAKEOUT.join([points, stations])
    if settings.coordinates == "grid":
        points = points.assign(north=points["grid_north"], east=points["grid_east"])
    for name in (name for name in formats if name in WRITERS):
        written, found = export_points(
            points, name, settings, f"stakeout/points-{name}{WRITERS[name].extension}"
        )
        files |= written
        problems += found
    return files, problems


def _to_type_in(pairs: pd.DataFrame) -> pd.DataFrame:
    """The accepted control as listed and as measured, in the form that controllers ask for."""
    uses = ["use_plan", "use_height"]
    return pairs.drop(columns=uses).assign(
        **{
            f"{key}_dms": [f"{sides[angle < 0]}{format_dms(abs(angle), 5)}" for angle in pairs[key]]
            for key, sides in (("latitude", "NS"), ("longitude", "EW"))
        },
        **{key: pairs[key] for key in uses},
    )
