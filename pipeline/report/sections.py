"""What the report and the workbook say, section by section."""

import json
import math
from collections.abc import Sequence
from platform import python_version

import numpy as np
import pandas as pd
import pyproj

from pipeline.libraries import library_version
from pipeline.report.bases_section import bases_section
from pipeline.report.cut_and_fill import cut_and_fill_section
from pipeline.report.network_sections import (
    adjustment_section,
    levelling_section,
    static_section,
    traverse_table,
)
from pipeline.report.offsets_section import offsets_section
from pipeline.report.outcome import Outcome
from pipeline.report.tables import Section, Style, Table
from schemas.problems import listing
from schemas.results import CalibrationResult, Result, RunResult
from schemas.settings import JobSettings


def sections_of(outcome: Outcome, result: RunResult, style: Style) -> list[Section]:
    """Those with nothing to say are left out."""
    sections = [
        _design_changes(outcome),
        _as_staked(outcome),
        cut_and_fill_section(outcome),
        offsets_section(outcome),
        _control(result),
        _calibration(result, style),
        bases_section(result, style.words),
        _lines(outcome),
        _total_station(outcome, result, style),
        static_section(outcome),
        adjustment_section(outcome, style),
        levelling_section(outcome),
        Section(
            "setting_out",
            [
                Table(key, sheet, f"sheets/{key}.csv", is_folded=key != "methods")
                for key, sheet in outcome.sheets.tables.items()
            ],
        ),
        _records(outcome),
        _provenance(outcome, result, style),
    ]
    return [section for section in sections if section.filled or section.facts]


_RESIDUAL_NAMES = {
    "north": "residual_north",
    "east": "residual_east",
    "horizontal": "residual_plan",
    "height": "residual_height",
}


def frame_of(rows: Sequence[Result], numbers: str = "") -> pd.DataFrame:
    """A table of results, in which the `numbers` columns stay numeric even when all are missing."""
    dumped = [row.model_dump() for row in rows]
    for row in dumped:
        row |= {key: math.nan if row[key] is None else float(row[key]) for key in numbers.split()}
    return pd.DataFrame(dumped)


def _columns(table: pd.DataFrame, names: str) -> pd.DataFrame:
    return table[names.split()] if len(table) else pd.DataFrame()


