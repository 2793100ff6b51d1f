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

_WRONG_BASE = 100.0
# What no session averages away, north, east and up: metres, and per metre of length.
_FLOOR, _FLOOR_PER_METRE = np.array([0.0015, 0.0015, 0.003]), np.array([0.5e-6, 0.5e-6, 1e-6])
_UNLIKE_ANTENNAS = np.array([0.003, 0.003, 0.030])


@dataclass(frozen=True)
class BaselineOptions:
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
    """`passing` marks each session's epochs that may be used."""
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
        usable = (
            np.ones(len(paired.seconds), dtype=bool)
            if passing is None
            else passing[0][paired.base.epochs] & passing[1][paired.rover.epochs]
        )
        found = PhaseSolver(paired, base_mark, options.mask, usable).solve(rover_mark)
    except RefusedError as refusal:
        return Baseline("refused", [refusal.problem])
    assert found.vector is not None and found.covariance is not None
    axes = sky.axes_at(base_mark)
    floor = (
        _FLOOR + _FLOOR_PER_METRE * np.linalg.norm(found.vector)
    ) ** 2 + unlike * _UNLIKE_ANTENNAS**2
    return replace(
        found,
        covariance=found.covariance + axes.T * floor @ axes,
        problems=[*found.problems, *problems],
    )


def _antennas(
    base: Session, rover: Session, models: Mapping[str, Antenna]
) -> tuple[tuple[Antenna, Antenna], bool, list[Problem]]:
    """A model for one antenna alone would be worse than none."""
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
        return (
            ({}, {}),
            False,
            [] if base.antenna else [info("antennas_unnamed", message, rover.file)],
        )
    message = (
        f"The antennas differ ({base.antenna or 'unnamed'}; {rover.antenna or 'unnamed'}) and "
        "there is no model of both, so the height may be centimetres out. Add an ANTEX file."
    )
    return ({}, {}), True, [warning("unlike_antennas", message, rover.file)]


def _first_places(
    base: Session, rover: Session, orbits: Orbits, given: Floats | None
) -> tuple[Floats, Floats]:
    if (shared := len(shared_epochs(base, rover)[0])) < FEWEST_EPOCHS:
        spans = " and ".join(
            f"{clock_text(s.span[0])} to {clock_text(s.span[1])}" for s in (base, rover)
        )
        raise RefusedError(
            error(
                "no_overlap",
                f"The files share {shared} epochs and need {FEWEST_EPOCHS}; they run {spans}. "
                "Pair files that were logged together.",
                rover.file,
            )
        )
    places = []
    for session in (base, rover):
        if session.moved_at is not None:
            raise RefusedError(
                error(
                    "not_static",
                    "The file says that its antenna moved here. Export each occupation by itself.",
                    session.file,
                    session.moved_at,
                )
            )
        if (place := single_point(session, orbits, 6)) is None:
            raise RefusedError(no_orbits(session, "error"))
        places.append(place)
    if given is not None and (gap := float(np.linalg.norm(given - places[0]))) > _WRONG_BASE:
        raise RefusedError(
            error(
                "wrong_base",
                f"The base's given position is {gap:,.0f} m from where its own ranges put it. "
                "Check it, and the order of the files.",
                base.file,
            )
        )
    if given is None:
        is_near = base.position is not None and np.linalg.norm(base.position - places[0]) < 20
        given = np.array(base.position) if is_near else places[0]
    return given, places[1]
