"""Where a GNSS shot of each control point should come out, by the calibration so far."""

import math

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.site.control import ControlRegister
from schemas.network import COORDINATES
from schemas.tables import Table, flags, float_columns, floats

LOCATED = Table(
    {
        "name": str,
        **float_columns("latitude longitude ellipsoid_height sd_plan sd_height"),
        "has_plan": bool,
        # An accepted calibration was fitted to it, so a miss is not the list's fault.
        "is_proven": bool,
    }
)


def located_control(
    calibrated: Calibrated, control: ControlRegister, gnss: pd.DataFrame
) -> pd.DataFrame:
    """A benchmark is taken to be where `gnss` has it. Errors are of one coordinate, in metres."""
    frame, result = calibrated.frame, calibrated.result
    if frame is None or result is None or result.sigma is None:
        return LOCATED.empty()
    table = control.listed.table
    site = floats(table, COORDINATES)
    has_plan = np.isfinite(site[:, 0])
    shots = gnss.drop_duplicates("name").set_index("name").reindex(table["name"][~has_plan])
    site[~has_plan, :2] = frame.to_site(
        *floats(shots, ["latitude", "longitude", "ellipsoid_height"]).T
    )[:, :2]
    latitude, longitude, height = frame.to_geodetic(site)
    of_position, of_height = calibrated.predicted_errors(site[:, :2])
    of_position, of_height = np.nan_to_num(of_position), np.nan_to_num(of_height)
    is_fixed = bool(result.accepted or result.file)
    if is_fixed:
        has_plan &= ~flags(table["name"].isin(result.rejected))
        height[flags(table["name"].isin(result.heights.rejected if result.heights else ()))] = (
            np.nan
        )
    located = LOCATED.from_columns(
        len(table),
        name=table["name"].to_numpy(),
        latitude=latitude,
        longitude=longitude,
        ellipsoid_height=height,
        sd_plan=np.hypot(result.sigma, of_position / math.sqrt(2)),
        sd_height=np.hypot(result.heights.sigma if result.heights else math.nan, of_height),
        has_plan=has_plan,
        is_proven=flags(table["name"].isin(result.used)) & is_fixed,
    )
    return located.dropna(subset="latitude")
