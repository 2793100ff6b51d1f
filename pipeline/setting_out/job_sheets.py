"""The job's setting-out sheets, and the best way to set out each point."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.design import layouts
from pipeline.setting_out.sheets import Sheets, recommend
from pipeline.setting_out.tolerance import Tolerance
from pipeline.terrestrial.model import Instrument
from pipeline.terrestrial.setups import places_of
from schemas.problems import Problem, counted, info, listing, warning
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, texts

_MOST_STATIONS = 8
_MOST_POLAR_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Planned:
    sheets: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def plan_sheets(
    design: pd.DataFrame | None,
    control: pd.DataFrame,
    marks: pd.DataFrame,
    calibrated: Calibrated,
    settings: JobSettings,
    tolerance: Tolerance,
) -> Planned:
    """`design` and `control` are the points being issued."""
    if design is None:
        return Planned()
    options, accepted = settings.stakeout, places_of(control)
    wanted = {
        *(name for s in options.station for name in (s.name, s.backsight)),
        *(s.benchmark for s in options.level),
    }
    wanted |= {name for line in settings.base_line for name in (line.start, line.end)}
    known = (
        places_of(marks[marks["name"].isin(wanted)])
        | places_of(design[design["name"].isin(wanted)])
        | accepted
    )
    plan = calibrated.plan
    # Where a fit has shown how well the control agrees, that is its error; else the stated one.
    control_error = (
        plan.result.rms
        if plan and plan.result.rms is not None and len(plan.result.used) > 3
        else math.sqrt(2) * settings.calibration.sigma
    )
    sheets = Sheets(
        design, known, Instrument(settings.total_station), options, tolerance, control_error
    )

    pairs = [(s.name, s.backsight) for s in options.station] or _default_stations(
        accepted, sheets.places
    )
    lines = [(line.start, line.end) for line in settings.base_line]
    levels = [
        s for s in options.level if s.benchmark in known and math.isfinite(known[s.benchmark][2])
    ]
    unusable = [f"{a}-{b}" for a, b in pairs + lines if not _is_line(known, a, b)] + [
        s.benchmark for s in options.level if s not in levels
    ]
    pairs, lines = ([pair for pair in group if _is_line(known, *pair)] for group in (pairs, lines))
    stations = list(dict.fromkeys(station for station, _ in pairs))[: 2 * _MOST_STATIONS]
    nodes = {
        row["name"]: np.array([row["north"], row["east"]])
        for grid in settings.construction_grid
        for row in layouts.grid_points(grid)
    }
    origins = nodes or {name: known[name] for name in stations}

    made = {
        "polar": [sheets.polar(*pair) for pair in pairs],
        "base_line": [sheets.base_line(*line) for line in lines],
        "rectangular": [sheets.rectangular(origins)] if origins else [],
        "angle_intersection": [sheets.intersection(stations, by_angles=True)]
        if len(stations) > 1
        else [],
        "distance_intersection": [sheets.intersection(stations, by_angles=False)]
        if len(stations) > 1
        else [],
    }
    # Rectangular offsets need a marked grid line to run along.
    candidates = [
        (name.replace("_", " "), sheet)
        for name, group in made.items()
        for sheet in group
        if nodes or name != "rectangular"
    ]
    if calibrated.frame is not None:
        candidates.append(
            ("gnss", sheets.gnss(reach_from(accepted, sheets.places), options.gnss_sigma))
        )
    made["staff_readings"] = [sheets.staff_readings(setup) for setup in levels]
    made["curves"] = [
        sheet for alignment in settings.alignment for sheet in sheets.curves(alignment)
    ]
    tables = {name: pd.concat(group) for name, group in made.items() if group}

    problems = []
    if len(tables.get("polar", ())) > _MOST_POLAR_ROWS and not options.station:
        polar = tables["polar"]
        tables["polar"] = polar[
            ~polar.reset_index(drop=True)
            .sort_values("predicted_error", kind="stable")["name"]
            .duplicated()
            .sort_index()
            .to_numpy()
        ]
        problems.append(
            info(
                "sheet_shortened",
                "The polar sheet gives each point from its best station only. To list every point "
                "from a station, add a [[stakeout.station]].",
            )
        )
    if unusable:
        message = (
            f"No sheet for {listing(unusable)}: a point is unknown, rejected, on top of the other "
            "or without height. Check the names."
        )
        problems.append(warning("setting_unused", message, "job.toml"))
    if candidates:
        tables = {"methods": recommend(candidates), **tables}
        problems += _too_coarse(tables["methods"], tolerance)
    return Planned({name: table.reset_index(drop=True) for name, table in tables.items()}, problems)


def reach_from(control: dict[str, Floats], places: Floats) -> Floats:
    """Each point's distance from the nearest control, over which a class's limit is taken."""
    reach = np.full(len(places), np.inf if control else 0.0)
    for place in control.values():
        reach = np.minimum(reach, np.linalg.norm(places - place[:2], axis=1))
    return reach


def _is_line(known: dict[str, Floats], start: str, end: str) -> bool:
    return start in known and end in known and math.dist(known[start][:2], known[end][:2]) > 0.1


def _default_stations(control: dict[str, Floats], design: Floats) -> list[tuple[str, str]]:
    """The control nearest to the design, each oriented on the furthest of the others."""
    nearest = sorted(control, key=lambda name: math.dist(control[name][:2], design.mean(axis=0)))[
        :_MOST_STATIONS
    ]
    chosen = [name for name in control if name in nearest] if len(nearest) > 1 else []
    return [
        (name, max(chosen, key=lambda other: math.dist(control[name][:2], control[other][:2])))
        for name in chosen
    ]


def _too_coarse(methods: pd.DataFrame, tolerance: Tolerance) -> list[Problem]:
    failing = methods[methods["verdict"] != "pass"]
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
