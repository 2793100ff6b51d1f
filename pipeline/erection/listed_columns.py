"""Columns in a list of points or of side-levelling readings. Lengths are in metres."""

import math

import numpy as np
import pandas as pd

from pipeline.erection.column_names import Endings
from pipeline.erection.leans import SAME_EDGE, STEEPEST_LEAN, LeanLimit, Leans, between, judged
from pipeline.geodesy import neighbours
from pipeline.geodesy.statistics import normal_limit
from schemas.erection_tables import LEANS
from schemas.problems import InputError, Problem, info, listing, warning
from schemas.tables import Floats, Indices, floats, texts

_LEAST_RISE = 0.5
# With no names to pair them, a top is also within this of its foot, in plan.
_FURTHEST = 0.5
_NEIGHBOURS = 12
# Two shots of one name whose heights are this near are of the same end.
_SAME_END = 0.25
# So are two of a top that differ by less than this share of its rise.
_SAME_TOP = 0.15
# Two faces of a theodolite may differ by this much, and still their mean is free of its errors.
_FACES_DIFFER = 0.005
_RISK = 0.003


def from_coordinates(points: pd.DataFrame, axis: float, sigma: float, limit: LeanLimit) -> Leans:
    """Each point that stands over another is a top. `sigma` is a coordinate's standard error."""
    points, problems = _last_shots(points.assign(edge=_edges(points)))
    foot_of, names = _by_names(points)
    _pair_by_place(floats(points, ["north", "east", "height"]), foot_of)
    tops = np.flatnonzero(foot_of >= 0)
    file = points["file"].iloc[0]
    if not len(tops):
        message = (
            "No point stands above another. List each column's foot and top with their heights, "
            "named as A1B and A1T."
        )
        raise InputError("column_unpaired", message, file)
    feet = foot_of[tops]
    if alone := texts(points.drop(index=[*tops, *feet]), "name"):
        message = (
            f"These points stand above or below no other, and give no lean: {listing(alone)}. If "
            "they are of columns, measure the other end, and name the two as A1B and A1T."
        )
        problems.append(warning("column_unpaired", message, file))
    leans = between(points.iloc[feet], points.iloc[tops], axis).assign(
        name=[names[foot] for foot in feet], sd_lean=math.sqrt(2) * sigma
    )
    found = judged(leans, limit)
    return Leans(found.table, problems + found.problems)


def _edges(points: pd.DataFrame) -> Indices:
    """Where one name has feet at several places, the one that each of its shots is nearest to."""
    edges = np.zeros(len(points), dtype=np.int64)
    foot_of, _ = _by_names(points.assign(edge=edges))
    places = floats(points, ["north", "east"])
    foot_names = points["name"].to_numpy()[np.where(foot_of >= 0, foot_of, np.arange(len(points)))]
    for group in points.groupby(foot_names).indices.values():
        rows = np.asarray(group)
        is_foot = foot_of[rows] < 0
        if is_foot.all() or is_foot.sum() < 2:
            continue
        feet = places[rows[is_foot]]
        gaps, beside = neighbours.nearest(feet, feet, min(_NEIGHBOURS, len(feet)))
        first_there = np.where(gaps <= SAME_EDGE, beside, len(feet)).min(axis=1)
        edges[rows] = first_there[neighbours.nearest(feet, places[rows])[1][:, 0]]
    return edges


def _last_shots(points: pd.DataFrame) -> tuple[pd.DataFrame, list[Problem]]:
    """A column is shot again after it is plumbed, so of one end's shots the last counts."""
    ordered = points.sort_values(["name", "edge", "height"], kind="stable")
    # A top is sighted wherever its edge shows, so its shots differ more in height than a foot's.
    foot_of, _ = _by_names(ordered)
    heights = floats(ordered, "height")
    rises = np.where(foot_of >= 0, heights - heights[foot_of], 0.0)
    is_apart = ordered["height"].diff() > np.fmax(_SAME_END, _SAME_TOP * rises)
    is_new = ~ordered.duplicated(["name", "edge"]) | is_apart
    is_earlier = is_new.cumsum().sort_index().duplicated(keep="last")
    kept = points[~is_earlier].reset_index(drop=True)
    if not is_earlier.any():
        return kept, []
    repeated = listing(list(points["name"][is_earlier].unique()))
    message = f"These are listed more than once, and the last of each counts: {repeated}."
    return kept, [info("repeated_point", message, points["file"].iloc[0])]


