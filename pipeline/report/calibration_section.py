"""The report's section on the calibration: its parameters, residuals and checks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.report.section_parts import angle_fact, columns_of, frame_of, length_fact
from pipeline.report.tables import Section, Style, Table
from schemas.results import CalibrationResult, Result, RunResult

_RESIDUAL_NAMES = {
    "north": "residual_north",
    "east": "residual_east",
    "horizontal": "residual_plan",
    "height": "residual_height",
}


def calibration_section(result: RunResult, style: Style) -> Section:
    fit = result.calibration
    if fit is None or fit.origin is None:
        return Section("calibration", [], _distortion(result, style))
    methods = frame_of(list(fit.methods))
    tables = [
        Table(
            "drift_checks",
            columns_of(
                frame_of(fit.checks, "north east horizontal height"),
                "name north east horizontal height verdict file line",
            ).rename(columns=_RESIDUAL_NAMES),
            "result.json",
        ),
        Table(
            "compared",
            frame_of(fit.compared, "horizontal height").rename(columns=_RESIDUAL_NAMES),
            "result.json",
        ),
        Table("residuals", _residuals(list(fit.residuals), "north east horizontal"), "result.json"),
        Table(
            "height_residuals",
            _residuals(list(fit.heights.residuals if fit.heights else ()), "height"),
            "result.json",
        ),
        Table(
            "fit_methods",
            methods.assign(scale_ppm=(methods["scale"] - 1) * 1e6).drop(columns="scale")
            if len(methods)
            else methods,
        ),
    ]
    ground_less_grid = (
        length_fact(result.datum.grid_to_ground_ppm * 1e-4, style)
        if result.datum
        else style.words("fact_no_grid")
    )
    accepted = [("fact_accepted", fit.accepted)] if fit.accepted else []
    accepted += [("fact_calibration_file", fit.file)] if fit.file else []
    return Section(
        "calibration",
        tables,
        [
            *accepted,
            *_parameters(fit, style),
            ("fact_ground_grid", ground_less_grid),
            *_distortion(result, style),
        ],
    )


def _residuals(rows: Sequence[Result], numbers: str) -> pd.DataFrame:
    table = frame_of(rows, f"{numbers} leave_one_out")
    if table.empty:
        return table
    table = table.assign(status=np.where(table["used"], "used", "rejected"))
    return table[["name", *numbers.split(), "leave_one_out", "status", "reason"]].rename(
        columns=_RESIDUAL_NAMES
    )


def _distortion(result: RunResult, style: Style) -> list[tuple[str, str]]:
    if (found := result.grid_distortion) is None:
        return []
    length = found.longest_length
    height = f"{found.ellipsoid_height:.0f} {style.words('m')}"
    serves = (
        style.words("fact_any_length")
        if length is None
        else f"{length:.0f} {style.words('m')} ({length_fact(found.tolerance, style)})"
    )
    return [
        ("fact_distortion", f"{found.ppm:+.1f} ppm ({height})"),
        ("fact_distortion_parts", f"{found.projection_ppm:+.1f}, {found.height_ppm:+.1f} ppm"),
        ("fact_grid_serves", serves),
    ]


def _parameters(fit: CalibrationResult, style: Style) -> list[tuple[str, str]]:
    assert fit.origin is not None
    metres = style.words("m")
    facts = [
        ("fact_method", style.words.value(fit.method)),
        ("fact_rotation", angle_fact(fit.rotation or 0.0, "azimuth", style)),
        ("fact_scale", f"{fit.scale:.8f}"),
        ("fact_origin", f"{fit.origin[0]:.4f}, {fit.origin[1]:.4f} {metres}"),
        ("fact_rms", length_fact(fit.rms, style)),
        ("fact_tolerance", f"{length_fact(fit.sigma, style)}, {length_fact(fit.tolerance, style)}"),
        ("fact_weakest", fit.weakest or ""),
    ]
    if fit.free_scale_ppm is not None:
        facts.append(
            ("fact_free_scale", f"{fit.free_scale_ppm:+.1f} ± {fit.free_scale_sd_ppm:.1f} ppm")
        )
    for worst in fit.lengths[:1]:
        difference = length_fact(worst.difference, style)
        facts.append(("fact_worst_length", f"{worst.start}–{worst.end}: {difference}"))
    if fit.plane is not None:
        facts.append(
            (
                "fact_plane",
                f"{fit.plane.latitude:.8f}°, {fit.plane.longitude:.8f}°, "
                f"{fit.plane.ellipsoid_height:.3f} {metres}",
            )
        )
    if fit.largest_predicted_error is not None:
        facts.append(("fact_predicted", length_fact(fit.largest_predicted_error, style)))
    if fit.largest_predicted_height_error is not None:
        facts.append(
            ("fact_predicted_height", length_fact(fit.largest_predicted_height_error, style))
        )
    if (heights := fit.heights) is not None:
        facts.append(("fact_heights", f"{heights.shift:+.4f} {metres}"))
        if heights.method == "plane":
            facts.append(
                (
                    "fact_slopes",
                    f"{length_fact(heights.slope_north * 100, style)}, "
                    f"{length_fact(heights.slope_east * 100, style)}",
                )
            )
    return [fact for fact in facts if fact[1]]
