"""A controller's parameters as a site frame."""

import math

import numpy as np

from pipeline.geodesy.controller_grid import ControllerGrid
from pipeline.geodesy.fits import IDENTITY, PlaneFit, turned_by
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.site.frame import SiteFrame
from schemas.controller_calibration import ControllerCalibration, PlaneAdjustment

# Metres: over this step the slope between two ellipsoids is found.
_STEP = 1000.0


def to_site_fit(plan: PlaneAdjustment | None) -> PlaneFit:
    """From the projection to the site: w = origin + shift + scale exp(i rotation) (z - origin)."""
    if plan is None:
        return IDENTITY
    matrix = plan.scale * turned_by(math.radians(plan.rotation)).matrix
    origin = np.array(plan.origin)
    return PlaneFit(origin + plan.shift - matrix @ origin, matrix)


def frame_of_parameters(
    calibration: ControllerCalibration, geoid: Geoid | None = None, height: float = 0.0
) -> SiteFrame:
    """For a calibration that has a projection. `height` is the site's, ellipsoidal, in metres.

    It converts no height if it has no height adjustment, or names a geoid and none is given.
    """
    assert calibration.projection is not None
    grid = ControllerGrid(calibration.projection, calibration.datum, height)
    forward = to_site_fit(calibration.plan)
    fit = PlaneFit(forward.invert(np.zeros(2)), np.linalg.inv(forward.matrix).astype(float))
    plane = calibration.heights
    heights = (
        HeightFit(plane.constant, np.array(plane.slopes), np.array(plane.origin)) if plane else None
    )
    if not calibration.geoid:
        return SiteFrame(grid, fit, _above_local_ellipsoid(heights, grid, fit) if heights else None)
    if geoid is None:
        return SiteFrame(grid, fit)
    return SiteFrame(grid, fit, heights or HeightFit(0.0, np.zeros(2), np.zeros(2)), geoid)


def _above_local_ellipsoid(heights: HeightFit, grid: ControllerGrid, fit: PlaneFit) -> HeightFit:
    """With no geoid the plane corrects the local ellipsoid's heights, which differ by a plane."""
    places = heights.centre + np.array([[0, 0], [_STEP, 0], [0, _STEP]])
    lift = grid.local_less_wgs84(*grid.unproject(fit.apply(places)))
    return HeightFit(
        heights.shift + lift[0], heights.slope + (lift[1:] - lift[0]) / _STEP, heights.centre
    )
