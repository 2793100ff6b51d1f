"""Chainages and offsets in the report: a table, and heights to colour the plan by."""

import pandas as pd

from pipeline.report.outcome import Outcome
from pipeline.report.tables import Section, Table

# Metres. Farther from a centre line, a point is unlikely to be part of its works.
_CORRIDOR = 10.0


def offsets_section(outcome: Outcome) -> Section:
    points = outcome.offsets.dropna(subset="chainage")
    if points.empty:
        return Section("offsets")
    shown = points.drop(columns=["north", "east"]).dropna(axis="columns", how="all")
    return Section("offsets", [Table("against_alignment", shown, "offsets.csv")])


def heights_in_corridor(outcome: Outcome) -> pd.DataFrame:
    """North, east and `above`: the height over the nearest alignment, with its crossfall."""
    points = outcome.offsets.assign(distance=outcome.offsets["offset"].abs())
    nearest = points[points["distance"] <= _CORRIDOR].sort_values("distance", kind="stable")
    nearest = nearest.drop_duplicates("name")
    return nearest.assign(above=nearest["above_crossfall"].fillna(nearest["height_above"]))
