"""How far the points of one result file lie from those of another."""

import io

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from schemas.network import COORDINATES, GEODETIC

GRID = ["grid_north", "grid_east"]
# Metres: just over what rounding to 0.1 mm can do.
_ROUNDING = 0.00015


def points_in(content: bytes | None) -> pd.DataFrame:
    """The coordinates in a CSV of the results, by name; NaN for those that it lacks."""
    columns = [*COORDINATES, *GEODETIC, *GRID]
    table = pd.read_csv(
        io.BytesIO(content or b"name"),
        usecols=lambda column: column in ("name", *columns),
        dtype={"name": object},
        keep_default_na=False,
        na_values={column: [""] for column in columns},
    )
    # A name that a spreadsheet would take for a formula is written behind an apostrophe.
    names = table["name"].str.replace(r"^'(?=[=+\-@])", "", regex=True)
    table = table.set_axis(pd.Index(names, dtype=object, name="name"))
    return table[~table.index.duplicated()].reindex(columns=columns).astype(float)


def moves(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The north, east, horizontal and height of each point that moved, in metres; largest first.

    They are in site coordinates where both tables have them, and else true north and east.
    """
    names = after.index.intersection(before.index, sort=False)
    before, after = before.loc[names], after.loc[names]
    offsets = after[COORDINATES].to_numpy() - before[COORDINATES].to_numpy()
    start, end = (np.radians(own[GEODETIC[:2]].to_numpy()).T for own in (before, after))
    chords = to_geocentric(end[0], end[1], 0.0) - to_geocentric(start[0], start[1], 0.0)
    geodetic = to_local(start[0], start[1], chords)
    geodetic[:, 2] = after["ellipsoid_height"] - before["ellipsoid_height"]
    is_geodetic = np.isnan(offsets[:, 0]) & ~np.isnan(geodetic[:, 0])
    north, east, height = np.where(is_geodetic[:, None], geodetic, offsets).T
    horizontal = np.hypot(north, east)
    table = pd.DataFrame(
        {"north": north, "east": east, "horizontal": horizontal, "height": height}, names
    )
    size = np.hypot(np.nan_to_num(horizontal), np.nan_to_num(height))
    order = np.argsort(-size, kind="stable")
    has_moved = (horizontal > _ROUNDING) | (np.abs(height) > _ROUNDING)
    return table.take(order[has_moved[order]]).round(4)


def unmoved(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """The names that have the same site coordinates in both tables."""
    names = after.index.intersection(before.index, sort=False)
    old, new = (own.loc[names, COORDINATES].to_numpy() for own in (before, after))
    is_same = (old == new) | (np.isnan(old) & np.isnan(new))
    return list(names[is_same.all(axis=1)])
