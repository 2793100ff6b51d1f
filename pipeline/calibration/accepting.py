"""An accepted calibration: freezing it, using it, and checking it on new measurements."""

import hashlib
import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import (
    GEODETIC,
    Calibrated,
    fit_evidence,
    heights_of_geoid,
    on_earth,
    plane_result,
)
from pipeline.calibration.heights import height_errors
from pipeline.calibration.horizontal import PlanCalibration
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import Base
from pipeline.gnss.rtk.occupations import occupation_numbers
from pipeline.site.control import GNSS_WITNESS, ControlRegister, Evidence, Finding, Part
from pipeline.site.frame import SiteFrame
from pipeline.site.point_list import PointList
from schemas.accepted import AcceptedBase, AcceptedCalibration, AcceptedPoint
from schemas.file_names import CALIBRATION_FILE
from schemas.network import COORDINATES
from schemas.problems import InputError, Problem, SettingsError, error, listing, warning
from schemas.results import CalibrationResult, DriftCheck
from schemas.settings import JobSettings
from schemas.tables import POINTS, Floats, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, Verdict, all_of, judge

_TO_DEGREES = np.array([180 / math.pi, 180 / math.pi, 1])
_UNMOVED = 0.0001
_ACCEPT_AGAIN = "run `setout accept --force`, which moves the stake-out coordinates"


def freeze(
    calibrated: Calibrated, control: ControlRegister, gnss: pd.DataFrame, base: Base, now: datetime
) -> AcceptedCalibration:
    result, plan = calibrated.result, calibrated.plan
    frame, plane = calibrated.frame, calibrated.plane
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
        occupations=tuple(texts(_occupations(gnss, control, frame), "digest")),
        plane=plane_result(plane),
        fit=result.model_copy(update={"lengths": result.lengths[:1], "plane": None}),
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


def base_of(accepted: AcceptedCalibration) -> Base:
    frozen = accepted.base or AcceptedBase(kind="unknown")
    position = np.array([frozen.latitude, frozen.longitude, frozen.ellipsoid_height], dtype=float)
    latitude, longitude, height = (position / _TO_DEGREES).tolist()
    return Base(frozen.kind, frozen.name, latitude, longitude, height)


def use_accepted(
    accepted: AcceptedCalibration,
    gnss: pd.DataFrame,
    control: ControlRegister,
    settings: JobSettings,
    geoid: Geoid | None,
) -> tuple[Calibrated, ControlRegister]:
    """The calibration as it was frozen, and the register with what it and its checks found."""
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

    control = _control_now(control, frozen, accepted.swapped_xy)
    if heights is None:
        frame = replace(frame, heights=heights_of_geoid(frame.geoid, control))
    changed = _changed(control, frozen)
    checks = _checks(accepted, _occupations(gnss, control, frame), control, changed)
    result = accepted.fit.model_copy(
        update={
            "accepted": accepted.accepted.isoformat(),
            "checks": checks,
            "plane": origin if frame.surface is plane else None,
        }
    )
    problems = [_drift(check, accepted) for check in checks if check.verdict == FAIL]
    if changed:
        message = (
            f"Control {listing(changed)} has other coordinates than when the calibration was "
            f"accepted, and the calibration does not follow them. Undo that, or {_ACCEPT_AGAIN}."
        )
        problems.append(warning("control_changed", message, control.file))
    calibrated = replace(
        calibrated.with_frame(frame).with_problems(problems),
        result=result,
        plan=PlanCalibration(result, [], frame.fit, used, accepted.shown_sigma),
        swapped_xy=accepted.swapped_xy,
        pairs=pairs,
    )
    return calibrated, control.with_evidence(_evidence(result, control, changed, pairs, frame))


def _control_now(
    control: ControlRegister, frozen: pd.DataFrame, swapped_xy: bool | None
) -> ControlRegister:
    """The job's list. Where that is gone or cannot be read, it is the one that was accepted."""
    if control.listed.axes == "xy" and swapped_xy is not None:
        control = control.with_axes_settled(swapped_xy)
    if control.defines_plan and control.is_readable:
        return control
    benchmarks = control.listed.table[control.listed.table["north"].isna()]
    table = POINTS.join([frozen, benchmarks[~benchmarks["name"].isin(frozen["name"])]])
    return ControlRegister(PointList(CALIBRATION_FILE, table))


