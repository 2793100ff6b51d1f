"""Map projections that match a site's frame, the plainest first.

Two conformal maps of a small area differ by a shift, a turn and a scale, and then by how their
scales change across it. So a projection is placed where its scale has the frame's gradient.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from pyproj import Geod, Proj

from pipeline.calibration.site_places import (
    LENGTH_DECIMALS,
    RATIO_DECIMALS,
    TURN_DECIMALS,
    SitePlaces,
)
from pipeline.geodesy.controller_grid import ControllerGrid
from pipeline.geodesy.ellipsoid import prime_vertical_radius
from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from schemas.controller_calibration import Projection
from schemas.earth import ECCENTRICITY_SQUARED, FLATTENING, MEAN_RADIUS, SEMIMAJOR_AXIS
from schemas.tables import Floats

# The semimajor axis in metres, and the inverse flattening.
Figure = tuple[float, float]
WGS84_FIGURE: Figure = (SEMIMAJOR_AXIS, 1 / FLATTENING)

# Metres: the circle on which the frame's scale is examined.
_RING = 1000.0 * np.exp(2j * np.pi * np.arange(8) / 8)
# Metres. A line of least scale nearer than this is taken to pass through the site.
_NEAR = 500.0
# Degrees. Hotine's formulas break down for a centre line that runs due east.
_SOUND_AZIMUTH = 45.0
_LARGEST_AZIMUTH = 89.5
# EPSG's codes for the transverse Mercator, and for its latitude, longitude, false north and east,
# and scale.
_TRANSVERSE_MERCATOR = "9807"
_ITS_PARAMETERS = ("8801", "8802", "8807", "8806", "8805")


@dataclass(frozen=True)
class ObliqueMercator:
    """Hotine's, with its false origin at its centre (EPSG method 9815). Degrees and metres.

    The centre line has the true `azimuth` at the centre, and `grid_azimuth` on the grid.
    """

    latitude: float
    longitude: float
    azimuth: float
    figure: Figure
    grid_azimuth: float = 0.0
    scale: float = 1.0
    false_north: float = 0.0
    false_east: float = 0.0


def raised_figure(plane: SitePlane) -> Figure:
    """The ellipsoid whose two curvatures are in the ratio of the ground's at the site.

    A height h stretches lengths by h/M to the north and h/N to the east. At 3,600 m these differ by
    up to 4 ppm, which no one scale takes up. With s the sine of the latitude, the new ellipsoid has
    M'/N' = (M + h)/(N + h) when e'² = q / (1 + q s²), where q = N e² / ((N + h)(1 - e² s²)).
    Its size is set by N' e'² = N e², so that the two share their normal at the site: the latitude
    is then the same whether a program converts it or passes it on.
    """
    sine_squared = math.sin(plane.latitude) ** 2
    radius = float(prime_vertical_radius(plane.latitude))
    to_axis = radius * ECCENTRICITY_SQUARED
    q = to_axis / ((radius + plane.height) * (1 - ECCENTRICITY_SQUARED * sine_squared))
    eccentricity_squared = q / (1 + q * sine_squared)
    semimajor = to_axis / eccentricity_squared * math.sqrt(1 - eccentricity_squared * sine_squared)
    return round(semimajor, 4), round(1 / (1 - math.sqrt(1 - eccentricity_squared)), 9)


def controller_projections(site: SitePlaces) -> Iterator[Projection]:
    """Each still needs a plane adjustment.

    A transverse Mercator has ln k = y²/2R² at y from its meridian, and so a gradient only to the
    east or west. A stereographic has ln k = d²/4R² at d from its centre, in any direction
    (Snyder, Map Projections: A Working Manual, chapters 8 and 21).
    """
    if (own := _own_projection(site)) is not None:
        yield own
    offset = _from_least_scale(site)
    latitude = math.degrees(site.plane.latitude)
    _, meridian, _ = _back_along(site.plane, 1j * offset.imag)
    centre = _back_along(site.plane, 2 * offset)[:2]
    # No real file shows how a controller takes heights on an enlarged ellipsoid, so none is tried.
    yield _scaled_to(site, _bare("tmerc", latitude, meridian, WGS84_FIGURE))
    yield _scaled_to(site, _bare("sterea", *centre, WGS84_FIGURE))


def local_mercator(plane: SitePlane) -> Projection:
    """What a controller that is given no map grid sets up for itself."""
    return _bare("tmerc", math.degrees(plane.latitude), math.degrees(plane.longitude), WGS84_FIGURE)


def oblique_mercators(site: SitePlaces) -> Iterator[ObliqueMercator]:
    """Each gives site coordinates by itself. Its centre line runs square to the gradient."""
    offset = _from_least_scale(site)
    latitude, longitude, towards_site = _back_along(site.plane, offset)
    square = math.remainder(towards_site + 90, 180)
    azimuth = float(np.clip(square, -_LARGEST_AZIMUTH, _LARGEST_AZIMUTH))
    for figure in (WGS84_FIGURE, raised_figure(site.plane)):
        bare = ObliqueMercator(latitude, longitude, azimuth if offset else _SOUND_AZIMUTH, figure)
        fit = fit_plane("helmert", _projected(site, bare), site.sample.north_east)
        turned = replace(
            bare,
            grid_azimuth=round(math.degrees(fit.rotation), TURN_DECIMALS),
            scale=round(fit.scale, RATIO_DECIMALS),
        )
        shift = np.mean(site.sample.north_east - _projected(site, turned), axis=0)
        north, east = shift.round(LENGTH_DECIMALS).tolist()
        yield replace(turned, false_north=north, false_east=east)


def _projected(site: SitePlaces, bare: ObliqueMercator) -> Floats:
    """The sample's north and east, with no false origin."""
    project = Proj(
        proj="omerc",
        lat_0=bare.latitude,
        lonc=bare.longitude,
        alpha=bare.azimuth,
        gamma=bare.grid_azimuth,
        k_0=bare.scale,
        a=bare.figure[0],
        rf=bare.figure[1],
    )
    east, north = project(np.degrees(site.sample.longitude), np.degrees(site.sample.latitude))
    return np.column_stack([north, east])


