"""Tables saved as text, whatever separates their columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from parsers.collector import Collector, decimals
from parsers.numbers import BadRecordError
from parsers.tables.cells import clean, is_clean, is_value, looks_numeric
from parsers.tables.printed import rejoin_headings
from parsers.tables.sheet import Sheet, check_length, decimal_mark
from schemas.limits import MAX_LINE_CHARACTERS

_BLANKS = " "
_DELIMITERS = ("\t", ";", "|", ",", _BLANKS)
# Topcon's Magnet names the columns inside its first line.
_MAGNET_HEADER = re.compile(r"Header>>.{0,80}?FileFormat\((.*)\) ?<<")


def whole_text_sheet(out: Collector) -> Sheet:
    """Less a last row that was cut short."""
    source = out.source
    lines = source.text.content.split("\n")
    check_length(len(lines), source)
    sheet = text_sheet(lines, out)
    if source.text.ends_open and sheet.rows:
        is_filled = sheet.rows[-1][0] == len(lines)
        whole = not is_filled or _is_whole(
            sheet.rows[-1][1], [cells for _, cells in sheet.rows[-51:-1]]
        )
        if not out.check_open_end(lines[-1], len(lines), whole):
            sheet.rows.pop()
    return sheet


def _is_whole(last: list[str], earlier: Sequence[list[str]]) -> bool:
    """A cut leaves the last row with fewer cells or fewer decimals than any row above it."""
    peers = [cells for cells in earlier if sum(map(looks_numeric, cells)) >= 2]
    if not peers:
        # A lone row has only its header and its own other numbers to be judged by.
        places = [decimals(cell) for cell in last if looks_numeric(cell)]
        is_short = looks_numeric(last[-1]) and places[-1] < max(places)
        return not is_short and (not earlier or len(last) >= sum(map(bool, earlier[-1])))
    if len(last) < min(map(len, peers)):
        # Rows may lack a height or a code, but the last number must then be as long as its peers.
        if len(last) < 3 or not any(len(cells) > len(last) for cells in peers):
            return False
        return all(not looks_numeric(cells[len(last)]) for cells in peers) and _has_digits(
            last, peers
        )
    return _has_digits(last, peers)


def _has_digits(last: list[str], peers: Sequence[list[str]]) -> bool:
    above = [cells[len(last) - 1] for cells in peers if len(cells) >= len(last)]
    if not above or not all(map(looks_numeric, above)):
        return True
    return looks_numeric(last[-1]) and decimals(last[-1]) >= min(map(decimals, above))


def text_sheet(lines: list[str], out: Collector | None) -> Sheet:
    sample = list(islice(filter(str.strip, lines), 200))
    scores = {candidate: _tabularity(sample, candidate) for candidate in _DELIMITERS}
    # Blanks also stand inside angles and notes, so they must be the clear winner.
    scores[_BLANKS] //= 2 if any(scores[other] > 1 for other in _DELIMITERS[:-1]) else 1
    delimiter = max(_DELIMITERS, key=scores.__getitem__)
    if scores[delimiter] < len(sample) / 2:
        # A list of heights or a plan has one number to a row, or none.
        usual = (
            mark
            for mark in _DELIMITERS[:-1]
            if sum(mark in line for line in sample) > 0.6 * len(sample)
        )
        delimiter = next(usual, delimiter)
    rows = []
    for line, cells in _split_rows(lines, delimiter):
        if cells is None:
            if out is not None:
                out.bad(BadRecordError("the row is too long or has an unclosed quote"), line)
        elif any(cells) and not _is_layout(lines[line - 1], cells):
            rows.append((line, cells))
    if rows and (found := _MAGNET_HEADER.match(lines[rows[0][0] - 1])):
        rows[0] = (rows[0][0], [clean(cell) for cell in re.split(r"[,;\t]", found[1])])
    elif delimiter == _BLANKS:
        rejoin_headings(rows, lines)
    return Sheet(rows, decimal_mark(rows, delimiter), delimiter)


def _is_layout(text: str, cells: list[str]) -> bool:
    """A line drawn across a printed table, or Excel's note of the separator."""
    is_rule = not text.strip("-=_:+| \t\r") and ("---" in text or "===" in text or "___" in text)
    return is_rule or cells[0].lower().startswith("sep=")


def _split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str] | None]]:
    resume = 0
    for index, text in enumerate(lines):
        if index < resume or not text:
            continue
        if len(text) > MAX_LINE_CHARACTERS:
            yield index + 1, None
            continue
        if delimiter == _BLANKS:
            text = text.replace("\t", " ").strip()
        if '"' not in text:
            cells = text.split() if delimiter == _BLANKS else text.split(delimiter)
        else:
            # A quoted cell may hold line breaks; a stray quote must not swallow the rows below.
            following = (f"{more}\n" for more in lines[index + 1 : index + 6])
            reader = csv.reader(
                (f"{text}\n", *following), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            try:
                cells = next(reader)
                swallowed = any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells)
            except csv.Error:
                swallowed = True
            if swallowed:
                cells = [
                    cell.strip().strip('"') if cell.count('"') == 2 else cell
                    for cell in text.split(delimiter)
                ]
            else:
                resume = index + reader.line_num
        yield index + 1, cells if '"' not in text and is_clean(text) else list(map(clean, cells))


def _tabularity(lines: Sequence[str], delimiter: str) -> int:
    """How many lines split into a row of data. Ties go to the delimiter listed first."""
    return sum(
        cells is not None and len(cells) >= 2 and sum(is_value(cell) for cell in cells) >= 2
        for _, cells in _split_rows(lines, delimiter)
    )
