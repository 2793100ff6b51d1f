"""Tables as people save them, in text or XLSX, as rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from datetime import date, time
from itertools import islice

from parsers.collector import Collector, decimals
from parsers.headings import Vocabulary, find_header
from parsers.numbers import BadRecordError, number, quoted
from parsers.source import Source
from schemas.limits import MAX_LINE_CHARACTERS, MAX_LIST_ROWS, MAX_UNPACKED_WORKBOOK_BYTES
from schemas.problems import InputError

_BLANKS = " "
_DELIMITERS = ("\t", ";", "|", ",", _BLANKS)
_GROUPING = str.maketrans(
    {" ": None, "\xa0": None, "\u202f": None, "\u2009": None, "'": None, "’": None, "−": "-"}
)
_NUMBER_LIKE = re.compile(r"[-+−(]?[\d.,][\d.,' \xa0\u202f\u2009’]*(?:[eE][-+]?\d+)?$")
_ANGLE_LIKE = re.compile(
    r"-?\d{1,3}(?:[°º:-] ?\d\d?['′’:-] ?\d\d?|[.,]\d+ ?(?:g|gon|°|deg)$)(?:[.,]\d+)?\W{0,2}[NSEW]?$"
)
_GROUPED = re.compile(r"[-+−]?\d{1,3}(?:[ \xa0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?$")
_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$"),
}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}$")
_INVISIBLE = " \t\xa0\u200b\u202f\x00\x02\x03\x04"
_GUARDED = re.compile(r"'[=+\-@]")
_EXCEL_TEXT = re.compile(r'="(.*)"$')
_HEAD_ROWS = 60
_MOST_COLUMNS = 200
# Marks a workbook cell whose formula has never been calculated.
UNCALCULATED = "#FORMULA"


@dataclass(frozen=True)
class Sheet:
    # Each row that is not empty, with its line number.
    rows: list[tuple[int, list[str]]]
    decimal_mark: str = "."
    delimiter: str = ""
    title: str = ""

    def number(self, text: str, what: str) -> float:
        """A cell's number, with this sheet's decimal mark and any grouping of thousands."""
        if not text.isascii() or " " in text or "'" in text:
            text = text.translate(_GROUPING) if _GROUPED.match(text) else text.replace("−", "-")
        other = "," if self.decimal_mark == "." else "."
        if other in text:
            if _EITHER_MARK.match(text):
                raise BadRecordError(
                    f'{what} {quoted(text)} has "{other}" where the other numbers have the '
                    f'decimal mark "{self.decimal_mark}", so it can be read in two ways'
                )
            if _THOUSANDS[self.decimal_mark].match(text):
                text = text.replace(other, "")
        try:
            return number(text.replace(",", "."), what)
        except BadRecordError:
            return number(text, what)


def looks_numeric(cell: str) -> bool:
    return _NUMBER_LIKE.match(cell) is not None and any(c.isdigit() for c in cell)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and (b"xl/" in data or b"[Content_Types]" in data)


def head_sheets(source: Source) -> list[Sheet]:
    """The first rows of each sheet, for recognising the layout."""
    if is_workbook(source.data):
        return _workbook_sheets(source, _HEAD_ROWS) if b"xl/workbook" in source.data else []
    lines = source.head.split("\n")
    return [_text_sheet(list(islice(filter(str.strip, lines), _HEAD_ROWS)), None)]


def read_sheets(out: Collector) -> list[Sheet]:
    """Every sheet of a workbook, or a text file as one sheet."""
    source = out.source
    if is_workbook(source.data):
        return _workbook_sheets(source, None)
    lines = source.text.content.split("\n")
    _check_length(len(lines), source)
    sheet = _text_sheet(lines, out)
    if source.text.ends_open and sheet.rows:
        is_filled = sheet.rows[-1][0] == len(lines)
        whole = not is_filled or _is_whole(
            sheet.rows[-1][1], [cells for _, cells in sheet.rows[-51:-1]]
        )
        if not out.check_open_end(lines[-1], len(lines), whole):
            sheet.rows.pop()
    return [sheet]


def has_table(
    source: Source, vocabulary: Vocabulary, is_enough: Callable[[Set[str]], bool]
) -> bool:
    return any(find_header(sheet.rows, vocabulary, is_enough) for sheet in head_sheets(source))


def only_table(
    out: Collector, vocabulary: Vocabulary, is_enough: Callable[[Set[str]], bool]
) -> tuple[Sheet, list[str], dict[str, int]]:
    """The one sheet with such a header: its rows below the header, the header, and its columns."""
    tables = [
        (s, found)
        for s in read_sheets(out)
        if (found := find_header(s.rows, vocabulary, is_enough))
    ]
    if len(tables) != 1:
        message = f"{len(tables)} sheets hold such a table. Save each as a file of its own."
        raise InputError("several_sheets", message, out.source.name)
    sheet, (index, columns) = tables[0]
    header = sheet.rows[index][1]
    rows = [
        row for row in sheet.rows[index + 1 :] if row[1] != header and not row[1][0].startswith("#")
    ]
    return replace(sheet, rows=rows), header, columns


def cells_by_meaning(
    cells: list[str], header: list[str], columns: dict[str, int]
) -> dict[str, str]:
    if any(cells[len(header) :]) and columns.get("code") != len(header) - 1:
        raise BadRecordError(f"the row has {len(cells)} cells under {len(header)} headings")
    if UNCALCULATED in cells:
        raise BadRecordError("a formula has no stored value; open the workbook and save it")
    return {key: cells[at] for key, at in columns.items() if at < len(cells) and cells[at]}


def cell_under(cells: list[str], columns: dict[str, int], meaning: str) -> str | None:
    """One cell of a row that may be damaged; None if it is empty or missing."""
    at = columns.get(meaning, len(cells))
    return (cells[at] or None) if at < len(cells) else None


def _check_length(rows: int, source: Source) -> None:
    if rows > MAX_LIST_ROWS:
        raise InputError(
            "too_large", f"The table has over {MAX_LIST_ROWS:,} rows. Split it.", source.name
        )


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


def _text_sheet(lines: list[str], out: Collector | None) -> Sheet:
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
        elif any(cells) and not cells[0].lower().startswith("sep="):
            rows.append((line, cells))
    return Sheet(rows, _decimal_mark(rows, delimiter), delimiter)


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
        yield index + 1, [_clean(cell) for cell in cells]


def _clean(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    if cell.startswith(("'", "=")):
        # Undo the two usual ways of keeping a cell as text in a spreadsheet.
        if _GUARDED.match(cell):
            return cell[1:]
        if found := _EXCEL_TEXT.match(cell):
            return found[1]
    return cell.replace("\n", " ")


def _tabularity(lines: Sequence[str], delimiter: str) -> int:
    """How many lines split into a row of data. Ties go to the delimiter listed first."""
    return sum(
        cells is not None and len(cells) >= 2 and sum(_is_value(cell) for cell in cells) >= 2
        for _, cells in _split_rows(lines, delimiter)
    )


def _is_value(cell: str) -> bool:
    return (looks_numeric(cell) and not cell.endswith(",")) or _ANGLE_LIKE.match(cell) is not None


def _decimal_mark(rows: Sequence[tuple[int, list[str]]], delimiter: str) -> str:
    certain: Counter[str] = Counter()
    possible: Counter[str] = Counter()
    for _, cells in rows[:2000]:
        for cell in filter(looks_numeric, cells[1:]):
            if (mark := max(".,", key=cell.rfind)) in cell and cell.count(mark) == 1:
                (possible if _EITHER_MARK.match(cell) else certain)[mark] += 1
    if delimiter == "," and not certain[","] and possible["."] + certain["."]:
        return "."
    votes = certain or possible
    return "," if votes[","] > votes["."] else "."


def _workbook_sheets(source: Source, most_rows: int | None) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                "too_large",
                f"The workbook unpacks to over {MAX_UNPACKED_WORKBOOK_BYTES // 1024**2} MB. "
                "Save the points alone as CSV.",
                source.name,
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; only values are read here.
            warnings.simplefilter("ignore")
            return list(_worksheets(source, most_rows))
    except InputError:
        raise
    except Exception as failure:  # openpyxl has no error type of its own for a damaged file.
        raise InputError(
            "damaged_workbook",
            f"The workbook cannot be opened ({type(failure).__name__}). Save it again as XLSX "
            "or CSV, without a password.",
            source.name,
        ) from None


def _worksheets(source: Source, most_rows: int | None) -> Iterator[Sheet]:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    for worksheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        # Some programs declare a smaller range than they fill.
        for view in (worksheet, written):
            view.reset_dimensions()
        rows = []
        pairs = zip(worksheet.iter_rows(), written.iter_rows(values_only=True), strict=True)
        for line, (row, sources) in enumerate(pairs, 1):
            _check_length(line, source)
            cells = [
                UNCALCULATED if cell.value is None and formula else _cell_text(cell)
                for cell, formula in zip(row[:_MOST_COLUMNS], sources, strict=False)
            ]
            if any(cells):
                rows.append((line, cells))
            if len(rows) == most_rows:
                break
        yield Sheet(rows, _decimal_mark(rows, ""), title=worksheet.title)


def _cell_text(cell: object) -> str:
    value = getattr(cell, "value", None)
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and value == int(value):
        # 007 is often the number 7 in the format 000.
        pattern = getattr(cell, "number_format", None) or ""
        return str(int(value)).zfill(len(pattern) if set(pattern) == {"0"} else 0)
    return _clean(str(value))
