"""The job's setting-out sheets, and the way to set out each point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.design import layouts
from pipeline.design.alignment_pegs import PeggedAlignment
from pipeline.network.instrument import Instrument
from pipeline.setting_out.recommending import recommend
from pipeline.setting_out.setups import PlannedSetup, Polar, plan_setups, polar_sights
from pipeline.setting_out.sheet_marks import SheetMarks, base_lines, named_stations, sheet_marks
from pipeline.setting_out.sheets import Sheets
from pipeline.setting_out.stake_out import StakeOut, with_positions
from pipeline.setting_out.stations import (
    MOST_STATIONS,
)
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import ControlRegister
from pipeline.terrestrial.known_points import places_of
from pipeline.terrestrial.survey import Surveyed
from schemas.fieldwork import Fieldwork
from schemas.problems import Problem, counted, info, listing, warning
from schemas.result_tables import STAKEOUT
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, texts
from schemas.verdicts import PASS

_MOST_POLAR_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class JobSheets:
    """`is_control_held` says that the predicted errors take the control as exact."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    setups: list[PlannedSetup] = field(default_factory=list)
    # The control that can be stood on.
    ground_marks: list[str] = field(default_factory=list)
    is_control_held: bool = False
    # Such as traverse stations: the sheets use them, so the instruments' files must hold them.
    surveyed_marks: pd.DataFrame = field(default_factory=STAKEOUT.empty)


def make_sheets(
    staked: StakeOut,
    control: ControlRegister,
    fieldwork: Fieldwork,
    surveyed: Surveyed,
    calibrated: Calibrated,
    settings: JobSettings,
    tolerance: Tolerance,
    alignments: Sequence[PeggedAlignment] = (),
) -> JobSheets:
    """For the points being issued."""
    if staked.points is None:
        return JobSheets()
    marks = sheet_marks(staked.points, staked.control, control, fieldwork, surveyed.marks, settings)
    sheets = Sheets(
        staked.points,
        marks.places,
        Instrument(settings.total_station),
        settings.stakeout,
        tolerance,
        _control_error(calibrated, surveyed.stations, settings, tolerance),
        calibrated.scale,
        calibrated.is_on_map_grid,
    )
    named = named_stations(settings)
    standings = marks.standings(named, sheets.places)
    polar = polar_sights(sheets, standings, are_named=bool(named)) if standings else None
    made = _by_method(sheets, marks, polar, alignments, settings)
    tables = {name: pd.concat(group, ignore_index=True) for name, group in made.items() if group}

    issued = places_of(staked.control)
    candidates = [("polar", polar.chosen)] if polar else []
    candidates += [("base line", sheet) for sheet in made["base_line"]]
    # Rectangular offsets need a marked grid line to run along.
    if settings.construction_grid:
        candidates += [("rectangular", sheet) for sheet in made["rectangular"]]
    if calibrated.can_stake_by_gnss:
        reach = reach_from(issued, sheets.places[:, :2])
        candidates.append(("gnss", sheets.gnss(reach, settings.stakeout.gnss_sigma)))

    problems = [*_polar_notes(polar, marks), *_unusable_settings(marks, settings)]
    if candidates:
        tables = {"methods": recommend(candidates), **tables}
        problems += _too_coarse(tables["methods"], tolerance)
    elif not named:
        message = (
            "There is no setup sheet, as a setup needs two control points: one to stand on, and "
            "one to sight. Add another to the control."
        )
        problems.append(info("no_setup_sheet", message))
    surveyed_marks = STAKEOUT.empty()
    if len(marks.surveyed):
        surveyed_marks = with_positions(marks.surveyed, "control", calibrated)
    return JobSheets(
        tables,
        problems,
        setups=plan_setups(sheets, polar, tables["methods"], issued) if polar else [],
        ground_marks=list(marks.ground),
        is_control_held=not sheets.control_error,
        surveyed_marks=surveyed_marks,
    )


def _by_method(
    sheets: Sheets,
    marks: SheetMarks,
    polar: Polar | None,
    alignments: Sequence[PeggedAlignment],
    settings: JobSettings,
) -> dict[str, list[pd.DataFrame]]:
    """The parts of each sheet, by its name."""
    made: dict[str, list[pd.DataFrame]] = {}
    stations = []
    if polar:
        made["polar"] = [polar.chosen if _is_too_long(polar) else polar.sights]
        stations = list(dict.fromkeys(standing.station for standing in polar.standings))
    lines = [line for line in base_lines(settings) if marks.is_line(*line)]
    made |= _in_plan(sheets, stations, lines, settings)
    made["staff_readings"] = [
        sheets.staff_readings(setup, marks.heights[setup.benchmark])
        for setup in settings.stakeout.level
        if setup.benchmark in marks.heights
    ]
    made["curves"] = [sheet for alignment in alignments for sheet in sheets.curves(alignment)]
    return made


