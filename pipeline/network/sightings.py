"""An index of the observation table by point, for walking from one point to the next."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import median

import pandas as pd

from schemas.tables import Row, rows_of


@dataclass(eq=False)
class Bundle:
    """Readings from one station on one circle. They are azimuths if `is_oriented`."""

    station: str
    readings: dict[str, float] = field(default_factory=dict)
    is_oriented: bool = False


class Sightings:
    """Who sights whom, and the median horizontal length between them, in metres."""

    def __init__(self, observations: pd.DataFrame) -> None:
        self.at: dict[str, list[Bundle]] = defaultdict(list)
        self.seeing: dict[str, list[Bundle]] = defaultdict(list)
        self.lengths: dict[str, dict[str, float]] = defaultdict(dict)
        self.neighbours: dict[str, dict[str, None]] = defaultdict(dict)
        rows: dict[str, list[Row]] = defaultdict(list)
        for row in rows_of(observations[["kind", "from", "back", "to", "value", "set"]]):
            rows[row["kind"]].append(row)
        vectors = _vectors(rows)
        self._add_lengths(rows, vectors)
        self._add_bundles(rows, vectors)

    def _add_lengths(
        self, rows: dict[str, list[Row]], vectors: dict[tuple[str, str], complex]
    ) -> None:
        sines = {
            frozenset((row["from"], row["to"])): abs(math.sin(row["value"]))
            for row in rows["zenith"]
        }
        found = defaultdict(list)
        for row in rows["distance"] + rows["slope_distance"]:
            pair = frozenset((row["from"], row["to"]))
            found[pair].append(
                row["value"] * (1 if row["kind"] == "distance" else sines.get(pair, 1))
            )
        for ends, vector in vectors.items():
            found[frozenset(ends)].append(abs(vector))
        for pair, lengths in found.items():
            if len(pair) == 2:
                a, b = sorted(pair)
                self.lengths[a][b] = self.lengths[b][a] = median(lengths)
                self.neighbours[a][b] = self.neighbours[b][a] = None

    def _add_bundles(
        self, rows: dict[str, list[Row]], vectors: dict[tuple[str, str], complex]
    ) -> None:
        sets: dict[int, Bundle] = {}
        for row in rows["direction"]:
            sets.setdefault(row["set"], Bundle(row["from"])).readings.setdefault(
                row["to"], row["value"]
            )
        angles = [
            Bundle(row["from"], {row["back"]: 0.0, row["to"]: row["value"]})
            for row in rows["angle"]
        ]
        for bundle in [*sets.values(), *angles]:
            self._merge(bundle)
        azimuths = {(row["from"], row["to"]): row["value"] for row in rows["azimuth"]}
        for (start, end), bearing in (
            azimuths | {ends: cmath.phase(v) for ends, v in vectors.items()}
        ).items():
            self.at[start].append(Bundle(start, {end: bearing}, is_oriented=True))
        for station, bundles in self.at.items():
            for bundle in bundles:
                for target in bundle.readings:
                    self.seeing[target].append(bundle)
                    self.neighbours[station][target] = self.neighbours[target][station] = None

    def _merge(self, bundle: Bundle) -> None:
        """Sets and angles at a station that share a target are one circle."""
        apart = []
        for other in self.at[bundle.station]:
            if shared := next((name for name in bundle.readings if name in other.readings), None):
                turn = other.readings[shared] - bundle.readings[shared]
                bundle.readings = {
                    name: value + turn for name, value in bundle.readings.items()
                } | other.readings
            else:
                apart.append(other)
        self.at[bundle.station] = [*apart, bundle]


def _vectors(rows: dict[str, list[Row]]) -> dict[tuple[str, str], complex]:
    north, east = (
        {(row["from"], row["to"]): row["value"] for row in rows[kind]}
        for kind in ("delta_north", "delta_east")
    )
    return {ends: complex(north[ends], east[ends]) for ends in north if ends in east}
