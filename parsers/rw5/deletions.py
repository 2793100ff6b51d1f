"""Points deleted on the controller. Their observations stay in the file."""

import re
from collections import defaultdict
from collections.abc import Iterable

from schemas.tables import Row

_NOTE = re.compile(r"Deleted Points?(?: ID\(s\))?:\s*(.*?)(?:\s+from the .*)?$", re.IGNORECASE)
_RANGE = re.compile(r"(\D*)(\d{1,9})\s*-\s*\1?(\d{1,9})$")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})$")


def deleted_names(note: str) -> list[str]:
    """
    >>> deleted_names("Deleted Point ID(s): 7,10-12 from the coordinate file on DT01-02-2025")
    ['7', '10-12']
    """
    found = _NOTE.match(note.strip())
    return [name.strip() for name in found[1].split(",") if name.strip()] if found else []


def mark_deleted(rows: Iterable[tuple[str, Row]], deletions: list[tuple[int, str]]) -> None:
    """Mark each (name, row) that a later (line, name or range) deletes."""
    if not deletions:
        return
    by_name: dict[str, list[Row]] = defaultdict(list)
    for name, row in rows:
        by_name[name].append(row)
    for line, entry in deletions:
        # A point really named "10-12" is not a range.
        for name in [entry] if entry in by_name else _in_range(entry, by_name):
            for row in by_name[name]:
                if row["line"] < line:
                    row["deleted"] = True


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
