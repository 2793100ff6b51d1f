"""Sides, diagonals and right angles between staked points, against the design's."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive, wrap_signed
from pipeline.geodesy.cogo import inverse
from pipeline.setting_out.decision import decide
from pipeline.setting_out.tolerance import Tolerance
from schemas.result_tables import FIGURES
from schemas.tables import Floats, Indices, floats

_NEIGHBOURS = 8
# Designs are rounded to a millimetre, so a corner this near to square is meant to be.
_SQUARE = 0.002
_SHORTEST = 0.1
_SAME_DIRECTION = 0.001


def check_figures(
    names: Sequence[str], design: Floats, staked: pd.DataFrame, tolerance: Tolerance
) -> pd.DataFrame:
    """Each point's nearest neighbour, and its smallest right-angled corners with their sides.

    `staked` has a row of `PEG_MEASUREMENTS` for each name.
    """
    if len(names) < 2:
        return FIGURES.empty()
    from scipy.spatial import KDTree

    neighbours = np.asarray(
        KDTree(design).query(design, min(len(names), _NEIGHBOURS + 1))[1]
    ).tolist()
    places = (design @ [1, 1j]).tolist()
    sides, diagonals, corners = set(), set(), []
    for at, near in enumerate(neighbours):
        arms: dict[int, complex] = {}
        for other in near:
            arm = places[other] - places[at]
            if abs(arm) > _SHORTEST and all(
                abs(arm / abs(arm) - seen / abs(seen)) > _SAME_DIRECTION for seen in arms.values()
            ):
                arms[other] = arm
        sides |= {frozenset((at, other)) for other in list(arms)[:1]}
        square = [
            (a, b) if (arms[b] / arms[a]).imag > 0 else (b, a)
            for a, b in combinations(arms, 2)
            if abs((arms[a] * arms[b].conjugate()).real) < _SQUARE * max(abs(arms[a]), abs(arms[b]))
        ]
        # Keep to the directions of the smallest corner; in a grid, diagonals meet square too.
        for back, fore in square:
            if (
                abs(((arms[back] / arms[square[0][0]]) ** 2).imag)
                < 0.01 * abs(arms[back] / arms[square[0][0]]) ** 2
            ):
                corners.append((at, back, fore))
                sides |= {frozenset((at, back)), frozenset((at, fore))}
                diagonals.add(frozenset((back, fore)))
    labels = np.array(names, dtype=object)
    count = len(sides | diagonals) + len(corners)
    lengths = (
        _lengths(kind, sorted(map(sorted, pairs)), labels, design, staked, tolerance, count)
        for kind, pairs in (("side", sides), ("diagonal", diagonals - sides))
    )
    return FIGURES.join([*lengths, _angles(corners, labels, design, staked, tolerance, count)])


def _lengths(
    kind: str,
    pairs: list[list[int]],
    names: np.ndarray,
    design: Floats,
    staked: pd.DataFrame,
    tolerance: Tolerance,
    count: int,
) -> pd.DataFrame:
    places = floats(staked, ["north", "east"])
    start, end = np.array(pairs, dtype=int).reshape(-1, 2).T
    designed, found = (inverse(points[start], points[end])[1] for points in (design, places))
    limit = tolerance.length(designed)
    errors = _errors(staked, np.column_stack([start, end]), np.ones((len(start), 2)))
    return FIGURES.from_columns(
        len(start),
        **{"kind": kind, "from": names[start], "to": names[end]},
        design=designed,
        measured=found,
        difference=found - designed,
        limit=limit,
        verdict=decide(found - designed, limit, *errors, count=count).verdicts,
    )


def _angles(
    corners: list[tuple[int, int, int]],
    names: np.ndarray,
    design: Floats,
    staked: pd.DataFrame,
    tolerance: Tolerance,
    count: int,
) -> pd.DataFrame:
    places = floats(staked, ["north", "east"])
    at, back, fore = np.array(corners, dtype=int).reshape(-1, 3).T
    designed, found = (
        wrap_positive(inverse(p[at], p[fore])[0] - inverse(p[at], p[back])[0])
        for p in (design, places)
    )
    first = inverse(design[at], design[back])[1]
    second = inverse(design[at], design[fore])[1]
    limit = tolerance.right_angle(first, second)
    # A metre at an arm's end turns it by 1 / length; the corner's own peg turns both arms.
    slopes = np.column_stack([np.hypot(1 / first, 1 / second), 1 / first, 1 / second])
    errors = _errors(staked, np.column_stack([at, back, fore]), slopes)
    difference = wrap_signed(found - designed)
    return FIGURES.from_columns(
        len(at),
        **{"kind": "right angle", "at": names[at], "from": names[back], "to": names[fore]},
        design_angle=designed,
        angle=found,
        delta_angle=difference,
        limit_angle=limit,
        verdict=decide(difference, limit, *errors, count=count).verdicts,
    )


def _errors(staked: pd.DataFrame, pegs: Indices, slopes: Floats) -> tuple[Floats, Floats]:
    """Each figure's standard error from the measurements, and from the control.

    `pegs` has a row of its pegs, and `slopes` how much it changes for a metre at each. A setup or
    a calibration that measured them all moves them together, which leaves the figure as it is.
    """
    frames = staked["frame"].to_numpy()[pegs]
    is_mixed = (frames != frames[:, :1]).any(axis=1)
    own, frame, control = (
        np.linalg.norm(floats(staked, column)[pegs] * slopes, axis=1)
        for column in ("sd_plan", "sd_plan_frame", "sd_plan_control")
    )
    return np.hypot(own, frame * is_mixed), control * is_mixed
