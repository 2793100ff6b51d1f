"""What the user says of the structure: its axes, and the rings of marks on a tower."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy import cogo
from pipeline.geodesy.error_ellipses import worst_error
from schemas.tables import Floats


@dataclass(frozen=True)
class Axis:
    """Two marks along a wall or a row of columns. `length` is in metres, if it was given."""

    start: str
    end: str
    length: float | None = None


@dataclass(frozen=True)
class Structure:
    """`azimuth` is that of the building's long axis, in radians."""

    axes: Sequence[Axis] = ()
    azimuth: float | None = None
    foot: Sequence[str] = ()
    top: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        ends = [name for axis in self.axes for name in (axis.start, axis.end)]
        return [*self.foot, *self.top, *ends]


def along_and_across(vector: Floats, azimuth: float | None) -> tuple[float | None, float | None]:
    """A (north, east) vector's parts along an azimuth in radians, and to the right of it."""
    if azimuth is None:
        return None, None
    along, across = cogo.along_and_across(vector, azimuth)
    return float(along), float(across)


def error_of_length(vector: Floats, covariance: Floats) -> float:
    """The standard error of a vector's length: sqrt(u' C u), where u is its direction.

    A vector of no length has no direction, and takes the worst.
    """
    length = np.linalg.norm(vector)
    if length == 0:
        return worst_error(covariance)
    return float(math.sqrt(abs(vector @ covariance @ vector)) / length)
