"""OpenDocument. Calamine gives the values, and the XML what is hidden, crossed out or displayed."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from parsers.source import Source
from parsers.tables.sheet import Appearance, Sheet, check_length
from parsers.tables.workbooks import grid
from schemas.limits import MAX_COLUMNS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


@dataclass
class _Looks:
    appearance: Appearance = field(default_factory=Appearance)
    shown: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[grid.Merge] = field(default_factory=list)

    def shown_at(self, line: int, at: int, _value: float) -> str | None:
        return self.shown.get((line, at))


def sheets(source: Source, most_rows: int | None) -> Iterator[Sheet]:
    from defusedxml.ElementTree import fromstring

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        names = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
        documents = [fromstring(archive.read(name)) for name in names]
    struck = _struck_styles(documents)
    # These come first, as they refuse a sheet that repeats a filled row without end.
    looks = {
        table.get(f"{_TABLE}name"): _looks_of(table, struck, source)
        for table in documents[-1].iter(f"{_TABLE}table")
    }
    for title, is_hidden, values in grid.calamine_sheets(source):
        own = looks[title]
        rows = grid.filled_rows(grid.as_cells(values, own.shown_at), source, most_rows)
        yield grid.as_sheet(title, is_hidden, rows, own.merges, own.appearance)


def _struck_styles(documents: list[Element]) -> set[str | None]:
    struck: set[str | None] = set()
    for style in (style for document in documents for style in document.iter(f"{_STYLE}style")):
        properties = style.find(f"{_STYLE}text-properties")
        line = None if properties is None else properties.get(f"{_STYLE}text-line-through-style")
        inherits = line is None and style.get(f"{_STYLE}parent-style-name", "") in struck
        if inherits or line not in (None, "none"):
            struck.add(style.get(f"{_STYLE}name"))
    return struck


def _looks_of(table: Element, struck: set[str | None], source: Source) -> _Looks:
    looks = _Looks()
    usual_styles = {}
    for at, column in _across(table.iter(f"{_TABLE}table-column")):
        usual_styles[at] = column.get(f"{_TABLE}default-cell-style-name")
        if _is_hidden(column):
            looks.appearance.hidden_columns.add(at)
    first = 1
    for row in table.iter(f"{_TABLE}table-row"):
        lines = range(first, first + int(row.get(f"{_TABLE}number-rows-repeated", 1)))
        first = lines.stop
        filled = [(at, cell) for at, cell in _across(iter(row)) if len(cell)]
        check_length(lines.stop - 1 if filled else 0, source)
        for line in lines if filled else ():
            if _is_hidden(row):
                looks.appearance.hidden_lines.add(line)
            for at, cell in filled:
                style = cell.get(f"{_TABLE}style-name") or usual_styles.get(at)
                spans = [span.get(f"{_TEXT}style-name") for span in cell.iter(f"{_TEXT}span")]
                if struck & {style, *spans}:
                    looks.appearance.struck.add((line, at))
                looks.shown[line, at] = "".join(
                    text for words in cell.findall(f"{_TEXT}p") for text in words.itertext()
                )
                if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    looks.merges.append(grid.Merge(at, line, line + height - 1))
    return looks


def _across(elements: Iterator[Element]) -> Iterator[tuple[int, Element]]:
    """Each column's element. One may stand for a run of columns."""
    first = 0
    for element in elements:
        last = first + int(element.get(f"{_TABLE}number-columns-repeated", 1))
        yield from ((at, element) for at in range(first, min(last, MAX_COLUMNS)))
        first = last


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
