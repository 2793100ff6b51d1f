"""Cut and fill in the report: a table, and the colour of each point on the plan."""

import pandas as pd

from pipeline.report.offsets_section import heights_in_corridor
from pipeline.report.outcome import Outcome
from pipeline.report.tables import Section, Table

# Metres. Within this a point is drawn as on level, unless the job has a height tolerance.
_ON_LEVEL = 0.020


def level_band(outcome: Outcome) -> float:
    return outcome.tolerance.height or _ON_LEVEL


def coloured_points(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Against the surface; or, in a job that has none, against its alignments' profiles."""
    if outcome.design.surface is None:
        points = heights_in_corridor(outcome)
        above = points["above"]
    else:
        points = outcome.cut_and_fill.points
        above = points["above_surface"]
    band = level_band(outcome)
    return {
        "to_cut": points[above > band],
        "to_fill": points[above < -band],
        "on_level": points[above.abs() <= band],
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
