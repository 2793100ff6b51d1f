"""How good the result is: at each point, along each line, and for each observation.

Lengths and their errors are in metres, angles and theirs in radians. `scale` is the standard error
of unit weight that multiplies the errors: 1 for a-priori ones.
"""

import numpy as np
import pandas as pd

from pipeline.geodesy.error_ellipses import standard_ellipses
from pipeline.network.equations import Equations
from pipeline.network.snooping import DETECTABLE, UNCHECKED
from pipeline.network.solution import Solution
from schemas.network import COORDINATES
from schemas.tables import Floats, Indices

_NORTH, _EAST, _HEIGHT = range(3)
# In metres. A smaller length or error is zero but for rounding, and is not divided by.
_NEGLIGIBLE = 1e-9
# With less redundancy than this, a kind's residuals say nothing of its sigma.
_LEAST_REDUNDANCY = 0.01


def _covariances(solution: Solution, first: Indices, second: Indices) -> Floats:
    """The cofactors between the north and east of two lists of points, as 2 x 2 matrices."""
    columns = solution.equations.columns
    entries = [
        solution.cofactors(columns[first, row], columns[second, column])
        for row in (_NORTH, _EAST)
        for column in (_NORTH, _EAST)
    ]
    return np.array(entries).T.reshape(-1, 2, 2)


def _root(variances: Floats) -> Floats:
    """Standard errors. Rounding can leave a variance of zero slightly negative."""
    return np.sqrt(np.maximum(variances, 0))


def plan_errors(covariances: Floats) -> dict[str, Floats]:
    """The standard errors and standard ellipse of each 2 x 2 covariance matrix."""
    north = covariances[:, _NORTH, _NORTH]
    east = covariances[:, _EAST, _EAST]
    major, minor, major_azimuth = standard_ellipses(covariances)
    return {
        "sd_north": _root(north),
        "sd_east": _root(east),
        "sd_position": _root(north + east),
        "major": major,
        "minor": minor,
        "major_azimuth": major_azimuth,
    }


def point_table(solution: Solution, scale: float) -> pd.DataFrame:
    """Each point's coordinates, standard errors and ellipse. A fixed coordinate's error is zero."""
    equations = solution.equations
    points = np.arange(len(equations.names))
    in_plan = plan_errors(_covariances(solution, points, points) * scale**2)
    heights = equations.columns[points, _HEIGHT]
    sd_height = _root(solution.cofactors(heights, heights) * scale**2)
    has = (equations.is_observed | (equations.roles == "fixed")) & np.isfinite(solution.places)
    table = pd.DataFrame(
        {
            "name": pd.Series(equations.names, dtype=object),
            **dict(zip(COORDINATES, np.where(has, solution.places, np.nan).T, strict=True)),
            **{key: np.where(has[:, _NORTH], values, np.nan) for key, values in in_plan.items()},
            "sd_height": np.where(has[:, _HEIGHT], sd_height, np.nan),
            "fixed": ~equations.is_unknown.any(axis=1),
        }
    )
    return table.loc[np.flatnonzero(has.any(axis=1))].reset_index(drop=True)


def line_table(solution: Solution, scale: float) -> pd.DataFrame:
    """The relative errors of the points that an observation joins. `relative` is T in 1:T.

    The difference of two points a and b has the cofactors Qaa + Qbb - Qab - Qba.
    """
    table = _lines_in_plan(solution, scale).join(_lines_in_height(solution, scale), how="outer")
    names = np.array(solution.equations.names, dtype=object)
    start, end = np.divmod(table.index.to_numpy(np.int64), len(names))
    ends = pd.DataFrame({"from": names[start], "to": names[end]}, dtype=object)
    return pd.concat([ends, table.reset_index(drop=True)], axis=1)


