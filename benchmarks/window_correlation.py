"""How far the error model expects two windows of one line to be out alike.

A window's position is linear in its normal points, x = G y. Errors that last from one window into
another give the two the covariance G1 C G2', where C is the model's covariance between their normal
points. What they share cannot show in their scatter.
"""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pipeline.gnss.static.error_model import own_errors, shared_errors
from pipeline.gnss.static.estimation import Weighting
from pipeline.gnss.static.normal_points import NormalPoints
from schemas.tables import Floats


def correlation(first: Weighting, second: Weighting, axes: Floats) -> Floats:
    """Along each row of `axes`, for two windows that share no epoch."""
    names = sorted({*first.satellites, *second.satellites})
    points = _side_by_side(first, second, names)
    # Six unknowns: the first window's three, and then the second's.
    gain = np.zeros((*points.count.shape, 6))
    columns = len(first.points.span)
    gain[:, :columns, :3] = _by_name(first, first.gain, names) @ axes.T
    gain[:, columns:, 3:] = _by_name(second, second.gain, names) @ axes.T
    scales = {name: math.sqrt(own * second.scales[name]) for name, own in first.scales.items()}
    covariance = np.zeros((6, 6))
    for name, own in own_errors(points, first.line).items():
        covariance += scales[name] * (gain.mT @ own.covariance @ gain).sum(axis=0)
    in_span = points.span[:, None] == np.arange(len(points.span_seconds))
    for name, shared in shared_errors(points, first.line).items():
        by_span = (gain * shared.effect[..., None]).sum(axis=0).T @ in_span
        covariance += scales[name] * by_span @ shared.covariance @ by_span.T
    errors = np.sqrt(np.diag(covariance))
    return np.asarray(np.diag(covariance, 3) / (errors[:3] * errors[3:]))


def _side_by_side(first: Weighting, second: Weighting, names: list[str]) -> NormalPoints:
    """Both windows' normal points in one table, with a row for each of `names`."""
    early = first.points
    late = second.points
    tables: dict[str, Any] = {
        own.name: np.hstack(
            [_by_name(each, getattr(each.points, own.name), names) for each in (first, second)]
        )
        for own in fields(early)
        if np.ndim(getattr(early, own.name)) > 1
    }
    return replace(
        early,
        is_phase=np.append(early.is_phase, late.is_phase),
        band=np.append(early.band, late.band),
        span=np.append(early.span, late.span + len(early.span_seconds)),
        span_seconds=np.append(early.span_seconds, late.span_seconds),
        **tables,
    )


def _by_name(window: Weighting, table: Floats, names: list[str]) -> Floats:
    rows = np.zeros((len(names), *table.shape[1:]))
    rows[np.searchsorted(names, window.satellites)] = table
    return rows
