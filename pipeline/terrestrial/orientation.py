"""One setup's position and orientation from its backsights, once those are reduced to the plane."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pipeline.geodesy.angles import mean_direction, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.resection import resect
from pipeline.network.instrument import Instrument
from pipeline.site.scale import TRUE_LENGTHS
from pipeline.terrestrial.known_points import Backsights
from pipeline.terrestrial.setups import nowhere
from pipeline.terrestrial.sights import Sights
from schemas.network import Scale
from schemas.tables import Floats

Method = Literal["known", "traverse", "resection", "base line", "instrument", "assumed"]
# Metres. A nearer backsight gives no direction.
_NEAREST_BACKSIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a setup stood. `orientation` turns its directions into azimuths.

    `checks` are its worst backsight's misses, measured less known: along, across and in height.
    """

    place: Floats
    orientation: float
    method: Method
    sd_position: float = 0.0
    sd_orientation: float = 0.0
    backsights: tuple[str, ...] = ()
    checks: Floats = field(default_factory=nowhere)
    base_line: tuple[str, str] | None = None
    scale: Scale = TRUE_LENGTHS
    sd_height: float = 0.0

    def at_height(self, height: float, sd_height: float = 0.0) -> "Placement":
        return replace(self, place=np.append(self.place[:2], height), sd_height=sd_height)

    def polar(self, direction: Floats, horizontal: Floats, rise: Floats) -> Floats:
        """Rows of north, east and height, from sights that are already on the plane."""
        plan = direct(self.place[:2], direction + self.orientation, horizontal)
        return np.column_stack([plan, self.place[2] + rise])

    def locate(self, sights: Sights, refraction: float) -> Floats:
        """Rows of north, east and height, from sights as they were measured on the ground."""
        rough = self.polar(sights.direction, sights.horizontal, sights.rise)
        reduced = sights.on_plane(self.scale, refraction, self.place, rough)
        return self.polar(reduced.direction, reduced.horizontal, reduced.rise)

    def errors_at(self, horizontal: Floats, instrument: Instrument) -> Floats:
        """The standard error of each coordinate of a point at these distances, in metres."""
        variance = (
            self.sd_position**2
            + (self.sd_orientation * horizontal) ** 2
            + instrument.along(horizontal) ** 2
            + instrument.across(horizontal) ** 2
        )
        return np.sqrt(variance / 2)

    def height_errors_at(self, horizontal: Floats, instrument: Instrument) -> Floats:
        """The standard error of the height of a point at these distances, in metres."""
        return np.hypot(self.sd_height, instrument.vertical(horizontal))

    def misses(self, backsights: Backsights) -> Floats:
        """Rows of measured less known: along the sight, across it, and in height."""
        sights = backsights.sights
        bearing, length = inverse(self.place[:2], backsights.places[:, :2])
        across = wrap_signed(sights.direction + self.orientation - bearing) * length
        up = self.place[2] + sights.rise - backsights.places[:, 2]
        return np.column_stack([sights.horizontal - length, across, up])

    def plan_misses(self, backsights: Backsights) -> Floats:
        return np.asarray(np.linalg.norm(np.nan_to_num(self.misses(backsights)[:, :2]), axis=1))

    def with_checks(self, backsights: Backsights) -> "Placement":
        if not len(backsights):
            return self
        misses = self.misses(backsights)
        worst = misses[np.argmax(np.nan_to_num(np.abs(misses), nan=-1), axis=0), [0, 1, 2]]
        return replace(self, backsights=tuple(dict.fromkeys(backsights.names)), checks=worst)


def orient(station: Placement, backsights: Backsights, instrument: Instrument) -> Placement | None:
    """For a known station: the mean of azimuth less direction, weighted by inverse variance."""
    bearing, length = inverse(station.place[:2], backsights.places[:, :2])
    sd_ends = np.hypot(backsights.sd, station.sd_position / math.sqrt(2))
    weights = (length / np.hypot(instrument.across(length), sd_ends)) ** 2
    usable = (weights > 0) & (length > _NEAREST_BACKSIGHT)
    if not usable.any():
        return None
    orientation = mean_direction((bearing - backsights.sights.direction)[usable], weights[usable])
    return replace(
        station, orientation=orientation, sd_orientation=float(weights[usable].sum() ** -0.5)
    )


def station_heights(backsights: Backsights) -> Floats:
    """The station's height as each backsight gives it."""
    return backsights.places[:, 2] - backsights.sights.rise


def height_errors(station: Floats, backsights: Backsights, instrument: Instrument) -> Floats:
    """The standard error of the station's height as each backsight gives it, in metres."""
    lengths = inverse(station[:2], backsights.places[:, :2])[1]
    return np.hypot(backsights.sd_height, instrument.vertical(lengths))


def mean_height_error(station: Floats, backsights: Backsights, instrument: Instrument) -> float:
    """Of the plain mean of those heights: sqrt(sum of variances) / n, in metres."""
    seen = backsights[np.isfinite(station_heights(backsights))]
    seen = seen[np.unique(seen.sights.target, return_index=True)[1]]
    return float(np.linalg.norm(height_errors(station, seen, instrument))) / max(len(seen), 1)


def agreed_height(heights: Floats, tolerance: float) -> float:
    """The mean of those within `tolerance` of the median; NaN unless they are most of them."""
    heights = heights[np.isfinite(heights)]
    if not len(heights):
        return math.nan
    agreeing = heights[np.abs(heights - np.median(heights)) <= tolerance]
    return float(agreeing.mean()) if 2 * len(agreeing) > len(heights) else math.nan


def free_station(backsights: Backsights, instrument: Instrument) -> Placement | None:
    """By a least-squares resection."""
    sights = backsights.sights
    targets = backsights.places[:, :2]
    reach = np.where(
        backsights.has_distance, sights.horizontal, np.linalg.norm(np.ptp(targets, axis=0))
    )
    # The targets' own error is left out of the weights, as the instrument leaves it, and
    # enters the station's error afterwards.
    sigmas = instrument.across(reach), instrument.along(reach)
    found = resect(targets, sights.direction, sights.horizontal, *sigmas)
    if found is None:
        return None
    growth = math.hypot(1, np.mean(backsights.sd) / np.mean(sigmas))
    height = agreed_height(station_heights(backsights), 2 * instrument.settings.backsight_tolerance)
    return Placement(
        np.append(found.position, height),
        found.orientation,
        "resection",
        growth * found.sd_position,
        growth * math.sqrt(found.covariance[2, 2]),
        sd_height=mean_height_error(found.position, backsights, instrument),
    )


def from_base_line(ends: Backsights, instrument: Instrument) -> Placement | None:
    """The start is held and the end gives only direction, so their own errors do not enter."""
    sights = ends.sights
    if not ends.has_distance.all():
        return None
    if (free := free_station(replace(ends, sd=np.zeros(2)), instrument)) is None:
        return None
    on_circle = direct([0, 0], sights.direction, sights.horizontal)
    rotation = fit_plane("rigid", on_circle, ends.places[:, :2]).rotation
    back = sights.direction[0] + rotation + math.pi
    position = direct(ends.places[0, :2], back, sights.horizontal[0])
    return replace(
        free,
        place=np.append(position, free.place[2]),
        orientation=rotation,
        method="base line",
        base_line=(ends.names[0], ends.names[1]),
    )
