"""The job's setting-out sheets, and the best way to set out each point."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.design import layouts
from pipeline.network.instrument import Instrument
from pipeline.setting_out.sheets import Sheets, recommend
from pipeline.setting_out.stake_out import StakeOut
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import GNSS_WITNESS, ControlRegister
from pipeline.terrestrial.known_points import places_of
from schemas.network import COORDINATES
from schemas.problems import Problem, counted, info, listing, warning
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, texts
from schemas.verdicts import PASS

_MOST_STATIONS = 8
_MOST_POLAR_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class JobSheets:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def make_sheets(
    staked: StakeOut,
    control: ControlRegister,
    marks: pd.DataFrame,
    calibrated: Calibrated,
    settings: JobSettings,
    tolerance: Tolerance,
) -> JobSheets:
    """For the points being issued."""
    if staked.points is None:
        return JobSheets()
    options = settings.stakeout
    issued = places_of(staked.control)
    known, heights = _named_points(staked.points, control, marks, settings)
    sheets = Sheets(
        staked.points,
        known,
        Instrument(settings.total_station),
        options,
        tolerance,
        _control_error(calibrated, settings),
        calibrated.scale,
        calibrated.is_on_map_grid,
    )
    chosen = [(station.name, station.backsight) for station in options.station]
    pairs = chosen or _default_stations(_standable(issued, control), sheets.places)
    lines = [(line.start, line.end) for line in settings.base_line]
    unusable = [f"{a}-{b}" for a, b in pairs + lines if not _is_line(known, a, b)]
    unusable += [setup.benchmark for setup in options.level if setup.benchmark not in heights]

    made = _in_plan(
        sheets,
        [pair for pair in pairs if _is_line(known, *pair)],
        [line for line in lines if _is_line(known, *line)],
        settings,
    )
    # Rectangular offsets need a marked grid line to run along.
    candidates = [
        (name.replace("_", " "), sheet)
        for name, group in made.items()
        for sheet in group
        if settings.construction_grid or name != "rectangular"
    ]
    if calibrated.can_stake_by_gnss:
        reach = reach_from(issued, sheets.places[:, :2])
        candidates.append(("gnss", sheets.gnss(reach, options.gnss_sigma)))
    made["staff_readings"] = [
        sheets.staff_readings(setup, heights[setup.benchmark])
        for setup in options.level
        if setup.benchmark in heights
    ]
    made["curves"] = [
        sheet for alignment in settings.alignment for sheet in sheets.curves(alignment)
    ]
    tables = {name: pd.concat(group, ignore_index=True) for name, group in made.items() if group}

    problems = []
    if len(tables.get("polar", ())) > _MOST_POLAR_ROWS and not chosen:
        best = tables["polar"].sort_values("predicted_error", kind="stable").drop_duplicates("name")
        tables["polar"] = best.sort_index().reset_index(drop=True)
        message = (
            "The polar sheet gives each point from its best station only. To list every point from "
            "a station, add a [[stakeout.station]]."
        )
        problems.append(info("sheet_shortened", message))
    if unusable:
        message = (
            f"No sheet for {listing(unusable)}: a point is unknown, rejected, on top of the other "
            "or without height. Check the names."
        )
        problems.append(warning("setting_unused", message, "job.toml"))
    if candidates:
        tables = {"methods": recommend(candidates), **tables}
        problems += _too_coarse(tables["methods"], tolerance)
    return JobSheets(tables, problems)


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


def _control_error(calibrated: Calibrated, settings: JobSettings) -> float:
    """Where a fit has shown how well the control agrees, that is its error; else the stated one."""
    result = calibrated.result
    if result is not None and result.rms is not None and len(result.used) > 3:
        return result.rms
    return math.sqrt(2) * settings.calibration.sigma


def _in_plan(
    sheets: Sheets,
    pairs: list[tuple[str, str]],
    lines: list[tuple[str, str]],
    settings: JobSettings,
) -> dict[str, list[pd.DataFrame]]:
    """By each method, from these stations with their backsights, and these base lines."""
    stations = list(dict.fromkeys(station for station, _ in pairs))[: 2 * _MOST_STATIONS]
    nodes = {
        row["name"]: np.array([row["north"], row["east"], np.nan])
        for grid in settings.construction_grid
        for row in layouts.grid_points(grid)
    }
    origins = nodes or {name: sheets.known[name] for name in stations}
    has_pair = len(stations) > 1
    return {
        "polar": [sheets.polar(*pair) for pair in pairs],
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
    return start in known and end in known and math.dist(known[start][:2], known[end][:2]) > 0.1


def _standable(issued: dict[str, Floats], control: ControlRegister) -> dict[str, Floats]:
    """What a receiver stood on is a ground mark. The rest of such a list may be on walls."""
    ground = {
        name: place
        for name, place in issued.items()
        if GNSS_WITNESS in control.witnesses(name, "plan")
    }
    return ground if len(ground) > 1 else issued


def _default_stations(control: dict[str, Floats], design: Floats) -> list[tuple[str, str]]:
    """The control nearest to the design, each oriented on the furthest of the others."""
    centre = design[:, :2].mean(axis=0)
    nearest = sorted(control, key=lambda name: math.dist(control[name][:2], centre))[
        :_MOST_STATIONS
    ]
    chosen = [name for name in control if name in nearest] if len(nearest) > 1 else []
    return [
        (name, max(chosen, key=lambda other: math.dist(control[name][:2], control[other][:2])))
        for name in chosen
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
