"""The whole chain between GNSS positions and site coordinates, in both directions."""

from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.controller_grid import ControllerGrid
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from schemas.tables import Floats

Surface = SitePlane | MapGrid | ControllerGrid


@dataclass(frozen=True, eq=False)
class SiteFrame:
    """`fit` takes site coordinates to `surface`. Without `heights`, no height converts."""

    surface: Surface
    fit: PlaneFit
    heights: HeightFit | None = None
    # It is taken off before `heights` apply.
    geoid: Geoid | None = None

    def to_site(self, latitude: Floats, longitude: Floats, height: Floats) -> Floats:
        """Rows of north, east and height."""
        north_east = self.fit.invert(self.surface.project(latitude, longitude))
        return np.column_stack([north_east, height + self._lift(north_east, latitude, longitude)])

    def to_geodetic(self, site: Floats) -> tuple[Floats, Floats, Floats]:
        latitude, longitude = self.surface.unproject(self.fit.apply(site[:, :2]))
        return latitude, longitude, site[:, 2] - self._lift(site[:, :2], latitude, longitude)

    def _lift(self, north_east: Floats, latitude: Floats, longitude: Floats) -> Floats:
        if self.heights is None:
            return np.full(len(north_east), np.nan)
        lift = self.heights.at(north_east)
        return lift - self.geoid.separation(latitude, longitude) if self.geoid else lift