def _is_too_long(polar: Polar) -> bool:
    return not polar.are_named and len(polar.sights) > max(_MOST_POLAR_ROWS, len(polar.chosen))


def _polar_notes(polar: Polar | None, marks: SheetMarks) -> list[Problem]:
    problems = []
    if polar and _is_too_long(polar):
        message = (
            "The polar sheet gives each point from its best station only. To list every point from "
            "a station, add a [[stakeout.station]]."
        )
        problems.append(info("sheet_shortened", message))
    if polar and not (polar.are_named or marks.ground):
        message = (
            "The sheets stand on control that seems to be on walls: "
            f"{listing(list(marks.backsights))}. Set out from a free station with the "
            "instrument's file, or name a ground mark in a [[stakeout.station]]."
        )
        problems.append(info("stations_on_walls", message))
    return problems


def _unusable_settings(marks: SheetMarks, settings: JobSettings) -> list[Problem]:
    lines = named_stations(settings) + base_lines(settings)
    unusable = [f"{start}-{end}" for start, end in lines if not marks.is_line(start, end)]
    benchmarks = [setup.benchmark for setup in settings.stakeout.level]
    unusable += [name for name in benchmarks if name not in marks.heights]
    if not unusable:
        return []
    message = (
        f"No sheet for {listing(unusable)}: a point is unknown, rejected, on top of the other "
        "or without height. Check the names."
    )
    return [warning("setting_unused", message, "job.toml")]


def _control_error(
    calibrated: Calibrated, stations: pd.DataFrame, settings: JobSettings, tolerance: Tolerance
) -> float:
    """The position error of a control point, in metres: as measured, or else as the job states.

    A length between two marks has the error of one mark's position, so the backsights show it.
    Where nothing does, a default sigma held against a default tolerance would fail every point
    of every job. The control is then taken as exact, and each setup's checks test that on site.
    """
    result = calibrated.result
    if result is not None and result.rms is not None and len(result.used) > 3:
        return result.rms
    stated = math.sqrt(2) * settings.calibration.sigma
    misses = floats(stations.dropna(subset="backsight_along"), "backsight_along")
    if len(misses) > 1:
        return min(stated, math.sqrt(np.mean(misses**2)))
    return stated if tolerance.is_set and "sigma" in settings.calibration.model_fields_set else 0.0


def _in_plan(
    sheets: Sheets, stations: list[str], lines: list[tuple[str, str]], settings: JobSettings
) -> dict[str, list[pd.DataFrame]]:
    """By each method but the polar, from these stations and these base lines."""
    nodes = {
        row["name"]: np.array([row["north"], row["east"], np.nan])
        for grid in settings.construction_grid
        for row in layouts.grid_points(grid)
    }
    origins = nodes or {name: sheets.known[name] for name in stations}
    has_pair = len(stations) > 1
    # Every pair of stations is tried, so only those nearest to the design are.
    centre = sheets.places[:, :2].mean(axis=0)
    nearest = sorted(stations, key=lambda name: math.dist(sheets.known[name][:2], centre))
    stations = [name for name in stations if name in nearest[:MOST_STATIONS]]
    return {
        "base_line": [sheets.base_line(*line) for line in lines],
        "rectangular": [sheets.rectangular(origins)] if origins else [],
        "angle_intersection": [sheets.angle_intersection(stations)] if has_pair else [],
        "distance_intersection": [sheets.distance_intersection(stations)] if has_pair else [],
    }


def reach_from(control: dict[str, Floats], places: Floats) -> Floats:
    """Each point's distance from the nearest control, over which a class's limit is taken."""
    reach = np.full(len(places), np.inf if control else 0.0)
    for place in control.values():
        reach = np.minimum(reach, np.linalg.norm(places - place[:2], axis=1))
    return reach


def _too_coarse(methods: pd.DataFrame, tolerance: Tolerance) -> list[Problem]:
    failing = methods[methods["verdict"] != PASS]
    if failing.empty:
        return []
    message = (
        "No available method is predicted to meet the tolerance for "
        f"{counted(len(failing), 'point')} "
        f"({listing(texts(failing, 'name'))}); the best reaches "
        f"{np.nan_to_num(floats(failing, 'predicted_error')).max() * 1000:.1f} mm. "
        "Add a nearer station or a base line, or use a better instrument."
    )
    return [(warning if tolerance.is_set else info)("method_too_coarse", message)]
