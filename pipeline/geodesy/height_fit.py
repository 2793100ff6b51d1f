"""The difference between site heights and measured ones: a shift or an inclined plane.

`directions` holds a unit vector of north and east for each slope that is fitted.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.tables import Flags, Floats

SHIFT = np.empty((0, 2))
PLANE = np.eye(2)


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


@dataclass(frozen=True, eq=False)
class HeightErrors:
    """The error of a fit: `at_centre`, in metres, and that of the slope along each of `axes`."""

    at_centre: float
    centre: Floats
    axes: Floats
    of_slopes: Floats

    @classmethod
    def of(
        cls, places: Floats, residuals: Floats, sigma: float, slopes: int, usual_slope: float
    ) -> Self:
        """For a fit with this many `slopes` to heights of standard error `sigma`, all in metres.

        Along a principal axis with S = sum(d²), a fitted slope has the variance v = sigma² / S.
        A slope that was not fitted is still there. With a prior standard deviation of `usual_slope`
        and the estimate b that the residuals give, its mean square is (w b)² + w v, where
        w = usual_slope² / (usual_slope² + v) (the normal posterior; Gelman, Bayesian Data
        Analysis).
        """
        centre = places.mean(axis=0)
        axes, spreads = principal_axes(places)
        spreads = np.maximum(spreads, 1e-6)
        variance = sigma**2 / spreads
        estimate = residuals @ (places - centre) @ axes.T / spreads
        weight = usual_slope**2 / (usual_slope**2 + variance)
        left_out = (weight * estimate) ** 2 + weight * variance
        of_slopes = np.sqrt(np.where(np.arange(2) < slopes, variance, left_out))
        return cls(sigma / np.sqrt(len(places)), centre, axes, of_slopes)

    def at(self, north_east: Floats) -> Floats:
        """The standard error of the height difference at these places, in metres."""
        of_slopes = (north_east - self.centre) @ self.axes.T * self.of_slopes
        return np.asarray(np.sqrt(self.at_centre**2 + np.sum(of_slopes**2, axis=1)))


def principal_axes(north_east: Floats) -> tuple[Floats, Floats]:
    """Unit vectors along and across the points' best line, and sum(d²) along each, in m²."""
    centred = north_east - north_east.mean(axis=0)
    spreads, axes = np.linalg.eigh(centred.T @ centred)
    return axes.T[::-1], np.abs(spreads[::-1])


def fit_heights(directions: Floats, north_east: Floats, differences: Floats) -> HeightFit:
    """Fit d = shift + slope . (place - centre) by least squares with equal weights.

    `north_east` and the height `differences` are in metres. The centre is the centroid, where the
    shift is the mean difference.

    >>> places = np.array([[0.0, 0], [100, 0], [0, 100]])
    >>> fit = fit_heights(PLANE, places, np.array([30.00, 30.01, 29.98]))
    >>> round(float(fit.at(np.array([100.0, 100]))), 6)
    29.99
    """
    centre = north_east.mean(axis=0)
    slopes = np.linalg.pinv((north_east - centre) @ directions.T) @ (
        differences - differences.mean()
    )
    return HeightFit(float(differences.mean()), slopes @ directions, centre)


def subset_misses(
    directions: Floats, north_east: Floats, differences: Floats, subsets: Flags
) -> Floats:
    """For each subset (a row), its fit less every point's difference, in metres."""
    offsets = (north_east - np.median(north_east, axis=0)) @ directions.T
    design = np.column_stack([np.ones(len(offsets)), offsets])
    differences = differences - np.median(differences)
    weights = subsets.astype(float)
    normal = np.einsum("sn,ni,nj->sij", weights, design, design, optimize=True)
    right = weights @ (design * differences[:, None])
    solution = (np.linalg.pinv(normal, hermitian=True) @ right[:, :, None])[:, :, 0]
    misses: Floats = solution @ design.T - differences
    return misses
