"""The table of setups, and what to say of those that could not be placed."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pipeline.geodesy.cogo import along_and_across, inverse
from pipeline.terrestrial.chain import Placed
from pipeline.terrestrial.observations import StationWork
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.setups import Setup
from pipeline.terrestrial.stationing import Stationed
from pipeline.terrestrial.stored_points import StoredPoints
from schemas.fieldwork import Fieldwork
from schemas.network import COORDINATES
from schemas.problems import Problem, counted, listing, warning
from schemas.rejections import rejections
from schemas.result_tables import REJECTED, STATIONS
from schemas.tables import Row, rows_of
from schemas.units import millimetres

_CHECKS = ("backsight_along", "backsight_across", "backsight_height")


def station_table(
    work: StationWork, placed: Placed, placements: Mapping[int, Placement]
) -> pd.DataFrame:
    shots = np.bincount(work.shots["setup"], minlength=len(placed.setups)).tolist()
    rows = []
    for setup, errors, count in zip(placed.setups, rows_of(work.set_errors), shots, strict=True):
        row = {"name": setup.name, "file": setup.file, "line": setup.line, "shots": count, **errors}
        if placement := placements.get(setup.number):
            row |= _as_placed(setup, placement) | _on_base_line(placed.stationed[setup.number])
        rows.append(row)
    return STATIONS.from_rows(rows)


def _as_placed(setup: Setup, placement: Placement) -> Row:
    return {
        "method": placement.method,
        **dict(zip(COORDINATES, placement.place, strict=True)),
        "sd_position": placement.sd_position or math.nan,
        "orientation": placement.orientation % math.tau,
        "sd_orientation": placement.sd_orientation or math.nan,
        "backsights": " ".join(placement.backsights),
        **dict(zip(_CHECKS, placement.checks, strict=True)),
        "instrument_offset": math.dist(setup.stored[:2], placement.place[:2]),
    }


def _on_base_line(stationed: Stationed) -> Row:
    placement = stationed.fit.placement
    if placement.base_line is None:
        return {}
    start, end = stationed.fit.used.places[:, :2]
    chainage, offset = along_and_across(placement.place[:2] - start, inverse(start, end)[0])
    return {
        "base_line": "-".join(placement.base_line),
        "chainage": float(chainage),
        "offset": float(offset),
    }


def moved_stations(placed: Placed, tolerance: float) -> list[Problem]:
    problems = []
    for number, placement in placed.placements.items():
        setup = placed.setups[number]
        if (gap := math.dist(setup.stored[:2], placement.place[:2])) > tolerance:
            message = (
                f"{setup.title} is {millimetres(gap)} from where the instrument had it, so points "
                "set out from it on the day are that far out. Check them."
            )
            problems.append(
                warning("station_differs", message, setup.file, setup.line, point=setup.name)
            )
    return problems


def unused_shots(
    work: StationWork, placed: Placed, located: Collection[str]
) -> tuple[pd.DataFrame, list[Problem]]:
    """The shots that gave no point: those of unplaced setups, and those that are incomplete."""
    shots = work.shots.drop_duplicates(["file", "line", "target"]).rename(
        columns={"target": "name"}
    )
    targets = shots.groupby("setup")["name"].nunique()
    reasons = {}
    by_cause: dict[tuple[str, str, str], list[Setup]] = defaultdict(list)
    for setup in placed.setups:
        if setup.number not in placed.stationed and setup.number in targets:
            reasons[setup.number], remedy = _why_unplaced(setup, placed)
            by_cause[setup.file, reasons[setup.number], remedy].append(setup)
    problems = []
    for (file, reason, remedy), (first, *others) in by_cause.items():
        lost = counted(int(targets[first.number]), "target")
        message = f"{first.title} was not placed, nor {lost} from it: {reason}. {remedy}."
        if others:
            names = listing([setup.name or setup.label for setup in others])
            message += f" The same holds for {counted(len(others), 'more setup')}: {names}."
        problems.append(
            warning("setup_unplaced", message, file, first.line, point=first.name or None)
        )
    is_unplaced = shots["setup"].isin(list(reasons))
    backsights = np.array([setup.backsight for setup in placed.setups], dtype=object)
    is_backsight = (shots["kind"] != "") | (shots["name"] == backsights[shots["setup"]])
    idle = shots[~is_unplaced & ~is_backsight & ~shots["name"].isin(located)]
    if len(idle):
        message = (
            f"{counted(len(idle), 'shot')} without a name or a distance gave no point. "
            "rejected.csv lists them."
        )
        problems.append(
            warning("shots_unused", message, idle["file"].iloc[0], int(idle["line"].iloc[0]))
        )
    why = [f"its setup was not placed: {reasons[number]}" for number in shots["setup"][is_unplaced]]
    rejected = [
        rejections(shots[is_unplaced], "unplaced", why),
        rejections(idle, "incomplete", "it has no name, or no distance and no second ray"),
    ]
    return REJECTED.join(rejected), problems


def _why_unplaced(setup: Setup, placed: Placed) -> tuple[str, str]:
    """The reason, and the remedy."""
    if refused := placed.refused.get(setup.number):
        return refused.refusal, "Correct the names with a [[rename]], or remeasure"
    return (
        "nothing known gives its position and orientation",
        "List its station and backsight, or two of its targets, in control.csv; or, under "
        f'[files."{setup.file}"] in job.toml, set site_coordinates or first_station',
    )


def untied_files(fieldwork: Fieldwork, stored: StoredPoints) -> list[Problem]:
    measuring = {*fieldwork.shots["file"].unique(), *fieldwork.gnss["file"].unique()}
    return [
        warning(
            "coordinates_untied",
            "Nothing shows that this file's coordinates are the job's, so they were not used. If "
            f'they are, under [files."{file}"] in job.toml, set site_coordinates = true.',
            file,
        )
        for file in fieldwork.points["file"].unique()
        if file not in stored.by_file and file not in measuring
    ]
