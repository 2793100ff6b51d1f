"""A site frame as a controller's parameters: `controller_model` the other way."""

import math

import numpy as np

from pipeline.calibration.site_places import LENGTH_DECIMALS, RATIO_DECIMALS, TURN_DECIMALS, Places
from pipeline.geodesy.controller_grid import ControllerGrid
from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.height_fit import PLANE, fit_heights
from schemas.controller_calibration import (
    ControllerCalibration,
    InclinedPlane,
    PlaneAdjustment,
    Projection,
)


def fitted_parameters(
    projection: Projection, in_plan: Places, in_height: Places
) -> ControllerCalibration:
    """The least-squares plane adjustment and inclined plane on this projection.

    The inclined plane takes up a geoid as far as that is flat.
    """
    grid = ControllerGrid(projection, height=float(np.mean(in_plan.ellipsoid_height)))
    return ControllerCalibration(
        projection=projection,
        plan=_plane_adjustment(grid, in_plan),
        heights=_inclined_plane(grid, in_height),
    )


def _plane_adjustment(grid: ControllerGrid, places: Places) -> PlaneAdjustment:
    projected = grid.project(places.latitude, places.longitude)
    fit = fit_plane("helmert", projected, places.north_east)
    origin = projected.mean(axis=0).round(3)
    shift = (fit.apply(origin) - origin).round(LENGTH_DECIMALS)
    return PlaneAdjustment(
        origin=(origin[0], origin[1]),
        shift=(shift[0], shift[1]),
        rotation=round(math.degrees(fit.rotation), TURN_DECIMALS),
        scale=round(fit.scale, RATIO_DECIMALS),
    )


def _inclined_plane(grid: ControllerGrid, places: Places) -> InclinedPlane | None:
    """It corrects heights above the projection's own ellipsoid."""
    local = places.ellipsoid_height + grid.local_less_wgs84(places.latitude, places.longitude)
    differences = places.site[:, 2] - local
    is_known = np.isfinite(differences)
    if not is_known.any():
        return None
    fit = fit_heights(PLANE, places.north_east[is_known], differences[is_known])
    origin = fit.centre.round(3)
    slopes = fit.slope.round(RATIO_DECIMALS)
    return InclinedPlane(
        origin=(origin[0], origin[1]),
        constant=round(float(fit.at(origin)), LENGTH_DECIMALS),
        slopes=(slopes[0], slopes[1]),
    )
