"""A static baseline between two sessions, with their antennas and a realistic covariance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pipeline.gnss.messages import clock_text, no_orbits
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.base_epochs import LONGEST_STEP, interpolated_model, static_epochs
from pipeline.gnss.static.base_position import HeldBase, held_base
from pipeline.gnss.static.differences import Antenna, pair_up
from pipeline.gnss.static.phase_solver import FEWEST_EPOCHS, Baseline, PhaseSolver, RefusedError
from pipeline.gnss.static.single_point import rough_position
from schemas.problems import Problem, error, info, warning
from schemas.rinex import Session
from schemas.tables import Flags, Floats

# The code position is only a start for the phases, so a few epochs are enough.
_EPOCHS_FOR_START = 6
# Standard errors that no session averages away, north, east and up: in metres, per metre of
# length, and in metres for two types of antenna that are not modelled. The orbits and the air are
# in the solution's own covariance, so what grows with length here is the Earth's tide.
_FLOOR = np.array([0.0015, 0.0015, 0.003])
_FLOOR_PER_METRE = np.array([0.02e-6, 0.02e-6, 0.1e-6])
UNLIKE_ANTENNAS = np.array([0.001, 0.001, 0.050])
# A line's standard error, per metre of its length and per metre of error in the base's position.
_PER_METRE_OF_BASE = 0.03e-6


@dataclass(frozen=True)
class BaselineOptions:
    """The elevation mask in radians, the systems' letters, the most bands, and antenna models."""

    mask: float = math.radians(15)
    systems: str = "GRECJ"
    frequencies: int = 2
    antennas: Mapping[str, Antenna] = field(default_factory=dict)


def solve_baseline(
    base: Session,
    rover: Session,
    orbits: Orbits,
    options: BaselineOptions,
    base_mark: Floats | None = None,
    passing: tuple[Flags, Flags] | None = None,
) -> Baseline:
    """The vector from the base's mark to the rover's, or the reason why there is none.

    `base_mark` is geocentric, in metres; without it the base's own file gives its position.
    `passing` marks each session's epochs that may be used.
    """
    antennas, unlike, problems = antennas_of(base, rover, options.antennas)
    try:
        epochs = static_epochs(base, rover, FEWEST_EPOCHS)
        _check_overlap(base, rover, len(epochs.rover))
        check_unmoved(base)
        held = held_base(base, orbits, base_mark)
        rover_mark = _code_position(rover, orbits)
        sessions = base, rover
        pair = partial(pair_up, sessions, antennas, orbits, options.systems, options.frequencies)
        if (model := interpolated_model(epochs, pair, held.mark, options.mask)) is None:
            raise RefusedError(
                error(
                    "no_common_signals",
                    "The files share no carrier phase of the chosen systems that has an orbit. "
                    "Convert them with phases.",
                    rover.file,
                )
            )
        usable = np.ones(len(epochs.rover), dtype=bool)
        if passing is not None:
            usable = passing[0][epochs.before] & passing[1][epochs.rover]
        found = PhaseSolver(model, usable, unlike).solve(rover_mark)
    except RefusedError as refusal:
        return Baseline("refused", [refusal.problem])
    assert found.vector is not None and found.covariance is not None
    return replace(
        found,
        covariance=found.covariance + floor_covariance(held, found.vector, unlike),
        problems=[*found.problems, *held.problems, *problems],
    )


def floor_covariance(base: HeldBase, vector: Floats, unlike_antennas: bool) -> Floats:
    """The geocentric covariance, in square metres, of the errors that the residuals cannot show."""
    variances = _FLOOR**2 + (_FLOOR_PER_METRE * np.linalg.norm(vector)) ** 2
    if unlike_antennas:
        variances = variances + UNLIKE_ANTENNAS**2
    variances = variances + (_PER_METRE_OF_BASE * base.error * np.linalg.norm(vector)) ** 2
    axes = sky.axes_at(base.mark)
    return np.asarray((axes.T * variances) @ axes)


def antennas_of(
    base: Session, rover: Session, models: Mapping[str, Antenna]
) -> tuple[tuple[Antenna, Antenna], bool, list[Problem]]:
    """The two models, whether the antennas differ with no models to allow for it, and problems.

    Both antennas are modelled or neither, since like errors cancel and one model alone would spoil
    that. An antenna whose radome has no model takes that of the bare antenna.
    """
    first, second = (
        models.get(name) or models.get(f"{name.rpartition(' ')[0]} NONE")
        for name in (base.antenna, rover.antenna)
    )
    if first and second:
        return (first, second), False, []
    if base.antenna == rover.antenna:
        message = (
            "Neither file names its antenna. If they differ, the height may be centimetres out, "
            "and its stated error allows for that."
        )
        problems = [] if base.antenna else [info("antennas_unnamed", message, rover.file)]
        return ({}, {}), not base.antenna, problems
    message = (
        f"The antennas differ ({base.antenna or 'unnamed'}; {rover.antenna or 'unnamed'}) and "
        "there is no model of both, so the height may be centimetres out. Add an ANTEX file."
    )
    return ({}, {}), True, [warning("unlike_antennas", message, rover.file)]


def _check_overlap(base: Session, rover: Session, shared: int) -> None:
    if shared < FEWEST_EPOCHS:
        spans = " and ".join(
            f"{clock_text(start)} to {clock_text(end)}" for start, end in (base.span, rover.span)
        )
        raise RefusedError(
            error(
                "no_overlap",
                f"The files share {shared} epochs and need {FEWEST_EPOCHS}; they run {spans}. "
                f"Pair files that were logged together, the base's every {LONGEST_STEP:g} s or "
                "faster.",
                rover.file,
            )
        )


def check_unmoved(session: Session) -> None:
    if session.moved_at is not None:
        raise RefusedError(
            error(
                "not_static",
                "The file says that its antenna moved here. A base must stand still, and a rover "
                "needs an event record (flag 3) at each occupation.",
                session.file,
                session.moved_at,
            )
        )


def _code_position(session: Session, orbits: Orbits) -> Floats:
    check_unmoved(session)
    if (place := rough_position(session, orbits, _EPOCHS_FOR_START)) is None:
        raise RefusedError(no_orbits(session, "error"))
    return place
