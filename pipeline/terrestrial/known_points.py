"""Points that a setup can stand on or sight, and how well each is known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.site.control import ControlRegister
from pipeline.terrestrial.sights import Sights
from schemas.network import COORDINATES, Scale
from schemas.tables import Flags, Floats, Indices, floats, texts

CONTROLLER_COLUMNS = ["controller_north", "controller_east", "controller_height"]
# Metres, for a GNSS point whose file gives no error.
_ASSUMED_GNSS_ERROR = 0.010

# "network" is a first place that only several setups together give.
Origin = Literal["control", "gnss", "total station", "network", "stored"]
# These owe nothing to the total station, so they can check it.
INDEPENDENT = ("control", "gnss")


class KnownPoint(NamedTuple):
    """North, east and height, and the standard errors of a coordinate and a height, in metres."""

    place: Floats
    sd: float
    origin: Origin
    sd_height: float = 0.0


LookUp = Callable[[str], KnownPoint | None]


@dataclass(frozen=True, eq=False)
class Backsights:
    """Sights to known points, which can orient or resect a setup."""

    sights: Sights
    places: Floats
    sd: Floats
    origin: NDArray[np.object_]
    sd_height: Floats

    @classmethod
    def among(cls, sights: Sights, look_up: LookUp) -> Self:
        """Those of the sights that have a direction and a known target."""
        found = list(map(look_up, sights.target.tolist()))
        usable = np.array([point is not None for point in found], dtype=bool)
        usable &= np.isfinite(sights.direction)
        known = [point for point, use in zip(found, usable, strict=True) if use and point]
        return cls(
            sights[usable],
            np.array([point.place for point in known]).reshape(-1, 3),
            np.array([point.sd for point in known]),
            np.array([point.origin for point in known], dtype=object),
            np.array([point.sd_height for point in known]),
        )

    def __len__(self) -> int:
        return len(self.sights)

    def __getitem__(self, chosen: Flags | Indices | slice) -> Self:
        return type(self)(
            self.sights[chosen],
            self.places[chosen],
            self.sd[chosen],
            self.origin[chosen],
            self.sd_height[chosen],
        )

    @property
    def names(self) -> list[str]:
        return list(self.sights.target.tolist())

    @property
    def is_independent(self) -> Flags:
        return np.asarray((self.origin == "control") | (self.origin == "gnss"))

    @property
    def has_distance(self) -> Flags:
        return np.isfinite(self.sights.horizontal)

    def on_plane(self, scale: Scale, refraction: float, station: Floats) -> Self:
        return replace(self, sights=self.sights.on_plane(scale, refraction, station, self.places))


def places_of(table: pd.DataFrame, columns: list[str] = COORDINATES) -> dict[str, Floats]:
    """The last place of each name."""
    places = floats(table, columns)
    is_known = ~np.isnan(places[:, 0]) & ~np.isnan(places[:, 1])
    return dict(compress(zip(texts(table, "name"), places, strict=True), is_known))


def gnss_points(marks: pd.DataFrame, places: Mapping[str, Floats]) -> dict[str, KnownPoint]:
    """The marks, each with its own error, at some `places`."""
    errors = marks["sd_north"].fillna(_ASSUMED_GNSS_ERROR).tolist()
    in_height = marks["sd_height"].fillna(2 * _ASSUMED_GNSS_ERROR).tolist()
    return {
        name: KnownPoint(places[name], sd, "gnss", sd_height)
        for name, sd, sd_height in zip(texts(marks, "name"), errors, in_height, strict=True)
        if name in places
    }


def site_points(
    marks: pd.DataFrame, control: ControlRegister, sigma: float, sigma_height: float
) -> dict[str, KnownPoint]:
    """The GNSS marks, and over them what the register trusts of the control, with its errors."""
    known = gnss_points(marks, places_of(marks))
    for name, listed in control.held().items():
        is_from_gnss = math.isnan(listed[2]) and name in known
        sd_height = known[name].sd_height if is_from_gnss else sigma_height
        if name in known:
            place = np.where(np.isnan(listed), known[name].place, listed)
            known[name] = known[name]._replace(place=place, sd_height=sd_height)
            listed = np.append(listed[:2], place[2])
        if math.isfinite(listed[0]):
            known[name] = KnownPoint(listed, sigma, "control", sd_height)
    return known


def controller_points(marks: pd.DataFrame, gnss: pd.DataFrame) -> dict[str, KnownPoint]:
    """GNSS points in the controller's own coordinates, for a job that has no others."""
    medians = gnss.groupby("name", as_index=False)[CONTROLLER_COLUMNS].median()
    return gnss_points(marks, places_of(medians, CONTROLLER_COLUMNS))
