"""The whole frame as a PROJ pipeline, which also runs backwards.

It takes longitude and latitude in degrees and the ellipsoidal height in metres, and gives site
east, north and height in the job's unit.
"""

import math
from pathlib import PurePath

import numpy as np

from pipeline.calibration.site_projections import raised_figure
from pipeline.geodesy.controller_grid import ControllerGrid
from pipeline.geodesy.ellipsoid import Ellipsoid, prime_vertical_radius
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame, Surface
from schemas.units import METRES_PER


def write(frame: SiteFrame, unit: str) -> bytes:
    steps = ["+proj=unitconvert +xy_in=deg +xy_out=rad"]
    if frame.geoid is not None and frame.heights is not None:
        steps.append(f"+proj=vgridshift {_grids(grid_file(frame.geoid))} +multiplier=-1")
    steps += [*_surface_steps(frame.surface), _to_site(frame, METRES_PER[unit])]
    return ("\n+step ".join(["+proj=pipeline", *steps]) + "\n").encode()


def grid_file(geoid: Geoid) -> str:
    """The pipeline names the grid without its folder, so that it serves on any computer."""
    return PurePath(geoid.grid).name


def with_grid_found(pipeline: str, geoid: Geoid | None) -> str:
    """The pipeline as it runs on this computer."""
    return pipeline.replace(_grids(grid_file(geoid)), _grids(geoid.grid)) if geoid else pipeline


def _grids(path: str) -> str:
    return f'+grids="{path}"' if " " in path else f"+grids={path}"


def _surface_steps(surface: Surface) -> list[str]:
    """From radians to east and north in metres, leaving the height as it is."""
    if isinstance(surface, SitePlane):
        return [_orthographic(surface)]
    steps = surface.steps
    if not isinstance(surface, ControllerGrid):
        steps = ["+proj=unitconvert +xy_in=rad +xy_out=deg", *steps]
    # The frame shifts the datum at the site's one height, whichever way it runs.
    level = f"+proj=set +v_3={surface.height:.4f}"
    return ["+proj=push +v_3", level, *steps, level, "+proj=pop +v_3"]


def _orthographic(plane: SitePlane) -> str:
    """The site plane is the view from above of an ellipsoid that is curved as the ground is."""
    semimajor, inverse_flattening = raised_figure(plane)
    figure = Ellipsoid(semimajor, 1 - (1 - 1 / inverse_flattening) ** 2)
    ground = prime_vertical_radius(plane.latitude) + plane.height
    semimajor *= float(ground / prime_vertical_radius(plane.latitude, figure))
    return (
        f"+proj=ortho +lat_0={math.degrees(plane.latitude):.12f} "
        f"+lon_0={math.degrees(plane.longitude):.12f} +a={semimajor:.4f} "
        f"+rf={inverse_flattening:.9f}"
    )


def _to_site(frame: SiteFrame, metres: float) -> str:
    """The plan fit undone and the height plane, as one affine step."""
    matrix = np.eye(3)
    offset = np.zeros(3)
    matrix[:2, :2] = np.linalg.inv(frame.fit.matrix)
    offset[:2] = frame.fit.invert(np.zeros(2))
    if frame.heights is not None:
        matrix[2, :2] = frame.heights.slope @ matrix[:2, :2]
        offset[2] = frame.heights.at(offset[:2])
    east_first = [1, 0, 2]
    offset = offset[east_first] / metres
    matrix = matrix[np.ix_(east_first, east_first)] / metres
    terms = [f"+{axis}off={value:.6f}" for axis, value in zip("xyz", offset, strict=True)]
    terms += [
        f"+s{row + 1}{column + 1}={value:.15f}" for (row, column), value in np.ndenumerate(matrix)
    ]
    return " ".join(["+proj=affine", *terms])
