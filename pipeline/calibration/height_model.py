"""Whether heights take a shift or an inclined plane, and on which control."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.calibration.consensus import Consensus, Model, find_consensus, keep_all
from pipeline.geodesy import height_fit
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats

# A geoid's slope is the deflection of the vertical, which stays under 60" even in mountains.
STEEPEST_GEOID = 300e-6
# 10": few places outside mountains have more. Control that cannot show this much shows no slope.
_STEEP_GEOID = 50e-6
# The chance that heights on a level geoid are given a plane.
_RISK = 0.01


@dataclass(frozen=True, eq=False)
class HeightModel:
    """Listed less measured heights at `places`, in metres, with a slope along each of `directions`.

    A direction is a unit vector of north and east. A shift has none and a plane two. Control along
    a road shows the slope along it and not across it, and has one.
    """

    places: Floats
    differences: Floats
    sigma: float
    directions: Floats

    @property
    def model(self) -> Model:
        misses = partial(height_fit.subset_misses, self.directions, self.places, self.differences)
        return Model(misses, len(self.places), 1, 1 + len(self.directions), self.sigma)

    def consensus(self, keep_outliers: bool) -> Consensus:
        return keep_all(self.model) if keep_outliers else find_consensus(self.model)

    def fit(self, kept: Flags) -> HeightFit:
        return height_fit.fit_heights(self.directions, self.places[kept], self.differences[kept])

    def slope(self, kept: Flags) -> float:
        """Metres for each metre."""
        return float(np.linalg.norm(self.fit(kept).slope))


def inclined(level: HeightModel) -> HeightModel:
    """With a slope in each direction in which the control is spread widely enough to show one."""
    axes, spreads = height_fit.principal_axes(level.places)
    is_shown = level.sigma < _STEEP_GEOID * np.sqrt(spreads)
    return HeightModel(level.places, level.differences, level.sigma, axes[is_shown])


def best_model(level: HeightModel, keep_outliers: bool) -> tuple[HeightModel, Consensus]:
    """The inclined plane if its slope is significant and plausible, with control to spare.

    A plane can hide a bad benchmark, so its cost is raised by the critical value for its slopes,
    and by (slope / a steep geoid's)², before it competes with the shift and the shift's blunders.
    """
    as_shift = level.consensus(keep_outliers)
    plane = inclined(level)
    slopes = len(plane.directions)
    if not slopes or len(level.places) <= slopes + 1:
        return level, as_shift
    as_plane = plane.consensus(keep_outliers)
    slope = plane.slope(as_plane.kept)
    if not as_plane.settled or slope > STEEPEST_GEOID:
        return level, as_shift
    price = chi_square_limit(slopes, _RISK) + (slope / _STEEP_GEOID) ** 2 * as_shift.settled
    is_better = as_plane.cost + price < as_shift.cost or (
        not as_shift.settled and as_plane.kept.all()
    )
    return (plane, as_plane) if is_better else (level, as_shift)
