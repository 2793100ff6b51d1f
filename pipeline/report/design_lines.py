"""The design's lines, as a path to draw under the points of the site plan."""

import numpy as np

from schemas.tables import Floats

_MOST_PIECES = 20_000


def line_path(pieces: Floats, width: float, height: float) -> str:
    """An SVG path. Each row is x and y of a start, then of an end, in the picture's units.

    Pieces wholly to one side of the picture are left out, and of too many, the shortest.

    >>> line_path(np.array([[0, 0, 5, 0], [5, 0, 5, 5], [20, 0, 30, 0]]), 10, 10)
    'M0.00 0.00L5.00 0.00L5.00 5.00'
    """
    starts, ends = pieces[:, :2], pieces[:, 2:]
    is_outside = (np.maximum(starts, ends) < 0) | (np.minimum(starts, ends) > [width, height])
    lengths = np.where(is_outside.any(axis=1), 0, np.hypot(*(ends - starts).T))
    longest = np.argsort(-lengths, kind="stable")[:_MOST_PIECES]
    commands = []
    pen = None
    for x, y, to_x, to_y in pieces[np.sort(longest[lengths[longest] > 0])].tolist():
        if pen != (x, y):
            commands.append(f"M{x:.2f} {y:.2f}")
        commands.append(f"L{to_x:.2f} {to_y:.2f}")
        pen = (to_x, to_y)
    return "".join(commands)
