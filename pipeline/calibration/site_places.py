"""The places at which another form of a site's calibration is fitted to it, and held against it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from schemas.tables import Floats

# Metres: how closely a written calibration must give the stake-out.
LIMIT = 0.001
# Decimals of metres, of a position's degrees, of a turn's degrees, and of a scale or a slope. Each
# is worth about 0.01 mm on a site of 10 km. Further digits are noise, and would change the bytes of
# a calibration that has not moved.
LENGTH_DECIMALS = 5
POSITION_DECIMALS = 10
TURN_DECIMALS = 7
RATIO_DECIMALS = 9
# One point in each cell of so many rows and columns is fitted, so that a crowd has no extra say.
_CELLS = 24
# Metres. A cross about each gives a single point or a straight road a direction and a slope.
_CROSS = 5.0 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


class Places(NamedTuple):
    """Rows of site north, east and height, and their GNSS positions in radians and metres.

    The site height is NaN where the calibration converts none.
    """

    site: Floats
    latitude: Floats
    longitude: Floats
    ellipsoid_height: Floats

    @property
    def north_east(self) -> Floats:
        return self.site[:, :2]

    @property
    def position(self) -> tuple[Floats, Floats, Floats]:
        return self.latitude, self.longitude, self.ellipsoid_height


class Miss(NamedTuple):
    """The largest differences from the stake-out, in metres."""

    plan: float
    height: float

    @property
    def largest(self) -> float:
        return max(self)


@dataclass(frozen=True, eq=False)
class SitePlaces:
    """`north_east` are the issued points, and `height` is the site's, ellipsoidal, in metres."""

    frame: SiteFrame
    north_east: Floats
    height: float

    def at(self, north_east: Floats) -> Places:
        latitude, longitude = self.frame.surface.unproject(self.frame.fit.apply(north_east))
        height = np.full(len(north_east), self.height)
        return Places(self.frame.to_site(latitude, longitude, height), latitude, longitude, height)

    @cached_property
    def issued(self) -> Places:
        return self.at(self.north_east)

    @cached_property
    def sample(self) -> Places:
        """The places to fit."""
        offsets = self.north_east - self.north_east.min(axis=0)
        cells = np.floor(offsets * _CELLS / max(offsets.max(), 1.0))
        _, chosen = np.unique(cells, axis=0, return_index=True)
        return self.at((self.north_east[chosen, None] + _CROSS).reshape(-1, 2))

    @cached_property
    def middle(self) -> Floats:
        """North and east, in whole metres."""
        return np.asarray(np.round((self.north_east.min(axis=0) + self.north_east.max(axis=0)) / 2))

    @cached_property
    def plane(self) -> SitePlane:
        """The horizontal plane at the middle."""
        middle = self.at(self.middle[None])
        return SitePlane(float(middle.latitude[0]), float(middle.longitude[0]), self.height)

    def miss(self, found: Floats) -> Miss:
        """For the site coordinates that something else gives the issued points' positions.

        A coordinate that it fails to give misses by infinity.
        """
        expected = self.issued.site
        gaps = np.where(np.isfinite(found), found - expected, math.inf)
        gaps = np.where(np.isnan(expected), 0.0, gaps)
        return Miss(float(np.hypot(gaps[:, 0], gaps[:, 1]).max()), float(np.abs(gaps[:, 2]).max()))
