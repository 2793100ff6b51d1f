"""The calibration under other settings, and how far it would move the stake-out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from pipeline.report.outcome import Outcome
from pipeline.site.control import Part
from pipeline.workbench.observations import left_out, standings
from pipeline.workbench.view import Worked
from schemas.problems import Problem
from schemas.results import CalibrationResult
from schemas.settings import JobSettings
from schemas.tables import floats, rows_of


@dataclass(frozen=True)
class Residuals:
    """A control point as measured less as listed, in metres, and how each listed part stands."""

    name: str
    north: float
    east: float
    height: float
    standing: dict[Part, str]
    # Why each of its records was left out, where they all were.
    reasons: list[str]

    @property
    def plan(self) -> float:
        return math.hypot(self.north, self.east)


@dataclass(frozen=True)
class Movement:
    """The largest moves of an issued point on the ground, in metres, and which moves most."""

    plan: float
    height: float
    furthest: str


@dataclass(frozen=True)
class Trial:
    """`movement` is None unless the rover has a stake-out both now and after."""

    fit: CalibrationResult | None
    residuals: list[Residuals]
    verdict: str
    problems: list[Problem]
    movement: Movement | None = None


def as_it_stands(worked: Worked) -> Trial:
    return _trial(worked.outcome)


def try_settings(worked: Worked, settings: JobSettings) -> Trial:
    """Fitted afresh, even where an accepted calibration stands."""
    loaded = replace(worked.loaded, site=replace(worked.loaded.site, accepted=None))
    outcome = loaded.outcome(settings)
    return replace(_trial(outcome), movement=_movement(worked.outcome, outcome))


def _trial(outcome: Outcome) -> Trial:
    problems = [*outcome.calibrated.problems, *outcome.control.problems(), *outcome.staked.problems]
    serious = [problem for problem in problems if problem.severity != "info"]
    verdict = outcome.staked.result.verdict
    return Trial(outcome.calibrated.result, _residuals(outcome), verdict, serious)


def _residuals(outcome: Outcome) -> list[Residuals]:
    """From the fit; for a point that is not in it, from where the fit puts its shots."""
    control, fit = outcome.control, outcome.calibrated.result
    marks = outcome.gnss.marks
    measured = {row["name"]: row for row in rows_of(marks[marks["name"].isin(control.names)])}
    fitted: dict[tuple[str, str], Any] = {}
    for residual in fit.residuals if fit else ():
        fitted |= {(residual.name, "north"): residual.north, (residual.name, "east"): residual.east}
    for in_height in fit.heights.residuals if fit and fit.heights else ():
        fitted[in_height.name, "height"] = in_height.height
    lost = left_out(outcome, control.names)
    standing = standings(outcome, control.names)
    rows = []
    for listed in rows_of(control.listed.table):
        name = listed["name"]
        north, east, height = (
            measured.get(name, {}).get(key, math.nan) - listed[key]
            if fitted.get((name, key)) is None
            else fitted[name, key]
            for key in ("north", "east", "height")
        )
        rows.append(Residuals(name, north, east, height, standing[name], lost.get(name, [])))
    return rows


def _movement(now: Outcome, tried: Outcome) -> Movement | None:
    if now.staked.points is None or tried.staked.points is None:
        return None
    both = now.staked.points.merge(tried.staked.points, on="name", suffixes=("", "_tried"))
    both = both.dropna(subset=["latitude", "latitude_tried"])
    if both.empty:
        return None
    start = floats(both, ["latitude", "longitude"]).T
    end = floats(both, ["latitude_tried", "longitude_tried"]).T
    chords = to_geocentric(end[0], end[1], 0.0) - to_geocentric(start[0], start[1], 0.0)
    plan = np.linalg.norm(to_local(start[0], start[1], chords)[:, :2], axis=1)
    rise = floats(both, "ellipsoid_height_tried") - floats(both, "ellipsoid_height")
    height = np.abs(np.nan_to_num(rise))
    furthest = both["name"].iloc[int(np.hypot(plan, height).argmax())]
    return Movement(float(plan.max()), float(height.max()), furthest)
