"""The scale that a Trimble controller puts on a ground distance to compute its coordinates."""

import math
from collections.abc import Mapping

from parsers.fixed_fields import Units, is_nonzero
from parsers.numbers import optional_number
from schemas.earth import MEAN_RADIUS

_TRANSVERSE_MERCATOR = "3"


class GridScale:
    def __init__(self) -> None:
        self.to_sea_level = False
        # The line of a projection whose scale is not computed here.
        self.other_projection = 0
        self._central_scale = 1.0
        self._false_east = math.nan
        self._adjustment = 1.0

    def read_job(self, line: str) -> None:
        """The last of record 10's six flags is 2 where distances are reduced to sea level."""
        self.to_sea_level = "".join(line[20:].split())[5:6] == "2"

    def read_projection(self, record: Mapping[str, str], units: Units, line: int) -> None:
        if record["projection"] == _TRANSVERSE_MERCATOR:
            self._central_scale = _factor(record["scale"])
            self._false_east = units.length(record["east"])
        elif is_nonzero(record["latitude"]) or _factor(record["scale"]) != 1:
            self.other_projection = line

    def read_adjustment(self, record: Mapping[str, str]) -> None:
        self._adjustment = _factor(record["scale"])

    def at(self, east: float, height: float) -> float:
        """k0 (1 + x² / 2R²) at x metres from the central meridian, times R / (R + height).

        Snyder, Map Projections: A Working Manual, equation 8-4, to its second order.
        """
        across = (east - self._false_east) / (self._central_scale * MEAN_RADIUS)
        scale = self._central_scale * self._adjustment
        if math.isfinite(across):
            scale *= 1 + across**2 / 2
        if self.to_sea_level and abs(height) < 10_000:
            scale *= MEAN_RADIUS / (MEAN_RADIUS + height)
        return scale


def _factor(text: str) -> float:
    value = optional_number(text, "the scale factor")
    return value if value > 0 else 1.0
