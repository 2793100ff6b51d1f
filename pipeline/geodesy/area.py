"""The area of a polygon of (north, east) corners, and its error."""

import numpy as np

from schemas.tables import Floats


def _spans(corners: Floats) -> Floats:
    """From each corner's last neighbour to its next."""
    return np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)


def area(corners: Floats) -> float:
    """
    >>> area(np.array([[0.0, 0], [30, 0], [30, 50], [0, 50]]))
    1500.0
    """
    return abs(float((corners[:, 0] - corners[0, 0]) @ _spans(corners)[:, 1])) / 2


def area_error(corners: Floats, sigma: float) -> float:
    """In square metres, when each coordinate has the standard error `sigma`."""
    return sigma / 2 * float(np.linalg.norm(_spans(corners)))


def perimeter(corners: Floats) -> float:
    return float(np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1).sum())


def crossing_sides(corners: Floats) -> tuple[int, int] | None:
    """The first corners of two sides that cross, which makes the area meaningless."""
    starts = (corners - corners[0]) @ [1, 1j]
    sides = np.roll(starts, -1) - starts
    for first, (start, side) in enumerate(zip(starts, sides, strict=True)):
        straddles = ((starts - start) * side.conjugate()).imag * (
            (starts + sides - start) * side.conjugate()
        ).imag < -1e-9
        is_straddled = ((start - starts) * sides.conjugate()).imag * (
            (start + side - starts) * sides.conjugate()
        ).imag < -1e-9
        if (crossing := straddles & is_straddled).any():
            return first, int(crossing.argmax())
    return None
