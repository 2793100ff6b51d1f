"""Rows of rejected.csv."""

from collections.abc import Iterable

import pandas as pd

from schemas.problems import Problem
from schemas.result_tables import REJECTED


def rejections(
    records: pd.DataFrame, check: object, reason: object, value: object = "", limit: object = ""
) -> pd.DataFrame:
    """Each argument after `records` is one text for them all, or a text for each."""
    source = {column: records[column].to_numpy() for column in ("name", "file", "line")}
    return REJECTED.from_columns(
        len(records), **source, check=check, reason=reason, value=value, limit=limit
    )


def unreadable_records(problems: Iterable[Problem]) -> pd.DataFrame:
    """A row for each record that a parser left out, whether or not the job excludes it."""
    return REJECTED.from_rows(
        [
            {
                "name": problem.point,
                "file": problem.file,
                "line": problem.line or -1,
                "check": "unreadable",
                "reason": problem.reason or problem.message,
            }
            for problem in problems
            if problem.code in ("bad_record", "excluded_record")
        ]
    )


def in_file_order(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return REJECTED.join(parts).sort_values(["file", "line"], kind="stable", ignore_index=True)
