"""Typed readings in face 2, brought to face 1.

In face 2 a zenith angle reads 360 degrees less its value, and a direction is half a turn on.
Field files need none of this, as their sets are meaned before they become observations.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive, wrap_signed
from schemas.network import Network
from schemas.tables import Flags, Floats, floats

# Two readings of one target that are this near to half a turn apart are its two faces.
_OPPOSITE = math.radians(10 / 60)
# An instrument's collimation or index error is under this; a larger half difference is a blunder.
_LARGEST_FACE_ERROR = math.radians(2 / 60)


def in_face_one(network: Network) -> tuple[Network, Flags]:
    """The network with every reading in face 1, and the rows that were in face 2."""
    observed = network.observations
    values = floats(observed, "value")
    reversed_zenith = network.of_kind("zenith") & (wrap_positive(values) > math.pi)
    reversed_direction = _reversed_directions(network, reversed_zenith)
    if not (reversed_zenith | reversed_direction).any():
        return network, reversed_zenith
    values[reversed_zenith] = math.tau - wrap_positive(values[reversed_zenith])
    values[reversed_direction] = wrap_positive(values[reversed_direction] - math.pi)
    signs = np.where(reversed_zenith, -1, 1)
    covariances = {
        block: matrix * np.outer(own, own)
        for block, matrix in network.covariances.items()
        for own in [signs[observed["block"] == block]]
    }
    folded = replace(network, observations=observed.assign(value=values), covariances=covariances)
    return folded, reversed_zenith | reversed_direction


def without_face_errors(network: Network, in_face_two: Flags) -> Network:
    """Takes off the collimation and index errors that the pairs of faces show.

    Left in, they would pass for blunders, and rejecting one face would leave the other's error.
    """
    if not in_face_two.any():
        return network
    observed = network.observations
    values = floats(observed, "value")
    for kind in ("direction", "zenith"):
        rows = np.flatnonzero(network.of_kind(kind))
        readings = observed.iloc[rows]
        sights = readings.groupby(["from", "set", "to", "target_height"], dropna=False).ngroup()
        offsets = _from_first(values[rows], sights)
        one, two = (
            pd.Series(offsets, sights)[is_face].groupby(level=0).mean()
            for is_face in (~in_face_two[rows], in_face_two[rows])
        )
        halves = (one - two) / 2
        halves = halves[halves.abs() < _LARGEST_FACE_ERROR]
        if len(halves):
            # A station read in one face only may have been meaned already, so it is left alone.
            has_both = readings["from"].isin(readings["from"][in_face_two[rows]]).to_numpy()
            values[rows] -= halves.median() * np.where(in_face_two[rows], -1, 1) * has_both
    return replace(network, observations=observed.assign(value=values))


def _from_first(angles: Floats, groups: "pd.Series[int]") -> Floats:
    first = pd.Series(angles).groupby(groups.to_numpy()).transform("first").to_numpy(dtype=float)
    return wrap_signed(angles - first)


def _reversed_directions(network: Network, reversed_zenith: Flags) -> Flags:
    """By the zenith angle read with each, or else by the half turn from the target's first."""
    observed = network.observations.reset_index(drop=True)
    is_reversed = np.zeros(len(observed), dtype=bool)
    directions = observed[network.of_kind("direction")]
    if not (reversed_zenith.any() or directions.duplicated(["set", "to"]).any()):
        return is_reversed
    targets = directions.groupby(["set", "to"]).ngroup()
    offsets = _from_first(floats(directions, "value"), targets)
    is_opposite = pd.Series(math.pi - np.abs(offsets) < _OPPOSITE, directions.index)
    zeniths = observed.assign(face_two=reversed_zenith)[network.of_kind("zenith")]
    by_zenith = _zenith_faces(directions, zeniths)

    # Where a set reads a target alike in both faces, it was brought to face 1 before it was typed.
    has_both = by_zenith.groupby(targets).transform("nunique") > 1
    is_alike = has_both & ~is_opposite.groupby(targets).transform("any")
    is_done = is_alike.groupby(directions["set"]).transform("any")
    # A direction with no zenith angle is in the face of the readings around it.
    in_sets = by_zenith.groupby(directions["set"])
    faces = in_sets.ffill().fillna(in_sets.bfill())
    first_in_face_two = (faces.groupby(targets).transform("first") == 1) & ~is_done
    is_reversed[directions.index] = is_opposite ^ first_in_face_two
    return is_reversed


def _zenith_faces(directions: pd.DataFrame, zeniths: pd.DataFrame) -> "pd.Series[float]":
    """1 where a direction's zenith angle is in face 2, 0 in face 1, and NaN where it has none.

    The nth direction along a line goes with the nth zenith angle, if there are as many of each.
    """
    keys = ["from", "to", "nth", "of"]

    def numbered(readings: pd.DataFrame) -> pd.DataFrame:
        lines = readings.groupby(["from", "to"])["value"]
        return readings.assign(nth=lines.cumcount(), of=lines.transform("size"))

    paired = numbered(directions)[keys].merge(numbered(zeniths), "left", keys)
    return pd.Series(paired["face_two"].to_numpy(dtype=float), directions.index)
