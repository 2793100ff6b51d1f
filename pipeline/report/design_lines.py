"""The design's lines, as a path to draw under the points of the site plan."""

import numpy as np

from pipeline.design.layouts import axis_lines
from pipeline.report.outcome import Outcome
from schemas.tables import Floats

_MOST_PIECES = 20_000
_PIECES_OF_A_ROUTE = 500


def design_pieces(outcome: Outcome) -> Floats:
    """Drawn lines, axes and centre lines: rows of north and east of a start, then an end."""
    pieces = [data.lines for data in outcome.inputs.design_files]
    pieces += [axis_lines(axes) for axes in outcome.settings.axes]
    for alignment in outcome.design.alignments:
        route = alignment.line.route
        evenly = np.linspace(route.start, route.end, _PIECES_OF_A_ROUTE + 1)
        # The elements' starts keep the corners sharp.
        places = route.at(np.union1d(evenly, route.chainages))[0]
        pieces.append(np.hstack([places[:-1], places[1:]]))
    return np.vstack([np.empty((0, 4)), *pieces])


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
