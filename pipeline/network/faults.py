"""Says which points a network leaves undetermined, and what they lack."""

import numpy as np

from pipeline.network.equations import Equations
from schemas.network import HEIGHT_KINDS, PLAN_KINDS
from schemas.problems import Problem, counted, error, listing
from schemas.tables import Flags, rows_of

# The columns of a point's coordinates. North stands for the plan, as east always goes with it.
_PLAN = 0
_HEIGHT = 2
_MOST_NAMES = 20


def undetermined(equations: Equations, loose: Flags) -> tuple[Problem, Flags]:
    """The problem, and the observations to leave out so that the rest can be adjusted.

    `loose` flags each point's north, east and height that can move freely. If any point is loose
    in plan, only the plan is dealt with, and the heights wait for the next attempt.
    """
    network = equations.network
    in_plan = bool(loose[:, :2].any())
    if in_plan:
        rows = ~network.of_kind(*HEIGHT_KINDS)
        points, code, lack = _diagnose(equations, _PLAN, rows, loose[:, 0] | loose[:, 1])
    else:
        rows = ~network.of_kind(*PLAN_KINDS)
        points, code, lack = _diagnose(equations, _HEIGHT, rows, loose[:, _HEIGHT])
    names = [equations.names[index] for index in np.flatnonzero(points)]
    left_out = rows & network.touching(names)
    first = rows_of(network.observations[left_out][:1])[0]
    message = (
        f"Not determined in {'plan' if in_plan else 'height'}: {listing(names, _MOST_NAMES)}; "
        f"{lack}. {counted(int(left_out.sum()), 'observation')} left out."
    )
    return error(code, message, first["file"] or None, max(first["line"], 0) or None), left_out


def _diagnose(
    equations: Equations, axis: int, rows: Flags, is_loose: Flags
) -> tuple[Flags, str, str]:
    """The points at fault, the problem's code, and what they lack, by the observations `rows`."""
    is_apart = _disconnected(equations, axis, rows)
    is_free_network = (equations.roles[:, axis] == "datum").any()
    # A free network's datum may happen to hold the smaller part, leaving the main one loose.
    if (is_apart & is_loose).any() or (is_apart.any() and is_free_network):
        lack = (
            "no observation ties them to a fixed point or to the rest. Measure a tie, check the "
            "names, or fix a point among them"
        )
        return is_apart, "disconnected", lack
    is_weak = _underobserved(equations, axis, rows) & is_loose
    if is_weak.any():
        lack = "each has one observation and needs two, such as a direction and a distance"
        return is_weak, "singular", lack
    if axis == _PLAN:
        lack = (
            "they can turn, stretch or lie on either side of a line. Add a distance, direction or "
            "azimuth, fix another point, or give approximate coordinates"
        )
    else:
        lack = (
            "nothing gives their heights. Add a height difference or a zenith angle, or give "
            "approximate heights"
        )
    return is_loose, "singular", lack


def _disconnected(equations: Equations, axis: int, rows: Flags) -> Flags:
    """Points not linked to anything held; in a free network, those outside its largest part."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    count = len(equations.names)
    held = np.flatnonzero(equations.roles[:, axis] == "fixed")
    start = equations.start[rows]
    # One extra node stands for the coordinate frame. Fixed points are linked to it, and so is an
    # observed coordinate, whose start of -1 wraps round to it.
    first = np.concatenate([start, start, held]) % (count + 1)
    second = np.concatenate(
        [
            equations.end[rows],
            np.where(equations.back >= 0, equations.back, equations.end)[rows],
            np.full(len(held), count),
        ]
    )
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count + 1, count + 1))
    part = connected_components(links, directed=False)[1]
    is_observed = equations.is_observed[:, axis]
    seen = part[:-1][is_observed]
    main = part[-1] if part[-1] in seen else np.bincount(seen).argmax()
    return np.asarray(is_observed & (part[:-1] != main))


def _underobserved(equations: Equations, axis: int, rows: Flags) -> Flags:
    """Points with fewer observations than unknowns: two in plan, or one in height."""
    ends = np.concatenate([equations.start[rows], equations.back[rows], equations.end[rows]])
    counts = np.bincount(ends[ends >= 0], minlength=len(equations.names))
    needed = 2 if axis == _PLAN else 1
    return np.asarray(equations.is_unknown[:, axis] & (counts < needed))
