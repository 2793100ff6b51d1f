"""Which of a folder's calibration files a job uses, and how the others compare with it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.checking import FixedCalibration
from pipeline.calibration.from_file import compare, from_file
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.control import ControlRegister
from schemas.controller_calibration import ControllerCalibration
from schemas.earth import MEAN_RADIUS
from schemas.field_data import FieldData
from schemas.file_names import CALIBRATION_FILE, SETTINGS_FILE
from schemas.network import GEODETIC
from schemas.path_patterns import path_matches
from schemas.problems import Problem, SettingsError, info, listing, warning
from schemas.results import FileComparison
from schemas.settings import JobSettings
from schemas.tables import floats
from schemas.units import millimetres

Calibrations = Mapping[str, ControllerCalibration]

# Metres. A shot in another file is a pair's own only if it is this near the pair's position.
_SAME_MARK = 1.0


def calibrations_in(files: list[FieldData], settings: JobSettings) -> Calibrations:
    """By file. A field file's map grid alone is none, unless the job asks for that file."""
    wanted = settings.site.calibration
    return {
        data.file: data.calibration
        for data in files
        if data.calibration is not None
        if data.calibration.is_of_a_site
        or not data.record_count
        or (wanted and path_matches(data.file, wanted))
    }


def chosen_file(
    calibrations: Calibrations, control_shots: int, is_accepted: bool, settings: JobSettings
) -> str | None:
    """`control_shots` is how many of the control's points in plan the job has shot by GNSS."""
    wanted = settings.site.calibration
    if wanted is not None:
        return _named(calibrations, wanted, is_accepted) if wanted else None
    one_serves = settings.site.coordinates == "grid" or settings.calibration.rotation is not None
    if is_accepted or control_shots >= (1 if one_serves else 2):
        return None
    usable = _distinct(calibrations)
    if len(usable) > 1:
        raise SettingsError(
            "several_calibrations",
            f"{listing(usable)} hold different calibrations, and the job has too few shots of "
            f'control for one of its own. Name the right one: [site] calibration = "{usable[0]}".',
            SETTINGS_FILE,
        )
    return usable[0] if usable else None


def _named(calibrations: Calibrations, wanted: str, is_accepted: bool) -> str:
    found = [file for file in calibrations if path_matches(file, wanted)]
    if len(found) != 1:
        what = (
            "matches several files" if found else "is no file of the job that holds a calibration"
        )
        message = (
            f'[site] calibration = "{wanted}" {what}. Name one .dc, .cal, .jxl or .loc file; '
            "`setout read` shows what it holds."
        )
        raise SettingsError("missing_file", message, SETTINGS_FILE)
    if is_accepted:
        message = f"Both {CALIBRATION_FILE} and [site] calibration are given. Remove one."
        raise SettingsError("several_calibrations", message, SETTINGS_FILE)
    return found[0]


def _distinct(calibrations: Calibrations) -> list[str]:
    """Each day's file repeats the job's calibration. Pairs that only link names are none."""
    files: dict[object, str] = {}
    for file, own in calibrations.items():
        pairs = tuple(
            pair.model_copy(update={"line": None})
            for pair in own.pairs
            if pair.north is not None and pair.latitude is not None
        )
        if own.has_parameters:
            files.setdefault(own.model_copy(update={"name": "", "pairs": ()}), file)
        elif pairs:
            files.setdefault(pairs, file)
    return list(files.values())


def use_file(
    file: str,
    calibrations: Calibrations,
    gnss: pd.DataFrame,
    control: ControlRegister,
    settings: JobSettings,
    geoid: Geoid | None,
) -> FixedCalibration:
    fixed = from_file(calibrations[file], file, settings, geoid, _amid(gnss))
    if not len(gnss) and (frame := fixed.calibrated.frame) and control.places():
        # Heights matter to the scale, and the control shows the site's.
        places = np.array(list(control.places().values()))
        near = _plane_at(*frame.to_geodetic(places)[:2], places[:, 2])
        fixed = from_file(calibrations[file], file, settings, geoid, near)
    if settings.site.calibration or fixed.calibrated.frame is None:
        return fixed
    message = (
        "This calibration was used, as the job has too few GNSS shots of control for one of its "
        f'own. To keep it when they are shot, set [site] calibration = "{file}".'
    )
    return replace(
        fixed, calibrated=fixed.calibrated.with_problems([info("calibration_file", message, file)])
    )


def _amid(gnss: pd.DataFrame) -> SitePlane | None:
    return _plane_at(*floats(gnss, GEODETIC).T) if len(gnss) else None


