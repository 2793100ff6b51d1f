"""What the report's sections are made from: tables of results, and figures with their units."""

import math
from collections.abc import Sequence

import pandas as pd

from pipeline.report.tables import Style
from schemas.results import Result


def frame_of(rows: Sequence[Result], numbers: str = "") -> pd.DataFrame:
    """A table of results, in which the `numbers` columns stay numeric even when all are missing."""
    dumped = [row.model_dump() for row in rows]
    for row in dumped:
        row |= {key: math.nan if row[key] is None else float(row[key]) for key in numbers.split()}
    return pd.DataFrame(dumped)


def columns_of(table: pd.DataFrame, names: str) -> pd.DataFrame:
    return table[names.split()] if len(table) else pd.DataFrame()


def length_fact(metres: float | None, style: Style) -> str:
    return (
        f"{style.unit('difference').text(math.nan if metres is None else metres)} "
        f"{style.words('mm')}"
    )


def angle_fact(degrees: float, column: str, style: Style) -> str:
    unit = style.unit(column)
    return f"{unit.text(math.radians(degrees))} {unit.label}".replace(" ″", "″").strip()
