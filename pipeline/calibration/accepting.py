"""An accepted calibration: freezing it, using it, and checking it on new measurements."""

import hashlib
import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import GEODETIC, Calibrated
from pipeline.calibration.horizontal import PlanCalibration
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.occupations import occupation_numbers
from pipeline.site.frame import SiteFrame
from pipeline.site.grid_checks import datum_problems, describe_datum
from pipeline.site.point_list import PointList
from schemas.accepted import AcceptedCalibration, AcceptedPoint
from schemas.file_names import CALIBRATION_FILE
from schemas.problems import InputError, Problem, SettingsError, error, listing, warning
from schemas.results import DriftCheck, PlaneResult
from schemas.settings import JobSettings
from schemas.tables import POINTS, Floats, floats, rows_of, texts
from schemas.units import millimetres

_TO_DEGREES = np.array([180 / math.pi, 180 / math.pi, 1])
_UNMOVED = 0.0001
_ACCEPT_AGAIN = "run `setout accept --force`, which moves the stake-out coordinates"


def freeze(calibrated: Calibrated, gnss: pd.DataFrame, now: datetime) -> AcceptedCalibration:
    result, plan, frame = calibrated.result, calibrated.plan, calibrated.frame
    control, plane = calibrated.control, calibrated.plane
    if not (result and plan and frame and control and plane) or calibrated.pairs is None:
        why = (
            "The calibration failed its checks, so it was not accepted. `setout run` says why."
            if result
            else "There is no calibration to accept. It needs control.csv, measured by GNSS."
        )
        raise InputError("nothing_to_accept", why)
    latitude, longitude, height = frame.to_geodetic(control.coordinates)
    points = control.table[["name", "north", "east", "height"]].assign(
        latitude=np.degrees(latitude).round(11),
        longitude=np.degrees(longitude).round(11),
        ellipsoid_height=height.round(6),
    )
    measured = calibrated.pairs.set_index("name")[GEODETIC] * _TO_DEGREES
    points = points.join(measured.add_prefix("measured_"), on="name")
    return AcceptedCalibration(
        format=1,
        accepted=now,
        coordinates="grid" if isinstance(frame.surface, MapGrid) else "ground",
        swapped_xy=calibrated.swapped_xy,
        shown_sigma=plan.shown_sigma,
        occupations=tuple(texts(_occupations(gnss, control, frame), "digest")),
        plane=PlaneResult(
            latitude=math.degrees(plane.latitude),
            longitude=math.degrees(plane.longitude),
            ellipsoid_height=plane.height,
        ),
        fit=result.model_copy(update={"lengths": result.lengths[:1], "plane": None}),
        control=tuple(
            AcceptedPoint(**{key: value for key, value in row.items() if value == value})
            for row in rows_of(points)
        ),
    )


def use_accepted(
    accepted: AcceptedCalibration,
    gnss: pd.DataFrame,
    control: PointList | None,
    settings: JobSettings,
) -> Calibrated:
    site, origin = settings.site, accepted.plane
    plane = SitePlane(
        math.radians(origin.latitude), math.radians(origin.longitude), origin.ellipsoid_height
    )
    grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation) if site.crs else None
    frame = _frame(accepted, plane, grid)
    pinned = pd.DataFrame([point.model_dump() for point in accepted.control])
    if site.coordinates != accepted.coordinates or not _reproduces(frame, pinned):
        raise SettingsError(
            "accepted_differs",
            "The calibration no longer puts its control where it did when accepted: this file was "
            f"edited, or [site] in job.toml changed. Undo that, or {_ACCEPT_AGAIN}.",
            CALIBRATION_FILE,
        )
    frozen = POINTS.from_rows(
        rows_of(pinned[["name", "north", "east", "height"]]), file=CALIBRATION_FILE
    )
    problems = datum_problems(grid, plane, gnss, calibrated=True) if grid else []
    if control is not None and control.axes == "xy" and accepted.swapped_xy is not None:
        control = control.settled(accepted.swapped_xy)
    if control is None or not control.whole or control.axes == "xy":
        control = PointList(CALIBRATION_FILE, frozen, "stated")
    changed = _changed(control, frozen)
    if changed:
        problems.append(
            warning(
                "control_changed",
                f"Control {listing(changed)} has other coordinates than when the calibration was "
                "accepted, and the calibration does not follow them. Undo that, or "
                f"{_ACCEPT_AGAIN}.",
                control.file,
            )
        )
    checks = _checks(accepted, _occupations(gnss, control, frame), control, changed)
    result = accepted.fit.model_copy(
        update={
            "accepted": accepted.accepted.isoformat(),
            "checks": checks,
            "plane": origin if frame.surface is plane else None,
        }
    )
    measured = floats(pinned, [f"measured_{key}" for key in GEODETIC]) / _TO_DEGREES
    used = floats(frozen[frozen["name"].isin(result.used)], ["north", "east"])
    return Calibrated(
        [*problems, *(_drift(check, accepted) for check in checks if not check.passed)],
        control,
        plane,
        grid,
        describe_datum(grid, plane, site) if grid else None,
        frame,
        result,
        PlanCalibration(result, [], frame.fit, used, accepted.shown_sigma),
        accepted.swapped_xy,
        frozen[["name", "north", "east", "height"]].join(pd.DataFrame(measured, columns=GEODETIC)),
    )


