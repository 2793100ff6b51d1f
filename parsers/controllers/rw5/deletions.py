"""Points deleted on the controller. Their observations stay in the file."""

import re
from collections.abc import Iterable

import pandas as pd

from parsers.controllers.rw5.record import Fields

_NOTE = re.compile(r"Deleted Points?(?: ID\(s\))?:\s*(.*?)(?:\s+from the .*)?$", re.IGNORECASE)
_RANGE = re.compile(r"(\D*)(\d{1,9})\s*-\s*\1?(\d{1,9})$")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})$")
# The TDS classes Normal, Control, AsBuilt, Check and BackSight, once deleted.
_DELETED_CLASSES = frozenset({"6", "7", "8", "9", "10"})


def has_deleted_class(fields: Fields) -> bool:
    return fields.get("CL", "").strip() in _DELETED_CLASSES


def deleted_names(note: str) -> list[str]:
    """
    >>> deleted_names("Deleted Point ID(s): 7,10-12 from the coordinate file on DT01-02-2025")
    ['7', '10-12']
    """
    found = _NOTE.match(note.strip())
    return [name.strip() for name in found[1].split(",") if name.strip()] if found else []


def with_deletions(
    table: pd.DataFrame, deletions: list[tuple[int, str]], column: str = "name"
) -> pd.DataFrame:
    """The table with each row marked that a later (line, name or range) deletes."""
    if not deletions:
        return table
    names = set(table[column])
    # A point really named "10-12" is not a range.
    last_deleted = {
        name: line
        for line, entry in deletions
        for name in ([entry] if entry in names else _in_range(entry, names))
    }
    deleted_on = table[column].map(last_deleted).astype(float)
    return table.assign(deleted=table["deleted"] | (table["line"] < deleted_on))


def _in_range(entry: str, names: Iterable[str]) -> list[str]:
    span = _RANGE.match(entry)
    if span is None:
        return []
    return [
        name
        for name in names
        if (parts := _NUMBERED.match(name))
        and parts[1] == span[1]
        and int(span[2]) <= int(parts[2]) <= int(span[3])
    ]
