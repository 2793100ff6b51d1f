"""The job's map grid: which datum operation is used, and what that is worth."""

import numpy as np
import pandas as pd

from pipeline.geodesy.map_grid import ZONE_OVERLAP, MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.scale import grid_distortion, scale_at_origin, scale_of_grid
from schemas.problems import Problem, error, info, listing, warning
from schemas.results import DatumResult, DistortionResult
from schemas.settings import SiteSettings
from schemas.tables import floats
from schemas.units import millimetres

_AGREES_WITH_CONTROLLER = 0.02

# Degrees. Some countries work in one zone well beyond its edge, but not further than this.
_WIDEST_ZONE_EXTENSION = 15.0
# As at the edge of a 6° zone. A grid that distorts no more than this still serves beyond its area.
_USUAL_DISTORTION = 0.001


def describe_datum(grid: MapGrid, plane: SitePlane, settings: SiteSettings) -> DatumResult:
    return DatumResult(
        crs=settings.crs or "",
        name=grid.crs.name,
        operation=grid.operation,
        accuracy=grid.accuracy,
        pipeline=grid.transformer.definition,
        geoid=grid.geoid.name if grid.geoid else None,
        grid_to_ground_ppm=(1 / scale_at_origin(grid, plane) - 1) * 1e6,
        missing_grids=list(grid.missing_grids),
    )


def describe_distortion(grid: MapGrid, plane: SitePlane, tolerance: float) -> DistortionResult:
    """Map coordinates serve for lengths up to the tolerance, in metres, over |dS/S|."""
    projection, height = grid_distortion(grid, plane)
    whole = projection + height
    return DistortionResult(
        ppm=whole * 1e6,
        projection_ppm=projection * 1e6,
        height_ppm=height * 1e6,
        ellipsoid_height=plane.height,
        tolerance=tolerance,
        longest_length=tolerance / abs(whole) if whole else None,
    )


def area_problems(crs: str, north: float, east: float) -> list[Problem]:
    """Of a network's middle, in metres. Its scale and its north are taken from where that lies."""
    grid = MapGrid.projection_of(crs)
    place = np.array([north, east])
    if grid.holds(place, ZONE_OVERLAP):
        return []
    message = f"The network lies outside the area of {grid.crs.name}. "
    if grid.holds(place[::-1], ZONE_OVERLAP):
        message += "It would lie inside with north and east exchanged, so check those columns."
        return [error("outside_crs", message)]
    is_near = grid.holds(place, _WIDEST_ZONE_EXTENSION)
    if is_near:
        start = np.append(place, 0.0)
        factors = scale_of_grid(crs, 0.0).along(start, start + np.eye(3)[:2]).factor
        if np.abs(factors - 1).max() < _USUAL_DISTORTION:
            return []
    report = warning if is_near else error
    message += "Check --crs, and that the control is in that grid and in metres."
    return [report("outside_crs", message)]


def datum_problems(
    grid: MapGrid, plane: SitePlane, gnss: pd.DataFrame, calibrated: bool
) -> list[Problem]:
    """`calibrated` is whether control takes up the datum operation's error."""
    problems = []
    if not grid.covers(plane.latitude, plane.longitude):
        report = warning if calibrated else error
        message = (
            f"The site lies outside the area of {grid.crs.name}. Check the zone in [site] crs."
        )
        problems.append(report("outside_crs", message, "job.toml"))
    if grid.is_ballpark:
        message = (
            "[site] crs names an ellipsoid but no datum, so map-grid coordinates would come "
            "through a ballpark operation, which may be 100 m or more out. Give the grid's EPSG "
            "code, add +towgs84 to it, or measure control. If the receiver already works on that "
            "ellipsoid, say so with [site] gnss_crs."
        )
        problems.append((info if calibrated else error)("datum_ballpark", message, "job.toml"))
    elif not grid.is_survey_grade:
        worth = "of unknown accuracy" if grid.accuracy is None else f"good to {grid.accuracy:g} m"
        spread = max((gap for _, gap in grid.alternatives), default=0.0)
        others = f"; other routes differ from it by up to {spread:.1f} m" if spread > 0.05 else ""
        message = (
            f'Map-grid coordinates come through "{grid.operation}", which is '
            f"{worth}{others}.{missing_grid_note(grid)} "
            "Check on a known point; if the receiver already works in the grid's datum, say so "
            "with [site] gnss_crs."
        )
        problems.append((info if calibrated else warning)("datum_accuracy", message))
    if not calibrated:
        problems += _against_controller(grid, gnss)
    return problems


def missing_grid_note(grid: MapGrid) -> str:
    """A sentence with a space before it, or nothing."""
    if not grid.missing_grids:
        return ""
    return (
        f" A better operation needs {listing(grid.missing_grids)}, which PROJ's data folder lacks."
    )


def _against_controller(grid: MapGrid, gnss: pd.DataFrame) -> list[Problem]:
    problems = []
    for file, records in gnss[gnss["controller_north"].notna()].groupby("file"):
        ours = grid.project(floats(records, "latitude"), floats(records, "longitude"))
        gaps = np.linalg.norm(
            ours - floats(records, ["controller_north", "controller_east"]), axis=1
        )
        if (differs := gaps > _AGREES_WITH_CONTROLLER).any():
            message = (
                f"The controller's own coordinates differ from {grid.crs.name} by up to "
                f"{millimetres(gaps[differs].max())}, at {differs.sum():,} of {len(gaps):,} "
                "shots. It was localized, or used another grid; add control to follow it."
            )
            line = int(records["line"].to_numpy()[differs][0])
            problems.append(warning("controller_differs", message, str(file), line))
    return problems