def _by_names(points: pd.DataFrame) -> tuple[Indices, list[str]]:
    """Each point's foot, or -1 where its name gives none; and each foot's name for its column."""
    endings = Endings()
    names = texts(points, "name")
    edges = points["edge"].tolist()
    heights = floats(points, "height")
    # From the top down, so that the lowest of a name is the one that stays.
    downward = np.argsort(-heights, kind="stable").tolist()
    feet = {(names[row], edges[row]): row for row in downward}
    feet |= {(stem, edges[row]): row for row in downward for stem in endings.as_foot(names[row])}
    foot_of = np.full(len(names), -1)
    columns = list(names)
    for row, name in enumerate(names):
        for stem in endings.as_top(name):
            foot = feet.get((stem, edges[row]), row)
            # The names alone pair them in a list that has no heights.
            if foot != row and not heights[row] - heights[foot] < _LEAST_RISE:
                foot_of[row] = foot
                columns[foot] = stem
        lowest = feet[name, edges[row]]
        if foot_of[row] < 0 and heights[row] - heights[lowest] >= _LEAST_RISE:
            foot_of[row] = lowest
    return foot_of, columns


def _pair_by_place(places: Floats, foot_of: Indices) -> None:
    """Each point that is still free takes the nearest foot beneath it, in `foot_of`."""
    count = min(_NEIGHBOURS, len(places))
    gaps, rows = neighbours.nearest(places[:, :2], places[:, :2], count)
    rises = places[:, 2:] - places[rows, 2]
    is_beneath = (rises >= _LEAST_RISE) & (gaps <= np.minimum(STEEPEST_LEAN * rises, _FURTHEST))
    is_free = (foot_of < 0) & ~np.isin(np.arange(len(places)), foot_of)
    is_top = (foot_of >= 0) | (is_free & is_beneath.any(axis=1))
    is_its_foot = is_beneath & ~is_top[rows]
    for row in np.flatnonzero(is_free & is_its_foot.any(axis=1)):
        foot_of[row] = rows[row, is_its_foot[row].argmax()]


def from_readings(readings: pd.DataFrame, sigma: float, limit: LeanLimit) -> Leans:
    """lean = top reading - foot reading, which is positive away from the line of sight.

    `sigma` is a reading's standard error. Two faces are meaned, but share too much of their error
    to lessen it.
    """
    sd_lean = math.sqrt(2) * sigma
    own = readings.assign(lean=readings["top"] - readings["foot"])
    sides = own.groupby(["name", "direction"], sort=False)["lean"]
    allowed = max(_FACES_DIFFER, normal_limit(_RISK) * math.sqrt(2) * sd_lean)
    is_apart = (sides.transform("max") - sides.transform("min")).round(9) > allowed
    columns = own.groupby("name", sort=False).agg({"rise": "min", "file": "last", "line": "last"})
    parts = sides.mean().unstack().reindex(index=columns.index, columns=["along", "across"])
    parts = parts.where(~parts.index.to_series().isin(own["name"][is_apart]), axis=0)
    leans = LEANS.from_columns(
        len(columns),
        name=columns.index.to_numpy(),
        sd_lean=sd_lean,
        **{str(key): table[key].to_numpy() for table in (parts, columns) for key in table},
    )
    found = judged(leans, limit)
    if not is_apart.any():
        return found
    apart = own[is_apart]
    message = (
        f"The repeated readings of {listing(list(apart['name'].unique()))} disagree, so no lean "
        "is given. If a column was plumbed between them, delete the earlier row. If they are of "
        'two sides, add a column "direction", with "along" or "across" in each row.'
    )
    problem = warning("not_judged", message, apart["file"].iloc[0], int(apart["line"].iloc[0]))
    return Leans(found.table, [problem, *found.problems])
