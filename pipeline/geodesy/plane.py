"""The horizontal plane through a site, in which lengths are true ground lengths."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline.geodesy.ellipsoid import local_axes, to_geocentric, to_geodetic
from schemas.tables import Floats


@dataclass(frozen=True)
class SitePlane:
    """Topocentric north and east about an origin (radians, radians, ellipsoidal metres).

    Points are first put at the origin's ellipsoidal height, so that marks on one plumb
    line share their north and east.
    """

    latitude: float
    longitude: float
    height: float

    @classmethod
    def through(cls, latitude: Floats, longitude: Floats, height: Floats) -> Self:
        """The plane at the centroid and mean height of some points."""
        centre = to_geodetic(to_geocentric(latitude, longitude, 0.0).mean(axis=0))
        return cls(float(centre[0]), float(centre[1]), float(np.mean(height)))

    @property
    def origin(self) -> Floats:
        return to_geocentric(self.latitude, self.longitude, self.height)

    def project(self, latitude: Floats, longitude: Floats) -> Floats:
        offset = to_geocentric(latitude, longitude, self.height) - self.origin
        return offset @ local_axes(self.latitude, self.longitude)[:2].T

    def unproject(self, north_east: Floats) -> tuple[Floats, Floats]:
        axes = local_axes(self.latitude, self.longitude)
        point = self.origin + north_east @ axes[:2]
        # Slide down the origin's vertical to its height: 0.1 mm in one step at 10 km.
        for _ in range(4):
            latitude, longitude, height = to_geodetic(point)
            point = point - (height - self.height)[..., None] * axes[2]
        return latitude, longitude
