"""The difference between site heights and measured ones: a shift or an inclined plane."""

from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats

PARAMETERS = {"shift": 1, "plane": 3}


@dataclass(frozen=True, eq=False)
class HeightFit:
    """A height difference in metres: `shift` at `centre`, which is a (north, east) in metres.

    `slope` is its change for each metre north and each metre east.
    """

    shift: float
    slope: Floats
    centre: Floats

    def at(self, north_east: Floats) -> Floats:
        """The height difference at these places, in metres."""
        return self.shift + (north_east - self.centre) @ self.slope


def fit_heights(method: str, north_east: Floats, differences: Floats) -> HeightFit:
    """Fit d = shift + slope . (place - centre) by least squares with equal weights.

    `north_east` and the height `differences` are in metres. The method "plane" fits the slope, and
    "shift" holds it at zero. The centre is the centroid, where the shift is the mean difference.

    >>> places = np.array([[0.0, 0], [100, 0], [0, 100]])
    >>> fit = fit_heights("plane", places, np.array([30.00, 30.01, 29.98]))
    >>> round(float(fit.at(np.array([100.0, 100]))), 6)
    29.99
    """
    centre = north_east.mean(axis=0)
    slope = np.zeros(2)
    if method == "plane":
        slope = np.linalg.pinv(north_east - centre) @ (differences - differences.mean())
    return HeightFit(float(differences.mean()), slope, centre)


def subset_misses(method: str, north_east: Floats, differences: Floats, subsets: Flags) -> Floats:
    """For each subset (a row), its fit less every point's difference, in metres."""
    offsets = north_east - np.median(north_east, axis=0)
    design = np.column_stack([np.ones(len(offsets)), offsets])[:, : PARAMETERS[method]]
    differences = differences - np.median(differences)
    weights = subsets.astype(float)
    normal = np.einsum("sn,ni,nj->sij", weights, design, design, optimize=True)
    right = weights @ (design * differences[:, None])
    solution = (np.linalg.pinv(normal, hermitian=True) @ right[:, :, None])[:, :, 0]
    misses: Floats = solution @ design.T - differences
    return misses
