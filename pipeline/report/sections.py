"""The sections of the report and the workbook, in order. The longer ones have modules."""

import pandas as pd

from pipeline.report.bases_section import bases_section
from pipeline.report.calibration_section import calibration_section
from pipeline.report.cut_and_fill import cut_and_fill_section
from pipeline.report.network_sections import (
    adjustment_section,
    levelling_section,
    static_section,
)
from pipeline.report.offsets_section import offsets_section
from pipeline.report.outcome import Outcome
from pipeline.report.provenance_section import provenance_section
from pipeline.report.section_parts import columns_of
from pipeline.report.staking_sections import as_staked_section, design_changes_section
from pipeline.report.tables import Section, Style, Table
from pipeline.report.total_station_section import total_station_section
from schemas.problems import listing
from schemas.results import RunResult


def sections_of(outcome: Outcome, result: RunResult, style: Style) -> list[Section]:
    """Those with nothing to say are left out."""
    sections = [
        design_changes_section(outcome),
        as_staked_section(outcome),
        cut_and_fill_section(outcome),
        offsets_section(outcome),
        _control(result),
        calibration_section(result, style),
        bases_section(result, style.words),
        _lines(outcome),
        total_station_section(outcome, result, style),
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
        provenance_section(outcome, result, style),
    ]
    return [section for section in sections if section.filled or section.facts]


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


def _lines(outcome: Outcome) -> Section:
    baselines, angles = outcome.measured.baselines, outcome.measured.angles
    lines = (
        "from to horizontal sd_horizontal predicted_error delta_horizontal slope grid azimuth "
        "height_difference"
    )
    return Section(
        "lines",
        [
            Table("baselines", columns_of(baselines, lines), "baselines.csv"),
            Table("angles", angles, "angles.csv"),
        ],
    )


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
                columns_of(outcome.rejected, "name file line reason"),
                "rejected.csv",
                is_folded=len(outcome.rejected) > 25,
            ),
            Table(
                "points",
                columns_of(marks, f"name {place} sd_north sd_height code source"),
                "points.csv",
                is_folded=True,
            ),
        ],
    )
