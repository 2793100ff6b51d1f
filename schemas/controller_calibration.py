"""A site calibration as a rover's controller keeps it. Lengths are metres, and angles degrees.

The model is Trimble's. With places written as north + i east:

1. The datum shift and the projection turn a GNSS position into z.
2. w = origin + shift + scale exp(i rotation) (z - origin).
3. height = h - geoid + constant + slopes . (w - the inclined plane's origin).
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from schemas.earth import INVERSE_FLATTENING, SEMIMAJOR_AXIS
from schemas.units import DistanceUnit


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Projection(_Part):
    """`kind` is PROJ's name for it. `parallels` are those of a Lambert projection."""

    kind: Literal["tmerc", "sterea", "lcc"]
    latitude: float
    longitude: float
    false_north: float
    false_east: float
    scale: float
    parallels: tuple[float, ...] = ()
    semi_major: float = SEMIMAJOR_AXIS
    inverse_flattening: float = INVERSE_FLATTENING


class DatumShift(_Part):
    """From WGS 84 to the local datum, with rotations of the coordinate frame (EPSG method 9607)."""

    translation: tuple[float, float, float]
    rotation: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scale_ppm: float = 0.0


class PlaneAdjustment(_Part):
    """Places are north and east. `rotation` adds to azimuths."""

    origin: tuple[float, float]
    shift: tuple[float, float]
    rotation: float
    scale: float


class InclinedPlane(_Part):
    """`slopes` are metres for each metre north and east."""

    origin: tuple[float, float]
    constant: float
    slopes: tuple[float, float]


class Pair(_Part):
    """A control point, and the GNSS position that it was paired with. None is not in the file."""

    name: str
    gnss_name: str
    north: float | None = None
    east: float | None = None
    height: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    ellipsoid_height: float | None = None
    in_plan: bool = True
    in_height: bool = True
    line: int | None = None


class ControllerCalibration(_Part):
    """A file of pairs alone has no `projection` and nothing `unsupported`.

    `unsupported` names each part of its parameters that setout cannot honour.
    """

    name: str = ""
    projection: Projection | None = None
    datum: DatumShift | None = None
    plan: PlaneAdjustment | None = None
    heights: InclinedPlane | None = None
    geoid: str = ""
    pairs: tuple[Pair, ...] = ()
    unsupported: tuple[str, ...] = ()
    # The one that the file was written in, which the site's lists are likely to share.
    unit: DistanceUnit = "m"

    @property
    def has_parameters(self) -> bool:
        return self.projection is not None or bool(self.unsupported)

    @property
    def is_of_a_site(self) -> bool:
        """Whether it is more than a map grid, which every field file names."""
        return bool(self.plan or self.heights or self.pairs)
