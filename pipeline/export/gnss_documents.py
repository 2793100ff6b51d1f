"""Sessions and baselines as JSON and as tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geodetic
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.phase_solver import Baseline
from pipeline.gnss.static.session_quality import verdicts
from schemas.rinex import Session
from schemas.tables import Floats, floats
from schemas.verdicts import PASS


def epoch_table(epochs: pd.DataFrame, limits: Mapping[str, float]) -> pd.DataFrame:
    stamps = np.datetime_as_string(
        (floats(epochs, "seconds") * 1000).round().astype("datetime64[ms]")
    )
    judged = verdicts(epochs, limits)
    table = epochs.assign(
        seconds=stamps.astype(object), passed=judged == PASS, verdict=judged.astype(object)
    )
    return table.rename(columns={"seconds": "gps_time"})


def position_document(position: Floats | None, session: Session) -> dict[str, Any] | None:
    if position is None:
        return None
    latitude, longitude, height = map(float, to_geodetic(position))
    return {
        "xyz": position.round(2).tolist(),
        "latitude": math.degrees(latitude),
        "longitude": math.degrees(longitude),
        "ellipsoid_height": height,
        "from_header": session.position and math.dist(position, session.position),
    }


def baseline_document(found: Baseline) -> dict[str, Any]:
    document: dict[str, Any] = {"status": found.status, "ratio": found.ratio, **found.details}
    if found.vector is None or found.covariance is None or found.base is None:
        return document | dict.fromkeys(("vector", "length", "covariance"))
    vector = vector_document(found.base, found.vector, found.covariance)
    return document | vector | {"base": found.base.tolist()}


def vector_document(base: Floats, vector: Floats, covariance: Floats) -> dict[str, Any]:
    """`local` is north, east and up at the base."""
    axes = axes_at(base)
    return {
        "vector": vector.tolist(),
        "length": float(np.linalg.norm(vector)),
        "covariance": covariance.tolist(),
        "local": (axes @ vector).tolist(),
        "sd_local": np.sqrt(np.diag(axes @ covariance @ axes.T)).tolist(),
    }
