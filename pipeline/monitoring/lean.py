"""A tower's lean: how far its top stands from above its foot. Lengths are in metres.

Where the marks at each level fix a circle, it runs between the centres. Where they do not, as on
a wall, only its change can be known: the top's mean displacement less the foot's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.circles import fit_circle
from pipeline.monitoring.deformation import Epoch
from pipeline.monitoring.structure import Structure, along_and_across, error_of_length
from pipeline.monitoring.tracks import Track
from schemas.answers.monitoring import Lean
from schemas.tables import Floats

# A centre's error over a mark's. Three marks on a sixth of the circle just pass.
_MOST_DILUTION = 10
# Marks that scatter about their circle by more than this share of its radius are not on one.
_MOST_SCATTER = 0.02
# No tower leans by more, so centres that do are not those of one shaft.
_STEEPEST_TOWER = 0.1


@dataclass(frozen=True, eq=False)
class _Offset:
    """The top less the foot, north and east. Displacements count from the cycle `since`."""

    vector: Floats
    covariance: Floats
    method: Literal["centres", "displacements"]
    since: int | None = None


@dataclass(frozen=True, eq=False)
class _Centre:
    """`gain` gives its error from those of the ring's coordinates.

    `roughness` is the covariance that comes of the marks' not lying on the circle.
    """

    place: Floats
    radius: float
    gain: Floats
    roughness: Floats


class Tower:
    """Follows the lean through the cycles, as the tracks do the marks."""

    def __init__(self, structure: Structure, plan: Track, height: Track) -> None:
        self._foot = structure.foot
        self._top = structure.top
        self._plan = plan
        self._height = height
        self._offsets: dict[int, _Offset] = {}

    def lean(self, cycle: int, building_azimuth: float | None) -> Lean | None:
        """In the cycle that the tracks took last. None unless it has a mark at each level."""
        placed = self._plan.placed
        if placed is None:
            return None
        foot = [name for name in self._foot if name in placed.names]
        top = [name for name in self._top if name in placed.names]
        if not (foot and top):
            return None
        rise = self._mean_height(self._top) - self._mean_height(self._foot)
        offset = self._between_centres(placed, foot, top, rise) or self._by_displacements(cycle)
        self._offsets[cycle] = offset
        return _as_lean(offset, rise, building_azimuth)

    def _mean_height(self, ring: Sequence[str]) -> float:
        heights = np.concatenate([self._height.first_place(name) for name in ring])
        return math.nan if np.isnan(heights).all() else float(np.nanmean(heights))

    def _between_centres(
        self, placed: Epoch, foot: list[str], top: list[str], rise: float
    ) -> _Offset | None:
        """A level of one mark, such as a spire, is its own centre if the other is a ring."""
        lower = _centre(placed.of(foot), is_lone=len(self._foot) == 1)
        upper = _centre(placed.of(top), is_lone=len(self._top) == 1)
        if lower is None or upper is None or lower.radius == upper.radius == 0:
            return None
        vector = upper.place - lower.place
        size = math.hypot(*vector)
        # A lone mark that far out is on the rim, and not on the axis.
        has_lone_mark = min(lower.radius, upper.radius) == 0
        is_off_axis = has_lone_mark and size > max(lower.radius, upper.radius) / 2
        if is_off_axis or size > _STEEPEST_TOWER * abs(rise) > 0:
            return None
        gain = np.hstack([-lower.gain, upper.gain])
        measured = gain @ placed.of(foot + top).covariance @ gain.T
        return _Offset(vector, measured + lower.roughness + upper.roughness, "centres")

    def _by_displacements(self, cycle: int) -> _Offset:
        """The lean at the start of the longest period that has both levels, and the change."""
        for period in self._plan.periods({*self._foot, *self._top}):
            is_foot = np.isin(period.shifts.names, self._foot)
            is_top = np.isin(period.shifts.names, self._top)
            if is_foot.any() and is_top.any():
                gain = np.kron(is_top / is_top.sum() - is_foot / is_foot.sum(), np.eye(2))
                start = self._offsets[period.since]
                return _Offset(
                    start.vector + gain @ period.shifts.values.ravel(),
                    start.covariance + gain @ period.shifts.covariance @ gain.T,
                    start.method,
                    start.since,
                )
        return _Offset(np.zeros(2), np.zeros((2, 2)), "displacements", cycle)


def _centre(ring: Epoch, is_lone: bool) -> _Centre | None:
    if is_lone:
        return _Centre(ring.values[0], 0.0, np.eye(2), np.zeros((2, 2)))
    circle = fit_circle(ring.values)
    if circle is None or circle.dilution > _MOST_DILUTION:
        return None
    scatter = math.sqrt(circle.residuals @ circle.residuals / max(len(ring.names) - 3, 1))
    if scatter > _MOST_SCATTER * circle.radius:
        return None
    unexplained = max(scatter**2 - float(np.diag(ring.covariance).mean()), 0)
    roughness = unexplained * circle.cofactors[:2, :2]
    return _Centre(circle.centre, circle.radius, circle.centre_jacobian, roughness)


def _as_lean(offset: _Offset, rise: float, building_azimuth: float | None) -> Lean:
    north, east = offset.vector.tolist()
    sd_north, sd_east = np.sqrt(np.abs(np.diag(offset.covariance))).tolist()
    size = math.hypot(north, east)
    along, across = along_and_across(offset.vector, building_azimuth)
    return Lean(
        north=north,
        east=east,
        lean=size,
        towards=math.degrees(azimuth(offset.vector)),
        rise=None if math.isnan(rise) else rise,
        tilt=size / abs(rise) if abs(rise) > 0 else None,
        sd_north=sd_north,
        sd_east=sd_east,
        sd_lean=error_of_length(offset.vector, offset.covariance),
        along=along,
        across=across,
        method=offset.method,
        since_cycle=None if offset.since is None else offset.since + 1,
    )
