"""The standard error that a class allows a method of erection work."""

import numpy as np

from pipeline.setting_out.tolerance import Tolerance
from schemas import works
from schemas.layout import StakeoutSettings
from schemas.norms import SIGMAS, DeviationClass, Norms, StakeoutClass


def class_error(method: works.Vertical | works.Horizontal, name: str, norms: Norms) -> float | None:
    """In metres, or None if the class `name` has no figure for such work."""
    if name in norms.deviation and name not in norms.stakeout:
        return _by_deviation(method, norms.deviation[name])
    norm = norms.stakeout_classes[name]
    if isinstance(method, works.Vertical):
        return _transfer_error(method, norm)
    if isinstance(method, works.MicroLevel):
        return norm.levelling
    tolerance = Tolerance.of(StakeoutSettings(accuracy_class=name), norms)
    return float(tolerance.position(np.array(_reach(method)))) / SIGMAS


def _reach(method: works.Horizontal) -> float:
    """How far the point is set out from the instrument, or else the whole line."""
    return method.distance if isinstance(method, works.Sighted) else method.length


def _transfer_error(method: works.Vertical, norm: StakeoutClass) -> float | None:
    parts = norm.height_transfer if isinstance(method, works.HangingTape) else norm.plumbing
    if parts is None:
        return None
    constant, per_100m = parts
    return constant + per_100m * method.height / 100


def _by_deviation(method: works.Vertical | works.Horizontal, norm: DeviationClass) -> float | None:
    if isinstance(method, works.Vertical):
        size = method.height
        ratio = norm.height if isinstance(method, works.HangingTape) else norm.plumbing
    else:
        size = _reach(method)
        ratio = norm.height if isinstance(method, works.MicroLevel) else norm.alignment or norm.plan
    return None if ratio is None else max(size, norm.shortest) / ratio / SIGMAS
