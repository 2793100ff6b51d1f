"""A controller's datum shift and projection, through PROJ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import Transformer
from pyproj.enums import TransformDirection

from schemas.controller_calibration import DatumShift, Projection
from schemas.tables import Floats


def projection_step(projection: Projection) -> str:
    """As PROJ's parameters, from radians to east and north in metres."""
    parallels = "".join(f" +lat_{n}={value!r}" for n, value in enumerate(projection.parallels, 1))
    return (
        f"+proj={projection.kind} +lat_0={projection.latitude!r} +lon_0={projection.longitude!r}"
        f"{parallels} +k_0={projection.scale!r} +x_0={projection.false_east!r} "
        f"+y_0={projection.false_north!r} {_ellipsoid(projection)}"
    )


def _ellipsoid(projection: Projection) -> str:
    return f"+a={projection.semi_major!r} +rf={projection.inverse_flattening!r}"


def _datum_step(datum: DatumShift) -> str:
    x, y, z = datum.translation
    about_x, about_y, about_z = (3600 * degrees for degrees in datum.rotation)
    return (
        f"+proj=helmert +x={x!r} +y={y!r} +z={z!r} +rx={about_x!r} +ry={about_y!r} "
        f"+rz={about_z!r} +s={datum.scale_ppm!r} +convention=coordinate_frame"
    )


@dataclass(frozen=True)
class ControllerGrid:
    """Latitude and longitude on WGS 84 to north and east in metres, at one ellipsoidal `height`.

    The height matters only with a datum shift, which moves a point 2 mm more for each 100 m.
    """

    projection: Projection
    datum: DatumShift | None = None
    height: float = 0.0

    @cached_property
    def steps(self) -> list[str]:
        """Of a PROJ pipeline from radians. The height that comes out is the local ellipsoid's."""
        return [
            "+proj=cart +ellps=WGS84",
            *([_datum_step(self.datum)] if self.datum else []),
            f"+inv +proj=cart {_ellipsoid(self.projection)}",
            projection_step(self.projection),
        ]

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_pipeline(" +step ".join(["+proj=pipeline", *self.steps]))

    def project(self, latitude: Floats, longitude: Floats) -> Floats:
        """North and east along the last axis, from radians; NaN where it does not reach."""
        east, north, _ = self._forward(latitude, longitude)
        grid = np.stack([north, east], axis=-1)
        return np.where(np.isfinite(grid), grid, np.nan)

    def local_less_wgs84(self, latitude: Floats, longitude: Floats) -> Floats:
        """The height above the local ellipsoid less that above WGS 84, in metres."""
        return np.asarray(self._forward(latitude, longitude)[2] - self.height)

    def unproject(self, north_east: Floats) -> tuple[Floats, Floats]:
        # The way back starts from a local height that is not quite right, so aim off by the miss.
        first = self._inverse(north_east)
        return self._inverse(2 * north_east - self.project(*first))

    def _forward(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats, Floats]:
        height = np.full(np.shape(latitude), self.height)
        return self._transformer.transform(np.degrees(longitude), np.degrees(latitude), height)

    def _inverse(self, north_east: Floats) -> tuple[Floats, Floats]:
        north, east = np.moveaxis(north_east, -1, 0)
        height = np.full(np.shape(north), self.height)
        longitude, latitude, _ = self._transformer.transform(
            east, north, height, direction=TransformDirection.INVERSE
        )
        is_found = np.isfinite(latitude)
        return (
            np.radians(np.where(is_found, latitude, np.nan)),
            np.radians(np.where(is_found, longitude, np.nan)),
        )
