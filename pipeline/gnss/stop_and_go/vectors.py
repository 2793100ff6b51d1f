"""The vector from a base's mark to each of a rover's stops, or the reason why there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.antenna_height import height_problem
from pipeline.gnss.static.base_epochs import (
    BaseEpochs,
    InterpolatedModel,
    base_epochs,
    interpolated_model,
)
from pipeline.gnss.static.base_position import HeldBase, held_base
from pipeline.gnss.static.baseline import (
    BaselineOptions,
    antennas_of,
    check_unmoved,
    floor_covariance,
    solve_baseline,
)
from pipeline.gnss.static.differences import Antenna, pair_up
from pipeline.gnss.static.phase_solver import RefusedError
from pipeline.gnss.stop_and_go import sampling
from pipeline.gnss.stop_and_go.carrying import carry
from pipeline.gnss.stop_and_go.stop_place import Moved, StopPlace
from pipeline.gnss.stop_and_go.stops import STATIC_SECONDS, Stop, seconds_of, session_of
from schemas.problems import Problem
from schemas.rinex import Session
from schemas.tables import Floats, Indices

Fault = Literal[
    "no_epochs",
    "no_height",
    "no_base",
    "bad_base",
    "base_moved",
    "no_signals",
    "moved",
    "not_fixed",
]


@dataclass(frozen=True, eq=False)
class StopVector:
    """`vector` is geocentric, from mark to mark, in metres; its `covariance` is in square metres.

    A stop has these or a `fault`. `epochs` counts those that gave the vector. `from_antennas`
    is the part of the covariance that is owed to unlike antennas, and is the same at every stop.
    """

    stop: Stop
    fault: Fault | None = None
    vector: Floats | None = None
    covariance: Floats | None = None
    ratio: float | None = None
    epochs: int | None = None
    satellites: int | None = None
    phase_rms: float | None = None
    dilutions: Mapping[str, float] = field(default_factory=dict)
    from_antennas: Floats | float = 0.0

    @property
    def status(self) -> Literal["fixed", "float", "refused"]:
        if self.fault is None:
            return "fixed"
        return "float" if self.fault == "not_fixed" else "refused"


@dataclass(frozen=True, eq=False)
class StopVectors:
    """`base` is the geocentric mark that was held, in metres, or None if the base was refused."""

    base: Floats | None
    stops: list[StopVector]
    slips: int
    problems: list[Problem]


def solve_stops(
    base: Session,
    rover: Session,
    stops: Sequence[Stop],
    orbits: Orbits,
    options: BaselineOptions,
    base_mark: Floats | None = None,
) -> StopVectors:
    """`base_mark` is geocentric, in metres; without it the base's own file gives its position."""
    try:
        check_unmoved(base)
        held = held_base(base, orbits, base_mark)
    except RefusedError as refusal:
        return StopVectors(None, [StopVector(s, "bad_base") for s in stops], 0, [refusal.problem])
    found = {stop: StopVector(stop, fault) for stop in stops if (fault := _fault_in_file(stop))}
    slips = 0
    problems = list(held.problems)
    for antenna in dict.fromkeys(stop.antenna for stop in stops if stop not in found):
        own = [stop for stop in stops if stop.antenna == antenna and stop not in found]
        # Each stop has its own height, so it is the antenna that is followed.
        bare = replace(rover, antenna=antenna, offset=(0.0, 0.0, 0.0), events=())
        carried = _Pair(base, bare, orbits, options, held).solve(own)
        found |= {each.stop: each for each in carried.stops}
        slips = max(slips, carried.slips)
        problems += carried.problems
    return StopVectors(held.mark, [found[stop] for stop in stops], slips, problems)


def _fault_in_file(stop: Stop) -> Fault | None:
    if stop.end == stop.first:
        return "no_epochs"
    doubt = height_problem(stop.offset[2], stop.file, stop.name, "")
    return "no_height" if doubt and doubt.severity == "error" else None


@dataclass(frozen=True, eq=False)
class _Pair:
    base: Session
    rover: Session
    orbits: Orbits
    options: BaselineOptions
    held: HeldBase

    def solve(self, stops: list[Stop]) -> StopVectors:
        antennas, unlike, problems = antennas_of(self.base, self.rover, self.options.antennas)
        epochs, stop_of = self._epochs(stops)
        model = self._model(epochs, antennas) if (stop_of >= 0).any() else None
        carried = None if model is None else carry(model, stop_of, unlike)
        vectors = []
        for number, stop in enumerate(stops):
            if number not in stop_of:
                vectors.append(StopVector(stop, "no_base"))
            elif carried is None:
                vectors.append(StopVector(stop, "no_signals"))
            else:
                vectors.append(self._vector(stop, carried.places.get(number), unlike))
        return StopVectors(self.held.mark, vectors, carried.slips if carried else 0, problems)

    def _epochs(self, stops: list[Stop]) -> tuple[BaseEpochs, Indices]:
        """The epochs to compute with, and the stop that each belongs to, or -1."""
        epochs = base_epochs(self.base, self.rover)
        stop_of = np.full(self.rover.count, -1)
        for number, stop in enumerate(stops):
            stop_of[stop.first : stop.end] = number
        epochs = epochs[sampling.followed(self.rover.seconds[epochs.rover], stop_of[epochs.rover])]
        return epochs, stop_of[epochs.rover]

    def _model(
        self, epochs: BaseEpochs, antennas: tuple[Antenna, Antenna]
    ) -> InterpolatedModel | None:
        options = self.options
        sessions = self.base, self.rover
        pair = partial(
            pair_up, sessions, antennas, self.orbits, options.systems, options.frequencies
        )
        return interpolated_model(epochs, pair, self.held.mark, options.mask)

    def _vector(self, stop: Stop, found: StopPlace | Moved | None, unlike: bool) -> StopVector:
        if found is None:
            return self._as_static(stop)
        # A stop that was never ended may run on to a longer rest somewhere else.
        if isinstance(found, Moved) or not (stop.is_closed or found.began_here):
            return StopVector(stop, "moved")
        vector = found.place - np.array(stop.offset) @ sky.axes_at(found.place) - self.held.mark
        floor = floor_covariance(self.held, vector, unlike)
        return StopVector(
            stop,
            vector=vector,
            covariance=found.covariance + floor,
            from_antennas=floor - floor_covariance(self.held, vector, unlike_antennas=False),
            ratio=found.ratio,
            epochs=len(found.rows),
            satellites=len(found.satellites),
            phase_rms=found.phase_rms,
            dilutions=found.dilutions,
        )

    def _as_static(self, stop: Stop) -> StopVector:
        """The static solver reaches further, as it follows the ionosphere through a session."""
        if seconds_of(stop, self.rover) < STATIC_SECONDS:
            return StopVector(stop, "not_fixed")
        session = session_of(stop, self.rover)
        line = solve_baseline(self.base, session, self.orbits, self.options, self.held.mark)
        if line.status != "fixed":
            has_moved = any(problem.code == "not_static" for problem in line.problems)
            return StopVector(stop, "moved" if has_moved else "not_fixed")
        return StopVector(
            stop,
            vector=line.vector,
            covariance=line.covariance,
            ratio=line.ratio,
            epochs=int(line.details["epochs"] or 0),
            satellites=int(line.details["satellites"] or 0),
            phase_rms=line.details["phase_rms"],
        )
