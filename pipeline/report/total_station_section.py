"""The report's section on setups, traverses, and the total station against GNSS."""

import numpy as np
import pandas as pd

from pipeline.report.network_sections import (
    traverse_table,
)
from pipeline.report.outcome import Outcome
from pipeline.report.section_parts import angle_fact, columns_of, length_fact
from pipeline.report.tables import Section, Style, Table
from schemas.results import RunResult


def total_station_section(outcome: Outcome, result: RunResult, style: Style) -> Section:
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
        [("fact_line_rms", length_fact(optical.line_rms, style))]
        if optical.line_rms is not None
        else []
    )
    facts += (
        [("fact_angle_rms", angle_fact(optical.angle_rms, "delta_angle", style))]
        if optical.angle_rms is not None
        else []
    )
    tables = [
        Table(
            "stations",
            columns_of(
                stations,
                "name method sd_position backsights backsight_along backsight_across "
                "backsight_height collimation index_error",
            ),
            "stations.csv",
        ),
        Table("traverses", traverse_table(optical.traverses), "result.json"),
        Table(
            "line_comparisons",
            columns_of(
                compared[compared["at"] == ""],
                "from to total_station gnss difference limit verdict",
            ),
            "comparisons.csv",
        ),
        Table(
            "angle_comparisons",
            columns_of(
                compared[compared["at"] != ""],
                "at from to angle gnss_angle delta_angle limit_angle verdict",
            ),
            "comparisons.csv",
        ),
    ]
    return Section("total_station", tables, facts)


def _judged(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(verdict=np.where(table["passed"], "pass", "fail")) if len(table) else table
