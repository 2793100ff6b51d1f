"""Holds each shot against the coordinates that its controller stored.

The controller may work in any grid, with any localization. But its coordinates and ours come from
one position, so the two differ by a smooth function of place and by nothing else. A jump in that
difference means that the controller knew something that the positions do not show.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR
from schemas.problems import Problem, counted, listing, warning
from schemas.tables import Flags, Floats, Indices, floats
from schemas.units import millimetres

Complexes = NDArray[np.complex128]

# Metres, in plan and in height. Two sound localizations of one site may differ by this much.
LEAST_JUMP = np.array([0.030, 0.050])
# Metres for each metre: a map grid's scale changes by less across a site, and a geoid slopes less.
_DRIFT = np.array([100e-6, 300e-6])
# The same, for what is left of them after one scale and one slope are taken off.
_CURVATURE = np.array([20e-6, 30e-6])
# Metres. Rounding hides the direction of a shorter step.
_SHORTEST_STEP = 1.0
_FEWEST_STEPS = 3
_MOST_REPORTED = 5
_STORED = ["controller_north", "controller_east", "controller_height"]


@dataclass(frozen=True, eq=False)
class Stored:
    """For each record: the controller's coordinates less ours, as north, east and up in metres.

    Records of one `system` were stored in one grid, and only their differences compare. A record
    that cannot be compared is in system -1, and has NaN.
    """

    system: Indices
    difference: Floats
    # Metres from the site's centre, which the differences may drift over.
    reach: float


@dataclass(frozen=True, eq=False)
class _Turn:
    """stored = factor * ours + a constant, for north + i east; mirrored for a left-handed grid."""

    factor: complex
    is_mirrored: bool

    @classmethod
    def of(cls, ours: Complexes, stored: Complexes) -> Self | None:
        """From the steps between records. The median passes over the few that hold a jump."""
        is_long = np.abs(ours) > _SHORTEST_STEP
        if is_long.sum() < _FEWEST_STEPS:
            return None
        ours, stored = ours[is_long], stored[is_long]
        trials = []
        for is_mirrored in (False, True):
            ratios = (stored.conj() if is_mirrored else stored) / ours
            factor = complex(np.median(ratios.real), np.median(ratios.imag))
            if factor:
                trials.append(cls(factor, is_mirrored))
        best = max(trials, key=lambda turn: turn.follows(ours, stored).sum(), default=None)
        if best is None or 2 * (smooth := best.follows(ours, stored)).sum() <= len(ours):
            return None
        refined = np.vdot(ours[smooth], best.undo(stored[smooth])) / np.vdot(
            ours[smooth], ours[smooth]
        )
        return cls(best.factor * complex(refined), best.is_mirrored)

    def undo(self, stored: Complexes) -> Complexes:
        return np.asarray((stored.conj() if self.is_mirrored else stored) / self.factor)

    def follows(self, ours: Complexes, stored: Complexes) -> Flags:
        """The steps that hold no jump in plan."""
        return np.asarray(
            np.abs(self.undo(stored) - ours) <= LEAST_JUMP[0] + _DRIFT[0] * np.abs(ours)
        )


def compare_with_stored(gnss: pd.DataFrame, plane: SitePlane) -> Stored:
    system = np.full(len(gnss), -1, dtype=np.int64)
    difference = np.full((len(gnss), 3), np.nan)
    stored = floats(gnss, _STORED)
    rows = np.flatnonzero(np.isfinite(stored[:, :2]).all(axis=1))
    if not len(rows):
        return Stored(system, difference, 0.0)
    ours = plane.project(floats(gnss, "latitude"), floats(gnss, "longitude")) @ np.array([1, 1j])
    theirs = stored[:, 0] + 1j * stored[:, 1]
    rise = stored[:, 2] - np.where(gnss["height_at"] == "mark", gnss["ellipsoid_height"], np.nan)

    files = gnss.iloc[rows].groupby("file", sort=False).indices.values()
    for number, own in enumerate(_systems([rows[own] for own in files], ours, theirs, rise)):
        if turn := _Turn.of(np.diff(ours[own]), np.diff(theirs[own])):
            in_plan = turn.undo(theirs[own] - theirs[own[0]]) - (ours[own] - ours[own[0]])
            system[own] = number
            difference[own] = np.column_stack(
                [in_plan.real, in_plan.imag, _without_slope(ours[own], rise[own])]
            )
    return Stored(system, difference, float(np.abs(ours[rows] - ours[rows].mean()).max()))


def _systems(
    files: list[Indices], ours: Complexes, theirs: Complexes, rise: Floats
) -> list[Indices]:
    """Files are joined where one carries on in the grid of another, give or take a base's error."""
    systems: list[tuple[_Turn | None, list[Indices]]] = []
    for rows in sorted(files, key=len, reverse=True):
        steps = np.diff(ours[rows]), np.diff(theirs[rows])
        for turn, members in systems:
            if turn is None:
                continue
            ends = np.array([members[0][-1], rows[0]])
            gap = abs(turn.undo(np.diff(theirs[ends]))[0] - np.diff(ours[ends])[0])
            is_near = gap <= AUTONOMOUS_ERROR and not abs(np.diff(rise[ends])[0]) > AUTONOMOUS_ERROR
            if is_near and 2 * turn.follows(*steps).sum() >= len(rows) - 1:
                members.append(rows)
                break
        else:
            systems.append((_Turn.of(*steps), [rows]))
    return [np.concatenate(members) for _, members in systems]


