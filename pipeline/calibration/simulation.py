"""The fitting methods tried on a control layout with random errors."""

import math

import numpy as np

from pipeline.geodesy import fits
from schemas.tables import Floats, Row

# In metres, RMS. Control nearer than this to one line gives an affine fit no scale across it.
_LEAST_AFFINE_WIDTH = 1.0


def compare_methods(
    control: Floats, checked: Floats, sigma: float, trials: int, seed: int
) -> list[Row]:
    """The position errors that each method leaves at the `checked` points, best method first.

    Points are rows of (north, east) in metres. Each Monte Carlo trial adds normal errors of `sigma`
    metres to every control coordinate. The results are RMS errors in metres: `true` over all the
    points, `worst_point` at the worst one, and `predicted` by error propagation.
    """
    measured = control + np.random.default_rng(seed).normal(0, sigma, (trials, *control.shape))
    rows = [
        _errors_of(method, control, measured, checked, sigma)
        for method in fits.PARAMETERS
        if _can_fit(method, control)
    ]
    return sorted(rows, key=lambda row: row["true"])


def _can_fit(method: str, control: Floats) -> bool:
    # A shift needs a rotation that is known already, so it is not one of the choices.
    if method == "shift" or len(control) < fits.fewest_points(method):
        return False
    width, _ = fits.width_across(control)
    return method != "affine" or width >= _LEAST_AFFINE_WIDTH


def _errors_of(
    method: str, control: Floats, measured: Floats, checked: Floats, sigma: float
) -> Row:
    misses = (fits.fit_plane(method, control, trial).apply(checked) - checked for trial in measured)
    squares = np.array([np.sum(miss**2, axis=1) for miss in misses])
    predicted = None
    # Minimax is not linear in the errors, so it has no formula to propagate them by.
    if method != "minimax":
        predicted = sigma * math.sqrt(fits.position_cofactors(method, control, checked).mean())
    return {
        "method": method,
        "predicted": predicted,
        "true": math.sqrt(squares.mean()),
        "worst_point": math.sqrt(squares.mean(axis=0).max()),
    }