def _evidence(
    fit: CalibrationResult,
    control: ControlRegister,
    changed: list[str],
    pairs: pd.DataFrame,
    frame: SiteFrame,
) -> list[Evidence]:
    """The fit's findings stand. A point that is new or changed is held against its measurements."""
    evidence = [item for item in fit_evidence(fit) if item.name not in changed]
    judged = {(item.name, item.part) for item in evidence}
    again = pairs[pairs["name"].isin(changed)]
    listed = _places(control.listed.table)
    places = frame.to_site(*floats(again, GEODETIC).T)
    misses = {name: place - listed[name] for name, place in zip(again["name"], places, strict=True)}
    for check in fit.checks:
        misses[check.name] = np.array([check.north, check.east, check.height], dtype=float)
    for name, miss in misses.items():
        for part, verdict in _verdicts(fit, miss).items():
            if verdict != NOT_JUDGED and (name, part) not in judged:
                finding = Finding.CONFIRMS if verdict == PASS else Finding.REJECTS
                evidence.append(Evidence(name, part, finding, GNSS_WITNESS))
    return evidence


def _verdicts(fit: CalibrationResult, miss: Floats) -> dict[Part, Verdict]:
    """For a miss in north, east and height, in metres."""
    return {
        "plan": judge(math.hypot(*miss[:2]), fit.tolerance or math.nan),
        "height": judge(miss[2], fit.heights.tolerance if fit.heights else math.nan),
    }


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
    return bool(np.abs(moved).max() < _UNMOVED) and np.allclose(
        height, floats(pinned, "ellipsoid_height"), rtol=0, atol=_UNMOVED, equal_nan=True
    )


def _places(table: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(texts(table, "name"), floats(table, ["north", "east", "height"]), strict=True))


def _changed(control: ControlRegister, frozen: pd.DataFrame) -> list[str]:
    was = _places(frozen)
    return [
        name
        for name, place in _places(control.listed.table).items()
        if name in was and (np.abs(place - was[name]) > _UNMOVED).any()
    ]


def _occupations(gnss: pd.DataFrame, control: ControlRegister, frame: SiteFrame) -> pd.DataFrame:
    """Each on its own, as a mean over the season would hide a mark that moved last week."""
    gnss = gnss.assign(occupation=occupation_numbers(gnss))[gnss["name"].isin(control.names)]
    position = floats(gnss, ["latitude", "longitude", "ellipsoid_height"])
    height = np.where(gnss["height_at"] == "mark", position[:, 2], np.nan)
    north, east, height = frame.to_site(position[:, 0], position[:, 1], height).T
    # A base's shift is estimated anew on every run, so a shot is known by what was recorded.
    recorded = floats(gnss, [f"recorded_{key}" for key in GEODETIC])
    stamps = [
        f"{name} {a:.10f} {b:.10f} {h:.3f}"
        for name, (a, b, h) in zip(gnss["name"], recorded, strict=True)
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
    accepted: AcceptedCalibration,
    occupations: pd.DataFrame,
    control: ControlRegister,
    changed: list[str],
) -> list[DriftCheck]:
    fit = accepted.fit
    given = _places(control.listed.table)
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
        parts = _verdicts(fit, np.array([north, east, height])).values()
        verdict = all_of(*(part for part in parts if part != NOT_JUDGED))
        checks.append(
            DriftCheck(
                name=row["name"],
                north=north,
                east=east,
                horizontal=math.hypot(north, east),
                height=height,
                passed=verdict == PASS,
                verdict=verdict,
                file=row["file"],
                line=row["line"],
            )
        )
    return checks


def _drift(check: DriftCheck, accepted: AcceptedCalibration) -> Problem:
    fit = accepted.fit
    parts = []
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
        point=check.name,
    )
