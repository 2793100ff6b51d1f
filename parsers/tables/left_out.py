"""Says which sheets, columns and rows of a table were not read, and takes those rows out."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean

from parsers.collector import Collector
from parsers.numbers import BadRecordError, quoted
from parsers.tables.cells import has_decimals, looks_numeric, split_unit
from parsers.tables.columns import Column, letter_of
from parsers.tables.headings import has_word, known_words, spellings, stems, words_of
from parsers.tables.sheet import Line, Sheet
from parsers.tables.table import Table
from schemas.problems import counted, listing

Summary = Callable[[list[float]], float]

# A sum of rounded numbers is right to about this, in their unit.
_ROUNDING = 0.011
_MOST_TOTALS = 50


def other_sheets(sheets: Sequence[Sheet], out: Collector) -> list[str]:
    """One that holds rows of decimals could be more of the list, unless the user has chosen."""
    left = []
    for sheet in (sheet for sheet in sheets if sheet.rows):
        kind = "hidden sheet" if sheet.is_hidden else "sheet"
        left.append(f"{kind} {quoted(sheet.title)}")
        if not _could_hold_points(sheet) or out.source.settings.sheet:
            out.unused(kind, sheet.title, 0)
            continue
        remedy = out.source.setting("sheet to the name of the one to read, or to a list of names")
        why = "" if sheet.is_hidden else ", as its headings are not those of this kind of table"
        out.warn(
            "sheet_unused",
            f"The {left[-1]} holds numbers, and was not read{why}. To say which sheet is meant, "
            f"{remedy}.",
        )
    return left


def _could_hold_points(sheet: Sheet) -> bool:
    """By two numbers in a row, other than those under a heading such as "Load"."""
    dimensions: set[int] = set()
    for _, cells in sheet.rows[:200]:
        if sum(map(bool, cells)) > 1 and not any(map(looks_numeric, cells)):
            dimensions = {at for at, cell in enumerate(cells) if has_word(cell, "dimension")}
        if sum(_is_fine(cell) for at, cell in enumerate(cells) if at not in dimensions) >= 2:
            return True
    return False


def _is_fine(cell: str) -> bool:
    """Whether it could be a coordinate, which a workbook may store as a whole number."""
    return has_decimals(cell) or (cell.isdecimal() and len(cell) > 2 and hasattr(cell, "shown"))


def other_columns(table: Table, out: Collector, declined: set[str]) -> None:
    """`declined` are the keys for which the user has said that there is no column."""
    layout = table.layout
    key_of = {at: key for key, at in table.chosen.items()}
    is_list = "north" in layout.quantities and not layout.holds_observations
    lacks_height = is_list and "height" not in {*table.chosen, *declined}
    is_overruled = bool(out.source.settings.columns)
    doubtful = []
    for column in table.columns:
        key = key_of.get(column.at) or _harmless_key(column, table)
        if not column.filled or (key is not None and key not in layout.harmless):
            continue
        if _is_overflow(column, table):
            continue
        table.left.append(f"column {quoted(column.label)}")
        could_be_observed = key is None and layout.holds_observations and not is_overruled
        could_be_height = lacks_height and key in (None, "ellipsoid_height")
        could_be_height &= not has_word(column.label, "size side distance direction")
        could_matter = could_be_observed or could_be_height
        if could_matter and _could_place(column):
            doubtful.append(column)
        elif key is None:
            out.unused("column", column.label, table.header_line or 0)
    if doubtful:
        _warn_of_columns(doubtful, table, out)


def _harmless_key(column: Column, table: Table) -> str | None:
    match = column.heading.match(table.layout)
    return match.key if match and match.key in table.layout.harmless else None


def _is_overflow(column: Column, table: Table) -> bool:
    """The rest of a code that holds blanks, or of a row that is refused for its width."""
    is_in_code = table.sheet.delimiter == " " and column.at > table.chosen.get("code", math.inf)
    is_rare = 2 * len(column.filled) < len(column.cells) and column.holds_numbers
    return is_in_code or (0 < table.width <= column.at and is_rare and not column.holds_decimals)


def _could_place(column: Column) -> bool:
    is_height = has_word(column.label, "height") and column.holds_numbers
    return (column.holds_decimals or is_height) and not has_word(column.label, "dimension")


def _warn_of_columns(doubtful: Sequence[Column], table: Table, out: Collector) -> None:
    labels = listing([quoted(column.label) for column in doubtful])
    first = doubtful[0]
    example = f'"{first.heading.text}"' if first.heading.text else f'"{letter_of(first.at)}"'
    if table.layout.holds_observations:
        keys = table.layout.quantities - table.layout.harmless - table.chosen.keys()
        what = f"If it is one of {', '.join(sorted(keys))}, say which"
        setting = f"columns = {{ MEANING = {example} }}"
        otherwise = "If not, delete it."
    else:
        what = "The points have no heights. If they should"
        setting = f"columns = {{ height = {example} }}"
        otherwise = "If not, set columns = { height = false }."
    out.warn(
        "column_unused",
        f"The numbers under {labels} were not used. {what}: {out.source.setting(setting)}. "
        f"{otherwise}",
        table.header_line,
    )


def without_cancelled(table: Table, out: Collector) -> list[Line]:
    """The rows less those that are hidden, crossed out where it matters, or marked "deleted"."""
    appearance = table.sheet.appearance
    layout = table.layout
    marks = frozenset() if layout.holds_observations else spellings("cancelled")
    marked = {line for line, cells in table.rows if not marks.isdisjoint(cells)}
    if not (appearance.hidden_lines or appearance.struck or marked):
        return table.rows
    telling = [at for key, at in table.chosen.items() if key in layout.quantities | layout.names]
    cancelled: dict[str, list[Line]] = {"hidden": [], "struck-through": [], "cancelled": []}
    kept = []
    for row in table.rows:
        if row[0] in appearance.hidden_lines:
            cancelled["hidden"].append(row)
        elif any((row[0], at) in appearance.struck for at in telling):
            cancelled["struck-through"].append(row)
        elif row[0] in marked:
            cancelled["cancelled"].append(row)
        else:
            kept.append(row)
    remedies = {
        "hidden": "clear the filter or unhide them",
        "struck-through": "remove the stroke",
        "cancelled": "remove the word that cancels them",
    }
    for how, rows in cancelled.items():
        if not rows:
            continue
        names = listing([_name_of(row, table) for row in rows])
        table.left.append(f"{counted(len(rows), f'{how} row')} ({names})")
        out.warn(
            "rows_cancelled",
            f"Left out {counted(len(rows), f'{how} row')}: {names}. If they are wanted, "
            f"{remedies[how]}; otherwise delete them.",
            rows[0][0],
        )
    return kept


def _name_of(row: Line, table: Table) -> str:
    names = (table.cell(row[1], key) for key in table.chosen if key in table.layout.names)
    return "-".join(filter(None, names)) or f"line {row[0]}"


def without_totals(table: Table, out: Collector) -> list[Line]:
    """A row is a total if it says so, or if it is the last, has no name and sums the others."""
    words = known_words("total")
    # These may also name a point, so only the sums themselves tell.
    checks = known_words("page_check") if table.layout.holds_observations else frozenset()
    keys = table.layout.quantities - table.layout.harmless
    placing = [at for key, at in table.chosen.items() if key in keys]
    suspects: list[Line] = []
    for row in table.rows:
        label = next(filter(None, row[1]))
        # Most names have a digit, and need no closer look.
        if not label[-1].isdigit() or ":" in label:
            first = stems(words_of(label)[:1])
            if first and (first <= words or first <= checks) and len(suspects) < _MOST_TOTALS:
                suspects.append(row)
    names = table.layout.names & table.chosen.keys()
    for last in table.rows[2:][-1:]:
        is_unnamed = names and not any(table.cell(last[1], key) for key in names)
        if is_unnamed and last not in suspects and _has_numbers(last, placing):
            suspects.append(last)
    if not suspects:
        return table.rows
    lines = {line for line, _ in suspects}
    others = [row for row in table.rows if row[0] not in lines]
    dropped = set()
    for row in suspects:
        label = next(cell for cell in row[1] if cell)
        is_sum = looks_numeric(label) or stems(words_of(label)[:1]) <= checks
        summaries: Sequence[Summary] = (sum,) if is_sum else (sum, fmean, len, min, max)
        is_proven = all(_sums_up(row, others, at, table.sheet, summaries) for at in placing)
        if is_proven:
            message = f"The row {quoted(label)} sums up the others, and was left out."
            out.note("total_row", message, row[0])
        elif stems(words_of(label)) <= words and not looks_numeric(label):
            out.warn(
                "total_row",
                f"The row {quoted(label)} was taken as a sum and left out. If it is not one, "
                "rename it.",
                row[0],
            )
        else:
            continue
        dropped.add(row[0])
        table.left.append(f"the totals on line {row[0]}")
    return [row for row in table.rows if row[0] not in dropped]


def _has_numbers(row: Line, columns: Sequence[int]) -> bool:
    return any(at < len(row[1]) and looks_numeric(row[1][at]) for at in columns)


def _sums_up(
    row: Line, others: Sequence[Line], at: int, sheet: Sheet, summaries: Sequence[Summary]
) -> bool:
    """Whether a cell is no number, or one of the `summaries` of those above it."""
    if not _has_numbers(row, [at]):
        return True
    try:
        total, *above = (
            sheet.number(split_unit(own[1][at])[0], "")
            for own in (row, *others)
            if _has_numbers(own, [at]) and own[0] <= row[0]
        )
    except BadRecordError:
        return False
    return bool(above) and any(abs(total - summary(above)) <= _ROUNDING for summary in summaries)
