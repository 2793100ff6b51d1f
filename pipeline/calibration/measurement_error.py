"""How much of the GNSS positions' stated error a fit's residuals are expected to hold.

A residual holds the error of the measurement as well as that of the control. Nearby points shot
with one receiver often share most of their error, which the fit takes up, and then a smaller
blunder can be found. Whether they did is seen from the residuals themselves.
"""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

import pandas as pd

from pipeline.geodesy.statistics import chi_square_limit

# The least part of a stated error that is the shot's own.
_UNSHARED = 0.5
# The chance that shots with the whole of their stated error are taken to have less.
_RISK = 0.02


class Scattered(Protocol):
    @property
    def scatter(self) -> tuple[float, int]:
        """The sum of the squared residuals, in square metres, and its degrees of freedom."""


Fit = TypeVar("Fit", bound=Scattered)


def fit_with_measurement_error(
    fit: Callable[[float], Fit], of_control: float, stated: "pd.Series[float]"
) -> Fit:
    """`fit` takes the standard error of a residual. All errors are of one coordinate, in metres."""
    of_shots = math.sqrt((stated.dropna() ** 2).mean()) if stated.notna().any() else 0.0
    whole = math.hypot(of_control, of_shots)
    hopeful = fit(math.hypot(of_control, _UNSHARED * of_shots))
    squares, freedom = hopeful.scatter
    is_quieter = freedom > 0 and squares / whole**2 < chi_square_limit(freedom, 1 - _RISK)
    return hopeful if is_quieter or not of_shots else fit(whole)
