"""How far a written file misses the stake-out, found from its bytes alone."""

import math

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from parsers.registry import parse
from parsers.source import Source
from pipeline.calibration.exact_pairs import refit_miss
from pipeline.calibration.from_file import from_file
from pipeline.calibration.site_places import LIMIT, Miss, SitePlaces
from pipeline.export.calibrations.proj_pipeline import with_grid_found
from schemas.problems import InputError, has_errors
from schemas.settings import JobSettings
from schemas.units import METRES_PER

UNREADABLE = Miss(math.inf, math.inf)


def of_controller_file(data: bytes, site: SitePlaces) -> Miss:
    """Pairs alone must serve both on the site's plane and on a controller's own projection."""
    try:
        read = parse(Source("calibration", data))
    except InputError:
        return UNREADABLE
    calibration = read.calibration
    if calibration is None or has_errors(read.problems):
        return UNREADABLE
    if calibration.has_parameters:
        calibration = calibration.model_copy(update={"pairs": ()})
    frame = from_file(calibration, "calibration", JobSettings(), near=site.plane).calibrated.frame
    misses = [site.miss(frame.to_site(*site.issued.position))] if frame else []
    if calibration.pairs:
        refitted = refit_miss(site, calibration.pairs)
        # Pairs that are too far from any fit give no frame, and this says by how much.
        misses += [refitted] if frame or refitted.largest > LIMIT else []
    return Miss(*np.max(misses, axis=0).tolist()) if misses else UNREADABLE


def of_prj(data: bytes, site: SitePlaces) -> Miss:
    """It holds no heights."""
    issued = site.issued
    try:
        crs = CRS.from_wkt(data.decode())
        projection = Proj(crs)
    except ProjError:
        return UNREADABLE
    east, north = projection(np.degrees(issued.longitude), np.degrees(issued.latitude))
    metres = crs.axis_info[0].unit_conversion_factor
    return site.miss(np.column_stack([north * metres, east * metres, issued.site[:, 2]]))


def of_pipeline(data: bytes, site: SitePlaces, unit: str) -> Miss:
    issued = site.issued
    try:
        transformer = Transformer.from_pipeline(with_grid_found(data.decode(), site.frame.geoid))
    except ProjError:
        return UNREADABLE
    east, north, height = transformer.transform(
        np.degrees(issued.longitude), np.degrees(issued.latitude), issued.ellipsoid_height
    )
    return site.miss(np.column_stack([north, east, height]) * METRES_PER[unit])
