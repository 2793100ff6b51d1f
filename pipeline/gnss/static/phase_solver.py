"""From paired phases to a vector, called fixed only when every check agrees.

The steps are those of Teunissen (1995): a float solution, integer ambiguities, and the solution
given those integers. Positions and vectors are geocentric, in metres.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from pipeline.geodesy.ellipsoid import to_geodetic
from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits import sky
from pipeline.gnss.static.arcs import Arcs, find_arcs
from pipeline.gnss.static.base_epochs import InterpolatedModel
from pipeline.gnss.static.breaks import Move, Place, breaks_in, move_in, small_move_in
from pipeline.gnss.static.error_model import Conditions
from pipeline.gnss.static.estimation import Estimator, Solution, Weighting
from pipeline.gnss.static.fixing import fix_integers
from pipeline.gnss.static.integers import LEAST_RATIO
from pipeline.gnss.static.ionosphere import ionosphere_strength
from pipeline.gnss.static.measurement_model import SingleDifferences
from pipeline.gnss.static.normal_points import normal_points
from pipeline.gnss.static.range_position import range_correction
from schemas.problems import Problem, error
from schemas.tables import Flags, Floats
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, judge

# With fewer epochs there is no solution, and in less time a moving rover could go unnoticed.
FEWEST_EPOCHS = 6
_SHORTEST_SECONDS = 45.0
# In square metres. A position that is uncertain by over 10 m is no solution.
_WORST_FLOAT_VARIANCE = 100
# Slips and the troposphere are judged from the position, so after a correction of over this many
# metres they are judged again.
_SMALL_CORRECTION = 0.5
_MOST_LINEARISATIONS = 3
# Seen from more metres away than this, the phases of a part drift as if they slipped.
_FAR_PART = 2.0
# An error is larger than was assumed if its variance is this many times as great.
_LARGER_ERROR = 1.4
# A fixed solution's limits in metres: on its phase residuals, on the distance between the
# solutions of the session's two halves, and on its standard errors. That in plan keeps an error of
# 40 mm beyond three of them.
_WORST_PHASE_RMS = 0.020
_HALVES_AGREE = 0.030
_WORST_PLAN_ERROR = 0.012
_WORST_HEIGHT_ERROR = 0.040
# Chi-squared with three degrees of freedom is under this 999 times in 1,000.
_CHANCE_SHIFT = 16.3
# The session that usually fixes a line, in minutes and in minutes per metre.
_USUAL_MINUTES = 20.0
_MINUTES_PER_METRE = 1e-3
# A line of fewer metres needs no nearer base, and a session of more seconds no more time.
_NEAR_BASE = 3000.0
_LONG_SESSION = 6 * 3600.0


@dataclass(frozen=True, eq=False)
class Baseline:
    """`vector` runs from the base's mark, at `base`, to the rover's: geocentric, in metres.

    `covariance` is the vector's, in square metres, and `ratio` is that of the integers' ratio test.
    A fixed one has its `weighting`.
    """

    status: Literal["fixed", "float", "refused"]
    problems: list[Problem]
    base: Floats | None = None
    vector: Floats | None = None
    covariance: Floats | None = None
    ratio: float | None = None
    details: Mapping[str, float | None] = field(default_factory=dict)
    weighting: Weighting | None = None


class RefusedError(Exception):
    """The sessions can give no baseline, for the reason in `problem`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class PhaseSolver:
    """Solves one pair of sessions, with the base held at its mark.

    `usable` flags the epochs that passed screening. `unlike_antennas` says that the antennas may
    differ and have no models.
    """

    def __init__(self, model: InterpolatedModel, usable: Flags, unlike_antennas: bool) -> None:
        self.model = model
        self.usable = usable
        self.unlike_antennas = unlike_antennas
        self.paired = model.before.paired
        self.base = model.before.base
        self.file = self.paired.rover.session.file

    def solve(self, rover: Floats) -> Baseline:
        """The baseline, from an approximate position of the rover. May raise RefusedError."""
        rover = self._by_ranges(rover)
        correction = np.zeros(3)
        for _ in range(_MOST_LINEARISATIONS):
            rover = rover + correction
            single = self.model.at(rover)
            length = float(np.linalg.norm(rover - self.base))
            arcs = find_arcs(single, length)
            epochs = int((self.usable & (arcs.number >= 0).any(axis=1)).sum())
            if epochs < FEWEST_EPOCHS:
                self._check_static(arcs)
                raise self._too_few()
            rise = float(to_geodetic(rover)[2] - to_geodetic(self.base)[2])
            strength = ionosphere_strength(self.paired, single, arcs.number)
            line = Conditions(length, rise, self.unlike_antennas, strength, sky.axes_at(rover)[:2])
            breaks = breaks_in(single, arcs.number, self.usable)
            points = normal_points(single, arcs.number, self.usable, breaks.tolist())
            estimator = Estimator(points, line)
            floating = estimator.solve()
            correction = floating.values[:3]
            if np.linalg.norm(correction) < _SMALL_CORRECTION:
                break
        self._check_static(arcs)
        if not np.trace(floating.covariance[:3, :3]) < _WORST_FLOAT_VARIANCE:
            raise self._too_few()
        place_of = partial(self._place_of, single, arcs, line, rover)
        self._check_unmoved(move_in(breaks, len(self.usable), place_of))

        seconds = epochs * estimator.points.interval
        unfixed = Baseline(
            status="float",
            problems=[],
            base=self.base,
            vector=rover + correction - self.base,
            covariance=floating.covariance[:3, :3],
            details={
                "epochs": epochs,
                "seconds": seconds,
                "satellites": len(np.unique(single.satellite[(arcs.number >= 0).any(axis=0)])),
                "slips": arcs.slips,
            },
        )
        if seconds < _SHORTEST_SECONDS:
            why = f"{seconds:.0f} s is too short to show that the rover stood still"
            return self._not_fixed(unfixed, why, "Observe for minutes")
        found = self._fixed(unfixed, estimator, floating, rover, length)
        if not len(breaks):
            return found
        if estimator.held is not None:
            self._check_unmoved(small_move_in(breaks, single.seconds, estimator))
        if found.status == "fixed":
            return found
        (problem,) = found.problems
        message = (
            f"{problem.message} The tracking breaks before {self._clock(breaks[0])}. If a receiver "
            "was set up again then, pick the time before or after."
        )
        return replace(found, problems=[problem.model_copy(update={"message": message})])

    def _place_of(
        self, single: SingleDifferences, arcs: Arcs, line: Conditions, rover: Floats, rows: Flags
    ) -> Place | None:
        """The vector that these rows give by themselves, fixed if it can be."""
        rows = rows & self.usable
        if rows.sum() < FEWEST_EPOCHS or (correction := range_correction(single, rows)) is None:
            return None
        if np.linalg.norm(correction) > _FAR_PART:
            rover = rover + correction
            single = self.model.at(rover)
            arcs = find_arcs(single, line.length)
        if (rows & (arcs.number >= 0).any(axis=1)).sum() < FEWEST_EPOCHS:
            return None
        estimator = Estimator(normal_points(single, arcs.number, rows), line)
        floating = estimator.solve()
        vector = rover + floating.values[:3] - self.base
        unfixed = Baseline("float", [], self.base, vector, floating.covariance[:3, :3])
        found = self._fixed(unfixed, estimator, floating, rover, line.length)
        assert found.vector is not None and found.covariance is not None
        return found.vector, found.covariance

    def _clock(self, row: int) -> str:
        return clock_text(self.paired.rover.session.origin + self.model.seconds[row])

    def _by_ranges(self, rover: Floats) -> Floats:
        """The rover's position improved by the differenced code ranges alone."""
        if (correction := range_correction(self.model.at(rover), self.usable)) is None:
            raise self._too_few()
        return rover + correction

    def _check_static(self, arcs: Arcs) -> None:
        if arcs.moved_at is not None:
            paired = self.paired
            when = self._clock(arcs.moved_at)
            message = (
                f"The phases jump at {when} as they do when a receiver moves. A static baseline "
                "needs both to stand still: pick the time before or after with --start and --end, "
                "or a job's [[window]]."
            )
            if len({system for system, _ in paired.bands}) == len(paired.bands):
                message += " On one frequency, an active ionosphere can look the same."
            raise RefusedError(error("not_static", message, self.file))

    def _check_unmoved(self, move: Move | None) -> None:
        if move:
            message = (
                f"A receiver was moved by about {move.distance:.2f} m during the break before "
                f"{self._clock(move.row)}. A static baseline needs both to stand still: pick the "
                "time before or after with --start and --end, or a job's [[window]]."
            )
            raise RefusedError(error("not_static", message, self.file))

    def _too_few(self) -> RefusedError:
        return RefusedError(
            error(
                "too_few_satellites",
                "Too few shared satellites and epochs pass the mask and the quality limits. "
                "Observe for longer, or ease them.",
                self.file,
            )
        )

    def _not_fixed(self, unfixed: Baseline, why: str, remedy: str) -> Baseline:
        message = f"The baseline is not fixed: {why}. {remedy}."
        return replace(unfixed, problems=[error("not_fixed", message, self.file)])

    def _fixed(
        self,
        unfixed: Baseline,
        estimator: Estimator,
        floating: Solution,
        rover: Floats,
        length: float,
    ) -> Baseline:
        """The fixed baseline, or else the float one with the reason why it did not fix."""
        points = estimator.points
        fix = fix_integers(floating, points)
        if fix.held is not None:
            assumed = dict(estimator.scales)
            fixed = estimator.solve(fix.held)
            # Integers lay bare the part of each error that the float ambiguities had hidden. If it
            # is larger than was assumed, they must be found again under that error.
            if any(estimator.scales[name] > _LARGER_ERROR * assumed[name] for name in assumed):
                estimator.scales = {
                    name: max(scale, assumed[name]) for name, scale in estimator.scales.items()
                }
                fix = fix_integers(estimator.solve(passes=1), points)
                if fix.held is not None:
                    fixed = estimator.solve(fix.held)
        unfixed = replace(unfixed, ratio=fix.ratio)
        is_dual = bool(points.band.any())
        remedy = what_would_help(unfixed.details.get("seconds") or 0.0, length, is_dual)
        if not points.has_integers.any():
            why = "GLONASS alone has no whole cycles to find"
            return self._not_fixed(unfixed, why, "Add another system and its navigation file")
        if fix.held is None:
            why = "its ambiguities are too uncertain"
            if fix.ratio is not None and fix.ratio < LEAST_RATIO:
                why = f"the ratio is {math.floor(10 * fix.ratio) / 10} and needs {LEAST_RATIO:g}"
            return self._not_fixed(unfixed, why, remedy)

        covariance = fixed.covariance[:3, :3]
        axes = sky.axes_at(rover)
        # What the antennas cost is stated and warned of, and casts no doubt on the integers.
        north, east, up = np.diag(axes @ estimator.covariance_given_antennas() @ axes.T)
        shift, shift_covariance = estimator.late_shift()
        halves_apart = float(np.linalg.norm(shift))
        # On a long line the atmosphere alone parts the halves, so the shift must also be sure.
        is_chance = shift @ np.linalg.solve(shift_covariance, shift) < _CHANCE_SHIFT
        if doubt := doubt_of_fix(
            fixed.phase_rms,
            0.0 if is_chance else halves_apart,
            math.sqrt(abs(north + east)),
            math.sqrt(abs(up)),
        ):
            return self._not_fixed(unfixed, doubt, remedy)
        return replace(
            unfixed,
            status="fixed",
            vector=rover + fixed.values[:3] - self.base,
            covariance=covariance,
            weighting=estimator.weighting(self.paired.names),
            details={
                **unfixed.details,
                "phase_rms": fixed.phase_rms,
                "halves_apart": halves_apart,
                "ambiguities": points.ambiguities,
                "ambiguities_fixed": len(fix.held.values),
            },
        )


