"""Puts a typed network's geocentric points and vectors into its north, east and height."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pipeline.geodesy.ellipsoid import WGS84, to_geodetic
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.geocentric_frame import GeocentricFrame
from pipeline.site.scale import EarthScale
from schemas.network import COORDINATES, Network
from schemas.problems import Problem, SettingsError, info, warning
from schemas.settings import SiteSettings
from schemas.tables import Floats, floats

# From latitudes and longitudes in radians and ellipsoidal heights to north and east in metres.
_Projection = Callable[[Floats, Floats, Floats], Floats]


def has_geocentric_parts(network: Network) -> bool:
    return bool(network.geocentric_places) or bool(network.observations["is_geocentric"].any())


def in_site_coordinates(
    network: Network, held: Mapping[str, Floats], site: SiteSettings, scale: float
) -> Network:
    """In the map grid, if there is one; otherwise in the plane through the first known point.

    `held` is the control that is given apart from the network, in north, east and height.
    """
    listed = np.vstack([floats(network.points, COORDINATES), *held.values()])
    in_plan = listed[np.isfinite(listed[:, 0])]
    is_tied = bool(network.geocentric_places or len(in_plan)) if site.crs else not len(in_plan)
    if scale != 1 or not is_tied or not (site.crs or network.geocentric_places):
        raise SettingsError(
            "usage",
            "Geocentric vectors and points need the network's place on the earth. Give control in "
            "a map grid with --crs, or give every known point as x, y and z, or as latitude, "
            "longitude and ellipsoid_height. For a site grid, type each vector as north, east "
            "and height.",
        )
    origin = _origin(network, listed, site)
    if site.crs is None:
        earth, project, problems = _on_a_plane(origin, next(iter(network.geocentric_places)))
    else:
        earth, project, problems = _on_a_grid(origin, site, bool(network.geocentric_places))

    points = network.points.copy()
    for name, place in network.geocentric_places.items():
        latitude, longitude, height = to_geodetic(place)
        coordinates = [*project(latitude, longitude, height), float(height) - site.geoid_height]
        points.loc[points["name"] == name, COORDINATES] = coordinates
    centre = np.append(project(*to_geodetic(origin.origin)), 0.0)
    frame = GeocentricFrame(earth, centre)
    placed = replace(
        network, points=points, scale=earth, earth=frame, problems=(*network.problems, *problems)
    )
    return _turned(placed, frame.axes)


def _origin(network: Network, listed: Floats, site: SiteSettings) -> SitePlane:
    if network.geocentric_places:
        return SitePlane(*map(float, to_geodetic(next(iter(network.geocentric_places.values())))))
    heights = listed[np.isfinite(listed[:, 2]), 2]
    if not len(heights):
        raise SettingsError(
            "usage",
            "Geocentric vectors need the height of one known point, since each 100 m of height "
            "changes a length on the grid by 16 mm in a kilometre. Give one, if only to a metre.",
        )
    north, east = np.nanmedian(listed[:, :2], axis=0).tolist()
    height = float(np.median(heights)) + site.geoid_height
    return SitePlane(*place_on_grid(str(site.crs), north, east), height)


def _on_a_plane(plane: SitePlane, name: str) -> tuple[EarthScale, _Projection, list[Problem]]:
    message = (
        f"North and east are measured from {name} in its horizontal plane, and heights are above "
        "the ellipsoid. For a map grid, give --crs."
    )
    earth = EarthScale(lambda places: (*plane.unproject(places[:, :2]), places[:, 2]), plane.height)
    return (
        earth,
        lambda latitude, longitude, _: plane.project(latitude, longitude),
        [info("geocentric_frame", message)],
    )


def _on_a_grid(
    origin: SitePlane, site: SiteSettings, has_places: bool
) -> tuple[EarthScale, _Projection, list[Problem]]:
    """Through the datum's operation, whose turn and scale a vector takes as well."""
    grid = MapGrid.at(origin, str(site.crs))

    def on_earth(places: Floats) -> tuple[Floats, Floats, Floats]:
        heights = np.nan_to_num(places[:, 2] + site.geoid_height, nan=origin.height)
        return *grid.unproject(places[:, :2], heights), heights

    earth = EarthScale(
        on_earth,
        origin.height,
        grid.ellipsoid if grid.is_ballpark and not has_places else WGS84,
    )
    if has_places and not grid.is_survey_grade:
        message = (
            f"The geocentric points were taken to {grid.crs.name} by {grid.operation}, which may "
            "put the whole network a metre or more out. Give the control in the grid instead."
        )
        return earth, grid.project, [warning("geocentric_frame", message)]
    message = (
        f"The vectors were taken to {grid.crs.name}, with heights {site.geoid_height:g} m below "
        "the ellipsoidal ones. Each 6 m of error in that is 1 mm in a kilometre; --geoid-height "
        "sets it."
    )
    return earth, grid.project, [info("geocentric_frame", message)]


def _turned(network: Network, axes: Floats) -> Network:
    """Each vector v becomes R v, and its covariance C becomes R C R'."""
    observed = network.observations
    rows = np.flatnonzero(observed["is_geocentric"]).reshape(-1, 3)
    values = floats(observed, "value").copy()
    values[rows] = values[rows] @ axes.T
    sigmas = floats(observed, "sigma").copy()
    covariances = dict(network.covariances)
    for own, block in zip(rows, observed["block"].to_numpy()[rows[:, 0]].tolist(), strict=True):
        if block >= 0:
            covariances[block] = axes @ covariances[block] @ axes.T
            sigmas[own] = np.sqrt(covariances[block].diagonal())
    turned = observed.assign(value=values, sigma=sigmas)
    return replace(network, observations=turned, covariances=covariances)
