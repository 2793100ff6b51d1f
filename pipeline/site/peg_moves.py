"""Whether a peg was moved between two measurements of it. A peg, unlike a mark, is meant to be."""

import math

import numpy as np
import pandas as pd

from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats, Indices

# Metres. A measurement further than this from a peg only shares its name.
FURTHEST_MOVE = 5.0
# The chance that a peg which stood still is taken to have moved. That costs only a mean.
RISK = 0.005
REASON = "the peg was moved and measured again"


def before_last_move(values: Floats, sigma: Floats, peg: Indices, order: Indices) -> Flags:
    """The measurements up to the last one that a later one of the same peg disagrees with.

    `values` has a row of one or two coordinates for each, and `sigma` is the standard error of a
    coordinate, in metres. Two disagree beyond sqrt(chi-square (sigma1^2 + sigma2^2)).
    """
    if len(pd.unique(peg)) == len(peg):
        return np.zeros(len(peg), dtype=bool)
    rows = pd.DataFrame({"peg": peg, "order": order, "row": np.arange(len(peg))})
    rows = rows[rows["peg"].duplicated(keep=False)]
    pairs = rows.merge(rows, on="peg", suffixes=("", "_later"))
    pairs = pairs[pairs["order"] < pairs["order_later"]]
    first = pairs["row"].to_numpy()
    later = pairs["row_later"].to_numpy()
    gaps = np.linalg.norm(values[first] - values[later], axis=1)
    # A peg with many measurements has many pairs, which share the risk.
    counts = pairs.groupby("peg")["row"].transform("size")
    factors = {n: math.sqrt(chi_square_limit(values.shape[1], RISK / n)) for n in set(counts)}
    limits = counts.map(factors).to_numpy(dtype=float) * np.hypot(sigma[first], sigma[later])
    moved = pairs[(gaps > limits) & (gaps <= FURTHEST_MOVE)]
    last_move = pd.Series(peg).map(moved.groupby("peg")["order"].max()).to_numpy(dtype=float)
    # A namesake elsewhere is not the peg's past, and stays to be reported.
    is_near = np.zeros(len(peg), dtype=bool)
    is_near[first[~(gaps > FURTHEST_MOVE)]] = True
    return np.asarray((order <= last_move) & is_near)


def superseded(
    places: Floats, sigma: Floats, sigma_height: Floats, peg: Indices, order: Indices
) -> tuple[Flags, Flags]:
    """In plan and in height, for rows of north, east and height. A moved peg has a new height."""
    in_plan = before_last_move(places[:, :2], sigma, peg, order)
    # A levelling has no place in plan, and is as old as the place that was measured after it.
    last_move = pd.Series(np.where(in_plan, order, -np.inf)).groupby(peg).transform("max")
    is_stale = in_plan | (np.isnan(places[:, 0]) & (order <= last_move.to_numpy()))
    return in_plan, is_stale | before_last_move(places[:, 2:], sigma_height, peg, order)
