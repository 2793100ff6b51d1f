"""Turns an RW5 file's positions, as written, into radians and heights of marks."""

import numpy as np
import pandas as pd

from parsers.collector import Collector
from parsers.controllers.rw5.dialect import Producer, height_reference, latitude_unit
from parsers.controllers.rw5.tilt import with_tilts_applied
from parsers.numbers import BadRecordError, check_position, unpack
from schemas.problems import counted
from schemas.tables import GNSS, flags, floats, rows_of


def decode_positions(
    gnss: pd.DataFrame, bases: pd.DataFrame, ep_lines: set[int], producer: Producer, out: Collector
) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_ep = flags(gnss["line"].isin(ep_lines))
    unit = out.source.settings.latitude_format or producer.gps_latitudes or "dms"
    parts = []
    for is_own, expected in ((~is_ep, producer.gps_latitudes), (is_ep, producer.ep_latitudes)):
        if is_own.any():
            rows = gnss if is_own.all() else gnss[is_own]
            unit = latitude_unit(rows, expected, producer, out)
            parts.append(_in_radians(rows, unit, out))
    gnss = GNSS.join(parts)
    if not gnss["line"].is_monotonic_increasing:
        gnss = gnss.sort_values("line", ignore_index=True)
    if len(gnss):
        gnss = _heights_of_marks(gnss, height_reference(gnss, producer, out), out)
        gnss = with_tilts_applied(gnss, out)
    return gnss, _in_radians(bases, unit, out)


def _in_radians(rows: pd.DataFrame, unit: str, out: Collector) -> pd.DataFrame:
    if not len(rows):
        return rows
    written = floats(rows, ["latitude", "longitude"])
    latitude, longitude = np.radians(unpack(written) if unit == "dms" else written).T
    decoded = rows.assign(latitude=latitude, longitude=longitude)
    usual = (np.abs(latitude) < 1.5) & (np.abs(longitude) < 3.2) & (latitude != 0)
    sound = np.ones(len(rows), dtype=bool)
    doubtful = np.flatnonzero(~usual | (np.abs(floats(rows, "recorded_height")) > 9000))
    if not len(doubtful):
        return decoded.reset_index(drop=True)
    for index, row in zip(doubtful, rows_of(decoded.iloc[doubtful]), strict=True):
        try:
            if np.isnan(row["latitude"] + row["longitude"]):
                shown = "LA{} LN{}".format(*written[index])
                raise BadRecordError(f"{shown} has over 59 minutes or seconds")
            check_position(row["latitude"], row["longitude"], row["recorded_height"])
        except BadRecordError as failure:
            out.bad(
                BadRecordError(f"point {row['name']}: {failure}"), row["line"], point=row["name"]
            )
            sound[index] = False
    return decoded[sound].reset_index(drop=True)


def _heights_of_marks(gnss: pd.DataFrame, reference: str, out: Collector) -> pd.DataFrame:
    if reference != "antenna":
        return gnss.assign(ellipsoid_height=gnss["recorded_height"], height_at=reference)
    poles = floats(gnss, "pole_height")
    poleless = np.isnan(poles)
    if poleless.any():
        out.warn(
            "pole_unknown",
            "No readable LS record gives the pole height of "
            f"{counted(int(poleless.sum()), 'position')}, "
            "so the height is the antenna's and gives no site height. Add a [[pole]] to job.toml.",
            int(gnss["line"][poleless].iloc[0]),
        )
    return gnss.assign(
        ellipsoid_height=floats(gnss, "recorded_height") - np.where(poleless, 0.0, poles),
        height_at=pd.Series(np.where(poleless, "antenna", "mark"), gnss.index, dtype=object),
    )