def _without_slope(place: Complexes, rise: Floats) -> Floats:
    """The stored height less ours, with the controller's geoid or inclined plane taken off."""
    known = np.isfinite(rise)
    steps, rises = np.diff(place[known]), np.diff(rise[known])
    smooth = np.abs(rises) <= LEAST_JUMP[1] / 10 + _DRIFT[1] * np.abs(steps)
    if smooth.sum() < _FEWEST_STEPS:
        return rise
    design = np.column_stack([steps.real, steps.imag])[smooth]
    # Shots along a line say nothing of the slope across it.
    north, east = np.linalg.lstsq(design, rises[smooth], rcond=0.01)[0]
    return np.asarray(rise - north * place.real - east * place.imag)


def departs(difference: Floats, reach: float) -> Flags:
    """Which of these differences from the rest, in metres, are too large to be drift."""
    limit = LEAST_JUMP + _CURVATURE * 2 * reach
    in_plan = np.linalg.norm(difference[..., :2], axis=-1) > limit[0]
    return np.asarray(in_plan | (np.abs(difference[..., 2]) > limit[1]))


def departure_problems(gnss: pd.DataFrame, stored: Stored, shifts: Floats) -> list[Problem]:
    """Warn of the shots that depart from the rest, unless their base's `shifts` explain it.

    `shifts` has north, east and up for each record, and NaN for a withheld one. A controller that
    knew of a shift agrees once it is applied, and one that did not agreed before.
    """
    problems = []
    for system in np.unique(stored.system[stored.system >= 0]):
        rows = np.flatnonzero((stored.system == system) & np.isfinite(shifts[:, 0]))
        if not len(rows):
            continue
        shift = np.nan_to_num(shifts[rows])
        as_recorded = stored.difference[rows]
        usual = _usual(
            as_recorded[~shift.any(axis=1)] if not shift.any(axis=1).all() else as_recorded - shift
        )
        away = as_recorded - shift - usual
        is_odd = departs(away, stored.reach) & departs(as_recorded - usual, stored.reach)
        problems += _groups_that_depart(
            gnss.iloc[rows[is_odd]], away[is_odd], len(rows), stored.reach
        )
    return problems


def _usual(differences: Floats) -> Floats:
    """The difference of the record nearest to the median, so that it is one that really occurs."""
    median = pd.DataFrame(differences).median().to_numpy()
    central = differences[np.argmin(np.nansum((differences - median) ** 2, axis=1))]
    return np.where(np.isnan(central), median, central)


def _groups_that_depart(odd: pd.DataFrame, away: Floats, total: int, reach: float) -> list[Problem]:
    problems: list[Problem] = []
    while len(odd):
        is_last = len(problems) == _MOST_REPORTED - 1
        together = ~departs(away - away[0], reach) | is_last
        plan = np.linalg.norm(away[together, :2], axis=1).max()
        height = np.abs(np.nan_to_num(away[together, 2])).max()
        shots = odd[together]
        names = list(shots["name"].unique())
        problems.append(
            warning(
                "controller_departs",
                f"The controller's stored coordinates for {counted(len(shots), 'shot')} of "
                f"{total:,} ({listing(names)}) depart from those of the rest by up to "
                f"{millimetres(plan)} in plan and {millimetres(height)} in height. Its "
                "localization, its base shift or these points were changed, and the recorded "
                "positions were used. If the controller was right, shoot one of them again "
                "together with a control point.",
                str(shots["file"].iloc[0]),
                int(shots["line"].iloc[0]),
                point=names[0] if len(names) == 1 else None,
            )
        )
        odd, away = odd[~together], away[~together]
    return problems
