"""The seven-parameter fit between two lists of geocentric coordinates."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from pipeline.calibration.consensus import Model, find_consensus, keep_all
from pipeline.calibration.verdict import (
    TOLERANCE_IN_SIGMAS,
    named,
    residual_problems,
    root_mean_square,
    unsettled,
)
from pipeline.geodesy import similarity
from schemas.problems import InputError, Problem, counted, has_errors, warning
from schemas.results import GeocentricResidual, GeocentricResult
from schemas.settings import CalibrationSettings
from schemas.tables import Floats
from schemas.units import millimetres


def looks_geocentric(points: Floats) -> bool:
    """On the Earth's surface, and not grid coordinates that happen to have that length."""
    radius = np.linalg.norm(points, axis=1)
    on_earth = np.mean((radius > 6.34e6) & (radius < 6.39e6)) > 0.5
    return bool(
        on_earth and np.max(np.abs(points[:, 2]), initial=0, where=np.isfinite(radius)) > 9000
    )


def calibrate_geocentric(
    names: Sequence[str], source: Floats, target: Floats, settings: CalibrationSettings
) -> tuple[GeocentricResult, list[Problem]]:
    """Fit target = translation + scale · rotation · source, leaving out blunders.

    `source` and `target` have one row of X, Y and Z, in metres, for each name. The result's
    rotations are in degrees and its scale is a ratio. `geodesy.similarity` has the solution.
    """
    if len(names) < 3 or np.linalg.svd(source - source.mean(axis=0), compute_uv=False)[1] < 0.1:
        raise InputError(
            "too_little_control",
            f"The lists share {counted(len(names), 'point')} with X, Y and Z; a seven-parameter "
            "fit needs 3 that are not on one line. Add points, or check that the names match.",
        )
    model = Model(
        partial(similarity.subset_misses, source, target), len(names), 3, 7, settings.sigma
    )
    found = keep_all(model) if settings.keep_outliers else find_consensus(model)
    kept = found.kept if found.settled else keep_all(model).kept
    fit = similarity.fit_similarity(source[kept], target[kept])
    offsets = target - fit.apply(source)
    misses = np.linalg.norm(offsets, axis=1)
    problems = [
        warning(
            "control_rejected",
            f"Point {names[index]} was rejected: {millimetres(misses[index])} from where the "
            "other points put it. Check or remeasure it.",
            point=names[index],
        )
        for index in np.flatnonzero(~kept).tolist()
    ]
    tolerance = settings.tolerance or TOLERANCE_IN_SIGMAS * settings.sigma
    if found.settled:
        problems += residual_problems(
            named(names, kept), misses[kept], model, tolerance, "in space"
        )
    else:
        problems.append(unsettled(names, found, model, "in space"))
    leave_one_out = model.leave_one_out(kept)
    result = GeocentricResult(
        passed=not has_errors(problems),
        origin=fit.translation.tolist(),
        rotation=[math.degrees(angle) for angle in fit.angles],
        scale=fit.scale,
        matrix=(fit.scale * fit.rotation).tolist(),
        rms=root_mean_square(misses[kept]),
        used=named(names, kept),
        rejected=named(names, ~kept),
        residuals=[
            GeocentricResidual(
                name=name,
                x=offsets[index, 0],
                y=offsets[index, 1],
                z=offsets[index, 2],
                length=misses[index],
                leave_one_out=leave_one_out[index],
                used=bool(kept[index]),
            )
            for index, name in enumerate(names)
        ],
    )
    return result, problems
