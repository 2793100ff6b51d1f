"""A stop-and-go rover's stops as JSON."""

import math
from typing import Any

import numpy as np

from pipeline.export.gnss_documents import vector_document
from pipeline.geodesy.ellipsoid import to_geodetic
from pipeline.gnss.stop_and_go.stops import seconds_of, start_of
from pipeline.gnss.stop_and_go.vectors import StopVector, StopVectors
from schemas.rinex import Session
from schemas.tables import Floats


def stops_document(found: StopVectors, rover: Session) -> dict[str, Any]:
    """It is fixed if every stop is. Only a file with one stop has a vector of its own."""
    stops = [_stop(each, rover, found.base) for each in found.stops]
    statuses = {each.status for each in found.stops}
    own = stops[0] if len(stops) == 1 else {}
    return {
        "status": statuses.pop() if len(statuses) == 1 else "float",
        **{key: own.get(key) for key in ("ratio", "vector", "length", "covariance")},
        **{key: own[key] for key in ("local", "sd_local") if key in own},
        "base": None if found.base is None else found.base.tolist(),
        "slips": found.slips,
        "stops": stops,
    }


def _stop(found: StopVector, rover: Session, base: Floats | None) -> dict[str, Any]:
    stop = found.stop
    document = {
        "name": stop.name,
        "status": found.status,
        "file": stop.file,
        "line": stop.line,
        "gps_time": str(np.datetime64(round(start_of(stop, rover) * 1000), "ms")),
        "seconds": seconds_of(stop, rover),
        "antenna_height": None if math.isnan(stop.offset[2]) else stop.offset[2],
        "ratio": found.ratio,
        "epochs": found.epochs,
        "satellites": found.satellites,
        "phase_rms": found.phase_rms,
    }
    if base is None or found.vector is None or found.covariance is None:
        return document | dict.fromkeys(("vector", "length", "covariance"))
    latitude, longitude, height = map(float, to_geodetic(base + found.vector))
    return document | {
        **vector_document(base, found.vector, found.covariance),
        "latitude": math.degrees(latitude),
        "longitude": math.degrees(longitude),
        "ellipsoid_height": height,
    }