def _judged(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(verdict=np.where(table["passed"], "pass", "fail")) if len(table) else table


def _mm(metres: float | None, style: Style) -> str:
    return (
        f"{style.unit('difference').text(math.nan if metres is None else metres)} "
        f"{style.words('mm')}"
    )


def _angle(degrees: float, column: str, style: Style) -> str:
    unit = style.unit(column)
    return f"{unit.text(math.radians(degrees))} {unit.label}".replace(" ″", "″").strip()


def _design_changes(outcome: Outcome) -> Section:
    columns = "name change staked deviation delta_north delta_east delta_height"
    table = _columns(outcome.design_changes.table, columns)
    return Section("design_changes", [Table("changed_points", table, "design_changes.csv")])


def _as_staked(outcome: Outcome) -> Section:
    checked = outcome.checked
    lengths, angles = (
        checked.figures[(checked.figures["at"] == "") == is_length] for is_length in (True, False)
    )
    pegs = "name verdict deviation tolerance along across move_north move_east cut fill"
    leans = "name verdict lean tolerance along across rise one_in sd_lean foot top"
    return Section(
        "as_staked",
        [
            Table("pegs", _columns(checked.points, f"{pegs} error coarse"), "as_staked.csv"),
            Table(
                "leans",
                _columns(checked.columns, leans),
                "verticality.csv",
            ),
            Table(
                "staked_lengths",
                _columns(lengths, "from to kind design measured difference limit verdict"),
                "staked_figures.csv",
                is_folded=bool((lengths["verdict"] == "pass").all()),
            ),
            Table(
                "staked_angles",
                _columns(angles, "at from to angle delta_angle limit_angle verdict"),
                "staked_figures.csv",
                is_folded=bool((angles["verdict"] == "pass").all()),
            ),
            Table(
                "not_staked",
                checked.not_staked,
                "not_staked.csv",
                is_folded=len(checked.not_staked) > 12,
            ),
        ],
    )


def _control(result: RunResult) -> Section:
    rows = [
        {
            "name": point.name,
            "in_plan": point.plan or "",
            "in_height": point.height or "",
            "measured_by": listing(
                list(dict.fromkeys(point.plan_measured_by + point.height_measured_by)), 3
            ),
            "rejected_by": listing(
                list(dict.fromkeys(point.plan_rejected_by + point.height_rejected_by)), 3
            ),
        }
        for point in result.control
    ]
    is_sound = not any(row["rejected_by"] for row in rows)
    return Section(
        "control", [Table("control_points", pd.DataFrame(rows), "result.json", is_folded=is_sound)]
    )


def _residuals(rows: Sequence[Result], numbers: str) -> pd.DataFrame:
    table = frame_of(rows, f"{numbers} leave_one_out")
    if table.empty:
        return table
    table = table.assign(status=np.where(table["used"], "used", "rejected"))
    return table[["name", *numbers.split(), "leave_one_out", "status", "reason"]].rename(
        columns=_RESIDUAL_NAMES
    )


def _calibration(result: RunResult, style: Style) -> Section:
    fit = result.calibration
    if fit is None or fit.origin is None:
        return Section("calibration", [], _distortion(result, style))
    methods = frame_of(list(fit.methods))
    tables = [
        Table(
            "drift_checks",
            _columns(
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
        _mm(result.datum.grid_to_ground_ppm * 1e-4, style)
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


def _distortion(result: RunResult, style: Style) -> list[tuple[str, str]]:
    if (found := result.grid_distortion) is None:
        return []
    length = found.longest_length
    height = f"{found.ellipsoid_height:.0f} {style.words('m')}"
    serves = (
        style.words("fact_any_length")
        if length is None
        else f"{length:.0f} {style.words('m')} ({_mm(found.tolerance, style)})"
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
        ("fact_rotation", _angle(fit.rotation or 0.0, "azimuth", style)),
        ("fact_scale", f"{fit.scale:.8f}"),
        ("fact_origin", f"{fit.origin[0]:.4f}, {fit.origin[1]:.4f} {metres}"),
        ("fact_rms", _mm(fit.rms, style)),
        ("fact_tolerance", f"{_mm(fit.sigma, style)}, {_mm(fit.tolerance, style)}"),
        ("fact_weakest", fit.weakest or ""),
    ]
    if fit.free_scale_ppm is not None:
        facts.append(
            ("fact_free_scale", f"{fit.free_scale_ppm:+.1f} ± {fit.free_scale_sd_ppm:.1f} ppm")
        )
    for worst in fit.lengths[:1]:
        facts.append(
            ("fact_worst_length", f"{worst.start}–{worst.end}: {_mm(worst.difference, style)}")
        )
    if fit.plane is not None:
        facts.append(
            (
                "fact_plane",
                f"{fit.plane.latitude:.8f}°, {fit.plane.longitude:.8f}°, "
                f"{fit.plane.ellipsoid_height:.3f} {metres}",
            )
        )
    if fit.largest_predicted_error is not None:
        facts.append(("fact_predicted", _mm(fit.largest_predicted_error, style)))
    if fit.largest_predicted_height_error is not None:
        facts.append(("fact_predicted_height", _mm(fit.largest_predicted_height_error, style)))
    if (heights := fit.heights) is not None:
        facts.append(("fact_heights", f"{heights.shift:+.4f} {metres}"))
        if heights.method == "plane":
            facts.append(
                (
                    "fact_slopes",
                    f"{_mm(heights.slope_north * 100, style)}, "
                    f"{_mm(heights.slope_east * 100, style)}",
                )
            )
    return [fact for fact in facts if fact[1]]


def _lines(outcome: Outcome) -> Section:
    baselines, angles = outcome.measured.baselines, outcome.measured.angles
    lines = (
        "from to horizontal sd_horizontal predicted_error delta_horizontal slope grid azimuth "
        "height_difference"
    )
    return Section(
        "lines",
        [
            Table("baselines", _columns(baselines, lines), "baselines.csv"),
            Table("angles", angles, "angles.csv"),
        ],
    )


def _total_station(outcome: Outcome, result: RunResult, style: Style) -> Section:
    optical = result.total_station
    if optical is None:
        return Section("total_station")
    stations = outcome.surveyed.stations
    stations = stations.assign(
        method=stations["method"].replace("", "unplaced"),
        name=stations["name"].mask(stations["name"] == "", stations["file"]),
    )
    compared = _judged(outcome.surveyed.comparisons)
    facts = (
        [("fact_line_rms", _mm(optical.line_rms, style))] if optical.line_rms is not None else []
    )
    facts += (
        [("fact_angle_rms", _angle(optical.angle_rms, "delta_angle", style))]
        if optical.angle_rms is not None
        else []
    )
    tables = [
        Table(
            "stations",
            _columns(
                stations,
                "name method sd_position backsights backsight_along backsight_across "
                "backsight_height collimation index_error",
            ),
            "stations.csv",
        ),
        Table("traverses", traverse_table(optical.traverses), "result.json"),
        Table(
            "line_comparisons",
            _columns(
                compared[compared["at"] == ""],
                "from to total_station gnss difference limit verdict",
            ),
            "comparisons.csv",
        ),
        Table(
            "angle_comparisons",
            _columns(
                compared[compared["at"] != ""],
                "at from to angle gnss_angle delta_angle limit_angle verdict",
            ),
            "comparisons.csv",
        ),
    ]
    return Section("total_station", tables, facts)


def _records(outcome: Outcome) -> Section:
    marks = outcome.marks
    place = (
        "north east height"
        if marks["north"].notna().any()
        else "latitude longitude ellipsoid_height"
    )
    return Section(
        "records",
        [
            Table(
                "rejected",
                _columns(outcome.rejected, "name file line reason"),
                "rejected.csv",
                is_folded=len(outcome.rejected) > 25,
            ),
            Table(
                "points",
                _columns(marks, f"name {place} sd_north sd_height code source"),
                "points.csv",
                is_folded=True,
            ),
        ],
    )


def _provenance(outcome: Outcome, result: RunResult, style: Style) -> Section:
    words, gnss = style.words, outcome.fieldwork.gnss
    facts = [("fact_run", outcome.run_id)]
    if gnss["time"].notna().any():
        first, last = (
            pd.Timestamp(stamp, unit="s") for stamp in (gnss["time"].min(), gnss["time"].max())
        )
        facts.append(("fact_observed", f"{first:%Y-%m-%d %H:%M} – {last:%Y-%m-%d %H:%M}"))
    if (datum := result.datum) is not None:
        accuracy = (
            words("fact_unknown") if datum.accuracy is None else f"{datum.accuracy:g} {words('m')}"
        )
        facts += [
            ("fact_grid", f"{datum.name} ({datum.crs})"),
            ("fact_operation", datum.operation),
            ("fact_accuracy", accuracy),
        ]
    if (geoid := outcome.calibrated.geoid) is not None:
        facts.append(("fact_geoid", geoid.name))
    libraries = ", ".join(
        f"{name} {library_version(name)}" for name in ("numpy", "scipy", "pandas", "pyproj")
    )
    facts += [
        ("fact_height_reference", words(_height_reference(outcome))),
        (
            "fact_versions",
            f"setout {result.version}, Python {python_version()}, {libraries}, PROJ "
            f"{pyproj.proj_version_str}",
        ),
    ]
    poles = gnss.groupby(
        ["file", "entered_pole_height", "pole_height", "height_at"], dropna=False, sort=False
    ).size()
    tables = [
        Table(
            "files",
            _columns(
                frame_of(list(result.files)).rename(columns={"path": "file"}),
                "file format status records sha256",
            ),
            "result.json",
        ),
        Table("lists", _list_readings(result), "result.json"),
        Table("poles", poles.reset_index(name="records"), "points.csv"),
        Table("settings", _settings(outcome.settings, style), "../job.toml"),
    ]
    return Section("provenance", tables, facts)


def _list_readings(result: RunResult) -> pd.DataFrame:
    rows = [
        (
            file.path,
            own.sheet or "",
            own.taken,
            own.unit or "",
            own.axis_order or "",
            ", ".join(own.left),
        )
        for file in result.files
        for own in file.lists
    ]
    return pd.DataFrame(rows, columns="file sheet columns unit axis_order left".split())


def _height_reference(outcome: Outcome) -> str:
    calibrated = outcome.calibrated
    if outcome.marks["height"].isna().all() and outcome.fieldwork.levels.empty:
        return "heights_ellipsoid"
    if outcome.control.heights():
        return "heights_control"
    return "heights_geoid" if calibrated.geoid else "heights_instrument"


def _limits(settings: JobSettings, style: Style) -> str:
    """The limits that GNSS shots are screened by, in words."""
    return ", ".join(
        style.words(f"limit_{key}", limit=f"{limit:g}")
        for key, limit in settings.quality.limits.items()
    )


def _settings(settings: JobSettings, style: Style) -> pd.DataFrame:
    tables = settings.model_dump(mode="json", exclude_none=True, by_alias=True)
    tables["quality"] = {
        key: value for key, value in tables["quality"].items() if key not in settings.quality.limits
    }
    tables |= {f'files."{name}"': values for name, values in tables.pop("files").items()}
    rows = [
        (
            name,
            ", ".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}"
                for key, value in table.items()
                if value not in ([], "") and value is not False
            ),
        )
        for name, values in tables.items()
        for table in (values if isinstance(values, list) else [values])
    ]
    rows.append((style.words("limits"), _limits(settings, style)))
    return pd.DataFrame([row for row in rows if row[1]], columns=["table", "values"])
