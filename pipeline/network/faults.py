"""Says which points a network leaves undetermined, and what they lack."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pipeline.network.equations import Equations
from schemas.network import HEIGHT_KINDS, PLAN_KINDS
from schemas.problems import Problem, counted, error, listing
from schemas.tables import Flags, rows_of


def undetermined(equations: Equations, loose: Flags) -> tuple[Problem, Flags]:
    """The problem, and the observations to leave out so that the rest can be adjusted."""
    network, axis = equations.network, 0 if loose[:, :2].any() else 2
    is_loose = loose[:, :2].any(axis=1) if axis == 0 else loose[:, 2]
    in_part = ~network.of_kind(*(HEIGHT_KINDS if axis == 0 else PLAN_KINDS))
    is_apart, is_weak = _apart(equations, axis, in_part), _weak(equations, axis, in_part)
    if (is_apart & is_loose).any() or (
        is_apart.any() and (equations.roles[:, axis] == "datum").any()
    ):
        is_loose, code = is_apart, "disconnected"
        lack = (
            "no observation ties them to a fixed point or to the rest. Measure a tie, check the "
            "names, or fix a point among them"
        )
    elif (is_weak & is_loose).any():
        is_loose, code = is_weak & is_loose, "singular"
        lack = "each has one observation and needs two, such as a direction and a distance"
    else:
        code = "singular"
        lack = (
            "they can turn, stretch or lie on either side of a line. Add a distance, direction or "
            "azimuth, fix another point, or give approximate coordinates"
            if axis == 0
            else (
                "nothing gives their heights. Add a height difference or a zenith angle, or give "
                "approximate heights"
            )
        )
    names = [equations.names[index] for index in np.flatnonzero(is_loose)]
    gone = in_part & network.touching(names)
    first = rows_of(network.observations[gone][:1])[0]
    message = (
        f"Not determined in {'plan' if axis == 0 else 'height'}: {listing(names, 20)}; {lack}. "
        f"{counted(int(gone.sum()), 'observation')} left out."
    )
    return error(code, message, first["file"] or None, max(first["line"], 0) or None), gone


def _apart(equations: Equations, axis: int, rows: Flags) -> Flags:
    """Points not linked to anything held; in a free network, those outside its largest part."""
    count = len(equations.names)
    held = np.flatnonzero(equations.roles[:, axis] == "fixed")
    start = equations.start[rows]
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


def _weak(equations: Equations, axis: int, rows: Flags) -> Flags:
    ends = np.concatenate([equations.start[rows], equations.back[rows], equations.end[rows]])
    counts = np.bincount(ends[ends >= 0], minlength=len(equations.names))
    return np.asarray(equations.is_unknown[:, axis] & (counts < (2 if axis == 0 else 1)))