def _plane_at(latitude: np.ndarray, longitude: np.ndarray, height: np.ndarray) -> SitePlane | None:
    middle = np.argsort(latitude)[np.isfinite(latitude).sum() // 2]
    if math.isnan(latitude[middle]):
        return None
    level = float(np.nanmedian(height)) if np.isfinite(height).any() else 0.0
    return SitePlane(float(latitude[middle]), float(longitude[middle]), level)


def with_comparisons(
    calibrated: Calibrated, calibrations: Calibrations, settings: JobSettings
) -> Calibrated:
    """Holds the calibration in use against each other one, over the control."""
    result, frame = calibrated.result, calibrated.frame
    used = calibrations.get(result.file or "") if result else None
    others = _distinct(({"": used} if used else {}) | dict(calibrations))
    others = [file for file in others if file]
    if result is None or frame is None or calibrated.pairs is None or calibrated.plane is None:
        message = 'This calibration was not used. To use it, set [site] calibration = "{}".'
        return calibrated.with_problems(
            [info("calibration_file", message.format(file), file) for file in others]
        )
    centre = frame.to_site(
        np.array([calibrated.plane.latitude]), np.array([calibrated.plane.longitude]), np.zeros(1)
    )
    places = np.vstack([floats(calibrated.pairs, ["north", "east"]), centre[:, :2]])
    as_given = settings.model_copy(
        update={"calibration": settings.calibration.model_copy(update={"refit": False})}
    )
    compared = list(result.compared)
    problems = []
    for file in others:
        other = from_file(
            calibrations[file], file, as_given, calibrated.geoid, calibrated.plane
        ).calibrated
        if other.frame is None:
            why = next(problem.message for problem in other.problems if problem.severity == "error")
            problems.append(
                info("calibration_file", f"It could not be compared with the job's. {why}", file)
            )
            continue
        compared.append(compare(frame, other.frame, places, file))
        height_tolerance = result.heights.tolerance if result.heights else math.inf
        problems.append(_difference(compared[-1], result.tolerance or 0.0, height_tolerance))
    return replace(
        calibrated.with_problems(problems), result=result.model_copy(update={"compared": compared})
    )


def _difference(found: FileComparison, tolerance: float, height_tolerance: float) -> Problem:
    horizontal = math.inf if found.horizontal is None else found.horizontal
    size = (
        f"up to {millimetres(horizontal)} in plan"
        if math.isfinite(horizontal)
        else "half the world"
    )
    size += "" if found.height is None else f" and {millimetres(found.height)} in height"
    message = (
        f"This calibration was not used. Over the control it differs from the job's by {size}."
    )
    if horizontal <= tolerance and (found.height or 0.0) <= height_tolerance:
        return info("calibration_file", message, found.file)
    message += (
        " A rover that is loaded with it stakes that far from the job's points, unless its base "
        f'differs by as much. If it is the right one, set [site] calibration = "{found.file}".'
    )
    return warning("calibrations_differ", message, found.file)


def under_paired_names(
    gnss: pd.DataFrame, calibrations: Calibrations
) -> tuple[pd.DataFrame, list[Problem]]:
    """A shot that a calibration pairs with a control point of another name takes that name."""
    if gnss.empty or not any(own.pairs for own in calibrations.values()):
        return gnss, []
    names = gnss["name"].to_numpy().copy()
    rows_of_name = gnss.groupby("name").indices
    problems = []
    for file, calibration in calibrations.items():
        paired = []
        for pair in calibration.pairs:
            if pair.gnss_name == pair.name or not (pair.in_plan or pair.in_height):
                continue
            rows = np.asarray(rows_of_name.get(pair.gnss_name, []), dtype=np.int64)
            latitude, longitude = floats(gnss.iloc[rows], ["latitude", "longitude"]).T
            place = np.radians(np.array([pair.latitude, pair.longitude], dtype=float))
            gaps = MEAN_RADIUS * np.hypot(
                latitude - place[0], (longitude - place[1]) * np.cos(latitude)
            )
            rows = rows[(gnss["file"].to_numpy()[rows] == file) | (gaps < _SAME_MARK)]
            if len(rows) and (names[rows] != pair.name).any():
                names[rows] = pair.name
                paired.append(f"{pair.gnss_name} as {pair.name}")
        if paired:
            message = (
                f"Shots were taken as the points that this file pairs them with: {listing(paired)}."
            )
            problems.append(info("names_paired", message, file))
    return gnss.assign(name=names), problems
