"""Gives GNSS marks their site and map-grid coordinates."""

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame, Surface
from schemas.problems import Problem, info, listing, warning
from schemas.settings import CalibrationSettings
from schemas.tables import Floats, floats, texts

# Metres. The plane shortens lengths by 1 ppm at 9 km from its origin, and by 10 ppm at 28 km.
_PLANE_REACH = 10_000


def projected(surface: Surface, marks: pd.DataFrame) -> Floats:
    return surface.project(floats(marks, "latitude"), floats(marks, "longitude"))


def mark_heights(marks: pd.DataFrame) -> Floats:
    """Ellipsoidal; NaN where only the antenna's is known."""
    return np.where(marks["height_at"] == "mark", marks["ellipsoid_height"], np.nan)


def place_marks(marks: pd.DataFrame, calibrated: Calibrated) -> tuple[pd.DataFrame, list[Problem]]:
    """The marks with their site and map-grid coordinates, where the job gives them."""
    if marks.empty:
        return marks, []
    latitude, longitude = floats(marks, ["latitude", "longitude"]).T
    grid, frame, geoid = calibrated.grid, calibrated.frame, calibrated.geoid
    if grid is not None and not (grid.is_ballpark and frame is None):
        marks = marks.assign(
            **dict(zip(("grid_north", "grid_east"), projected(grid, marks).T, strict=True))
        )
    if frame is None:
        if calibrated.result is not None or grid is not None:
            return marks, []
        if geoid is not None:
            marks = marks.assign(height=mark_heights(marks) - geoid.separation(latitude, longitude))
        message = (
            "Add control.csv (name,north,east,height) for site coordinates, or set [site] crs in "
            "job.toml for a map grid."
        )
        return marks, [info("no_control", message)]
    north, east, height = frame.to_site(latitude, longitude, mark_heights(marks)).T
    marks = marks.assign(north=north, east=east, height=height)
    if calibrated.is_on_map_grid:
        # The control says what the grid is here, better than any datum operation.
        marks = marks.assign(grid_north=north, grid_east=east)
    return marks, [*_too_distant(marks, frame), *outside_geoid(marks, geoid)]


def ellipsoidal_only(
    marks: pd.DataFrame, calibrated: Calibrated, settings: CalibrationSettings
) -> list[Problem]:
    """Why marks that are placed in plan have no height, unless the job asked for none."""
    frame = calibrated.frame
    if frame is None or frame.heights is not None or settings.heights == "none":
        return []
    if not np.isfinite(mark_heights(marks)).any():
        return []
    message = (
        "GNSS gives only ellipsoidal heights here, as nothing ties them to the site's datum. "
        "Measure a benchmark by GNSS, and list its height with the control."
    )
    if calibrated.geoid is None:
        message += " For heights above sea level, a geoid grid in [site] geoid can serve instead."
    return [info("ellipsoidal_only", message)]


def outside_geoid(points: pd.DataFrame, geoid: Geoid | None) -> list[Problem]:
    """`points` have a name, a latitude and a longitude."""
    if geoid is None:
        return []
    is_outside = np.isnan(geoid.separation(floats(points, "latitude"), floats(points, "longitude")))
    if not is_outside.any():
        return []
    message = (
        f"The geoid {geoid.name} does not reach {listing(texts(points[is_outside], 'name'))}, so "
        "no height is converted there. Give a grid that covers the whole site."
    )
    return [warning("outside_geoid", message, "job.toml")]


def _too_distant(marks: pd.DataFrame, frame: SiteFrame) -> list[Problem]:
    if not isinstance(frame.surface, SitePlane):
        return []
    distant = texts(
        marks[np.linalg.norm(projected(frame.surface, marks), axis=1) > _PLANE_REACH], "name"
    )
    if not distant:
        return []
    message = (
        f"Points {listing(distant)} lie over 10 km from the control, too far for one site plane. "
        'Check that their files belong to this job; for a long site use coordinates = "grid".'
    )
    return [warning("far_from_control", message)]
