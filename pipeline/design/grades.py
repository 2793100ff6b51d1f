"""Grade lines and sloping planes that job.toml describes, as pegs and as faces."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.cogo import direct
from schemas.layout import Grade
from schemas.limits import MAX_LIST_ROWS
from schemas.problems import SettingsError
from schemas.tables import Floats, Row


def grade_points(grade: Grade) -> Iterator[Row]:
    """A peg at each interval and at the end, followed by its offsets: D-20, D-20L5, D-20R5."""
    offsets = list(dict.fromkeys([0.0, *grade.offsets]))
    if grade.length / grade.interval * len(offsets) > MAX_LIST_ROWS:
        message = f"[[grade]] would make over {MAX_LIST_ROWS:,} points. Check its interval."
        raise SettingsError("too_large", message, "job.toml")
    # Pegs on the same millimetre would share a name, and the end is the one to keep.
    steps = [*np.arange(0, grade.length, grade.interval).tolist(), grade.length]
    distances = {_label(distance): distance for distance in steps}
    bearing = _bearing(grade)
    for label, distance in distances.items():
        for offset, place in zip(offsets, _section(grade, distance, offsets), strict=True):
            side = f"{'R' if offset > 0 else 'L'}{_label(abs(offset))}" if offset else ""
            yield {
                "name": f"{grade.name}-{label}{side}",
                **dict(zip(("north", "east", "height"), place.tolist(), strict=True)),
                "code": "GRADE",
                "axis": bearing,
            }


def plane_faces(grade: Grade) -> Floats:
    """The two triangles of the strip that the line and its offsets cover."""
    left = min(0.0, *grade.offsets)
    right = max(0.0, *grade.offsets)
    corners = np.vstack(
        [_section(grade, 0.0, [left, right]), _section(grade, grade.length, [right, left])]
    )
    return corners.take([[0, 1, 2], [0, 2, 3]], axis=0)


def _section(grade: Grade, distance: float, offsets: list[float]) -> Floats:
    """Points square to the line, `distance` metres along it and `offsets` metres to its right.

    H = H_start + i l + c x, for the grade i over the distance l, and the cross grade c over the
    offset x.
    """
    bearing = _bearing(grade)
    centre = direct(grade.start[:2], bearing, distance)
    heights = (
        grade.start[2] + grade.slope * distance + grade.cross_percent / 100 * np.array(offsets)
    )
    return np.column_stack([direct(centre, bearing + math.pi / 2, offsets), heights])


def _bearing(grade: Grade) -> float:
    return float(azimuth(np.subtract(grade.end[:2], grade.start[:2])))


def _label(metres: float) -> str:
    return f"{metres:.3f}".rstrip("0").rstrip(".")
