"""Gives each IDEX setup and shot the coordinates stored for it, and lists those that hold."""

import math
from collections.abc import Mapping, Sequence

from parsers.collector import Collector
from parsers.optical.station_log import set_result
from schemas.tables import Row

# Each shot of a setup, and its row of the POINTS table.
Shots = Sequence[tuple[Row, Row | None]]

# A circle that differs by more than this on one target has been set again.
_SAME_CIRCLE = math.radians(1 / 60)


def join_points(
    out: Collector,
    points: Sequence[Row],
    stations: Mapping[int, Row | None],
    shots: Mapping[int, Shots],
) -> None:
    """`stations` and `shots` are by the number of their setup."""
    # The lines of points whose coordinates are not in the job's frame.
    void: set[int] = set()
    first_at: dict[tuple[float, float], str] = {}
    for number, setup in enumerate(out.setups):
        own = shots.get(number, ())
        is_placed = True
        if (station := stations.get(number)) and _has_plan(station):
            setup.update({key: station[key] for key in ("north", "east", "height")})
            # Crews that reduce in the office leave every station at the same coordinates.
            place = (station["north"], station["east"])
            is_placed = first_at.setdefault(place, setup["name"]) == setup["name"]
            if not is_placed:
                void.add(station["line"])
        is_repeated = any(s["name"] == setup["name"] for s in out.setups[number + 1 : number + 2])
        is_oriented = not (is_repeated and _circle_was_set(own, shots.get(number + 1, ())))
        if is_oriented:
            setup["orientation"] = _orientation(setup, own)
        for shot, point in own:
            if point is None:
                continue
            shot["code"] = point["code"]
            if is_oriented:
                set_result(shot, point["north"], point["east"], point["height"])
            if _has_plan(point) and not (is_oriented and is_placed):
                void.add(point["line"])
    for point in points:
        if point["line"] in void:
            out.unused("coordinates of an unplaced setup in", "POINTS", point["line"])
        elif _has_plan(point):
            out.points.append(point)
    # A height carried to a shot's point without its position stays with that shot.
    of_shots = {point["line"] for own in shots.values() for _, point in own if point}
    out.points += [
        point
        for point in points
        if not _has_plan(point) and math.isfinite(point["height"]) and point["line"] not in of_shots
    ]


def _has_plan(point: Row) -> bool:
    return math.isfinite(point.get("north", math.nan) + point.get("east", math.nan))


def _circle_was_set(shots: Shots, next_shots: Shots) -> bool:
    """A crew may shoot its backsight, and only then set the circle, which begins another setup."""
    if not shots or not next_shots:
        return False
    again, _ = next_shots[0]
    if any(shot["target"] != again["target"] for shot, _ in shots):
        return False
    turn = math.remainder(shots[0][0]["direction"] - again["direction"], math.pi)
    return abs(turn) > _SAME_CIRCLE


def _orientation(setup: Row, shots: Shots) -> float:
    """Zero; or half a turn, where a TPS700 was oriented in face 2, as its coordinates show."""
    for shot, point in shots:
        if point and _has_plan(point) and _has_plan(setup) and shot["slope_distance"] > 0:
            azimuth = math.atan2(point["east"] - setup["east"], point["north"] - setup["north"])
            turned = shot["direction"] - math.pi * (shot["zenith"] > math.pi)
            is_opposite = abs(math.remainder(azimuth - turned - math.pi, math.tau)) < _SAME_CIRCLE
            return math.pi if is_opposite else 0.0
    return 0.0
