"""Control that is in a map grid, but was fitted as if its lengths were true.

With few or rough shots such a fit passes, and spreads the grid's scale over the site as error.
Coordinates that lie where a known grid puts their shots show the cause. Only the job can say
whether its design keeps the grid's lengths or true ones, so nothing is issued until it does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from pyproj.exceptions import ProjError

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.site_marks import projected
from pipeline.geodesy.grid_search import SITE_NUMBERS, is_near, search_grids
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR
from pipeline.site.scale import scale_at_origin
from schemas.file_names import SETTINGS_FILE
from schemas.layout import DEFAULT_TOLERANCE
from schemas.problems import Problem, SettingsError, error
from schemas.settings import JobSettings, SiteSettings
from schemas.tables import Floats, floats
from schemas.units import millimetres


def held_against_map_grids(
    calibrated: Calibrated, settings: JobSettings, named: Iterable[str]
) -> Calibrated:
    """Fails a fit that a map grid's scale spoils. `named` are the field files' grids, by code."""
    if "coordinates" in settings.site.model_fields_set or calibrated.frame is None:
        return calibrated
    problem = _scale_left_out(calibrated, settings, named)
    if problem is None or calibrated.result is None:
        return calibrated
    others = [own for own in calibrated.problems if own.code != "scale_significant"]
    failed = calibrated.result.model_copy(update={"passed": False})
    return replace(calibrated, problems=[problem, *others], result=failed, frame=None)


def _scale_left_out(
    calibrated: Calibrated, settings: JobSettings, named: Iterable[str]
) -> Problem | None:
    """A scale s that the fit lacks moves a point at r metres from the control's centre by s·r."""
    result, plane, pairs = calibrated.result, calibrated.plane, calibrated.pairs
    if result is None or plane is None or pairs is None or len(result.used) < 2:
        return None
    pairs = pairs[pairs["name"].isin(result.used)]
    given = floats(pairs, ["north", "east"])
    radius = float(np.linalg.norm(given - given.mean(axis=0), axis=1).max())
    tolerance = settings.stakeout.tolerance or DEFAULT_TOLERANCE
    fitted_scale = result.scale or 1.0
    shown = 1 + (result.free_scale_ppm or 0.0) * 1e-6 - fitted_scale
    # Shots that show under half of a harmful scale fit true lengths better. This spares the search.
    if not abs(shown) * radius > tolerance / 2:
        return None

    for code, grid in _likely_grids(calibrated, plane, given.mean(axis=0), settings.site, named):
        gap = np.linalg.norm(projected(grid, pairs) - given, axis=1).max()
        if not gap < AUTONOMOUS_ERROR + 3 * (grid.accuracy or 0.0):
            continue
        factor = scale_at_origin(grid, plane)
        left_out = 1 / factor - fitted_scale
        # Some sites scale a grid's numbers to true lengths, and then the shots say so.
        if abs(shown - left_out) > abs(shown) or abs(left_out) * radius <= tolerance:
            return None
        message = (
            f"The control lies in the map grid {grid.crs.name}, whose lengths differ from the "
            f"ground's by {(factor - 1) * 1e6:+,.0f} ppm here. Taken as true lengths, it would put "
            f'points up to {millimetres(abs(left_out) * radius)} out. Set [site] crs = "{code}" '
            'and coordinates = "grid"; or, to set out true lengths, coordinates = "ground".'
        )
        return error("grid_as_ground", message, SETTINGS_FILE)
    return None


def _likely_grids(
    calibrated: Calibrated,
    plane: SitePlane,
    centre: Floats,
    site: SiteSettings,
    named: Iterable[str],
) -> Iterator[tuple[str, MapGrid]]:
    """The job's own grid, and then those that put the site near the control's `centre`."""
    if site.crs is not None and calibrated.grid is not None:
        yield site.crs, calibrated.grid
    if np.abs(centre).max() < SITE_NUMBERS:
        return
    known = search_grids("", (plane.latitude, plane.longitude))
    for code in [*named, *(grid.code for grid in known)]:
        try:
            if is_near(code, plane, centre):
                yield code, MapGrid.at(plane, code, site.gnss_crs)
        except (ProjError, SettingsError):
            continue
