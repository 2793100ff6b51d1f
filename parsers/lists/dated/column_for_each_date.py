"""A table with a row for each mark and a column for each date.

A date may head several columns, such as a height and the settlement worked out from it.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from parsers.collector import Collector
from parsers.lists.dated.cells import (
    LENGTH_KEYS,
    MARK,
    Lengths,
    has_date,
    row_error,
    with_short_month,
)
from parsers.numbers import BadRecordError, quoted
from parsers.tables.cells import has_decimals
from parsers.tables.header import MOST_TITLE_ROWS, Chosen, Header, Heading
from parsers.tables.headings import Layout, has_word, is_phrase, words_of
from parsers.tables.sheet import Sheet
from parsers.tables.table import Table
from parsers.tables.units import unit_named, without_unit
from schemas.dates.days import DATE
from schemas.problems import listing
from schemas.tables import Row

# Its headings are dates, which no words describe, so only `find_header` finds it.
LAYOUT = Layout({"name": MARK}, lambda meanings: False, frozenset())
_WORDS = Layout(
    {"name": MARK, "number": "number", "settlement": "settlement"}
    | {key: key for key in LENGTH_KEYS},
    lambda meanings: False,
    frozenset({"north", "east", "height", "settlement"}),
)
_PLACES = ("north", "east", "x", "y")
_TIME = re.compile(r"(?<![\d.])T?(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)", re.IGNORECASE)
_CLOCK = re.compile(rf"(?P<date>{DATE.pattern})(?:[T ,]+\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)?", re.I)


def find_header(sheet: Sheet, chosen: Chosen) -> Header | None:
    """The last row of dates above the numbers, with the words above and below it."""
    rows = [cells for _, cells in sheet.rows[: MOST_TITLE_ROWS + 2]]
    found = None
    for index, cells in enumerate(rows[:-1]):
        if any(map(has_decimals, cells)):
            if found:
                break
        elif any(map(has_date, cells[1:])):
            found = _header_at(rows, index) or found
    return found


def _header_at(rows: list[list[str]], index: int) -> Header | None:
    """With its dates in this row. None unless two of them head the same thing."""
    first_dated = next(at for at, cell in enumerate(rows[index]) if at and has_date(cell))
    # A lone cell above the dates is a title.
    above = rows[index - 1] if index and sum(map(bool, rows[index - 1])) > 1 else []
    below = rows[index + 1] if _is_subheading(rows[index + 1], first_dated) else []
    start = index - bool(above)
    end = index + 1 + bool(below)
    dates = [with_short_month(cell) for cell in rows[index]]
    headings, columns = _headings(above, dates, below, first_dated)
    meanings = [key.split()[0] for key in columns if " " in key]
    if len(meanings) == len(set(meanings)):
        return None
    number = columns.pop("number", None)
    if "name" not in columns:
        free = [at for at in range(first_dated) if at not in (number, *columns.values())]
        filled = [at for at in free if any(any(cells[at : at + 1]) for cells in rows[end:])]
        if not filled and number is None:
            return None
        columns["name"] = filled[0] if filled else number
    if "height" in meanings:
        columns = {key: at for key, at in columns.items() if not key.startswith("settlement")}
    return Header(start, end, headings, columns)


def _headings(
    above: list[str], dates: list[str], below: list[str], first_dated: int
) -> tuple[list[Heading], dict[str, int | None]]:
    """Each column's heading, and the column of each key. A dated key is such as "height 3"."""
    headings = []
    columns: dict[str, int | None] = {}
    group = "".join(above[first_dated : first_dated + 1])
    date = ""
    for at, (upper, middle, lower) in enumerate(zip_longest(above, dates, below, fillvalue="")):
        # A merged cell is saved as its first cell alone, so a date spreads over the gaps after it.
        if upper or middle or not lower:
            date = middle if at and DATE.search(middle) else ""
        if date:
            units = (without_unit(f" {cell}")[1] for cell in (lower, date, upper or group))
            headings.append(Heading(f"{date} {lower}".strip(), "", next(filter(None, units), "")))
            if meaning := _meaning_under_date(f"{_CLOCK.sub(' ', date)} {lower}"):
                columns[f"{meaning} {at}"] = at
        else:
            words = next(filter(_WORDS.match, (lower, middle, upper)), lower or middle or upper)
            headings.append(Heading(words))
            if (match := _WORDS.match(words)) and match.key in ("name", "number", *_PLACES):
                columns.setdefault(match.key, at)
    return headings, columns


