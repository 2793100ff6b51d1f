"""A calibration that does not move, accepted or from a file, and its checks on new measurements."""

import hashlib
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import fit_evidence, heights_of_geoid
from pipeline.calibration.calibrated import Calibrated
from pipeline.gnss.rtk.bases import Base
from pipeline.gnss.rtk.occupations import occupation_numbers
from pipeline.site.control import GNSS_WITNESS, ControlRegister, Evidence, Finding, Part
from pipeline.site.frame import SiteFrame
from pipeline.site.point_list import PointList
from schemas.network import GEODETIC
from schemas.problems import Problem, error, listing, warning
from schemas.results import CalibrationResult, DriftCheck
from schemas.tables import POINTS, Floats, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, Verdict, all_of, judge

# Metres.
UNMOVED = 0.0001


@dataclass(frozen=True, eq=False)
class FixedCalibration:
    """`control` is what it was fitted to, and `file` where it is kept.

    `remedy` says how to replace it. `occupations` are the digests of the measurements that went
    into it, and so do not check it. `base` is the one that it holds for, if that is known.
    """

    calibrated: Calibrated
    control: pd.DataFrame
    file: str
    remedy: str
    occupations: tuple[str, ...] = ()
    base: Base | None = None


def check_fixed(
    fixed: FixedCalibration, gnss: pd.DataFrame, control: ControlRegister
) -> tuple[Calibrated, ControlRegister]:
    """The calibration with its checks on `gnss`, and the register with what they and it found."""
    calibrated = fixed.calibrated
    frame, result, pairs = calibrated.frame, calibrated.result, calibrated.pairs
    if frame is None or result is None or pairs is None:
        return calibrated, control
    control = _control_now(control, fixed)
    if frame.heights is None and not calibrated.is_given:
        frame = replace(frame, heights=heights_of_geoid(frame.geoid, control))
    changed = _changed(control, fixed)
    occupations = occupations_of(gnss, control, frame)
    checks = _checks(
        result, occupations[~occupations["digest"].isin(fixed.occupations)], control, changed
    )
    result = result.model_copy(update={"checks": checks})
    if result.file and (failure := _every_check_fails(result)):
        failed = result.model_copy(update={"passed": False})
        return replace(calibrated.with_problems([failure]), frame=None, result=failed), control
    problems = [_drift(check, result, fixed) for check in checks if check.verdict == FAIL]
    if changed:
        message = (
            f"Control {listing(changed)} has other coordinates than in {fixed.file}, and the "
            f"calibration does not follow them. Undo that, or {fixed.remedy}."
        )
        problems.append(warning("control_changed", message, control.file))
    calibrated = replace(calibrated.with_frame(frame).with_problems(problems), result=result)
    return calibrated, control.with_evidence(_evidence(result, control, changed, pairs, frame))


def _control_now(control: ControlRegister, fixed: FixedCalibration) -> ControlRegister:
    """The job's list. Where that is gone or cannot be read, it is the calibration's own."""
    frozen, swapped_xy = fixed.control, fixed.calibrated.swapped_xy
    if control.listed.axes == "xy" and swapped_xy is not None:
        control = control.with_axes_settled(swapped_xy)
    if (control.defines_plan and control.is_readable) or frozen.empty:
        return control
    benchmarks = control.listed.table[control.listed.table["north"].isna()]
    table = POINTS.join([frozen, benchmarks[~benchmarks["name"].isin(frozen["name"])]])
    return ControlRegister(PointList(fixed.file, table))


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


def _places(table: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(texts(table, "name"), floats(table, ["north", "east", "height"]), strict=True))


def _changed(control: ControlRegister, fixed: FixedCalibration) -> list[str]:
    was = _places(fixed.control)
    result = fixed.calibrated.result
    # A controller's file may hold its control as adjusted, so only a real difference counts.
    limit = result.tolerance if result and result.file and result.tolerance else UNMOVED
    return [
        name
        for name, place in _places(control.listed.table).items()
        if name in was and (np.abs(place - was[name]) > limit).any()
    ]


def occupations_of(gnss: pd.DataFrame, control: ControlRegister, frame: SiteFrame) -> pd.DataFrame:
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
    fit: CalibrationResult,
    occupations: pd.DataFrame,
    control: ControlRegister,
    changed: list[str],
) -> list[DriftCheck]:
    given = _places(control.listed.table)
    # A point that was rejected is known to be wrong, until its coordinates are corrected.
    wrong_in_plan = set(fit.rejected) - set(changed)
    wrong_in_height = set(fit.heights.rejected if fit.heights else ()) - set(changed)
    wrong_in_plan |= control.switched_off("plan")
    wrong_in_height |= control.switched_off("height")
    checks = []
    for row in rows_of(occupations):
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


def _every_check_fails(fit: CalibrationResult) -> Problem | None:
    """Nothing else vouches for a file, so two marks that contradict it are enough."""
    misses = {check.name: check.horizontal for check in fit.checks if check.horizontal is not None}
    sizes = [check.horizontal for check in fit.checks if check.horizontal is not None]
    if len(misses) < 2 or min(sizes) <= (fit.tolerance or 0):
        return None
    message = (
        f"Every shot of control ({listing(list(misses))}) misses this calibration, by "
        f"{millimetres(min(sizes))} to {millimetres(max(sizes))}. It belongs to another site, base "
        'or network. Use its own base; or, to fit the job\'s shots, set [site] calibration = "".'
    )
    return error("calibration_drift", message, fit.file)


def _drift(check: DriftCheck, fit: CalibrationResult, fixed: FixedCalibration) -> Problem:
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
    which = f"the calibration of {fit.file}" if fit.file else "the accepted calibration"
    return error(
        "calibration_drift",
        f"Control point {check.name} is now off {which} by {' and '.join(parts)}. "
        "The stake-out coordinates are unchanged. Check the mark, the base and the pole; then "
        f"exclude this measurement, or {fixed.remedy}.",
        check.file,
        check.line,
        point=check.name,
    )
