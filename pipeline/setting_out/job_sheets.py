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
from pipeline.setting_out.setups import PlannedSetup, Standing, plan_setups, polar_sights
from pipeline.setting_out.sheets import Sheets
from pipeline.setting_out.stake_out import StakeOut
from pipeline.setting_out.stations import (
    MOST_STATIONS,
    SHORTEST_LINE,
    backsight_for,
    nearest_stations,
)
from pipeline.setting_out.tolerance import Tolerance
from pipeline.setting_out.wall_targets import wall_targets
from pipeline.site.control import GNSS_WITNESS, ControlRegister
from pipeline.terrestrial.known_points import places_of
from pipeline.terrestrial.survey import Surveyed
from schemas.fieldwork import Fieldwork
from schemas.network import COORDINATES
from schemas.problems import Problem, counted, info, listing, warning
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
    options = settings.stakeout
    issued = places_of(staked.control)
    known, heights = _named_points(staked.points, control, surveyed.marks, settings)
    sheets = Sheets(
        staked.points,
        known,
        Instrument(settings.total_station),
        options,
        tolerance,
        _control_error(calibrated, surveyed.stations, settings, tolerance),
        calibrated.scale,
        calibrated.is_on_map_grid,
    )
    chosen = [(station.name, station.backsight) for station in options.station]
    lines = [(line.start, line.end) for line in settings.base_line]
    unusable = [f"{a}-{b}" for a, b in chosen + lines if not _is_line(known, a, b)]
    unusable += [setup.benchmark for setup in options.level if setup.benchmark not in heights]

    marks = _ground_marks(issued, control)
    walls = wall_targets(staked.control, fieldwork) - set(_stood_on(issued, control))
    ground = {name: place for name, place in marks.items() if name not in walls}
    every_point = np.arange(len(sheets.places))
    standings = (
        [Standing(*pair, every_point) for pair in chosen if _is_line(known, *pair)]
        if chosen
        else _default_standings(ground or marks, marks, sheets.places)
    )
    polar = polar_sights(sheets, standings, are_named=bool(chosen)) if standings else None
    made: dict[str, list[pd.DataFrame]] = {}
    candidates = []
    if polar:
        is_too_long = len(polar.sights) > _MOST_POLAR_ROWS and not chosen
        made["polar"] = [polar.chosen if is_too_long else polar.sights]
        candidates.append(("polar", polar.chosen))
    stations = list(dict.fromkeys(standing.station for standing in standings))
    made |= _in_plan(sheets, stations, [line for line in lines if _is_line(known, *line)], settings)
    candidates += [("base line", sheet) for sheet in made["base_line"]]
    # Rectangular offsets need a marked grid line to run along.
    if settings.construction_grid:
        candidates += [("rectangular", sheet) for sheet in made["rectangular"]]
    if calibrated.can_stake_by_gnss:
        reach = reach_from(issued, sheets.places[:, :2])
        candidates.append(("gnss", sheets.gnss(reach, options.gnss_sigma)))
    made["staff_readings"] = [
        sheets.staff_readings(setup, heights[setup.benchmark])
        for setup in options.level
        if setup.benchmark in heights
    ]
    made["curves"] = [sheet for alignment in alignments for sheet in sheets.curves(alignment)]
    tables = {name: pd.concat(group, ignore_index=True) for name, group in made.items() if group}

    problems = []
    if polar and len(tables["polar"]) < len(polar.sights):
        message = (
            "The polar sheet gives each point from its best station only. To list every point from "
            "a station, add a [[stakeout.station]]."
        )
        problems.append(info("sheet_shortened", message))
    if standings and not (chosen or ground):
        message = (
            f"The sheets stand on control that seems to be on walls: {listing(list(marks))}. Set "
            "out from a free station with the instrument's file, or name a ground mark in a "
            "[[stakeout.station]]."
        )
        problems.append(info("stations_on_walls", message))
    if unusable:
        message = (
            f"No sheet for {listing(unusable)}: a point is unknown, rejected, on top of the other "
            "or without height. Check the names."
        )
        problems.append(warning("setting_unused", message, "job.toml"))
    if candidates:
        tables = {"methods": recommend(candidates), **tables}
        problems += _too_coarse(tables["methods"], tolerance)
    elif not chosen:
        message = (
            "There is no setup sheet, as a setup needs two control points: one to stand on, and "
            "one to sight. Add another to the control."
        )
        problems.append(info("no_setup_sheet", message))
    setups = plan_setups(sheets, polar, tables["methods"], issued) if polar else []
    return JobSheets(tables, problems, setups, list(ground), not sheets.control_error)


def _named_points(
    design: pd.DataFrame, control: ControlRegister, marks: pd.DataFrame, settings: JobSettings
) -> tuple[dict[str, Floats], dict[str, float]]:
    """The places and heights of the control, and of any other point that a setting names."""
    options = settings.stakeout
    wanted = {
        *(name for station in options.station for name in (station.name, station.backsight)),
        *(setup.benchmark for setup in options.level),
        *(name for line in settings.base_line for name in (line.start, line.end)),
    }
    columns = ["name", *COORDINATES]
    others = pd.concat(
        [table.loc[table["name"].isin(wanted), columns] for table in (design, marks)]
    )
    # Control comes first, then the design; what one leaves out, the next may give.
    points = pd.concat([control.issued()[columns], others]).groupby("name", sort=False).first()
    points.loc[points.index.isin(control.untrusted("plan")), ["north", "east"]] = np.nan
    points.loc[points.index.isin(control.untrusted("height")), "height"] = np.nan
    heights = points["height"].dropna()
    return places_of(points.reset_index()), dict(zip(heights.index, heights.tolist(), strict=True))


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


def _is_line(known: dict[str, Floats], start: str, end: str) -> bool:
    return (
        start in known
        and end in known
        and math.dist(known[start][:2], known[end][:2]) > SHORTEST_LINE
    )


def _stood_on(issued: dict[str, Floats], control: ControlRegister) -> dict[str, Floats]:
    """By a receiver."""
    return {
        name: place
        for name, place in issued.items()
        if GNSS_WITNESS in control.witnesses(name, "plan")
    }


def _ground_marks(issued: dict[str, Floats], control: ControlRegister) -> dict[str, Floats]:
    """What a receiver stood on is a ground mark. The rest of such a list may be on walls."""
    ground = _stood_on(issued, control)
    return ground if len(ground) > 1 else issued


def _default_standings(
    stations: dict[str, Floats], backsights: dict[str, Floats], design: Floats
) -> list[Standing]:
    return [
        Standing(name, backsight, points)
        for name, points in nearest_stations(stations, design).items()
        if (backsight := backsight_for(stations[name], backsights)) is not None
    ]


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
