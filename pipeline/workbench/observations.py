"""Everything that the job holds of one point, down to the lines that the instruments wrote."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.report.outcome import Outcome
from pipeline.site.control import PARTS, SETTINGS_WITNESS, Part
from pipeline.workbench.sources import raw_lines
from pipeline.workbench.view import View, Worked
from schemas.tables import Row, flags, rows_of

MOST_OBSERVATIONS = 200
_OF_ONE_VISIT = ("setup", "base_line", "pole_height", "target_height")
# Each kind of record: its table, and the column that names its point.
_KINDS = {
    "gnss": ("gnss", "name"),
    "setup": ("setups", "name"),
    "shot": ("shots", "target"),
    "level": ("level_setups", "to"),
    "levelled_line": ("levels", "to"),
    "stored": ("points", "name"),
}


@dataclass(frozen=True)
class Record:
    """One line of a field file. `name` is the file's own, which is what a correction goes by.

    `first` and `last` are the lines of the records in a row that are of this same point.
    """

    kind: str
    file: str
    line: int
    name: str
    first: int
    last: int
    values: Row
    # Why it was left out, if it was.
    reason: str = ""
    raw: str = ""

    @property
    def visit(self) -> tuple[str, int, str]:
        return self.file, self.first, self.kind

    @property
    def pole(self) -> float:
        """As it was entered: the pole's or the prism's height, or the instrument's at a setup."""
        keys = ("entered_pole_height", "pole_height", "target_height", "instrument_height")
        given = (self.values.get(key, math.nan) for key in keys)
        return next((value for value in given if not math.isnan(value)), math.nan)


def record_at(view: View, file: str | None, line: int | None) -> Record | None:
    reading = view.reading(file or "")
    if reading is None or reading.data is None or line is None:
        return None
    for kind, (table_name, column) in _KINDS.items():
        table = reading.data.tables[table_name]
        if len(found := np.flatnonzero(table["line"].to_numpy() == line)):
            names, at = table[column].to_numpy(), int(found[0])
            # A new setup, base or pole height begins another visit.
            keys = [key for key in (column, *_OF_ONE_VISIT) if key in table]
            near = table[keys].iloc[max(at - MOST_OBSERVATIONS, 0) : at + MOST_OBSERVATIONS]
            visit = near.ne(near.shift()) & (near.notna() | near.shift().notna())
            numbers = visit.any(axis=1).cumsum()
            first, last = numbers.index[numbers == numbers[table.index[at]]][[0, -1]]
            lines = table["line"].loc[[first, last]].tolist()
            values = rows_of(table.iloc[[at]])[0]
            return Record(kind, reading.data.file, line, names[at], lines[0], lines[1], values)
    return None


def observations_of(view: View, worked: Worked, name: str) -> tuple[list[Record], int]:
    """The first few hundred, in the order of files and lines, and how many there are."""
    outcome = worked.outcome
    pegs = outcome.checked.points
    names = {name, *pegs["measured_as"][pegs["name"] == name]}
    rejected = outcome.rejected[outcome.rejected["name"].isin(names)]
    tables: list[pd.DataFrame] = [rejected]
    for table_name, column in _KINDS.values():
        table = getattr(outcome.fieldwork, table_name)
        tables.append(table[flags(table[column].isin(names))])
    for levels in (outcome.fieldwork.level_setups, outcome.fieldwork.levels):
        tables.append(levels[flags(levels["from"].isin(names))])
    places = sorted(
        {place for own in tables for place in zip(own["file"], own["line"], strict=True)}
    )
    reasons = {(row["file"], row["line"]): row["reason"] for row in rows_of(rejected)}
    lines = defaultdict(list)
    for file, line in places[:MOST_OBSERVATIONS]:
        lines[file].append(line)
    records = []
    for file, numbers in lines.items():
        raw = raw_lines(view, file, numbers)
        records += [
            replace(record, reason=reasons.get((file, line), ""), raw=raw.get(line, ""))
            for line in numbers
            if (record := record_at(view, file, line))
        ]
    return records, len(places)


def left_out(outcome: Outcome, names: Collection[str]) -> dict[str, list[str]]:
    """Those that were measured and still gave no point, with the reason for each record."""
    marks, rejected = outcome.marks, outcome.rejected
    is_lost = rejected["name"].isin(names) & ~rejected["name"].isin(marks["name"])
    # A row of the list itself is no measurement.
    lost = rejected[is_lost & (rejected["file"] != outcome.control.file)]
    return {str(name): own.tolist() for name, own in lost.groupby("name")["reason"]}


def standings(outcome: Outcome, names: Collection[str]) -> dict[str, dict[Part, str]]:
    """How each listed part of these control points stands.

    The register says "not measured" of whatever no check has reached. A user who shot the point
    needs to know whether its shots were left out, or the fit failed before it came to them.
    """
    control, marks = outcome.control, outcome.marks
    lost = left_out(outcome, names)
    shot = marks[marks["name"].isin(names) & (marks["source"] != "stored")]
    columns = {"plan": ["north", "latitude"], "height": ["height", "ellipsoid_height"]}
    measured = {part: set(shot["name"][shot[columns[part]].notna().any(axis=1)]) for part in PARTS}

    def standing(name: str, part: Part) -> str | None:
        found = control.standing(name, part)
        if SETTINGS_WITNESS in control.witnesses(name, part):
            return "off"
        if found != "not measured":
            return found
        return "left out" if name in lost else "not checked" if name in measured[part] else found

    return {name: {part: own for part in PARTS if (own := standing(name, part))} for name in names}


def places_of(worked: Worked, name: str) -> dict[str, Row]:
    """The point as the control lists it, as it is designed, and as it was measured."""
    outcome = worked.outcome
    tables = {"control": outcome.control.listed.table, "measured": outcome.marks}
    if outcome.design.points is not None:
        tables["design"] = outcome.design.points.table
    return {
        kind: row
        for kind, table in tables.items()
        for row in rows_of(table[table["name"] == name])[:1]
    }


def point_table(worked: Worked, words: str) -> pd.DataFrame:
    """The control, the design and then the other points, with `words` in their name or code."""
    outcome = worked.outcome
    marks = outcome.marks
    control = outcome.control.listed.table.assign(source="control")
    design = outcome.design.points.table if outcome.design.points else control[:0]
    table = pd.concat([control, design.assign(source="design"), marks], ignore_index=True)
    table = table[~table["name"].duplicated()]
    if words:
        found = [
            table[column].str.contains(words, case=False, regex=False, na=False)
            for column in ("name", "code")
        ]
        table = table[found[0] | found[1]]
    has_site = table["north"].notna().any()
    place = (
        ["north", "east", "height"] if has_site else ["latitude", "longitude", "ellipsoid_height"]
    )
    return table[["name", *place, "code", "source"]]