def _frame(accepted: AcceptedCalibration, plane: SitePlane, grid: MapGrid | None) -> SiteFrame:
    fit = PlaneFit(np.array(accepted.fit.origin), np.array(accepted.fit.matrix))
    frame = SiteFrame(grid if grid and accepted.coordinates == "grid" else plane, fit, None, grid)
    if (heights := accepted.fit.heights) is None:
        return frame
    slope = np.array([heights.slope_north, heights.slope_east])
    return replace(frame, heights=HeightFit(heights.shift, slope, np.array(heights.centre)))


def _reproduces(frame: SiteFrame, pinned: pd.DataFrame) -> bool:
    latitude, longitude, height = frame.to_geodetic(floats(pinned, ["north", "east", "height"]))
    was = np.radians(floats(pinned, ["latitude", "longitude"])).T
    moved = to_geocentric(latitude, longitude, 0.0) - to_geocentric(was[0], was[1], 0.0)
    return bool(np.abs(moved).max() < _UNMOVED) and np.allclose(
        height, floats(pinned, "ellipsoid_height"), rtol=0, atol=_UNMOVED, equal_nan=True
    )


def _places(table: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(texts(table, "name"), floats(table, ["north", "east", "height"]), strict=True))


def _changed(control: PointList, frozen: pd.DataFrame) -> list[str]:
    was = _places(frozen)
    return [
        name
        for name, place in _places(control.table).items()
        if name in was and (np.abs(place - was[name]) > _UNMOVED).any()
    ]


def _occupations(gnss: pd.DataFrame, control: PointList, frame: SiteFrame) -> pd.DataFrame:
    """Each on its own, as a mean over the season would hide a mark that moved last week."""
    gnss = gnss.assign(occupation=occupation_numbers(gnss))[gnss["name"].isin(control.names)]
    position = floats(gnss, ["latitude", "longitude", "ellipsoid_height"])
    height = np.where(gnss["height_at"] == "mark", position[:, 2], np.nan)
    north, east, height = frame.to_site(position[:, 0], position[:, 1], height).T
    stamps = [
        f"{name} {a:.10f} {b:.10f} {h:.3f}"
        for name, (a, b, h) in zip(gnss["name"], position, strict=True)
    ]
    return (
        gnss.assign(north=north, east=east, height=height, digest=stamps)
        .groupby("occupation")
        .agg(
            dict.fromkeys(("name", "file", "line"), "first")
            | dict.fromkeys(("north", "east", "height"), "median")
            | {
                "digest": lambda rows: hashlib.sha256(
                    "".join(rows).encode(errors="replace")
                ).hexdigest()[:12]
            }
        )
    )


def _checks(
    accepted: AcceptedCalibration, occupations: pd.DataFrame, control: PointList, changed: list[str]
) -> list[DriftCheck]:
    fit, given = accepted.fit, _places(control.table)
    # A point that was rejected is known to be wrong, until its coordinates are corrected.
    wrong_in_plan = set(fit.rejected) - set(changed)
    wrong_in_height = set(fit.heights.rejected if fit.heights else ()) - set(changed)
    checks = []
    for row in rows_of(occupations[~occupations["digest"].isin(accepted.occupations)]):
        north, east, height = [row["north"], row["east"], row["height"]] - given[row["name"]]
        if row["name"] in wrong_in_plan:
            north = east = math.nan
        if row["name"] in wrong_in_height:
            height = math.nan
        horizontal = math.hypot(north, east)
        drifted = horizontal > (fit.tolerance or 0) or (
            fit.heights is not None and abs(height) > fit.heights.tolerance
        )
        checks.append(
            DriftCheck(
                name=row["name"],
                north=north,
                east=east,
                horizontal=horizontal,
                height=height,
                passed=not drifted,
                file=row["file"],
                line=row["line"],
            )
        )
    return checks


def _drift(check: DriftCheck, accepted: AcceptedCalibration) -> Problem:
    fit, parts = accepted.fit, []
    if check.horizontal is not None:
        parts.append(
            f"{millimetres(check.horizontal)} in plan (tolerance {millimetres(fit.tolerance or 0)})"
        )
    if check.height is not None and fit.heights:
        parts.append(
            f"{millimetres(check.height)} in height (tolerance "
            f"{millimetres(fit.heights.tolerance)})"
        )
    return error(
        "calibration_drift",
        f"Control point {check.name} is now off the accepted calibration by {' and '.join(parts)}. "
        "The stake-out coordinates are unchanged. Check the mark, the base and the pole; then "
        f"exclude this measurement, or {_ACCEPT_AGAIN}.",
        check.file,
        check.line,
    )
