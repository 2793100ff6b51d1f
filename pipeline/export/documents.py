"""Tables and results as JSON."""

import json
from typing import Any

import numpy as np
import pandas as pd

from schemas.tables import ANGLE_COLUMNS, Row, floats


def json_text(document: dict[str, Any]) -> str:
    """ASCII, so that it survives any console's code page."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def json_rows(table: pd.DataFrame) -> list[Row]:
    columns = {str(name): _json_column(table, str(name)) for name in table.columns}
    return [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]


def _json_column(table: pd.DataFrame, name: str) -> list[Any]:
    kind = table[name].dtype.kind
    if name in ("time", "local_time"):
        stamps = np.datetime_as_string(
            (floats(table, name) * 1000).round().astype("datetime64[ms]")
        )
        zone = "Z" if name == "time" else ""
        return [None if stamp == "NaT" else stamp + zone for stamp in stamps.tolist()]
    if kind == "f":
        values = floats(table, name)
        rounded = np.degrees(values).round(12) if name in ANGLE_COLUMNS else values.round(10)
        is_count = name in ("satellites", "epochs", "fixed_epochs")
        return [
            None if value != value else int(value) if is_count and value.is_integer() else value
            for value in rounded.tolist()
        ]
    missing = -1 if kind == "i" else ""
    return [None if value == missing else value for value in table[name].tolist()]
