"""Places a job's setups on its control and GNSS points, and never at an invented origin."""

import math
from collections.abc import Collection

import numpy as np

from pipeline.terrestrial.chain import Chain, Placed
from pipeline.terrestrial.known_points import INDEPENDENT, Backsights, KnownPoint, LookUp
from pipeline.terrestrial.setups import Setup
from pipeline.terrestrial.stationing import Stationed, Stationing


class Placer(Chain):
    def run(self, pegs: Collection[str]) -> Placed:
        """`pegs` are the design points, which a setup is there to check."""
        self.pegs = pegs
        self.stationing = Stationing(self.instrument, self.scale)
        self.advance()
        while self.find_more() and self.advance():
            pass
        # The instruments' own coordinates are a last resort, taken for one setup at a time.
        while any(self.accept(self._on_stored(setup)) for setup in self.waiting):
            self.advance()
        while self.find_more() and self.advance():
            pass
        return self.placed

    def look_up(self, setup: Setup) -> LookUp:
        return lambda name: self.independent.get(name) or self.computed.get(name)

    def station(self, setup: Setup) -> Stationed | None:
        look_up = self.look_up(setup)
        known = self._standing_on(setup, look_up)
        if known is None and setup.is_assumed:
            return self._on_stored(setup)
        if known is None:
            return self._resected(setup, look_up)
        return self.stationing.on_point(setup, known, self._orienting(setup, known, look_up))

    def _on_stored(self, setup: Setup) -> Stationed | None:
        surveyed = self.look_up(setup)

        def look_up(name: str) -> KnownPoint | None:
            return surveyed(name) or self.stored_point(name, setup)

        known = self._standing_on(setup, look_up) or self.stored_station(setup)
        if setup.is_assumed and not (known and known.origin in INDEPENDENT):
            known = self.stored_station(setup)
        if known is None:
            return self._resected(setup, look_up)
        backsights = self._orienting(setup, known, look_up)
        if len(backsights):
            return self.stationing.on_point(setup, known, backsights)
        turn = self.stored_orientation(setup, known, look_up)
        return (
            None
            if math.isnan(turn)
            else self.stationing.as_oriented(setup, known, turn, backsights)
        )

    def _standing_on(self, setup: Setup, look_up: LookUp) -> KnownPoint | None:
        known = look_up(setup.name) if setup.name else None
        # A resected name is often used again for the next free station.
        is_stale = setup.is_resection and known is not None and known.origin == "total station"
        return None if is_stale else known

    def _orienting(self, setup: Setup, station: KnownPoint, look_up: LookUp) -> Backsights:
        """Its named backsights; at a known station, any other control or GNSS point as well."""
        seen = self._without_pegs(self.backsights(setup, look_up), fewest=1)
        is_named = seen.sights.is_backsight
        if station.origin in ("total station", "network"):
            return seen[is_named] if is_named.any() else self.from_behind(seen)
        return seen[is_named | seen.is_independent] if is_named.any() else seen

    def _resected(self, setup: Setup, look_up: LookUp) -> Stationed | None:
        seen = self.backsights(setup, look_up)
        sound = self._without_pegs(seen, fewest=2)
        best = sound[sound.is_independent | sound.sights.is_backsight]
        return self.free_station(setup, self.stationing, self.look_up(setup), best, sound, seen)

    def _without_pegs(self, seen: Backsights, fewest: int) -> Backsights:
        """A peg does not place the setup that checks it, unless nothing else can."""
        is_peg = np.array([name in self.pegs for name in seen.names], dtype=bool)
        # A traverse may run through a peg, which is then a station like any other.
        is_station = np.array([name in self.stations for name in seen.names], dtype=bool)
        is_peg &= ~(seen.sights.is_backsight & is_station)
        # Any other that the crew took as a backsight gives way to enough control.
        if len(set(seen[~is_peg & seen.is_independent].names)) >= fewest:
            return seen[~is_peg]
        others = seen[~is_peg | seen.sights.is_backsight]
        return others if len(set(others.names)) >= fewest else seen
