"""The fitting methods tried on a control layout with random errors."""

import math

import numpy as np

from pipeline.geodesy import fits
from schemas.tables import Floats, Row


def compare_methods(
    control: Floats, checked: Floats, sigma: float, trials: int, seed: int
) -> list[Row]:
    """The true and predicted position errors that each method leaves at the `checked` points."""
    measured = control + np.random.default_rng(seed).normal(0, sigma, (trials, *control.shape))
    rows = []
    for method in fits.PARAMETERS:
        if len(control) < fits.fewest_points(method) or (
            method == "affine" and fits.width_across(control)[0] < 1
        ):
            continue
        squares = np.array(
            [
                np.sum(
                    (fits.fit_plane(method, control, trial).apply(checked) - checked) ** 2, axis=1
                )
                for trial in measured
            ]
        )
        # Minimax has no formula of its own.
        predicted = (
            None
            if method == "minimax"
            else sigma * math.sqrt(fits.position_cofactors(method, control, checked).mean())
        )
        rows.append(
            {
                "method": method,
                "predicted": predicted,
                "true": math.sqrt(squares.mean()),
                "worst_point": math.sqrt(squares.mean(axis=0).max()),
            }
        )
    return sorted(rows, key=lambda row: row["true"] or 0)
