"""Carries a list along a transformation, and says what did not arrive."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.calibration.site_marks import outside_geoid
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from pipeline.site.grid_checks import datum_problems
from pipeline.transforming.listed_points import CARRIED, Listed, doubtful_shots
from pipeline.transforming.on_site import far_points, outside_zone, settled
from pipeline.transforming.routes import PlaneRoute, SpaceRoute, Transformation, through_frame
from schemas.answers.transformed import Direction
from schemas.network import COORDINATES, GEODETIC
from schemas.problems import Problem, error, has_errors, warning
from schemas.tables import GNSS, Floats, floats

# Metres. A place that does not come back to within this is beyond its projection's reach.
_ROUND_TRIP = 1.0


@dataclass(frozen=True, eq=False)
class Carried:
    """`points` have the columns of CARRIED; `is_carried` is false for those that were withheld."""

    points: pd.DataFrame
    problems: list[Problem]
    direction: Direction | None = None

    @classmethod
    def nothing(cls, problems: list[Problem]) -> "Carried":
        return cls(CARRIED.empty().assign(is_carried=True), problems)


def carry(points: Listed, found: Transformation, crs: str | None, geoid: Geoid | None) -> Carried:
    """`crs` and `geoid` are those of the target of two lists of one kind."""
    route = found.route
    problems = [*found.problems, *points.problems]
    if route is None or points.table.empty:
        return Carried.nothing(problems)
    if not isinstance(route, SiteFrame) and points.is_geodetic != isinstance(route, SpaceRoute):
        return Carried.nothing([*problems, _unlike(points)])
    checked = settled(replace(points, problems=[]), found)
    if checked.is_geodetic:
        problems = [problem for problem in problems if problem.code != "axis_order_assumed"]
    problems += checked.problems
    if has_errors(checked.problems):
        return Carried.nothing(problems)

    given = checked.table
    direction: Direction
    if isinstance(route, SiteFrame):
        direction = "to site" if checked.is_geodetic else "to latitudes"
        table = through_frame(route, given, checked.is_geodetic)
        places = _on_site(route, table)
        results = COORDINATES if checked.is_geodetic else GEODETIC
    else:
        direction = "to source" if route.is_inverse else "to target"
        table = route.carry(given)
        places = route.geocentric(given) if isinstance(route, SpaceRoute) else checked.plan
        results = [*COORDINATES, *GEODETIC]
    is_withheld, of_distance = far_points(given, places, found.extent)
    if crs is not None and not isinstance(route, SiteFrame) and not is_withheld.all():
        target = (given if route.is_inverse else table)[~is_withheld]
        added, of_grid = _through_grid(target, isinstance(route, PlaneRoute), crs, geoid)
        table = table.assign(**{str(key): column for key, column in added.items()})
        problems += of_grid
    table.loc[is_withheld, results] = np.nan

    uses_geoid = route.geoid is not None if isinstance(route, SiteFrame) else crs is not None
    if geoid is not None and not uses_geoid:
        message = (
            "--geoid had no effect: it serves a calibration that names a geoid, a fit to GNSS "
            "positions, or --crs."
        )
        problems.append(warning("setting_unused", message))
    problems += of_distance + doubtful_shots(points)
    if isinstance(route, SiteFrame) and checked.has_heights:
        problems += outside_geoid(table[~is_withheld], route.geoid)
    if isinstance(route, SiteFrame) and found.extent is None:
        problems += outside_zone(table[~is_withheld], route)
    problems += [
        problem if checked.has_heights else problem.model_copy(update={"severity": "info"})
        for problem in found.about_heights
    ]
    return Carried(table.assign(is_carried=~is_withheld), problems, direction)


def _unlike(points: Listed) -> Problem:
    kinds = "GNSS positions", "north and east"
    message = (
        f"These points have {kinds[not points.is_geodetic]}, and both lists have "
        f"{kinds[points.is_geodetic]}. Give one list of the same kind as the points."
    )
    return error("other_system", message, points.file)


def _on_site(frame: SiteFrame, table: pd.DataFrame) -> Floats:
    """North and east; NaN where they and the latitudes are not one place, as beyond the horizon."""
    site = floats(table, COORDINATES)
    latitude, longitude, height = floats(table, GEODETIC).T
    back = frame.to_geodetic(site)
    on_earth = to_geocentric(back[0], back[1], 0.0) - to_geocentric(latitude, longitude, 0.0)
    in_plan = frame.to_site(latitude, longitude, height)[:, :2] - site[:, :2]
    miss = np.linalg.norm(on_earth, axis=1) + np.linalg.norm(in_plan, axis=1)
    return np.where((miss < _ROUND_TRIP)[:, None], site[:, :2], np.nan)


def _through_grid(
    target: pd.DataFrame, is_plane: bool, crs: str, geoid: Geoid | None
) -> tuple[pd.DataFrame, list[Problem]]:
    """The coordinates of the other kind, for points in the target's system."""
    middle = target[[*COORDINATES, *GEODETIC]].median().fillna(0.0)
    if is_plane:
        plane = SitePlane(*place_on_grid(crs, middle["north"], middle["east"]), middle["height"])
    else:
        plane = SitePlane(*middle[GEODETIC])
    grid = MapGrid.at(plane, crs, geoid=geoid)
    problems = datum_problems(grid, plane, GNSS.empty(), calibrated=False)
    if has_errors(problems):
        return pd.DataFrame(), problems
    latitude, longitude = floats(target, GEODETIC).T[:2]
    if is_plane:
        latitude, longitude = grid.unproject(floats(target, ["north", "east"]))
    separation = grid.geoid.separation(latitude, longitude) if grid.geoid else np.nan
    if is_plane:
        values = latitude, longitude, target["height"] + separation
    else:
        north, east = grid.project(latitude, longitude).T
        values = north, east, target["ellipsoid_height"] - separation
    keys = GEODETIC if is_plane else COORDINATES
    return pd.DataFrame(dict(zip(keys, values, strict=True)), index=target.index), problems