def _is_subheading(cells: list[str], first_dated: int) -> bool:
    """Whether a row under the dates holds words or times, and is not a mark's."""
    under = [cell for cell in cells[first_dated:] if cell]
    is_known = any(_WORDS.match(cell) or unit_named(cell) or _TIME.match(cell) for cell in under)
    is_numbered = all(has_word(cell, "cycle") for cell in under) and bool(under)
    return (is_known or is_numbered) and not any(map(has_decimals, under))


def _meaning_under_date(words: str) -> str | None:
    """A height, unless the words beside the date say otherwise. None for what is worked out."""
    words = _TIME.sub(" ", words)
    if (match := _WORDS.match(words)) and match.key not in ("name", "number"):
        return match.key
    letters = [word for word in words_of(f" {words}") if not word.isdigit()]
    # In Ukrainian and Russian a date ends with the first letter of "year".
    is_plain = letters in ([], ["р"], ["г"]) or is_phrase(" ".join(letters), "date neutral")
    # One word, such as "Initial" or "Unloaded", names the stage. "S" or "dH" is a symbol.
    is_label = has_word(words, "cycle") or (len(letters) == 1 and len(letters[0]) > 3)
    return "height" if is_plain or (is_label and not has_word(words, "other")) else None


def _clock(heading: str) -> str:
    """The date in a heading, and the last time, which is the one written beneath it."""
    date = DATE.search(heading)
    assert date is not None
    times = _TIME.findall(heading[date.end() :])
    return " ".join([date[0], *times[-1:]])


def readings(table: Table, lengths: Lengths) -> Iterator[Row]:
    cycles = _cycles(table)
    for line, cells in table.rows:
        try:
            values = table.values(cells)
            place = {key: lengths.read(values, key, line) for key in _PLACES if key in table}
            for number, (clock, keys) in enumerate(cycles):
                own = {meaning: lengths.read(values, key, line) for meaning, key in keys.items()}
                if not all(map(math.isnan, own.values())):
                    labels = {"name": values.get("name", ""), "cycle": str(number), "clock": clock}
                    yield labels | place | own | {"line": line, "date_line": table.header_line}
        except BadRecordError as failure:
            raise row_error(failure, table, line) from None


def _cycles(table: Table) -> list[tuple[str, dict[str, str]]]:
    """Each cycle's clock, and its key for each meaning. A date that heads two heights has two."""
    by_clock: dict[str, list[dict[str, str]]] = defaultdict(lambda: [{}])
    for key in (key for key in table.chosen if " " in key):
        meaning = key.split()[0]
        cycles = by_clock[_clock(table.heading(key))]
        if meaning in cycles[-1]:
            cycles.append({})
        cycles[-1][meaning] = key
    return [(clock, keys) for clock, cycles in by_clock.items() for keys in cycles]


def warn_of_undated(table: Table, out: Collector) -> None:
    """A column of numbers with no date, such as "Initial", could be a cycle."""
    undated = [
        quoted(column.label)
        for column in table.columns
        if column.at not in table.chosen.values()
        and column.holds_decimals
        and not DATE.search(column.label)
        and not has_word(column.label, "other dimension total settlement")
    ]
    if undated:
        out.warn(
            "column_unused",
            f"The numbers under {listing(undated)} were not used. If they are a cycle, head them "
            "with its date, as 2025-05-31.",
            table.header_line,
        )