def _from_least_scale(site: SitePlaces) -> complex:
    """R² times the gradient of ln k, as true north + i east in metres.

    That is how far the site lies from the line of a Mercator with the same gradient. For the frame
    w = a + b z + c z², ln k is the real part of ln(dw/dz), whose gradient is the conjugate of 2c/b.
    On a circle the powers of z are orthogonal, so b and c are means.
    """
    if isinstance(site.frame.surface, SitePlane):
        return 0j
    latitude, longitude = site.plane.unproject(np.column_stack([_RING.real, _RING.imag]))
    north, east = site.frame.surface.project(latitude, longitude).T
    ring = north + 1j * east
    ring -= ring.mean()
    gradient = 2 * np.mean(ring / _RING**2) / np.mean(ring / _RING)
    offset = complex(MEAN_RADIUS**2 * gradient.conjugate())
    return offset if abs(offset) > _NEAR else 0j


def _back_along(plane: SitePlane, offset: complex) -> tuple[float, float, float]:
    """The latitude and longitude from which the site lies at `offset`, and its azimuth there."""
    longitude, latitude, azimuth = Geod(ellps="WGS84").fwd(
        math.degrees(plane.longitude),
        math.degrees(plane.latitude),
        math.degrees(cmath.phase(-offset)),
        abs(offset),
    )
    return round(latitude, 9), round(longitude, 9), round(azimuth, 6)


def _bare(kind: str, latitude: float, longitude: float, figure: Figure) -> Projection:
    return Projection.model_validate(
        {
            "kind": kind,
            "latitude": round(latitude, 9),
            "longitude": longitude,
            "false_north": 0,
            "false_east": 0,
            "scale": 1,
            "semi_major": figure[0],
            "inverse_flattening": figure[1],
        }
    )


def _scaled_to(site: SitePlaces, bare: Projection) -> Projection:
    """With the site's scale, 1 + h/R on the ground, and its coordinates at the middle.

    A controller reduces a total station's distances by that scale too.
    """
    grid = ControllerGrid(bare)
    projected = grid.project(site.sample.latitude, site.sample.longitude)
    scale = round(fit_plane("helmert", projected, site.sample.north_east).scale, RATIO_DECIMALS)
    middle = grid.project(np.array(site.plane.latitude), np.array(site.plane.longitude))
    north, east = np.round(site.middle - scale * middle, 3).tolist()
    return bare.model_copy(update={"scale": scale, "false_north": north, "false_east": east})


def _own_projection(site: SitePlaces) -> Projection | None:
    """The frame's own, moved to WGS 84. The plane adjustment stands in for its datum shift."""
    surface = site.frame.surface
    if isinstance(surface, ControllerGrid) and surface.projection.kind != "lcc":
        figure = dict(zip(("semi_major", "inverse_flattening"), WGS84_FIGURE, strict=True))
        return surface.projection.model_copy(update=figure)
    if not isinstance(surface, MapGrid):
        return None
    crs = surface.crs.source_crs if surface.crs.is_bound else surface.crs
    conversion = crs.coordinate_operation if crs else None
    if conversion is None or conversion.method_code != _TRANSVERSE_MERCATOR:
        return None
    values = {own.code: float(own.value) * own.unit_conversion_factor for own in conversion.params}
    latitude, longitude, north, east, scale = (values[code] for code in _ITS_PARAMETERS)
    return Projection(
        kind="tmerc",
        latitude=round(math.degrees(latitude), 12),
        longitude=round(math.degrees(longitude), 12),
        false_north=north,
        false_east=east,
        scale=scale,
    )
