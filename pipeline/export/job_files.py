"""The files of out/."""

from collections.abc import Callable, Mapping

import pandas as pd

from pipeline.design.layouts import grid_label
from pipeline.export.csv_table import csv_bytes
from pipeline.export.documents import json_text
from pipeline.export.network_documents import closure_table, published
from pipeline.export.stakeout_files import stakeout_files
from pipeline.report.network_sections import loop_table
from pipeline.report.outcome import Outcome
from pipeline.report.report import report_files
from pipeline.report.sheet_pages import sheets_page
from schemas.file_names import REPORT_FILE, RESULT_FILE, WORKBOOK_FILE
from schemas.problems import Problem
from schemas.results import RunResult
from schemas.settings import JobSettings

_LEVEL_COLUMNS = "from to dh setups length flaw file line".split()

# Takes the result and the files of coordinates, and adds how they compare with an earlier run's.
Comparison = Callable[[RunResult, Mapping[str, bytes]], RunResult]


def job_files(
    outcome: Outcome, notices: list[Problem], compared: Comparison | None = None
) -> tuple[RunResult, dict[str, bytes]]:
    """The result, and each file's bytes by its path within out/."""
    files = {
        "points.csv": csv_bytes(outcome.marks),
        "rejected.csv": csv_bytes(outcome.rejected),
        "baselines.csv": csv_bytes(outcome.measured.baselines),
        "angles.csv": csv_bytes(outcome.measured.angles),
    }
    files |= {
        name: csv_bytes(table) for name, table in _optional_tables(outcome).items() if len(table)
    }
    if (points := outcome.staked.points) is not None:
        files["design_points.csv"] = _design_points(points, outcome.settings)
    issued, problems = stakeout_files(outcome)
    files |= issued
    if outcome.sheets.tables:
        files["sheets/sheets.html"] = sheets_page(outcome)
    result = outcome.result(
        sorted([*files, RESULT_FILE, REPORT_FILE, WORKBOOK_FILE]), [*problems, *notices]
    )
    if compared is not None:
        result = compared(result, files)
    files |= report_files(outcome, result)
    files[RESULT_FILE] = json_text(result.as_json()).encode()
    return result, files


def _optional_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """By file name. One that has no rows is not written."""
    optional = {
        "as_staked.csv": outcome.checked.points,
        "design_changes.csv": outcome.design_changes.table,
        "offsets.csv": outcome.offsets,
        "staked_figures.csv": outcome.checked.figures,
        "verticality.csv": outcome.checked.columns,
        "not_staked.csv": outcome.checked.not_staked,
        **{f"sheets/{name}.csv": sheet for name, sheet in outcome.sheets.tables.items()},
        "cut_fill.csv": outcome.cut_and_fill.points,
        "sessions.csv": outcome.gnss.static.paired.sessions,
        "vectors.csv": outcome.gnss.static.lines,
        "stations.csv": outcome.surveyed.stations,
        "comparisons.csv": outcome.surveyed.comparisons,
        "levels.csv": outcome.fieldwork.levels[_LEVEL_COLUMNS],
    }
    adjusted = outcome.surveyed.adjusted
    optional["level_loops.csv"] = loop_table(adjusted.loops)
    optional["level_points.csv"] = pd.DataFrame(
        adjusted.levelled.sights if adjusted.levelled else [],
        columns=["name", "height", "file", "line"],
    )
    if adjusted.adjustment is not None:
        closures = closure_table(adjusted.checks)
        optional |= {
            "adjusted_points.csv": adjusted.adjustment.points,
            "adjusted_lines.csv": adjusted.adjustment.lines,
            "adjusted_observations.csv": published(adjusted.adjustment.observations),
            "closures.csv": closures.assign(points=closures["points"].map(" ".join))
            if len(closures)
            else closures,
        }
    return optional


def _design_points(points: pd.DataFrame, settings: JobSettings) -> bytes:
    columns = ["name", "north", "east", "height", "grid_north", "grid_east", "predicted_error"]
    if settings.construction_grid:
        points = points.assign(label=list(map(grid_label, points["north"], points["east"])))
        columns.append("label")
    return csv_bytes(points, [*columns, "predicted_height_error"])
