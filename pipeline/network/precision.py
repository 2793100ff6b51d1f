"""How good the result is: at each point, along each line, and for each observation."""

import math

import numpy as np
import pandas as pd

from pipeline.network.snooping import DETECTABLE, UNCHECKED
from pipeline.network.solver import Solution
from schemas.network import COORDINATES
from schemas.tables import Floats, Indices


def _covariances(solution: Solution, first: Indices, second: Indices) -> Floats:
    """Between the north and east of two lists of points, as 2 x 2 matrices."""
    columns = solution.equations.columns
    entries = [
        solution.cofactors(columns[first, a], columns[second, b]) for a in (0, 1) for b in (0, 1)
    ]
    return np.array(entries).T.reshape(-1, 2, 2)


def _root(variances: Floats) -> Floats:
    return np.sqrt(np.maximum(variances, 0))


def point_table(solution: Solution, scale: float) -> pd.DataFrame:
    """The ellipse is the standard one; a fixed coordinate's error is zero."""
    equations = solution.equations
    points = np.arange(len(equations.names))
    (north, both), (_, east) = _covariances(solution, points, points).transpose(1, 2, 0) * scale**2
    up = solution.cofactors(equations.columns[points, 2], equations.columns[points, 2]) * scale**2
    spread = np.hypot((north - east) / 2, both)
    has = (equations.is_observed | (equations.roles == "fixed")) & np.isfinite(solution.places)
    in_plan = {
        "sd_north": _root(north),
        "sd_east": _root(east),
        "sd_position": _root(north + east),
        "major": _root((north + east) / 2 + spread),
        "minor": _root((north + east) / 2 - spread),
        "major_azimuth": np.arctan2(2 * both, north - east) / 2 % math.pi,
    }
    table = pd.DataFrame(
        {
            "name": pd.Series(equations.names, dtype=object),
            **dict(zip(COORDINATES, np.where(has, solution.places, np.nan).T, strict=True)),
            **{key: np.where(has[:, 0], values, np.nan) for key, values in in_plan.items()},
            "sd_height": np.where(has[:, 2], _root(up), np.nan),
            "fixed": ~equations.is_unknown.any(axis=1),
        }
    )
    return table.loc[np.flatnonzero(has.any(axis=1))].reset_index(drop=True)


def line_table(solution: Solution, scale: float) -> pd.DataFrame:
    """The relative errors of the points that an observation joins. `relative` is T in 1:T."""
    equations, count = solution.equations, len(solution.equations.names)

    def pairs(axis: int) -> Indices:
        used = np.tile(equations.uses[:, axis], 2)
        ends = np.sort(
            [np.tile(equations.start, 2), np.concatenate([equations.end, equations.back])], axis=0
        )
        ends = ends[:, used & (ends[0] >= 0) & (ends[0] != ends[1])]
        return np.unique((ends[0] * count + ends[1])[equations.is_unknown[ends, axis].any(axis=0)])

    in_plan, in_height = pairs(0), pairs(2)
    a, b = np.divmod(in_plan, count)
    offset = solution.places[b, :2] - solution.places[a, :2]
    length = np.maximum(np.linalg.norm(offset, axis=1), 1e-9)
    between = _covariances(solution, a, b)
    relative = (
        _covariances(solution, a, a) + _covariances(solution, b, b) - between - between.mT
    ) * scale**2
    along, across = (
        _root(np.einsum("ni,nij,nj->n", unit, relative, unit)) / length
        for unit in (offset, offset[:, ::-1] * [-1, 1])
    )
    plan = {
        "horizontal": length,
        "sd_horizontal": along,
        "sd_azimuth": across / length,
        "relative": length / np.where(along > 1e-9, along, np.nan),
    }
    a, b = (equations.columns[points, 2] for points in np.divmod(in_height, count))
    rise = (
        _root(solution.cofactors(a, a) + solution.cofactors(b, b) - 2 * solution.cofactors(a, b))
        * scale
    )
    table = pd.DataFrame(plan, index=in_plan).join(
        pd.DataFrame({"sd_height_difference": rise}, index=in_height), how="outer"
    )
    names = np.array(equations.names, dtype=object)
    ends = dict(
        zip(
            ("from", "to"),
            names[np.array(np.divmod(table.index.to_numpy(np.int64), count))],
            strict=True,
        )
    )
    return pd.concat([pd.DataFrame(ends, dtype=object), table.reset_index(drop=True)], axis=1)


def observation_table(solution: Solution) -> pd.DataFrame:
    """By the stated sigmas. An observation that nothing checks has no statistic or limit."""
    variances = solution.test_variances
    spread = np.sqrt(
        np.where(variances > UNCHECKED * solution.weights.diagonal(), variances, np.nan)
    )
    return solution.equations.network.observations.assign(
        residual=solution.residuals,
        redundancy=solution.redundancies,
        std_residual=solution.weights @ solution.residuals / spread,
        detectable=DETECTABLE / spread,
    )


def component_table(solution: Solution) -> pd.DataFrame:
    """For each kind, how many times its stated sigma its residuals show (Förstner 1979)."""
    kinds = solution.equations.network.observations["kind"].to_numpy()
    sums = (
        pd.DataFrame({"count": 1, "squares": solution.squares, "redundancy": solution.redundancies})
        .groupby(kinds, sort=False)
        .sum()
    )
    ratio = np.sqrt(
        sums["squares"].clip(lower=0) / sums["redundancy"].where(sums["redundancy"] > 0.01)
    )
    return sums.drop(columns="squares").assign(sigma_ratio=ratio).rename_axis("kind").reset_index()
