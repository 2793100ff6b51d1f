"""Whether a log's first coordinate is north, from the directions measured between its points.

Exchanging the axes mirrors the plan, so bearings and the sense of every triangle change.
"""

import cmath
import math
from collections import defaultdict
from itertools import pairwise

from parsers.collector import Collector
from schemas.tables import Row

# Radians.
_SAME_BEARING = 0.01
# Metres. Shorter lines give no bearing, and lengths that differ more are not of one line.
_SHORTEST = 1.0
_SAME_LENGTH = 0.1
# Sine of the flattest angle that shows its sense.
_LEAST_TURN = 0.2


def is_mirrored(out: Collector) -> bool | None:
    """Whether north and east, as they were read, must be exchanged; None if nothing shows."""
    named = {row["name"]: _place(row) for row in (*out.points, *out.setups) if "north" in row}
    sighted: dict[int, list[tuple[complex, complex]]] = defaultdict(list)
    for shot in out.shots:
        place = _place(shot, "controller_")
        place = named.get(shot["target"], place) if cmath.isnan(place) else place
        if not cmath.isnan(place) and not cmath.isnan(on_circle := _on_circle(shot)):
            sighted[shot["setup"]].append((on_circle, place))
    votes = 0
    for setup in out.setups:
        station = _place(setup)
        orientation = setup.get("orientation", math.nan)
        to_backsight = _place(setup, "backsight_") - station
        if abs(to_backsight) > _SHORTEST:
            votes += _vote(to_backsight, orientation + setup["backsight_circle"])
        points = [(0j, station), *sighted[setup["setup"]]]
        lines = [
            (end[0] - start[0], end[1] - start[1])
            for start, end in pairwise(points)
            if abs(end[0] - start[0]) > _SHORTEST
            and abs(abs(end[0] - start[0]) - abs(end[1] - start[1])) < _SAME_LENGTH
        ]
        for measured, stored in lines:
            votes += _vote(stored, cmath.phase(measured) + orientation)
        for first, second in pairwise(lines):
            turns = [math.sin(cmath.phase(b / a)) for a, b in zip(first, second, strict=True)]
            if abs(turns[0]) > _LEAST_TURN:
                votes += 1 if turns[0] * turns[1] > 0 else -1
    return votes < 0 if votes else None


def exchange_axes(out: Collector) -> None:
    for row in (*out.points, *out.setups, *out.shots):
        for prefix in ("", "backsight_", "controller_"):
            north, east = f"{prefix}north", f"{prefix}east"
            if north in row:
                row[north], row[east] = row[east], row[north]


def _place(row: Row, prefix: str = "") -> complex:
    return complex(row.get(f"{prefix}north", math.nan), row.get(f"{prefix}east", math.nan))


def _on_circle(shot: Row) -> complex:
    """The target from the station, with the circle's zero as north. Face 2 has a negative sine."""
    reach = shot.get("slope_distance", math.nan) * math.sin(shot.get("zenith", math.nan))
    if math.isnan(reach):
        reach = shot.get("horizontal_distance", math.nan)
    return complex(reach * math.cos(shot["direction"]), reach * math.sin(shot["direction"]))


def _vote(line: complex, azimuth: float) -> int:
    """1 if the line has that azimuth as it was read, and -1 if it has when mirrored."""
    bearing = cmath.phase(line)
    as_read, mirrored = (
        abs(math.remainder(seen - azimuth, math.tau)) < _SAME_BEARING
        for seen in (bearing, math.pi / 2 - bearing)
    )
    return as_read - mirrored
