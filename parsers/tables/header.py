"""Finds a table's header, which may be of several rows, below any titles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from parsers.tables.cells import is_value
from parsers.tables.headings import Layout, Match, has_word, words_of
from parsers.tables.sheet import Line
from parsers.tables.units import A_QUANTITY, IN_A_UNIT, unit_named, without_unit

MOST_TITLE_ROWS = 30
_MOST_WORDS_OF_A_GROUP = 4
# A lone # heads the column of point numbers.
_COMMENT = re.compile(r"(?:#|//|;|!) *\w")
_MOST_HEADER_ROWS = 3
_PLACING = "north east x y height"
_NO_UNIT = ("", "-", "–", "—", "[-]", "(-)", "#")

# For each key: a heading, a column's letter or number, or false for no column.
Chosen = Mapping[str, str | int | bool]


@dataclass(frozen=True)
class Heading:
    """`group` is what stands above it and its neighbours, and `unit_cell` what stands below."""

    own: str = ""
    group: str = ""
    unit_cell: str = ""

    @property
    def text(self) -> str:
        return f"{self.group} {self.own}".strip()

    @property
    def unit(self) -> str | None:
        own = unit_named(self.unit_cell) or without_unit(self.own)[1]
        # The unit of "Piles, dia 600 mm" is not that of the coordinates below it.
        is_foreign = has_word(self.group, "dimension") and has_word(self.own, _PLACING)
        return own or (None if is_foreign else without_unit(self.group)[1])

    def match(self, layout: Layout) -> Match | None:
        # In degrees, "Horizontal" is an angle and not a distance.
        is_angle = unit_named(self.unit_cell) == "dms" and words_of(self.own) == ("horizontal",)
        own = layout.match("horizontal angle" if is_angle else self.own)
        if not self.group:
            return own
        joined = layout.match(self.text)
        if own is None or (joined and joined.word_count > own.word_count):
            # Under "Level", "Existing" is a level; a remark that follows the group is not.
            return joined
        is_about = own.key in layout.quantities and has_word(self.group, "other")
        return None if is_about else own


@dataclass(frozen=True)
class Header:
    """It takes the sheet's rows from `start` to before `end`. `chosen` are the user's columns."""

    start: int
    end: int
    headings: list[Heading]
    chosen: dict[str, int | None]

    def candidates(self, layout: Layout) -> dict[str, dict[int, Match]]:
        """For each key that the user left open, the columns whose headings could mean it."""
        found: dict[str, dict[int, Match]] = {}
        for column, heading in enumerate(self.headings):
            match = heading.match(layout)
            if match and match.key not in self.chosen and column not in self.chosen.values():
                found.setdefault(match.key, {})[column] = match
        return found

    def suffices(self, layout: Layout) -> bool:
        given = {key for key, column in self.chosen.items() if column is not None}
        return layout.is_enough(given | self.candidates(layout).keys())


def find_header(rows: Sequence[Line], layout: Layout, chosen: Chosen) -> Header | None:
    if not chosen.keys() <= layout.meanings.keys() - layout.harmless:
        return None
    cells = [row for _, row in rows[: MOST_TITLE_ROWS + _MOST_HEADER_ROWS + 2]]
    found = None
    for index, row in enumerate(cells[:MOST_TITLE_ROWS]):
        if found and any(map(is_value, row)):
            break
        if not is_wordy(row) or (found and index < found.end):
            continue
        # A title may name north and east too, so the last such row above the numbers is taken.
        header = _ending_at(cells, index, layout, chosen)
        if header and (found is None or _alone(cells, index, layout, {})):
            found = header
    by_place = _by_place_alone(cells, layout, chosen)
    return by_place if by_place and (found is None or found.end < by_place.end) else found


def is_wordy(cells: Sequence[str]) -> bool:
    values = sum(map(is_value, cells))
    return values < 3 and 2 * values < sum(map(bool, cells))


def _alone(cells: Sequence[list[str]], index: int, layout: Layout, chosen: Chosen) -> Header | None:
    return _if_enough(index, index + 1, list(map(Heading, cells[index])), layout, chosen)


def _ending_at(
    cells: Sequence[list[str]], index: int, layout: Layout, chosen: Chosen
) -> Header | None:
    """With the rows above and below that belong to it; or without them, if they spoil it."""
    start = index
    while (
        start
        and index - start < _MOST_HEADER_ROWS - 1
        and _is_above(cells[start - 1], cells[start])
    ):
        start -= 1
    end = index + 1
    if end < len(cells) and _is_below(cells[end], cells[index], layout):
        end += 1
    for first, last in dict.fromkeys([(start, end), (index, end), (index, index + 1)]):
        headings = _stacked(cells[first:last])
        while last < len(cells) and (is_unit_row(cells[last]) or _is_numbering(cells[last])):
            if is_unit_row(cells[last]):
                units = [*cells[last], *[""] * len(headings)]
                headings = [replace(own, unit_cell=units[at]) for at, own in enumerate(headings)]
            last += 1
        if header := _if_enough(first, last, headings, layout, chosen):
            return header
    return None


def _is_above(upper: list[str], lower: list[str]) -> bool:
    """Whether `upper` heads groups of the columns of `lower`, and is not a title."""
    filled = [at for at, cell in enumerate(upper) if cell]
    margin = next(at for at, cell in enumerate(lower) if cell)
    if any(map(is_value, upper)) or any(cell.endswith(":") for cell in upper):
        return False
    if _is_sentence(upper, lower):
        return False
    # A lone cell at the sheet's left edge is a title.
    return len(filled) > 1 or filled[0] >= max(margin, 1)


def _is_sentence(upper: list[str], lower: list[str]) -> bool:
    """A title such as "Coordinates in mm, levels in m", which its commas have cut into cells."""
    if _COMMENT.match(upper[0]) or any(map(A_QUANTITY.search, upper)):
        return True
    count = sum(map(bool, upper))
    is_unbroken = all(upper[:count]) and all(lower[:count]) and count < sum(map(bool, lower))
    is_long = any(len(cell.split()) > _MOST_WORDS_OF_A_GROUP for cell in upper)
    return is_unbroken and (is_long or any(map(IN_A_UNIT.search, upper)))


def _is_below(lower: list[str], upper: list[str], layout: Layout) -> bool:
    """Whether `lower` divides the headings of `upper`, as "Existing" and "Proposed" do "Level"."""
    if any(map(is_value, lower)) or is_unit_row(lower) or sum(map(bool, upper)) < 2:
        return False
    margin = next(at for at, cell in enumerate(upper) if cell)
    first = lower[margin] if margin < len(lower) else ""
    continues = not first or first == upper[margin] or has_word(first, "name label number")
    divides = [cell for cell in lower[margin + 1 :] if cell]
    is_known = any(layout.match(cell) or has_word(cell, "neutral other") for cell in divides)
    return continues and len(divides) > 1 and is_known and not _is_sentence(upper, lower)


def _stacked(rows: Sequence[list[str]]) -> list[Heading]:
    """A merged cell is saved as its first cell alone, so it spreads over the gaps to its right."""
    width = max(map(len, rows))
    grid = [[*row, *[""] * (width - len(row))] for row in rows]
    for level, row in enumerate(grid[:-1]):
        for at in range(1, width):
            is_divided = all(
                any(lower[side] for lower in grid[level + 1 :]) for side in (at - 1, at)
            )
            starts_a_group = level > 0 and grid[level - 1][at] != grid[level - 1][at - 1]
            if not row[at] and is_divided and not starts_a_group:
                row[at] = row[at - 1]
    headings = []
    for column in zip(*grid, strict=True):
        *group, own = [*dict.fromkeys(filter(None, column))] or [""]
        if group and unit_named(own):
            headings.append(Heading(group[-1], " ".join(group[:-1]), own))
        else:
            headings.append(Heading(own, " ".join(group)))
    return headings


def is_unit_row(cells: list[str]) -> bool:
    """Units and dashes. One label, such as "kN", may stand among them for every two units."""
    units = sum(unit_named(cell) is not None for cell in cells)
    others = [cell for cell in cells if cell not in _NO_UNIT and unit_named(cell) is None]
    return not any(map(is_value, others)) and 2 * len(others) <= units + (units > 1)


def _is_numbering(cells: list[str]) -> bool:
    """The numbers 1, 2, 3, 4 that forms print under their headings."""
    filled = [cell for cell in cells if cell]
    return len(filled) >= 4 and filled == [str(n + 1) for n in range(len(filled))]


def _if_enough(
    start: int, end: int, headings: list[Heading], layout: Layout, chosen: Chosen
) -> Header | None:
    columns: dict[str, int | None] = {}
    for key, wanted in chosen.items():
        columns[key] = None if wanted is False else column_called(wanted, headings)
        if columns[key] is None and wanted is not False:
            return None
    header = Header(start, end, headings, columns)
    return header if header.suffices(layout) else None


def column_called(wanted: str | int, headings: Sequence[Heading]) -> int | None:
    """By its heading, or else by its letter or its number from 1."""
    if isinstance(wanted, int):
        return wanted - 1
    for is_same in (
        lambda heading: heading.text.casefold() == wanted.casefold().strip(),
        lambda heading: words_of(heading.text) == words_of(wanted) != (),
        lambda heading: words_of(heading.own) == words_of(wanted) != (),
    ):
        found = [at for at, heading in enumerate(headings) if is_same(heading)]
        if len(found) == 1:
            return found[0]
    if len(wanted) == 1 and "A" <= wanted <= "Z":
        return ord(wanted) - ord("A")
    return int(wanted) - 1 if wanted.isdecimal() and len(wanted) < 4 and int(wanted) else None


def _by_place_alone(cells: Sequence[list[str]], layout: Layout, chosen: Chosen) -> Header | None:
    """Where the user's column numbers say enough, the table begins at its first numbers."""
    is_number = all(not isinstance(wanted, str) or wanted.isdecimal() for wanted in chosen.values())
    header = _if_enough(0, 0, [], layout, chosen) if chosen else None
    if header is None:
        return None
    columns = [
        at for key, at in header.chosen.items() if key in layout.quantities and at is not None
    ]
    for index, row in enumerate(cells):
        if columns and all(at < len(row) and is_value(row[at]) for at in columns):
            if index and is_wordy(cells[index - 1]) and sum(map(bool, cells[index - 1])) > 1:
                headed = _ending_at(cells, index - 1, layout, chosen)
                return headed or (replace(header, start=index, end=index) if is_number else None)
            return replace(header, start=index, end=index)
    return None
