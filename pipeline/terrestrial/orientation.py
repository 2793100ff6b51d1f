"""Turns one setup's sights to known points into its position and orientation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.geodesy.angles import mean_direction, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.resection import resect
from pipeline.terrestrial.model import Instrument, Known, Placement, Sight
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Tie:
    """A sight to a known point."""

    sight: Sight
    known: Known


def _columns(ties: Sequence[Tie], scale: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The targets' places, and the directions, distances and rises to them."""
    direction, horizontal, rise = np.array(
        [(t.sight.direction, t.sight.horizontal, t.sight.rise) for t in ties]
    ).T
    return np.array([tie.known.place for tie in ties]), direction, horizontal * scale, rise


def misses(placement: Placement, ties: Sequence[Tie]) -> Floats:
    """Rows of measured less known: along the sight, across it, and in height."""
    targets, direction, horizontal, rise = _columns(ties, placement.scale)
    bearing, length = inverse(placement.place[:2], targets[:, :2])
    across = wrap_signed(direction + placement.orientation - bearing) * length
    return np.column_stack([horizontal - length, across, placement.place[2] + rise - targets[:, 2]])


def plan_misses(placement: Placement, ties: Sequence[Tie]) -> Floats:
    return np.asarray(np.linalg.norm(np.nan_to_num(misses(placement, ties)[:, :2]), axis=1))


def with_checks(placement: Placement, ties: Sequence[Tie]) -> Placement:
    if not ties:
        return placement
    found = misses(placement, ties)
    worst = found[np.argmax(np.nan_to_num(np.abs(found), nan=-1), axis=0), [0, 1, 2]]
    return replace(
        placement, backsights=tuple(dict.fromkeys(t.sight.target for t in ties)), checks=worst
    )


def orient(station: Placement, ties: Sequence[Tie], instrument: Instrument) -> Placement | None:
    """The weighted mean orientation of a station whose place is known."""
    targets, direction, _, _ = _columns(ties, station.scale)
    bearing, length = inverse(station.place[:2], targets[:, :2])
    sd_known = np.hypot([tie.known.sd for tie in ties], station.sd_position / math.sqrt(2))
    weights = np.where(
        np.isfinite(direction), (length / np.hypot(instrument.across(length), sd_known)) ** 2, 0
    )
    usable = (weights > 0) & (length > 0.01)
    if not usable.any():
        return None
    orientation = mean_direction((bearing - direction)[usable], weights[usable])
    return replace(
        station, orientation=orientation, sd_orientation=float(weights[usable].sum() ** -0.5)
    )


def height_from(ties: Sequence[Tie], tolerance: float) -> float:
    """The station's height from its targets'; none unless most of them agree."""
    heights = np.array([tie.known.place[2] - tie.sight.rise for tie in ties])
    heights = heights[np.isfinite(heights)]
    agreeing = (
        heights[np.abs(heights - np.median(heights)) <= tolerance] if len(heights) else heights
    )
    return float(agreeing.mean()) if 2 * len(agreeing) > len(heights) else math.nan


def free_station(ties: Sequence[Tie], instrument: Instrument, scale: float) -> Placement | None:
    targets, direction, horizontal, _ = _columns(ties, scale)
    reach = np.where(
        np.isnan(horizontal), np.linalg.norm(np.ptp(targets[:, :2], axis=0)), horizontal
    )
    # The targets' own error is left out of the weights, as the instrument leaves it, and
    # enters the station's error afterwards.
    sigmas = instrument.across(reach), instrument.along(reach)
    found = resect(targets[:, :2], direction, horizontal, *sigmas)
    if found is None:
        return None
    growth = math.hypot(1, np.mean([tie.known.sd for tie in ties]) / np.mean(sigmas))
    height = height_from(ties, 2 * instrument.settings.backsight_tolerance)
    return Placement(
        np.append(found.position, height),
        found.orientation,
        "resection",
        growth * found.sd_position,
        growth * math.sqrt(found.covariance[2, 2]),
        scale=scale,
    )


def from_base_line(start: Tie, end: Tie, instrument: Instrument, scale: float) -> Placement | None:
    """The start is held and the end gives only direction, so their own errors do not enter."""
    targets, direction, horizontal, _ = _columns([start, end], scale)
    exact = [replace(tie, known=replace(tie.known, sd=0.0)) for tie in (start, end)]
    if np.isnan(horizontal).any() or (free := free_station(exact, instrument, scale)) is None:
        return None
    rotation = fit_plane("rigid", direct([0, 0], direction, horizontal), targets[:, :2]).rotation
    position = direct(targets[0, :2], direction[0] + rotation + math.pi, horizontal[0])
    return replace(
        free,
        place=np.append(position, free.place[2]),
        orientation=rotation,
        method="base line",
        base_line=(start.sight.target, end.sight.target),
    )
