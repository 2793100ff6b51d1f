"""Cut and fill in the report: a table, and the colour of each point on the plan."""

import pandas as pd

from pipeline.report.outcome import Outcome
from pipeline.report.tables import Section, Table

# Metres. Within this a point is drawn as on level, unless the job has a height tolerance.
_ON_LEVEL = 0.020


def level_band(outcome: Outcome) -> float:
    return outcome.tolerance.height or _ON_LEVEL


def coloured_points(outcome: Outcome) -> dict[str, pd.DataFrame]:
    points = outcome.cut_and_fill.points
    band = level_band(outcome)
    return {
        "to_cut": points[points["cut"] > band],
        "to_fill": points[points["fill"] > band],
        "on_level": points[points["above_surface"].abs() <= band],
    }


def cut_and_fill_section(outcome: Outcome) -> Section:
    points = outcome.cut_and_fill.points.dropna(subset="above_surface")
    if points.empty:
        return Section("cut_and_fill")
    shown = points[["name", "north", "east", "height", "surface_height", "cut", "fill", "code"]]
    return Section(
        "cut_and_fill",
        [Table("against_surface", shown, "cut_fill.csv")],
        [("fact_surface", points["surface"].iloc[0])],
    )
