"""The horizontal plane through a site, in which lengths are true ground lengths."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pipeline.geodesy.ellipsoid import local_axes, to_geocentric, to_geodetic
from schemas.tables import Floats

# At 10 km from the origin one step leaves 0.1 mm, and each further step leaves far less.
_UNPROJECT_STEPS = 4


@dataclass(frozen=True)
class SitePlane:
    """Topocentric north and east, in metres, about an origin on WGS 84.

    `latitude` and `longitude` are in radians, and `height` is ellipsoidal, in metres. The rotation
    from geocentric axes is the topocentric conversion of IOGP Guidance Note 7-2 (EPSG method 9836).
    Points are first put at the origin's height, so that marks on one plumb line share their north
    and east.

    One second of longitude on the equator is 30.922 m:

    >>> SitePlane(0, 0, 0).project(0.0, np.radians(1 / 3600)).round(3).tolist()
    [0.0, 30.922]
    """

    latitude: float
    longitude: float
    height: float

    @classmethod
    def through(cls, latitude: Floats, longitude: Floats, height: Floats) -> Self:
        """The plane at the centroid and mean height of some points, given in radians and metres."""
        centre = to_geodetic(to_geocentric(latitude, longitude, 0.0).mean(axis=0))
        return cls(float(centre[0]), float(centre[1]), float(np.mean(height)))

    @property
    def origin(self) -> Floats:
        """Geocentric X, Y and Z, in metres."""
        return to_geocentric(self.latitude, self.longitude, self.height)

    @cached_property
    def _axes(self) -> Floats:
        return local_axes(self.latitude, self.longitude)

    def project(self, latitude: Floats, longitude: Floats) -> Floats:
        """North and east in metres, along the last axis, from radians."""
        offset = to_geocentric(latitude, longitude, self.height) - self.origin
        return offset @ self._axes[:2].T

    def unproject(self, north_east: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude in radians, from north and east in metres: `project` undone."""
        axes = self._axes
        point = self.origin + north_east @ axes[:2]
        # The Earth curves away below the plane. Move the point parallel to the origin's vertical,
        # which changes neither north nor east, until it is at the origin's height.
        for _ in range(_UNPROJECT_STEPS):
            latitude, longitude, height = to_geodetic(point)
            point = point - (height - self.height)[..., None] * axes[2]
        return latitude, longitude
