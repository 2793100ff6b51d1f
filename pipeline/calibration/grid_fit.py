"""Control that is said to be in a map grid must need next to no fit to get there."""

import math

import numpy as np
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from pipeline.calibration.horizontal import PlanCalibration
from pipeline.calibration.verdict import SIGNIFICANT_SIGMAS
from pipeline.geodesy.grid_search import WIDEST_DATUM_SHIFT
from pipeline.geodesy.map_grid import MapGrid
from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR
from schemas.file_names import SETTINGS_FILE
from schemas.problems import Problem, error, warning
from schemas.tables import Floats
from schemas.units import ARCSECOND

# An old triangulation can be turned by this much within one site.
_USUAL_TURN = 20 * ARCSECOND
# No survey is turned by more; a neighbouring zone or a site grid is.
_WIDEST_TURN = 300 * ARCSECOND
# Degrees. Control is sometimes kept in a zone that stops short of the site.
_NEIGHBOURHOOD = 4.0
_OR_GROUND = 'If the control is on a grid of its own, set [site] coordinates = "ground"'


def wrong_zone(grid: MapGrid, given: Floats, latitude: Floats, longitude: Floats) -> Problem | None:
    """The error naming another grid of the same datum, if that is where the control lies.

    `given` is the control's north and east in metres, and it was measured at these radians.
    """

    def gap(candidate: MapGrid) -> float:
        return float(
            np.median(np.linalg.norm(candidate.project(latitude, longitude) - given, axis=1))
        )

    if not len(given) or gap(grid) < WIDEST_DATUM_SHIFT:
        return None
    north, east = math.degrees(latitude[0]), math.degrees(longitude[0])
    area = AreaOfInterest(
        max(east - _NEIGHBOURHOOD, -180),
        max(north - _NEIGHBOURHOOD, -90),
        min(east + _NEIGHBOURHOOD, 180),
        min(north + _NEIGHBOURHOOD, 90),
    )
    datum = grid.crs.name.partition(" / ")[0]
    grids = query_crs_info("EPSG", [PJType.PROJECTED_CRS], area)
    # A zone may have several codes. The zones of one family are numbered together.
    own = grid.crs.to_epsg() or 0
    for found in sorted(grids, key=lambda found: abs(int(found.code) - own)):
        code = f"EPSG:{found.code}"
        if found.name.partition(" / ")[0] != datum:
            continue
        try:
            candidate = MapGrid.projection_of(code)
        except ProjError:
            # EPSG lists some whole systems of zones as if they were one grid.
            continue
        if gap(candidate) < WIDEST_DATUM_SHIFT:
            message = (
                f"The control lies {gap(grid):,.0f} m from where {grid.crs.name} puts its shots, "
                f'and fits another zone: {found.name}. Set [site] crs = "{code}".'
            )
            return error("wrong_zone", message, SETTINGS_FILE)
    return None


def identity_problems(plan: PlanCalibration, grid: MapGrid) -> list[Problem]:
    """A base's own position and the datum operation explain a shift of metres, and no rotation."""
    if plan.fit is None or not plan.result.passed:
        return []
    centre = plan.used_points.mean(axis=0)
    spread = math.sqrt(np.sum((plan.used_points - centre) ** 2))
    turn = abs(plan.fit.rotation)
    if turn > _USUAL_TURN and turn * spread > SIGNIFICANT_SIGMAS * plan.shown_sigma:
        size = f"{math.degrees(turn):.3f}°" if turn > _WIDEST_TURN else f'{turn / ARCSECOND:.0f}"'
        message = (
            f"The control fits {grid.crs.name} only with a rotation of {size}, which control in "
            f"that grid cannot need. Check the zone in [site] crs, and the control. {_OR_GROUND}."
        )
        return [(error if turn > _WIDEST_TURN else warning)("grid_rotated", message, SETTINGS_FILE)]
    shift = float(np.linalg.norm(plan.fit.apply(centre) - centre))
    of_datum = WIDEST_DATUM_SHIFT if grid.accuracy is None else 3 * grid.accuracy
    if shift <= AUTONOMOUS_ERROR + of_datum:
        return []
    message = (
        f"The control lies {shift:,.0f} m from where {grid.crs.name} puts its shots, and the fit "
        "takes that up. Check the datum and zone in [site] crs, and the base's position. "
        f"{_OR_GROUND}."
    )
    # A shift alone moves no peg, but one point cannot show that it is a shift alone.
    return [(warning if spread else error)("grid_shifted", message, SETTINGS_FILE)]
