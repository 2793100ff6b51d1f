"""The area of a polygon, and its error.

Corners are rows of (north, east) in metres, in order around the polygon in either sense.
The first corner is not repeated at the end.
"""

import numpy as np

from schemas.tables import Flags, Floats

# A product of two cross products (m^4) this near zero is a shared corner, not a crossing.
_TOUCHING = 1e-9


def _spans(corners: Floats) -> Floats:
    """For each corner, the vector from the corner before it to the corner after it."""
    return np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)


def area(corners: Floats) -> float:
    """The area in square metres, by coordinates: 2A = |sum N[i] (E[i+1] - E[i-1])|.

    Ghilani and Wolf (2012), Elementary Surveying, chapter 12.

    >>> area(np.array([[0.0, 0], [30, 0], [30, 50], [0, 50]]))
    1500.0
    """
    # Counted from the first corner, so that large map coordinates cost no digits.
    norths = corners[:, 0] - corners[0, 0]
    return abs(float(norths @ _spans(corners)[:, 1])) / 2


def area_error(corners: Floats, sigma: float) -> float:
    """The standard error of the area in square metres: (sigma / 2) sqrt(sum D[i]^2).

    `sigma` is the standard error of each coordinate in metres, and D[i] is the distance between
    the two neighbours of corner i. This is the propagation of independent errors through `area`.
    For a rectangle it comes to sigma times the diagonal:

    >>> round(area_error(np.array([[0.0, 0], [30, 0], [30, 40], [0, 40]]), 0.02), 9)
    1.0
    """
    return sigma / 2 * float(np.linalg.norm(_spans(corners)))


def perimeter(corners: Floats) -> float:
    """The sum of the sides, in metres."""
    return float(np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1).sum())


def crossing_sides(corners: Floats) -> tuple[int, int] | None:
    """The indices of the first corners of two sides that cross, or None if no sides do.

    A polygon that crosses itself has no meaningful area. Two sides cross when each has its
    ends on opposite sides of the other's line.

    >>> crossing_sides(np.array([[0.0, 0], [10, 10], [10, 0], [0, 10]]))
    (0, 2)
    """
    starts = (corners - corners[0]) @ [1, 1j]
    sides = np.roll(starts, -1) - starts
    for index, (start, side) in enumerate(zip(starts, sides, strict=True)):
        crosses = _straddles(starts, sides, start, side) & _straddles(start, side, starts, sides)
        if crosses.any():
            return index, int(crosses.argmax())
    return None


def _straddles(
    start: np.ndarray, side: np.ndarray, line_start: np.ndarray, line: np.ndarray
) -> Flags:
    """Whether a side's ends lie either side of a line. All are complex: north + i east."""
    start_across = ((start - line_start) * line.conjugate()).imag
    end_across = ((start + side - line_start) * line.conjugate()).imag
    return np.asarray(start_across * end_across < -_TOUCHING)
