"""Control that is in the map grid which a field file names, but was fitted as a site's own.

With few or rough shots the grid's scale is not significant in the fit, which then passes and
spreads that scale over the site as error. The file's stored coordinates show the cause.
"""

import math

import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.site.control import ControlRegister
from schemas.problems import Problem
from schemas.tables import floats, texts
from schemas.units import millimetres

# Metres. A base that read its own position moves stored coordinates by less than this.
_SAME_GRID = 10.0
# Metres in a length between control points. About half of it reaches a peg.
_WORTH_A_WARNING = 0.02


def with_grid_scale_warned(
    problems: list[Problem], calibrated: Calibrated, control: ControlRegister, shots: pd.DataFrame
) -> list[Problem]:
    """The `grid_named` note becomes a warning where passing it by would move the pegs."""
    if all(own.code != "grid_named" for own in problems):
        return problems
    misfit = _misfit(calibrated)
    if not misfit > _WORTH_A_WARNING or not _is_listed_as_stored(control, shots):
        return problems
    finding = (
        "The control is in that grid, but was fitted without the grid's scale, and its lengths "
        f"miss by up to {millimetres(misfit)}. Set both before you stake."
    )
    return [
        own.model_copy(update={"severity": "warning", "message": f"{own.message} {finding}"})
        if own.code == "grid_named"
        else own
        for own in problems
    ]


def _misfit(calibrated: Calibrated) -> float:
    """Metres that a scale explains in the longest length, if a fit of this run left it unsaid."""
    result = calibrated.result
    if result is None or calibrated.frame is None or result.accepted or result.file:
        return 0.0
    if any(own.code == "scale_significant" for own in calibrated.problems):
        return 0.0
    left_over = (result.free_scale_ppm or 0.0) * 1e-6 - ((result.scale or 1.0) - 1)
    return abs(left_over) * max((length.given for length in result.lengths), default=0.0)


def _is_listed_as_stored(control: ControlRegister, shots: pd.DataFrame) -> bool:
    places = control.places()
    shots = shots[shots["name"].isin(places.keys())]
    stored = floats(shots, ["controller_north", "controller_east"])
    return any(
        math.dist(places[name][:2], place) < _SAME_GRID
        for name, place in zip(texts(shots, "name"), stored, strict=True)
    )
