"""How far apart two stops of one name are, and whether that is more than chance."""

from dataclasses import dataclass

import numpy as np

from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.stop_and_go.vectors import StopVector
from schemas.tables import Floats

# Two stops disagree beyond these metres and this many standard errors, in plan or in height.
_SAME_MARK = 0.030
_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class Offset:
    """A geocentric `vector` in metres, and its `covariance` in square metres."""

    vector: Floats
    covariance: Floats

    def is_real(self, place: Floats) -> bool:
        """Plan and height are taken at this geocentric place."""
        axes = axes_at(place)
        north, east, up = axes @ self.vector
        variances = np.diag(axes @ self.covariance @ axes.T)
        errors = np.sqrt([variances[:2].sum(), variances[2]])
        sizes = np.array([np.hypot(north, east), abs(up)])
        return bool((sizes > np.maximum(_SAME_MARK, _SIGMAS * errors)).any())


def offset_between(first: StopVector, second: StopVector) -> Offset:
    """The first fixed stop less the second. What their antennas cost them both cancels."""
    assert first.vector is not None and second.vector is not None
    assert first.covariance is not None and second.covariance is not None
    covariance = first.covariance + second.covariance
    if first.stop.antenna == second.stop.antenna:
        covariance = covariance - first.from_antennas - second.from_antennas
    return Offset(first.vector - second.vector, covariance)
