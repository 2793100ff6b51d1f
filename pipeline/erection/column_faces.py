"""A column that was shot on several faces or edges under one name. Lengths are in metres.

Two shots on a flat face show only the lean square to it: sideways they lie wherever they were
aimed. So a face that looks along the axis gives the lean along it, and one that looks across gives
the lean across. Columns are taken to stand square to their axes.
"""

import numpy as np
import pandas as pd

from pipeline.erection.column_shots import Naming
from pipeline.erection.leans import SAME_EDGE, gaps_in_plan
from pipeline.geodesy.cogo import along_and_across
from pipeline.site.peg_moves import FURTHEST_MOVE
from schemas.tables import Floats, floats, texts

# A foot is on a face if it is this many times further from the centre one way than the other.
# All the corners of a rectangle count as one kind, so two corners are never taken for two faces.
_SQUARELY = 1.5
# A foot that is nearer than this to the centre shows no face.
_LEAST_HALF_WIDTH = 0.04


def with_faces_joined(
    leans: pd.DataFrame, centres: Floats, axis: Floats
) -> tuple[pd.DataFrame, list[str]]:
    """`leans` with one row for each such pair of faces, and the names of those columns.

    Each row has its column's design centre, north and east, and its axis's azimuth in radians.
    The row that is kept has the lesser rise, and the larger of each error.
    """
    ahead, aside = np.abs(along_and_across(floats(leans, ["north", "east"]) - centres, axis))
    leans = leans.assign(axis=axis)

    def faces(offset: Floats, other: Floats) -> pd.DataFrame:
        is_face = offset > np.maximum(_SQUARELY * other, _LEAST_HALF_WIDTH)
        return leans[is_face].drop_duplicates("name", keep="last")

    along = faces(ahead, aside)
    across = faces(aside, ahead)
    along = along[along["name"].isin(across["name"])].sort_values("name")
    across = across[across["name"].isin(along["name"])].sort_values("name")
    errors = [key for key in leans.columns if key.startswith("sd_")]
    joined = along.assign(
        across=floats(across, "across"),
        rise=np.minimum(floats(along, "rise"), floats(across, "rise")),
        **{key: np.maximum(floats(along, key), floats(across, key)) for key in errors},
    )
    # Seen from the axis, north lies as far to the left as the axis lies to the right of north.
    north, east = along_and_across(floats(joined, ["along", "across"]), -floats(joined, "axis"))
    joined = joined.assign(delta_north=north, delta_east=east)
    kept = pd.concat([leans.drop(index=[*along.index, *across.index]), joined]).sort_index()
    return kept.drop(columns="axis").reset_index(drop=True), texts(joined, "name")


def earlier_edges(sights: pd.DataFrame, naming: Naming) -> pd.DataFrame:
    """By `order`: a `new` name, the `column` and the `end` of each shot on an earlier edge.

    A setup keeps only the last place of each name, so two edges that it shot need two names.
    """
    shots = sights[sights.duplicated(["setup", "name"], keep=False)]
    shots = shots.join(naming.roles(shots["name"]), on="name", how="inner")
    places = shots[["setup", "name", "order", "north", "east"]]
    last = places.sort_values("order").drop_duplicates(["setup", "name"], keep="last")
    shots = shots.merge(last, on=["setup", "name"], suffixes=("", "_last"))
    gaps = gaps_in_plan(shots, "", "_last")
    shots = shots[(gaps > SAME_EDGE) & (gaps <= FURTHEST_MOVE)]
    # A top alone at a new place was plumbed, and a foot alone is a peg that was moved.
    is_top = shots["end"] == "top"
    columns = set(shots["column"][is_top]) & set(shots["column"][~is_top])
    shots = shots[shots["column"].isin([own for own in columns if naming.may_be_column(own)])]

    both = shots.merge(places, on=["setup", "name"], suffixes=("", "_other"))
    gaps = gaps_in_plan(both, "", "_other")
    edge = shots["order"].map(both[gaps <= SAME_EDGE].groupby("order")["order_other"].max())
    numbers = edge.groupby(shots["name"]).rank(method="dense")
    return shots.assign(
        new=[f"{name}-edge{n:.0f}" for name, n in zip(shots["name"], numbers, strict=True)],
        end=shots["end"].replace("", "foot"),
    ).set_index("order")[["new", "column", "end"]]
