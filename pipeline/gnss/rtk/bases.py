"""Groups a job's GNSS records by the base or correction source that they came from.

An RTK position is its base's position plus a vector. Whatever is wrong with the base is wrong with
all of its shots alike, and no quality figure shows it.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from schemas.earth import MEAN_RADIUS
from schemas.tables import Indices, floats, rows_of
from schemas.units import DAY

Kind = Literal["own", "network", "unknown"]

# Metres. A receiver that reads its own position is out by less than this in plan.
AUTONOMOUS_ERROR = 10.0
# Metres. Coordinates that were typed again, or written with fewer digits, differ by less.
_SAME_POSITION = 0.005
# Metres. A virtual base has no antenna height, and a reference station's is a few centimetres.
_LOWEST_TRIPOD = 0.5
# Metres. A tripod further from the shots than this is taken to be someone else's station.
_OWN_BASE_REACH = 5_000.0
# Every network is one source, as its stations share a datum. So is all that names no base.
UNKNOWN_SOURCE = 0
NETWORK_SOURCE = 1


@dataclass(frozen=True)
class Base:
    """Latitude and longitude are in radians. The heights are ellipsoidal, in metres.

    Some files give only the antenna's height, which changes with the tripod from day to day.
    """

    kind: Kind
    name: str = ""
    latitude: float = math.nan
    longitude: float = math.nan
    mark_height: float = math.nan
    antenna_height: float = math.nan
    line: int | None = None

    def distance_to(self, latitude: float, longitude: float) -> float:
        """In plan, in metres; near enough for the few kilometres over which it matters."""
        east = math.remainder(longitude - self.longitude, math.tau) * math.cos(latitude)
        return MEAN_RADIUS * math.hypot(latitude - self.latitude, east)

    def is_near(self, other: "Base", limit: float = AUTONOMOUS_ERROR) -> bool:
        return self.distance_to(other.latitude, other.longitude) <= limit

    @property
    def description(self) -> str:
        """With no comma, so that it is one cell for any reader of a CSV file."""
        if self.kind != "own":
            return (
                "network corrections"
                if self.kind == "network"
                else "the corrections that the control was shot with"
            )
        latitude = f"{abs(math.degrees(self.latitude)):.8f}{'NS'[self.latitude < 0]}"
        longitude = f"{abs(math.degrees(self.longitude)):.8f}{'EW'[self.longitude < 0]}"
        height = f" {self.mark_height:.3f} m" if math.isfinite(self.mark_height) else ""
        name = f" {self.name.replace(',', ' ')}" if self.name else ""
        return f"base{name} at {latitude} {longitude}{height}"


NO_BASE = Base("unknown")


@dataclass(frozen=True, eq=False)
class Group:
    """The records of one file and one day that came from one source.

    Groups of one `source` ought to agree, and others need not. `rows` index the job's records.
    """

    source: int
    base: Base
    file: str
    day: int | None
    rows: Indices


def group_by_base(
    gnss: pd.DataFrame, bases: pd.DataFrame, known: Base | None = None
) -> tuple[list[Group], int | None]:
    """The groups, earliest first, and the source of `known`, a base from outside these records."""
    days = _days(gnss)
    runs = gnss.assign(day=days).groupby(["file", "base_line", "day"], sort=False).indices
    order = gnss["order"].to_numpy()
    keys = sorted(runs, key=lambda key: order[runs[key]].min())
    listed = {(row["file"], row["line"]): row for row in rows_of(bases)}
    firsts = rows_of(
        gnss[["file", "base_line", "latitude", "longitude"]].iloc[[runs[key][0] for key in keys]]
    )
    found = [_base_of(listed.get((shot["file"], shot["base_line"])), shot) for shot in firsts]
    found = _with_kinds_settled(found, known)

    sources = _Sources()
    known_source = None if known is None else sources.of(known, None)
    groups: dict[tuple[str, int | None, int], Group] = {}
    for key, shot, base in zip(keys, firsts, found, strict=True):
        rows = np.asarray(runs[key], dtype=np.int64)
        day = None if days[rows[0]] < 0 else int(days[rows[0]])
        source = sources.of(base, day)
        if earlier := groups.get((shot["file"], day, source)):
            group = replace(earlier, rows=np.concatenate([earlier.rows, rows]))
        else:
            group = Group(source, base, shot["file"], day, rows)
        groups[shot["file"], day, source] = group
    return list(groups.values()), known_source


def _days(gnss: pd.DataFrame) -> Indices:
    """Days since 1970 by the sun, so that no working day is cut in two; -1 if there is no date."""
    solar = floats(gnss, "time") + floats(gnss, "longitude") / math.tau * DAY
    moment = pd.Series(np.where(np.isnan(solar), floats(gnss, "local_time"), solar))
    by_file = gnss["file"].to_numpy()
    if moment.isna().any():
        moment = moment.groupby(by_file).ffill().groupby(by_file).bfill()
    return np.nan_to_num(moment.to_numpy() // DAY, nan=-1).astype(np.int64)


def _base_of(row: dict[str, object] | None, shot: dict[str, float]) -> Base:
    if row is None:
        return NO_BASE
    latitude, longitude, mark, antenna, tripod = np.array(
        [
            row[key]
            for key in (
                "latitude",
                "longitude",
                "ellipsoid_height",
                "recorded_height",
                "pole_height",
            )
        ],
        dtype=float,
    ).tolist()
    if math.isnan(latitude):
        return NO_BASE
    base = Base(
        "unknown", str(row["name"]), latitude, longitude, mark, antenna, int(str(row["line"]))
    )
    if row["kind"] == "own":
        return replace(base, kind="own")
    is_distant = base.distance_to(shot["latitude"], shot["longitude"]) > _OWN_BASE_REACH
    if row["kind"] == "network" or is_distant or tripod < _LOWEST_TRIPOD:
        return replace(base, kind="network")
    return replace(base, kind="own") if tripod >= _LOWEST_TRIPOD else base


def _with_kinds_settled(bases: list[Base], known: Base | None) -> list[Base]:
    """A base of which only the position is known is the crew's if it comes back to one place."""
    places = [base for base in dict.fromkeys([*bases, known or NO_BASE]) if base.kind != "network"]

    def comes_back(base: Base) -> bool:
        return any(base.is_near(other) and other is not base for other in places)

    return [
        replace(base, kind="own") if base.kind == "unknown" and comes_back(base) else base
        for base in bases
    ]


class _Sources:
    """Numbers the sources. The crew's base is the same source for as long as its position is."""

    def __init__(self) -> None:
        self._seen: list[tuple[Base, int | None, int]] = []
        self._next = NETWORK_SOURCE + 1

    def of(self, base: Base, day: int | None) -> int:
        if base.kind != "own":
            return NETWORK_SOURCE if base.kind == "network" else UNKNOWN_SOURCE
        source = next(
            (
                number
                for other, other_day, number in reversed(self._seen)
                if _is_same_position(base, other, day == other_day)
            ),
            self._next,
        )
        self._next = max(self._next, source + 1)
        self._seen.append((base, day, source))
        return source


def _is_same_position(base: Base, other: Base, on_one_day: bool) -> bool:
    if not base.is_near(other, _SAME_POSITION):
        return False
    # Typing a better tripod height under an antenna that has not moved changes no shot.
    same_antenna = abs(base.antenna_height - other.antenna_height) <= _SAME_POSITION
    differs = abs(base.mark_height - other.mark_height) > _SAME_POSITION
    return not differs or (on_one_day and same_antenna)
