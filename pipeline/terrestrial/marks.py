"""The job's list of points, from GNSS, the setups, the levelling and the adjustment."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.network.adjustment import Adjustment
from pipeline.site.control import ControlRegister
from pipeline.terrestrial.chain import Placed
from pipeline.terrestrial.known_points import KnownPoint
from pipeline.terrestrial.levelled_lines import LevelledMarks
from pipeline.terrestrial.stored_points import StoredPoints
from schemas.network import COORDINATES
from schemas.result_tables import MARKS
from schemas.tables import Row, floats, rows_of, texts


def at_places(marks: pd.DataFrame, known: Mapping[str, KnownPoint]) -> pd.DataFrame:
    """The marks with the coordinates that `known` gives them."""
    places = [
        known[name].place if name in known else [math.nan] * 3 for name in texts(marks, "name")
    ]
    north, east, height = np.array(places).reshape(-1, 3).T
    return marks.assign(north=north, east=east, height=height)


def with_geodetic(marks: pd.DataFrame, calibrated: Calibrated) -> pd.DataFrame:
    if calibrated.frame is None or marks.empty:
        return marks
    latitude, longitude, height = calibrated.frame.to_geodetic(floats(marks, COORDINATES))
    marks = marks.assign(
        latitude=latitude, longitude=longitude, ellipsoid_height=height, height_at="mark"
    )
    if calibrated.grid is None:
        return marks
    grid_north, grid_east = calibrated.grid.project(latitude, longitude).T
    return marks.assign(grid_north=grid_north, grid_east=grid_east)


def control_in_use(
    placed: Placed, single: pd.DataFrame, known: Mapping[str, KnownPoint]
) -> pd.DataFrame:
    """The control that was stood on or sighted, as listed. A shot of it never moves it."""
    rows: dict[str, Row] = {}
    for number, placement in placed.placements.items():
        setup = placed.setups[number]
        for name in (setup.name, *placement.backsights):
            rows.setdefault(name, {"name": name, "file": setup.file, "line": setup.line})
    for row in rows_of(single[single["name"].isin(list(known))][["name", "file", "line"]]):
        rows.setdefault(row["name"], row)
    listed = [
        row for name, row in rows.items() if name in known and known[name].origin == "control"
    ]
    return at_places(MARKS.from_rows(listed, source="control"), known)


def stored_marks(
    points: pd.DataFrame, stored: StoredPoints, measured: Collection[str]
) -> pd.DataFrame:
    """Points that a file stores, and that no observation determines."""
    rows: dict[str, Row] = {}
    last = points.drop_duplicates(["file", "name"], keep="last")
    for row in rows_of(last[~last["name"].isin(measured)][["name", "file", "line", "code"]]):
        if point := stored.by_file.get(row["file"], {}).get(row["name"]):
            rows.setdefault(row["name"], row | dict(zip(COORDINATES, point.place, strict=True)))
    return MARKS.from_rows(list(rows.values()), source="stored")


def with_adjustment(
    marks: pd.DataFrame, adjustment: Adjustment, held: ControlRegister, withheld: Collection[str]
) -> pd.DataFrame:
    """The marks with their adjusted coordinates, and the points that only it determines.

    What is `held` keeps its place, and a point `withheld` for a conflict stays so.
    """
    points = adjustment.points.set_index("name")
    in_plan = list(held.places())
    held_in = {"north": in_plan, "east": in_plan, "height": list(held.heights())}
    rows = points.index.get_indexer(pd.Index(marks["name"]))
    values = {}
    for key in COORDINATES:
        has_moved = (floats(points, f"sd_{key}") > 0) & ~points.index.isin(held_in[key])
        for column in (key, f"sd_{key}"):
            # The NaN at the end serves row -1: a mark that is not in the adjustment.
            moved = np.append(np.where(has_moved, floats(points, column), np.nan), np.nan)[rows]
            values[column] = np.where(np.isnan(moved), floats(marks, column), moved)
    observed = adjustment.observations
    # Held control adds nothing to an adjustment's errors, and is most of a free station's.
    levelled = observed[(observed["kind"] == "dh") & (observed["setup"] < 0)]
    is_free = (marks["source"] == "station") & ~marks["name"].isin(
        {*levelled["from"], *levelled["to"]}
    )
    least = np.where(is_free, floats(marks, "sd_height"), np.nan)
    values["sd_height"] = np.fmax(values["sd_height"], least)
    marks = marks.assign(**values, adjusted=marks["name"].isin(points.index[~points["fixed"]]))

    ends = pd.concat([observed.assign(name=observed[end]) for end in ("to", "from")])
    sources = ends.drop_duplicates("name").set_index("name")[["file", "line"]]
    is_new = ~points.index.isin({*marks["name"], *withheld})
    others = points[is_new & ~(points["fixed"] & points["north"].notna())].join(
        sources, how="inner"
    )
    others = others.reset_index().assign(
        source=np.where(others["north"].isna(), "level", "total station"),
        adjusted=~others["fixed"].to_numpy(),
    )
    return MARKS.join([marks, _as_marks(others)])


def with_levelled(marks: pd.DataFrame, levelled: LevelledMarks) -> pd.DataFrame:
    """Adds the marks that the level read in passing. A mere turning point is not one."""
    means = levelled.means
    new = means[means["intermediate"] & ~means["name"].isin(marks["name"])]
    return MARKS.join([marks, _as_marks(new.assign(source="level"))])


def _as_marks(table: pd.DataFrame) -> pd.DataFrame:
    columns = {key: table[key].to_numpy() for key in MARKS.columns if key in table}
    return MARKS.from_columns(len(table), **columns)
