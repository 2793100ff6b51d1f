"""Pairs from which any controller's fit arrives at the site's calibration.

Each has the site coordinates that the calibration gives its GNSS position. With no residuals to
share out, it no longer matters how a fit weights them, or whether its scale is free.
"""

import math
from collections.abc import Collection, Sequence
from itertools import count, islice

import numpy as np
import pandas as pd

from pipeline.calibration.controller_model import frame_of_parameters
from pipeline.calibration.site_places import (
    LENGTH_DECIMALS,
    LIMIT,
    POSITION_DECIMALS,
    Miss,
    Places,
    SitePlaces,
)
from pipeline.calibration.site_projections import local_mercator
from pipeline.calibration.to_controller import fitted_parameters
from pipeline.geodesy.fits import width_across
from pipeline.geodesy.height_fit import principal_axes
from schemas.controller_calibration import Pair
from schemas.network import GEODETIC
from schemas.tables import floats, texts

NAME_WIDTH = 16
_SUFFIX = "_GNSS"
# Metres. Pairs nearer than this to one line give a poor slope across it.
_NARROWEST = 5.0
# What the name of a pair with no mark on the ground begins with.
VIRTUAL = "VIRTUAL"
# Metres: virtual pairs stand this far outside the issued points.
_MARGIN = 10.0


def measured_pairs(site: SitePlaces, used: pd.DataFrame | None) -> list[Pair]:
    """`used` is from `used_control`. A mark that was not used in height is given none."""
    if used is None or used.empty:
        return []
    latitude, longitude, height = floats(used, GEODETIC).T
    places = site.frame.to_site(latitude, longitude, height)
    places[~used["use_height"].to_numpy(bool), 2] = np.nan
    height = np.where(np.isnan(height), site.height, height)
    return _pairs(
        texts(used, "name"), Places(places, latitude, longitude, height), used["use_plan"].tolist()
    )


def with_virtual_pairs(
    site: SitePlaces, measured: list[Pair], taken: Collection[str]
) -> tuple[Pair, ...]:
    """Adds four round the site if the measured ones do not hold it, under names not `taken`."""
    taken = {name.upper() for name in (*taken, *(pair.name for pair in measured))}
    names = (name for number in count(1) if (name := f"{VIRTUAL}{number}") not in taken)
    pairs = [*measured, *_pairs(list(islice(names, 4)), _corners(site), [True] * 4)]
    parts = [[pair for pair in measured if pair.in_plan]]
    if site.frame.heights is not None:
        parts.append([pair for pair in measured if pair.in_height])
    if all(map(_is_spread, parts)):
        miss = refit_miss(site, measured).largest
        if miss < LIMIT / 2 or miss < refit_miss(site, pairs).largest:
            pairs = measured
    return with_gnss_names(pairs, taken)


def with_gnss_names(pairs: Sequence[Pair], taken: Collection[str] = ()) -> tuple[Pair, ...]:
    """Names such as CP1_GNSS, which fit a controller's field and are no other point's."""
    taken = {name.upper() for name in (*taken, *(pair.name for pair in pairs))}
    named = []
    for pair in pairs:
        endings = (f"_{number}{_SUFFIX}" if number > 1 else _SUFFIX for number in count(1))
        names = (pair.name[: NAME_WIDTH - len(ending)] + ending for ending in endings)
        name = next(name for name in names if name.upper() not in taken)
        taken.add(name.upper())
        named.append(pair.model_copy(update={"gnss_name": name}))
    return tuple(named)


def refit_miss(site: SitePlaces, pairs: Sequence[Pair]) -> Miss:
    """For a controller that fits the pairs on a transverse Mercator at the site."""
    in_plan = _places([pair for pair in pairs if pair.in_plan])
    in_height = _places([pair for pair in pairs if pair.in_height])
    parameters = fitted_parameters(local_mercator(site.plane), in_plan, in_height)
    return site.miss(frame_of_parameters(parameters).to_site(*site.issued.position))


def _is_spread(pairs: Sequence[Pair]) -> bool:
    return len(pairs) > 2 and width_across(_places(pairs).north_east)[0] > _NARROWEST


def _corners(site: SitePlaces) -> Places:
    """Of the rectangle that lies along the site."""
    axes, _ = principal_axes(site.sample.north_east)
    along = (site.north_east - site.middle) @ axes.T
    start, left = along.min(axis=0) - _MARGIN
    end, right = along.max(axis=0) + _MARGIN
    corners = np.array([[start, left], [start, right], [end, right], [end, left]])
    # The sign of an axis is arbitrary, and sorting keeps it out of the names.
    return site.at(np.unique(np.round(site.middle + corners @ axes), axis=0))


def _pairs(names: Sequence[str], places: Places, in_plan: Sequence[bool]) -> list[Pair]:
    lengths = np.column_stack([places.site, places.ellipsoid_height]).round(LENGTH_DECIMALS)
    angles = np.degrees(np.column_stack(places.position[:2])).round(POSITION_DECIMALS)
    return [
        Pair(
            name=name,
            gnss_name=name,
            north=north,
            east=east,
            height=None if math.isnan(height) else height,
            latitude=latitude,
            longitude=longitude,
            ellipsoid_height=ellipsoid_height,
            in_plan=is_in_plan,
            in_height=not math.isnan(height),
        )
        for name, is_in_plan, (north, east, height, ellipsoid_height), (latitude, longitude) in zip(
            names, in_plan, lengths.tolist(), angles.tolist(), strict=True
        )
    ]


def _places(pairs: Sequence[Pair]) -> Places:
    rows = [(p.north, p.east, p.height, p.latitude, p.longitude, p.ellipsoid_height) for p in pairs]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    return Places(table[:, :3], np.radians(table[:, 3]), np.radians(table[:, 4]), table[:, 5])
