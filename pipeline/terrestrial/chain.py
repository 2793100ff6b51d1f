"""Setups placed one after another, each on the points that those before it gave."""

import heapq
import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.geodesy.cogo import inverse
from pipeline.network.instrument import Instrument
from pipeline.terrestrial.known_points import Backsights, KnownPoint, LookUp
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.setups import Setup
from pipeline.terrestrial.sights import Sights
from pipeline.terrestrial.stationing import Stationed, Stationing
from pipeline.terrestrial.stored_points import StoredPoints
from pipeline.terrestrial.unplaced import Intersection, find_remaining
from schemas.network import Scale
from schemas.problems import Problem, once_for_each
from schemas.settings import BaseLine

# What explains a refusal is worth saying beside it.
_CAUSES = ("common_scale", "station_moved")


@dataclass(eq=False)
class Placed:
    """Each setup is `stationed` or `refused`, by its number, or could not be tried at all."""

    setups: list[Setup]
    sights: list[Sights]
    stationed: dict[int, Stationed] = field(default_factory=dict)
    refused: dict[int, Stationed] = field(default_factory=dict)
    intersections: list[Intersection] = field(default_factory=list)

    @property
    def placements(self) -> dict[int, Placement]:
        return {number: own.fit.placement for number, own in self.stationed.items()}

    @property
    def problems(self) -> list[Problem]:
        causes = [p for own in self.refused.values() for p in own.problems if p.code in _CAUSES]
        found = [problem for own in self.stationed.values() for problem in own.problems] + causes
        return once_for_each(found, _cause, "setup")


def _cause(problem: Problem) -> Hashable:
    """One wrong scale shows at every setup, and one wrong mark at each that sights it."""
    if problem.code == "common_scale":
        return problem.code
    return problem.code, problem.file, problem.point or problem.line


