"""The ways from one system to another: a site's frame, a fit in plan, or a fit in space."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_geodetic
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.height_fit import HeightFit
from pipeline.site.frame import SiteFrame
from schemas.network import COORDINATES, GEODETIC
from schemas.problems import Problem
from schemas.results import CalibrationResult, GeocentricResult
from schemas.tables import Floats, floats
from schemas.units import DistanceUnit


@dataclass(frozen=True, eq=False)
class Extent:
    """The circle about a system's control, in metres. `reach` is None if only a centre is known."""

    centre: Floats
    reach: float | None = None

    @classmethod
    def of(cls, control: Floats) -> "Extent | None":
        control = control[np.isfinite(control).all(axis=1)]
        if not len(control):
            return None
        centre = control.mean(axis=0)
        return cls(centre, float(np.linalg.norm(control - centre, axis=1).max()) or None)

    def distances(self, places: Floats) -> Floats:
        return np.asarray(np.linalg.norm(places - self.centre, axis=-1))


@dataclass(frozen=True, eq=False)
class PlaneRoute:
    """`fit` takes the source to the target, and `heights` is source less target height there."""

    fit: PlaneFit
    heights: HeightFit | None
    is_inverse: bool

    def carry(self, points: pd.DataFrame) -> pd.DataFrame:
        given = floats(points, ["north", "east"])
        plan = self.fit.invert(given) if self.is_inverse else self.fit.apply(given)
        lift = self.heights.at(plan if self.is_inverse else given) if self.heights else np.nan
        height = floats(points, "height") + (lift if self.is_inverse else -lift)
        return points.assign(north=plan[:, 0], east=plan[:, 1], height=height)


@dataclass(frozen=True, eq=False)
class SpaceRoute:
    """target = origin + matrix @ source, geocentric, in metres.

    A point with no height is carried at `usual_height`, and is given none.
    """

    origin: Floats
    matrix: Floats
    usual_height: float
    has_heights: bool
    is_inverse: bool

    def geocentric(self, points: pd.DataFrame) -> Floats:
        latitude, longitude, height = floats(points, GEODETIC).T
        is_known = np.isfinite(height) & self.has_heights
        return to_geocentric(latitude, longitude, np.where(is_known, height, self.usual_height))

    def carry(self, points: pd.DataFrame) -> pd.DataFrame:
        given = self.geocentric(points)
        if self.is_inverse:
            moved = (given - self.origin) @ np.linalg.inv(self.matrix).T
        else:
            moved = self.origin + given @ self.matrix.T
        latitude, longitude, height = to_geodetic(moved)
        height = np.where(points["ellipsoid_height"].notna() & self.has_heights, height, np.nan)
        return points.assign(latitude=latitude, longitude=longitude, ellipsoid_height=height)


@dataclass(frozen=True, eq=False)
class Transformation:
    """`route` is None if the problems leave none.

    `extent` is the control's in the plane system that points come from, or for a fit in space in
    geocentric coordinates; `other_extent` is in the plane system that they go to. `swapped_xy` is
    how that control's X and Y were settled, and `unit` is the one that the site is worked in.
    """

    fit: CalibrationResult | GeocentricResult | None
    problems: list[Problem] = field(default_factory=list)
    route: SiteFrame | PlaneRoute | SpaceRoute | None = None
    extent: Extent | None = None
    other_extent: Extent | None = None
    swapped_xy: bool | None = None
    unit: DistanceUnit = "m"
    # Why heights are not converted, which matters only to a list that has some.
    about_heights: list[Problem] = field(default_factory=list)


def through_frame(frame: SiteFrame, points: pd.DataFrame, to_site: bool) -> pd.DataFrame:
    if to_site:
        site = frame.to_site(*floats(points, GEODETIC).T)
        return points.assign(**dict(zip(COORDINATES, site.T, strict=True)))
    geodetic = frame.to_geodetic(floats(points, COORDINATES))
    return points.assign(**dict(zip(GEODETIC, geodetic, strict=True)))