def _line_keys(equations: Equations, axis: int) -> Indices:
    """The lines observed on this axis that have an unknown end, each as one number.

    The number is the lower point's index times the count of points, plus the higher one's.
    """
    # An angle has two lines: to its target and to its backsight. Other rows have -1 for the second.
    stations = np.tile(equations.start, 2)
    targets = np.concatenate([equations.end, equations.back])
    ends = np.sort([stations, targets], axis=0)
    is_line = np.tile(equations.uses[:, axis], 2) & (ends[0] >= 0) & (ends[0] != ends[1])
    ends = ends[:, is_line]
    keys = ends[0] * len(equations.names) + ends[1]
    return np.unique(keys[equations.is_unknown[ends, axis].any(axis=0)])


def _lines_in_plan(solution: Solution, scale: float) -> pd.DataFrame:
    keys = _line_keys(solution.equations, _NORTH)
    start, end = np.divmod(keys, len(solution.equations.names))
    offset = solution.places[end, :2] - solution.places[start, :2]
    length = np.maximum(np.linalg.norm(offset, axis=1), _NEGLIGIBLE)
    own = _covariances(solution, start, start) + _covariances(solution, end, end)
    between = _covariances(solution, start, end)
    covariance = (own - between - between.mT) * scale**2

    def error_towards(vector: Floats) -> Floats:
        return np.asarray(_root(np.einsum("ni,nij,nj->n", vector, covariance, vector)) / length)

    along = error_towards(offset)
    across = error_towards(offset[:, ::-1] * [-1, 1])
    columns = {
        "horizontal": length,
        "sd_horizontal": along,
        "sd_azimuth": across / length,
        "relative": length / np.where(along > _NEGLIGIBLE, along, np.nan),
    }
    return pd.DataFrame(columns, index=keys)


def _lines_in_height(solution: Solution, scale: float) -> pd.DataFrame:
    equations = solution.equations
    keys = _line_keys(equations, _HEIGHT)
    start, end = equations.columns[np.array(np.divmod(keys, len(equations.names))), _HEIGHT]
    own = solution.cofactors(start, start) + solution.cofactors(end, end)
    errors = _root(own - 2 * solution.cofactors(start, end)) * scale
    return pd.DataFrame({"sd_height_difference": errors}, index=keys)


def observation_table(solution: Solution) -> pd.DataFrame:
    """The observations with their residuals and reliability, by the stated sigmas.

    `std_residual` is the w-test statistic (Pv)[i] / sqrt((P Qvv P)[i, i]). `detectable` is the
    least blunder that the test would find, in the observation's unit. Both are from Baarda (1968),
    A testing procedure for use in geodetic networks, and are NaN for an observation that nothing
    checks.
    """
    variances = solution.test_variances
    is_checked = variances > UNCHECKED * solution.weights.diagonal()
    spread = np.sqrt(np.where(is_checked, variances, np.nan))
    return solution.equations.network.observations.assign(
        residual=solution.residuals,
        redundancy=solution.redundancies,
        std_residual=solution.weights @ solution.residuals / spread,
        detectable=DETECTABLE / spread,
    )


def component_table(solution: Solution) -> pd.DataFrame:
    """For each kind of observation, the error that its residuals show over its stated sigma.

    This is sqrt(v'Pv / redundancy), each summed over the kind: one step of Förstner's (1979)
    estimate of variance components. A correlated observation's share of v'Pv can be negative, so
    its square is taken as (Pv)² / P, and its redundancy as P Qvv P / P, on the diagonals. The
    second is the expectation of the first, and for uncorrelated observations nothing changes.
    """
    kinds = solution.equations.network.observations["kind"].to_numpy()
    weights = solution.weights.diagonal()
    shares = {
        "count": 1,
        "redundancy": solution.redundancies,
        "squares": (solution.weights @ solution.residuals) ** 2 / weights,
        "expected": solution.test_variances / weights,
    }
    sums = pd.DataFrame(shares).groupby(kinds, sort=False).sum()
    expected = sums["expected"].where(sums["expected"] > _LEAST_REDUNDANCY)
    table = sums[["count", "redundancy"]].assign(sigma_ratio=np.sqrt(sums["squares"] / expected))
    return table.rename_axis("kind").reset_index()