class Chain(ABC):
    """`independent` are the control and GNSS points. A subclass says what each setup stands on."""

    def __init__(
        self,
        observations: pd.DataFrame,
        stored: StoredPoints,
        independent: Mapping[str, KnownPoint],
        instrument: Instrument,
        scale: Scale,
        base_lines: Mapping[BaseLine, Mapping[str, KnownPoint]],
    ) -> None:
        self.observations = observations
        self.stored = stored
        self.independent = independent
        self.instrument = instrument
        self.scale = scale
        self.base_lines = base_lines
        self.computed: dict[str, KnownPoint] = {}
        self.occupied: dict[str, KnownPoint] = {}
        self.stations: set[str] = set()

        setups = stored.setups
        sights = Sights.of(observations)
        self.measured = sights.by_setup(len(setups))
        names = np.array([setup.name for setup in setups], dtype=object)
        self.placed = Placed(setups, sights.with_far_end_distances(names).by_setup(len(setups)))
        # Only a point that another setup also uses needs to be remembered.
        uses = Counter([*sights.target.tolist(), *names.tolist()])
        self.reused = {name for name, count in uses.items() if name and count > 1}
        self._waiting = {setup.number: setup for setup in setups}
        # A setup that could not be placed is tried again only once a point that it names changes.
        self._worth_trying = set(self._waiting)
        self._waiting_for: dict[str, set[int]] = defaultdict(set)

    @abstractmethod
    def station(self, setup: Setup) -> Stationed | None:
        """The setup on what is known so far; None if that is not enough."""

    @abstractmethod
    def look_up(self, setup: Setup) -> LookUp:
        """How the setup finds a point by its name."""

    def is_refused(self, stationed: Stationed) -> bool:
        return bool(stationed.refusal)

    @property
    def waiting(self) -> list[Setup]:
        return list(self._waiting.values())

    def advance(self) -> bool:
        """Places every setup that what is known allows. Whether there was any.

        It goes through the setups in their order, round after round.
        """
        before = len(self.placed.stationed)
        queue: list[tuple[int, int]] = []
        turn, number = 0, -1
        while self._worth_trying or queue:
            for other in self._worth_trying:
                heapq.heappush(queue, (turn + (other <= number), other))
            self._worth_trying = set()
            entry = heapq.heappop(queue)
            if entry != (turn, number) and entry[1] in self._waiting:
                self._try(self._waiting[entry[1]])
            turn, number = entry
        return len(self.placed.stationed) > before

    def _try(self, setup: Setup) -> None:
        self.accept(self.station(setup))
        if setup.number in self._waiting:
            for name in (setup.name, setup.backsight, *self.measured[setup.number].target):
                self._waiting_for[name].add(setup.number)

    def _wake(self, name: str) -> None:
        self._worth_trying |= self._waiting_for.pop(name, set())

    def find_more(self) -> bool:
        """Asks the network's finder for what no setup gives alone. Whether it found anything."""
        known = {**self.computed, **self.independent}
        placements = self.placed.placements
        unknown = {
            number: self._to_unknown_points(self.placed.setups[number]) for number in placements
        }
        waiting = [setup.number for setup in self.waiting]
        stations, intersections = find_remaining(
            self.observations, waiting, placements, unknown, known, self.instrument, self.scale
        )
        self.placed.intersections += intersections
        for name, point in (stations | {own.name: own.point for own in intersections}).items():
            self.computed[name] = point
            self._wake(name)
        return bool(stations or intersections)

    def accept(self, stationed: Stationed | None) -> bool:
        """Records the setup and the points that it gives, unless it is refused."""
        if stationed is None:
            return False
        setup = stationed.setup
        del self._waiting[setup.number]
        if self.is_refused(stationed):
            self.placed.refused[setup.number] = stationed
            return False
        self.placed.stationed[setup.number] = stationed
        self.stations.add(setup.name)
        self._wake(setup.name)
        placement = stationed.fit.placement
        if placement.method in ("instrument", "assumed"):
            self.occupied[setup.name] = KnownPoint(placement.place, 0.0, "stored")
        if setup.name and placement.method not in ("known", "traverse"):
            sd = placement.sd_position / math.sqrt(2)
            self.computed[setup.name] = KnownPoint(
                placement.place, sd, "total station", placement.sd_height
            )
        sights = side_shots(self.placed.sights[setup.number], placement)
        sights = sights[np.array([name in self.reused for name in sights.target], dtype=bool)]
        if len(sights):
            places = placement.locate(sights, self.instrument.settings.refraction)
            errors = placement.errors_at(sights.horizontal, self.instrument).tolist()
            in_height = placement.height_errors_at(sights.horizontal, self.instrument).tolist()
            for name, place, sd, sd_height in zip(
                sights.target, places, errors, in_height, strict=True
            ):
                self.computed[name] = KnownPoint(place, sd, "total station", sd_height)
                self._wake(name)
        return True

    def backsights(self, setup: Setup, look_up: LookUp) -> Backsights:
        return Backsights.among(self.measured[setup.number], look_up)

    def stored_point(self, name: str, setup: Setup) -> KnownPoint | None:
        """As the setup's instrument had it."""
        if name == setup.backsight and math.isfinite(setup.stored_backsight[0]):
            return KnownPoint(setup.stored_backsight, 0.0, "stored")
        if name in setup.computed_targets and name != setup.backsight:
            return None
        return self.occupied.get(name) or self.stored.get(name, setup)

    def stored_station(self, setup: Setup) -> KnownPoint | None:
        return KnownPoint(setup.stored, 0.0, "stored") if math.isfinite(setup.stored[0]) else None

    def stored_orientation(self, setup: Setup, station: KnownPoint, look_up: LookUp) -> float:
        """As stored, or as the instrument takes it: from the circle set on its backsight."""
        backsight = look_up(setup.backsight)
        if math.isfinite(setup.stored_orientation) or backsight is None:
            return setup.stored_orientation
        bearing, length = inverse(station.place[:2], backsight.place[:2])
        return float(bearing) - setup.backsight_circle if length > 0 else math.nan

    def from_behind(self, backsights: Backsights) -> Backsights:
        """A traverse takes its direction from the station behind. What it closes on is a check."""
        is_behind = np.array([name in self.stations for name in backsights.names], dtype=bool)
        return backsights[is_behind][:1] if is_behind.any() else backsights

    def free_station(
        self, setup: Setup, stationing: Stationing, look_up: LookUp, *choices: Backsights
    ) -> Stationed | None:
        """On a base line that it sees both ends of, or else by the first choice that resects it."""
        for line, design in self.base_lines.items():
            ends = self.backsights(setup, lambda name, own=design: own.get(name) or look_up(name))  # type: ignore[misc]
            if line.start in ends.names and line.end in ends.names:
                order = np.array([ends.names.index(line.start), ends.names.index(line.end)])
                if stationed := stationing.on_base_line(setup, ends[order]):
                    return stationed
        for backsights in choices:
            # In a recorded resection, a sight with no distance is not one of its targets.
            usable = backsights[backsights.has_distance] if setup.is_resection else backsights
            if stationed := stationing.resected(setup, usable):
                return stationed
        return None

    def _to_unknown_points(self, setup: Setup) -> Sights:
        sights = self.placed.sights[setup.number]
        sights = sights[np.isfinite(sights.direction) & np.isnan(sights.horizontal)]
        look_up = self.look_up(setup)
        return sights[np.array([bool(name) and not look_up(name) for name in sights.target], bool)]


def side_shots(sights: Sights, placement: Placement) -> Sights:
    """The sights that give a point: named, with a distance, and not used as a backsight."""
    is_side = np.isfinite(sights.direction + sights.horizontal) & (sights.target != "")
    for name in placement.backsights:
        is_side &= sights.target != name
    return sights[is_side]


def base_line_ends(
    lines: Sequence[BaseLine], design: Mapping[str, np.ndarray]
) -> dict[BaseLine, dict[str, KnownPoint]]:
    """Each base line, with those of its ends that the design gives. They are held as faultless."""
    return {
        line: {
            name: KnownPoint(design[name], 0.0, "stored")
            for name in (line.start, line.end)
            if name in design
        }
        for line in lines
    }
