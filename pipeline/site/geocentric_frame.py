"""A site's north, east and height as geocentric places, for adjusting GNSS vectors in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.geodesy.ellipsoid import local_axes, to_geocentric
from pipeline.site.scale import EarthScale
from schemas.tables import Floats

# Metres along the coordinates' north, to find which way it points.
_STEP_NORTH = np.array([100.0, 0.0, 0.0])


@dataclass(frozen=True, eq=False)
class GeocentricFrame:
    """`centre` is a north, east and height within the site, in metres."""

    scale: EarthScale
    centre: Floats

    def geocentric(self, places: Floats) -> Floats:
        """X, Y and Z in metres, from rows of north, east and height."""
        return to_geocentric(*self.scale.to_geodetic(places), self.scale.ellipsoid)

    @cached_property
    def axes(self) -> Floats:
        """Its rows are the geocentric unit vectors of north, east and up at the centre.

        North is the coordinates' own. One rotation serves all the vectors, so that their loops
        close exactly as they do in X, Y and Z.
        """
        places = np.array([self.centre, self.centre + _STEP_NORTH])
        latitude, longitude, _ = self.scale.to_geodetic(places)
        up = local_axes(latitude[0], longitude[0])[2]
        here, ahead = self.geocentric(places)
        east = np.cross(ahead - here, up)
        east /= np.linalg.norm(east)
        return np.array([np.cross(up, east), east, up])

    def vectors(self, start: Floats, end: Floats) -> Floats:
        """The straight lines between rows of north, east and height, along `axes`, in metres."""
        return (self.geocentric(end) - self.geocentric(start)) @ self.axes.T
