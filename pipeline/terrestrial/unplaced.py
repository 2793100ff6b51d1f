"""What no one setup gives: points sighted without a distance, and setups that see too little.

The network's finder places them, from the observations that are left.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.geodesy.cogo import along_and_across
from pipeline.network.approximate import find_in_plan
from pipeline.network.instrument import Instrument
from pipeline.network.sightings import Sightings
from pipeline.terrestrial.known_points import KnownPoint
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.sights import Sights
from schemas.network import OBSERVATIONS, Scale
from schemas.tables import Floats

_LEAST_CROSSING = math.sin(math.radians(10))
# Metres.
_NEAREST_TARGET = 0.1
# Of a station that the finder placed, until the adjustment gives its true error.
_FIRST_ERROR = 0.010


class Ray(NamedTuple):
    """From a placed setup, along an azimuth. `row` is its direction's in the observation table."""

    setup: int
    start: Floats
    azimuth: float
    row: int


class Intersection(NamedTuple):
    """`row` is that of the first direction to it in the observation table."""

    name: str
    point: KnownPoint
    row: int


def find_remaining(
    observations: pd.DataFrame,
    waiting: Sequence[int],
    placements: Mapping[int, Placement],
    unknown: Mapping[int, Sights],
    known: Mapping[str, KnownPoint],
    instrument: Instrument,
    scale: Scale,
) -> tuple[dict[str, KnownPoint], list[Intersection]]:
    """First places for the stations of `waiting` setups, and the points where rays cross.

    `unknown` holds each placed setup's sights to points that are not known.
    """
    rays: dict[str, list[Ray]] = defaultdict(list)
    for number, sights in unknown.items():
        placement = placements[number]
        for name, direction, row in zip(sights.target, sights.direction, sights.row, strict=True):
            rays[name].append(
                Ray(number, placement.place[:2], direction + placement.orientation, row)
            )
    left = observations[observations["setup"].isin(waiting)] if waiting else observations[:0]
    stations = [name for name in left["from"].unique() if name not in known]
    if not stations and not any(len(seen) > 1 for seen in rays.values()):
        return {}, []

    places = {name: known[name].place for name in {*left["from"], *left["to"]} if name in known}
    places |= {
        _start_of(ray): placements[ray.setup].place for seen in rays.values() for ray in seen
    }
    if not places:
        return {}, []
    found = find_in_plan(
        Sightings(OBSERVATIONS.join([_linking(left, places, scale), _as_azimuths(rays)])),
        {name: complex(*place[:2]) for name, place in places.items()},
    )
    points = {name: np.array([place.real, place.imag, math.nan]) for name, place in found.items()}
    intersections = [
        Intersection(name, KnownPoint(points[name], sd, "total station"), seen[0].row)
        for name, seen in rays.items()
        if name in points and math.isfinite(sd := _crossing_error(points[name], seen, instrument))
    ]
    return {
        name: KnownPoint(points[name], _FIRST_ERROR, "network")
        for name in stations
        if name in points
    }, intersections


def _start_of(ray: Ray) -> str:
    """A name for its setup that no point can have."""
    return f"\0{ray.setup}"


def _linking(left: pd.DataFrame, places: Mapping[str, Floats], scale: Scale) -> pd.DataFrame:
    """The waiting setups' sights to known points and to each other, at about the site's scale."""
    left = left[left["to"].isin({*left["from"], *places})]
    somewhere = next(iter(places.values()))
    factor = scale.along(somewhere, somewhere).factor[0]
    return left.assign(value=left["value"] * np.where(left["kind"] == "distance", factor, 1.0))


def _as_azimuths(rays: Mapping[str, Sequence[Ray]]) -> pd.DataFrame:
    return OBSERVATIONS.from_rows(
        [
            {"kind": "azimuth", "from": _start_of(ray), "to": name, "value": ray.azimuth}
            for name, seen in rays.items()
            for ray in seen
        ]
    )


def _crossing_error(point: Floats, rays: Sequence[Ray], instrument: Instrument) -> float:
    """Of a point from its best two rays, in metres; NaN unless two cross well, in front of both."""
    azimuths = np.array([ray.azimuth for ray in rays])
    ranges = along_and_across(point[:2] - np.array([ray.start for ray in rays]), azimuths)[0]
    is_ahead = ranges > _NEAREST_TARGET
    sines = np.abs(np.sin(azimuths[:, None] - azimuths)) * np.outer(is_ahead, is_ahead)
    pair = np.unravel_index(sines.argmax(), sines.shape)
    if sines[pair] < _LEAST_CROSSING:
        return math.nan
    return float(np.linalg.norm(instrument.across(ranges[list(pair)])) / sines[pair])
