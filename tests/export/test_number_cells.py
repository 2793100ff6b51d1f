"""A large table's numbers, against Python's own formatting."""

import numpy as np
import pytest

from pipeline.export.number_cells import number_rows


@pytest.mark.parametrize("decimals", [0, 4, 7, 10])
@pytest.mark.parametrize("largest", [1e4, 1e20])
def test_digits_signs_and_gaps(decimals, largest):
    draw = np.random.default_rng(1)
    values = draw.uniform(-1, 1, 2000) * 10.0 ** draw.integers(-12, 5, 2000)
    values[:6] = [0.0, -0.0, np.nan, -0.99999999999, 10.00005, -largest]
    cells = [
        "" if np.isnan(value) else f"{value + 0.0:.{decimals}f}"
        for value in np.round(values, decimals)
    ]
    assert number_rows([(values, decimals)]) == cells
    columns = [(values, decimals), (np.full(2000, np.nan), 4), (values, decimals)]
    assert number_rows(columns) == [f"{cell},,{cell}" for cell in cells]
