"""A static baseline between two sessions, with their antennas and a realistic covariance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.gnss.messages import clock_text, no_orbits
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.differences import Antenna, pair_up, shared_epochs
from pipeline.gnss.static.phase_solver import FEWEST_EPOCHS, Baseline, PhaseSolver, RefusedError
from pipeline.gnss.static.single_point import single_point
from schemas.problems import Problem, error, info, warning
from schemas.rinex import Session
from schemas.tables import Flags, Floats
from schemas.verdicts import PASS, judge

# Code ranges place the base to a few metres. A given position beyond the first of these distances
# from that place is refused, and the file header's is used only within the second.
_WRONG_BASE = 100.0
_GOOD_HEADER = 20.0
# The code position is only a start for the phases, so a few epochs are enough.
_EPOCHS_FOR_START = 6
# Standard errors that no session averages away, north, east and up: in metres, per metre of
# length, and in metres for two types of antenna that are not modelled.
_FLOOR = np.array([0.0015, 0.0015, 0.003])
_FLOOR_PER_METRE = np.array([0.5e-6, 0.5e-6, 1e-6])
_UNLIKE_ANTENNAS = np.array([0.003, 0.003, 0.030])


@dataclass(frozen=True)
class BaselineOptions:
    """The elevation mask in radians, the systems' letters, the most bands, and antenna models."""

    mask: float = math.radians(15)
    systems: str = "GECJ"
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
    antennas, unlike, problems = _antennas(base, rover, options.antennas)
    try:
        base_mark, rover_mark = _first_places(base, rover, orbits, base_mark)
        paired = pair_up((base, rover), antennas, orbits, options.systems, options.frequencies)
        if paired is None:
            raise RefusedError(
                error(
                    "no_common_signals",
                    "The files share no carrier phase of GPS, Galileo, BeiDou or QZSS that has an "
                    "orbit. Convert them with phases.",
                    rover.file,
                )
            )
        usable = np.ones(len(paired.seconds), dtype=bool)
        if passing is not None:
            usable = passing[0][paired.base.epochs] & passing[1][paired.rover.epochs]
        found = PhaseSolver(paired, base_mark, options.mask, usable).solve(rover_mark)
    except RefusedError as refusal:
        return Baseline("refused", [refusal.problem])
    assert found.vector is not None and found.covariance is not None
    return replace(
        found,
        covariance=found.covariance + _floor_covariance(base_mark, found.vector, unlike),
        problems=[*found.problems, *problems],
    )


def _floor_covariance(base_mark: Floats, vector: Floats, unlike_antennas: bool) -> Floats:
    """The geocentric covariance, in square metres, of the errors that the residuals cannot show."""
    variances = (_FLOOR + _FLOOR_PER_METRE * np.linalg.norm(vector)) ** 2
    if unlike_antennas:
        variances = variances + _UNLIKE_ANTENNAS**2
    axes = sky.axes_at(base_mark)
    return np.asarray((axes.T * variances) @ axes)


def _antennas(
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
            "Neither file names its antenna, so they were taken to be alike. If not, the height "
            "may be centimetres out."
        )
        problems = [] if base.antenna else [info("antennas_unnamed", message, rover.file)]
        return ({}, {}), False, problems
    message = (
        f"The antennas differ ({base.antenna or 'unnamed'}; {rover.antenna or 'unnamed'}) and "
        "there is no model of both, so the height may be centimetres out. Add an ANTEX file."
    )
    return ({}, {}), True, [warning("unlike_antennas", message, rover.file)]


def _first_places(
    base: Session, rover: Session, orbits: Orbits, given: Floats | None
) -> tuple[Floats, Floats]:
    """The base's position to hold and the rover's to start from: geocentric, in metres."""
    _check_overlap(base, rover)
    base_by_code = _code_position(base, orbits)
    rover_by_code = _code_position(rover, orbits)
    return _base_position(base, base_by_code, given), rover_by_code


def _check_overlap(base: Session, rover: Session) -> None:
    if (shared := len(shared_epochs(base, rover)[0])) < FEWEST_EPOCHS:
        spans = " and ".join(
            f"{clock_text(start)} to {clock_text(end)}" for start, end in (base.span, rover.span)
        )
        raise RefusedError(
            error(
                "no_overlap",
                f"The files share {shared} epochs and need {FEWEST_EPOCHS}; they run {spans}. "
                "Pair files that were logged together.",
                rover.file,
            )
        )


def _code_position(session: Session, orbits: Orbits) -> Floats:
    if session.moved_at is not None:
        raise RefusedError(
            error(
                "not_static",
                "The file says that its antenna moved here. Export each occupation by itself.",
                session.file,
                session.moved_at,
            )
        )
    if (place := single_point(session, orbits, _EPOCHS_FOR_START)) is None:
        raise RefusedError(no_orbits(session, "error"))
    return place


def _base_position(base: Session, by_code: Floats, given: Floats | None) -> Floats:
    """The given position, or else the header's, each held against the one from code ranges."""
    if given is None:
        if base.position is not None and np.linalg.norm(base.position - by_code) < _GOOD_HEADER:
            return np.array(base.position)
        return by_code
    gap = float(np.linalg.norm(given - by_code))
    if judge(gap, _WRONG_BASE) != PASS:
        fault = f"is {gap:,.0f} m from where its own ranges put it"
        if math.isnan(gap):
            fault = "has a coordinate that is not a number"
        raise RefusedError(
            error(
                "wrong_base",
                f"The base's given position {fault}. Check it, and the order of the files.",
                base.file,
            )
        )
    return given
