"""An accepted calibration: freezing it, and taking it up again."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import on_earth, plane_result
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.checking import UNMOVED, FixedCalibration, occupations_of
from pipeline.calibration.heights import height_errors
from pipeline.calibration.horizontal import PlanCalibration
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import Base
from pipeline.site.control import ControlRegister
from pipeline.site.frame import SiteFrame
from schemas.accepted import AcceptedBase, AcceptedCalibration, AcceptedPoint
from schemas.file_names import CALIBRATION_FILE
from schemas.network import COORDINATES, GEODETIC
from schemas.problems import InputError, SettingsError
from schemas.settings import JobSettings
from schemas.tables import POINTS, floats, rows_of, texts

_TO_DEGREES = np.array([180 / math.pi, 180 / math.pi, 1])
_ACCEPT_AGAIN = "run `setout accept --force`, which moves the stake-out coordinates"


def freeze(
    calibrated: Calibrated, control: ControlRegister, gnss: pd.DataFrame, base: Base, now: datetime
) -> AcceptedCalibration:
    result, plan = calibrated.result, calibrated.plan
    frame, plane = calibrated.frame, calibrated.plane
    if result and result.file:
        message = (
            f"The calibration is that of {result.file}, and does not move. Nothing was accepted."
        )
        raise InputError("nothing_to_accept", message)
    if not (result and plan and frame and plane) or calibrated.pairs is None:
        why = (
            "The calibration failed its checks, so it was not accepted. `setout run` says why."
            if result
            else "There is no calibration to accept. It needs control.csv, measured by GNSS."
        )
        raise InputError("nothing_to_accept", why)
    pairs = calibrated.pairs.set_index("name")
    listed = control.listed.table.set_index("name")[COORDINATES]
    points = listed.fillna(pairs[COORDINATES]).dropna(subset="north")
    latitude, longitude, height = frame.to_geodetic(floats(points, COORDINATES))
    points = points.assign(
        latitude=np.degrees(latitude).round(11),
        longitude=np.degrees(longitude).round(11),
        ellipsoid_height=height.round(6),
        height_only=listed["north"].isna(),
    ).join((pairs[GEODETIC] * _TO_DEGREES).add_prefix("measured_"))
    return AcceptedCalibration(
        format=1,
        accepted=now,
        coordinates="grid" if calibrated.is_on_map_grid else "ground",
        swapped_xy=calibrated.swapped_xy,
        shown_sigma=plan.shown_sigma,
        occupations=tuple(texts(occupations_of(gnss, control, frame), "digest")),
        plane=plane_result(plane),
        fit=result.model_copy(
            update={"lengths": result.lengths[:1], "plane": None, "compared": []}
        ),
        control=tuple(
            AcceptedPoint(**{key: value for key, value in row.items() if not pd.isna(value)})
            for row in rows_of(points.reset_index())
        ),
        base=_frozen_base(base),
    )


def _frozen_base(base: Base) -> AcceptedBase:
    if base.kind != "own":
        return AcceptedBase(kind=base.kind)
    return AcceptedBase(
        kind="own",
        name=base.name,
        latitude=math.degrees(base.latitude),
        longitude=math.degrees(base.longitude),
        ellipsoid_height=base.mark_height if math.isfinite(base.mark_height) else None,
    )


def _base_of(frozen: AcceptedBase) -> Base:
    position = np.array([frozen.latitude, frozen.longitude, frozen.ellipsoid_height], dtype=float)
    latitude, longitude, height = (position / _TO_DEGREES).tolist()
    return Base(frozen.kind, frozen.name, latitude, longitude, height)


def thaw(
    accepted: AcceptedCalibration, gnss: pd.DataFrame, settings: JobSettings, geoid: Geoid | None
) -> FixedCalibration:
    """The calibration as it was frozen. The map grid must cover the `gnss` records."""
    origin = accepted.plane
    plane = SitePlane(
        math.radians(origin.latitude), math.radians(origin.longitude), origin.ellipsoid_height
    )
    calibrated = on_earth(plane, gnss, True, settings.site, geoid)
    frame = _frame(accepted, plane, calibrated)
    pinned = pd.DataFrame([point.model_dump() for point in accepted.control])
    if settings.site.coordinates != accepted.coordinates or not _reproduces(frame, pinned):
        raise SettingsError(
            "accepted_differs",
            "The calibration no longer puts its control where it did when accepted: this file was "
            f"edited, or [site] in job.toml changed. Undo that, or {_ACCEPT_AGAIN}.",
            CALIBRATION_FILE,
        )
    frozen = POINTS.from_rows(rows_of(pinned[["name", *COORDINATES]]), file=CALIBRATION_FILE)
    measured = floats(pinned, [f"measured_{key}" for key in GEODETIC]) / _TO_DEGREES
    pairs = frozen[["name", *COORDINATES]].join(pd.DataFrame(measured, columns=GEODETIC))
    used = floats(frozen[frozen["name"].isin(accepted.fit.used)], ["north", "east"])
    if (heights := accepted.fit.heights) is not None:
        places = floats(frozen.set_index("name").loc[heights.used], ["north", "east"])
        calibrated = replace(
            calibrated, height_errors=height_errors(heights, places, frame.geoid is not None)
        )
    frozen.loc[pinned["height_only"], ["north", "east"]] = math.nan

    result = accepted.fit.model_copy(
        update={
            "accepted": accepted.accepted.isoformat(),
            "plane": origin if frame.surface is plane else None,
        }
    )
    calibrated = replace(
        calibrated.with_frame(frame),
        result=result,
        plan=PlanCalibration(result, [], frame.fit, used, accepted.shown_sigma),
        swapped_xy=accepted.swapped_xy,
        pairs=pairs,
    )
    return FixedCalibration(
        calibrated,
        frozen,
        CALIBRATION_FILE,
        _ACCEPT_AGAIN,
        accepted.occupations,
        _base_of(accepted.base) if accepted.base else None,
    )


def _frame(accepted: AcceptedCalibration, plane: SitePlane, calibrated: Calibrated) -> SiteFrame:
    grid = calibrated.grid
    fit = PlaneFit(np.array(accepted.fit.origin), np.array(accepted.fit.matrix))
    frame = SiteFrame(
        grid if grid and accepted.coordinates == "grid" else plane, fit, None, calibrated.geoid
    )
    if (heights := accepted.fit.heights) is None:
        return frame
    slope = np.array([heights.slope_north, heights.slope_east])
    return replace(frame, heights=HeightFit(heights.shift, slope, np.array(heights.centre)))


def _reproduces(frame: SiteFrame, pinned: pd.DataFrame) -> bool:
    latitude, longitude, height = frame.to_geodetic(floats(pinned, ["north", "east", "height"]))
    was = np.radians(floats(pinned, ["latitude", "longitude"])).T
    moved = to_geocentric(latitude, longitude, 0.0) - to_geocentric(was[0], was[1], 0.0)
    return bool(np.abs(moved).max() < UNMOVED) and np.allclose(
        height, floats(pinned, "ellipsoid_height"), rtol=0, atol=UNMOVED, equal_nan=True
    )
