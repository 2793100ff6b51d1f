"""The report's section on what a run rests on: its files, settings, datum and versions."""

import json
from platform import python_version

import pandas as pd
import pyproj

from pipeline.libraries import library_version
from pipeline.report.list_words import columns_taken, left_unread
from pipeline.report.outcome import Outcome
from pipeline.report.section_parts import columns_of, frame_of
from pipeline.report.tables import Section, Style, Table
from schemas.results import RunResult
from schemas.settings import JobSettings


def provenance_section(outcome: Outcome, result: RunResult, style: Style) -> Section:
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
            columns_of(
                frame_of(list(result.files)).rename(columns={"path": "file"}),
                "file format status records sha256",
            ),
            "result.json",
        ),
        Table("lists", _list_readings(result, style), "result.json"),
        Table("poles", poles.reset_index(name="records"), "points.csv"),
        Table("settings", _settings(outcome.settings, style), "../job.toml"),
    ]
    return Section("provenance", tables, facts)


def _list_readings(result: RunResult, style: Style) -> pd.DataFrame:
    rows = [
        (
            file.path,
            own.sheet or "",
            columns_taken(own, style.words),
            style.words.value(own.unit or ""),
            style.words.value(own.axis_order or ""),
            left_unread(own.left, style.words),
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