def what_would_help(seconds: float, length: float, is_dual: bool) -> str:
    """The remedy for a line of this many metres that stayed float after so many seconds.

    >>> what_would_help(900, 35_000, is_dual=True)
    'Observe for 60 minutes or more, or use a base nearer than this one at 35 km'
    """
    minutes = max(2 * seconds / 60, _USUAL_MINUTES + _MINUTES_PER_METRE * length)
    longer = f"for {10 * math.ceil(minutes / 10)} minutes or more"
    nearer = f"a base nearer than this one at {length / 1000:.0f} km"
    if length < _NEAR_BASE:
        return f"Observe {longer}, under a clearer sky"
    if not is_dual:
        return f"One frequency cannot measure the ionosphere: log two, or use {nearer}"
    if seconds > _LONG_SESSION:
        return f"More time is unlikely to help: use {nearer}"
    return f"Observe {longer}, or use {nearer}"


def doubt_of_fix(
    phase_rms: float, halves_apart: float, position_error: float, height_error: float = 0.0
) -> str | None:
    """Why a solution with these figures, in metres, cannot be called fixed; None if it can.

    `position_error` is the standard error in plan.
    """
    checks = (
        (phase_rms, _WORST_PHASE_RMS, "the phases miss by {}"),
        (halves_apart, _HALVES_AGREE, "the session's halves are {} apart"),
        (position_error, _WORST_PLAN_ERROR, "its standard error in plan would be {}"),
        (height_error, _WORST_HEIGHT_ERROR, "its standard error in height would be {}"),
    )
    for value, limit, text in checks:
        verdict = judge(value, limit)
        if verdict == NOT_JUDGED:
            return "its integers could not be checked"
        if verdict == FAIL:
            return text.format(millimetres(value))
    return None
