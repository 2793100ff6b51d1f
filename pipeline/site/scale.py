"""Ground to grid and back, for each line's own position and height.

A length between coordinates is the ground length times the line's factor. On a map grid the factor
holds the projection's scale and the reduction from the line's height to the ellipsoid. It is found
by putting both ends on the earth and measuring between them, so it is right for any projection.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.angles import azimuth, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.ellipsoid import WGS84, Ellipsoid, local_axes, to_geocentric
from pipeline.geodesy.fits import IDENTITY
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from schemas.earth import MEAN_RADIUS
from schemas.network import LineScale, Scale
from schemas.tables import Floats

# Metres. A shorter line is measured over this much, where rounding does not show.
_SHORTEST_LINE = 10.0
_STEP_NORTH = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class UniformScale:
    """One factor everywhere, for a site whose place on the earth is not known."""

    factor: float = 1.0

    def along(self, start: Floats, end: Floats) -> LineScale:
        ones = np.ones(len(np.atleast_2d(start + end)))
        return LineScale(ones * self.factor, np.zeros_like(ones), ones * MEAN_RADIUS)


TRUE_LENGTHS = UniformScale()


@dataclass(frozen=True)
class EarthScale:
    """The scale of coordinates whose place on the earth is known.

    `to_geodetic` takes rows of north, east and height to latitudes and longitudes in radians and
    heights above `ellipsoid` in metres. A line with no such height is taken at `usual_height`.
    """

    to_geodetic: Callable[[Floats], tuple[Floats, Floats, Floats]]
    usual_height: float
    ellipsoid: Ellipsoid = WGS84

    def along(self, start: Floats, end: Floats) -> LineScale:
        start, end = _with_heights(start, end)
        bearing, length = inverse(start[:, :2], end[:, :2])
        length = np.maximum(length, _SHORTEST_LINE)
        end[:, :2] = direct(start[:, :2], bearing, length)

        # Three rows in each: the start, the end, and a step along the coordinates' north.
        geodetic = self.to_geodetic(np.vstack([start, end, start + _STEP_NORTH]))
        latitude, longitude, height = (values.reshape(3, -1) for values in geodetic)
        height = np.where(np.isnan(height), self.usual_height, height)
        axes = local_axes(latitude[:2], longitude[:2])

        at_mean_height = to_geocentric(
            latitude[:2], longitude[:2], height[:2].mean(axis=0), self.ellipsoid
        )
        ground_length = np.linalg.norm(at_mean_height[1] - at_mean_height[0], axis=1)
        angle_between_verticals = np.linalg.norm(axes[1, :, 2] - axes[0, :, 2], axis=1)

        places = to_geocentric(latitude, longitude, height, self.ellipsoid)
        in_horizon = np.einsum("nij,knj->kni", axes[0, :, :2], places[1:] - places[0])
        to_end, to_north = azimuth(in_horizon)
        return LineScale(
            np.nan_to_num(length / ground_length, nan=1.0),
            np.nan_to_num(wrap_signed(bearing - (to_end - to_north))),
            np.nan_to_num(ground_length / angle_between_verticals, nan=MEAN_RADIUS),
        )


def _with_heights(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Copies of equal length, in which an end with no height takes the other's."""
    start, end = (np.array(side) for side in np.broadcast_arrays(*np.atleast_2d(start, end)))
    start[:, 2] = np.where(np.isnan(start[:, 2]), end[:, 2], start[:, 2])
    end[:, 2] = np.where(np.isnan(end[:, 2]), start[:, 2], end[:, 2])
    return start, end


def scale_of_frame(frame: SiteFrame, plane: SitePlane) -> Scale:
    """Of a site that GNSS has tied to the earth; `plane` is at the site's mean height."""
    return EarthScale(frame.to_geodetic, plane.height)


def scale_of_plane(plane: SitePlane) -> Scale:
    """Of north and east on a site's plane, with ellipsoidal heights."""
    return EarthScale(lambda places: (*plane.unproject(places[:, :2]), places[:, 2]), plane.height)


def scale_of_grid(crs: str, usual_height: float, geoid_height: float = 0.0) -> Scale:
    """Of a map grid alone. The site's heights plus `geoid_height`, in metres, are ellipsoidal."""
    grid = MapGrid.projection_of(crs)

    def to_geodetic(places: Floats) -> tuple[Floats, Floats, Floats]:
        latitude, longitude = grid.unproject(places[:, :2])
        return latitude, longitude, places[:, 2] + geoid_height

    return EarthScale(to_geodetic, usual_height + geoid_height, grid.ellipsoid)


def scale_at_origin(grid: MapGrid, plane: SitePlane) -> float:
    """A map grid's factor at the origin of a site's plane, as the mean of north and east."""
    origin = np.append(grid.project(np.array(plane.latitude), np.array(plane.longitude)), np.nan)
    scale = scale_of_frame(SiteFrame(grid, IDENTITY), plane)
    return float(scale.along(origin, origin + np.eye(3)[:2]).factor.mean())


def grid_distortion(grid: MapGrid, plane: SitePlane) -> tuple[float, float]:
    """dS/S at the origin of a site's plane, as two ratios: the projection's, and the height's.

    S is a length on the ground, and dS the grid's length less S. On a transverse Mercator grid of
    scale 1 the parts are y²/(2R²) and -H/R, at y from the central meridian and the height H above
    the grid's ellipsoid. Here they are measured, so they hold for any projection.
    """
    origin = np.append(grid.project(np.array(plane.latitude), np.array(plane.longitude)), 0.0)
    on_ellipsoid = scale_of_grid(grid.crs.to_wkt(), 0.0)
    projection = float(on_ellipsoid.along(origin, origin + np.eye(3)[:2]).factor.mean())
    return projection - 1, scale_at_origin(grid, plane) - projection


def ground_lengths(scale: Scale, start: Floats, end: Floats) -> Floats:
    """What an instrument measures between rows of north, east and height, in metres."""
    return np.asarray(inverse(start[..., :2], end[..., :2])[1] / scale.along(start, end).factor)
