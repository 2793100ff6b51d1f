"""Gives each meaning one column, by the headings and by the values beneath them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from parsers.source import Source
from parsers.tables.cells import has_decimals, is_value
from parsers.tables.header import Header, Heading
from parsers.tables.headings import Layout, Match, has_word, is_phrase, known_words, stems, words_of
from parsers.tables.sheet import Line
from schemas.problems import InputError, listing

_SAMPLE_ROWS = 2000
_SPACED_ANGLE = re.compile(r"-?\d{1,3} \d\d? \d\d?(?:[.,]\d+)?$")
_PLAN = ("north", "east", "x", "y")
_HEIGHT_LIKE = re.compile(r"\d[.,]\d|(?<![^\W\d])(?<!\d)\d{4}")
_NOTHING = frozenset({"", "-", "--", "—", "–", "?", "n/a", "na", "null", "none"})


def is_blank(cell: str) -> bool:
    return cell.casefold() in _NOTHING


def letter_of(column: int) -> str:
    """
    >>> letter_of(0), letter_of(27)
    ('A', 'AB')
    """
    return (letter_of(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


@dataclass(frozen=True)
class Column:
    """`cells` are a sample of the rows that hold numbers, with an empty cell where one is short."""

    at: int
    heading: Heading
    cells: list[str]
    is_hidden: bool

    @property
    def label(self) -> str:
        return self.heading.text or letter_of(self.at)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_blank(cell)]

    @property
    def holds_numbers(self) -> bool:
        return 2 * sum(map(_is_measure, self.filled)) > len(self.filled)

    @property
    def holds_decimals(self) -> bool:
        """A workbook stores 250.000 as 250, so a few are enough."""
        fine = sum(has_decimals(cell) or not cell.lstrip("-+").isdigit() for cell in self.filled)
        return self.holds_numbers and 5 * fine >= len(self.filled)

    @property
    def is_unique(self) -> bool:
        """Nearly so, since a list may repeat a point or leave one unnamed."""
        shown = {getattr(cell, "shown", cell) for cell in self.filled}
        return len(shown) > 0.8 * len(self.cells) or len(shown) == len(self.cells) > 0

    @property
    def counts_rows(self) -> bool:
        numbers = [int(cell) for cell in self.filled if cell.isdecimal() and len(cell) < 9]
        if len(numbers) != len(self.filled) or not numbers or numbers[0] > 1:
            return False
        return all(after in (before, before + 1) for before, after in pairwise(numbers))


def _is_measure(cell: str) -> bool:
    return is_value(cell) or _SPACED_ANGLE.match(cell) is not None


def sample_columns(header: Header, body: Sequence[Line], hidden: set[int]) -> list[Column]:
    rows = [cells for _, cells in body[:: 1 + len(body) // _SAMPLE_ROWS]]
    rows = [cells for cells in rows if any(map(_is_measure, cells))] or rows
    chosen = [at + 1 for at in header.chosen.values() if at is not None]
    width = max([len(header.headings), *map(len, rows), *chosen])
    headings = [*header.headings, *[Heading()] * width]
    return [
        Column(at, headings[at], [row[at] if at < len(row) else "" for row in rows], at in hidden)
        for at in range(width)
    ]


def choose_columns(
    header: Header, columns: Sequence[Column], layout: Layout, source: Source, line: int
) -> dict[str, int]:
    """The column of each key. Rivals that the values do not settle raise an error at `line`."""
    candidates = header.candidates(layout)
    chosen = {key: at for key, at in header.chosen.items() if at is not None}
    _drop_storeys(candidates, chosen, columns)
    rivals: dict[str, list[Column]] = {}
    for key, matches in candidates.items():
        own = [columns[at] for at in matches]
        if key in layout.quantities - layout.harmless:
            rivals[key] = _likely(own)
            chosen[key] = rivals[key][0].at
        else:
            chosen[key] = max(own, key=lambda column: _merit(column, matches[column.at], key)).at
    if "height" in rivals:
        rivals["height"] = _site_heights(rivals["height"], chosen)
        chosen["height"] = rivals["height"][0].at
    for key, own in rivals.items():
        if len(own) > 1 and not _is_superseded(key, chosen):
            raise _two_candidates(key, own, source, line)
    return chosen


def _drop_storeys(
    candidates: dict[str, dict[int, Match]], chosen: dict[str, int], columns: Sequence[Column]
) -> None:
    """A "Level" of words, or of whole numbers before the coordinates, is a building's storey."""
    plan = [at for key in _PLAN for at in candidates.get(key, ())]
    plan += [chosen[key] for key in _PLAN if key in chosen]
    if not plan:
        return
    for at in list(candidates.get("height", ())):
        cells = columns[at].filled
        if not cells or columns[at].heading.unit or not is_phrase(columns[at].label, "storey"):
            continue
        is_words = all(cell[0].isalpha() for cell in cells)
        if (is_words or at < min(plan)) and not any(map(_HEIGHT_LIKE.search, cells)):
            del candidates["height"][at]
    if not candidates.get("height"):
        candidates.pop("height", None)


def _merit(column: Column, match: Match, key: str) -> tuple[object, ...]:
    """For words, which move no coordinate: the better column, or else the first."""
    is_name = key == "name" and column.is_unique
    return (
        bool(column.filled),
        not column.is_hidden,
        is_name,
        is_name and not column.counts_rows,
        match.rank,
        match.is_exact,
        -column.at,
    )


def _likely(rivals: list[Column]) -> list[Column]:
    """What is left when the evidence is plain: the others are empty, hidden, words or copies."""
    if len(rivals) == 1:
        return rivals
    for is_better in (
        lambda column: column.holds_numbers,
        lambda column: not column.is_hidden,
    ):
        rivals = [column for column in rivals if is_better(column)] or rivals
    plain = [column for column in rivals if not has_word(column.label, "frame")]
    if len(plain) == 1 and not has_word(plain[0].label, "neutral"):
        return plain
    first = rivals[0]
    return [first, *(own for own in rivals[1:] if not _says_the_same(own, first))]


def _says_the_same(column: Column, other: Column) -> bool:
    return column.cells == other.cells and column.heading.unit == other.heading.unit


def _site_heights(rivals: list[Column], chosen: dict[str, int]) -> list[Column]:
    """A height that directly follows latitude and longitude, or an unused X and Y, is theirs."""
    if len(rivals) == 1 or not {"north", "x"} & chosen.keys():
        return rivals
    pairs = [("latitude", "longitude")] + [("x", "y")] * ("north" in chosen and "east" in chosen)
    theirs = {max(chosen[a], chosen[b]) + 1 for a, b in pairs if a in chosen and b in chosen}

    def is_bare(column: Column) -> bool:
        return stems(words_of(column.heading.own)) <= known_words("height frame")

    return [own for own in rivals if not (own.at in theirs and is_bare(own))] or rivals


def _is_superseded(key: str, chosen: dict[str, int]) -> bool:
    """X and Y are not read beside north and east."""
    return key in ("x", "y") and {"north", "east"} <= chosen.keys()


def _two_candidates(key: str, rivals: Sequence[Column], source: Source, line: int) -> InputError:
    labels = [column.label for column in rivals]
    is_repeated = len(set(labels)) < len(labels)
    named = [f'"{own.label}" (column {letter_of(own.at)})' for own in rivals]
    example = rivals[-1].at + 1 if is_repeated else f'"{labels[-1]}"'
    remedy = source.setting(f"columns = {{ {key} = {example} }}")
    message = (
        f"The columns cannot be told apart: {listing(named)} could each be the "
        f"{key.replace('_', ' ')}. Delete the wrong one; or, with the right one's heading or "
        f"number, {remedy}."
    )
    return InputError("columns_unclear", message, source.name, line)


def name_column(columns: Sequence[Column], chosen: dict[str, int]) -> int | None:
    """For a list whose headings give no name, or only a count of its rows.

    It is an unclaimed column, before the coordinates if possible, that tells the rows apart.
    """
    headed = columns[chosen["name"]] if "name" in chosen else None
    if headed and not (headed.counts_rows and not has_word(headed.label, "name subject")):
        return headed.at
    placed = [at for key, at in chosen.items() if key in ("north", "east", "height")]
    taken = {at for key, at in chosen.items() if key != "code" or headed or at > min(placed)}
    free = [own for own in columns if own.at not in taken and _could_name(own)]
    before = [own for own in free if own.at < min(placed) and own.is_unique]
    if headed:
        return next((own.at for own in before if not own.holds_numbers), headed.at)
    free = before or [own for own in free if own.is_unique and not own.holds_numbers]
    free = free or [
        own for own in columns[: min(placed)] if own.at not in taken and _could_name(own)
    ]
    best = max(free, key=lambda own: (not own.counts_rows, not own.holds_numbers), default=None)
    return best.at if best else None


def _could_name(column: Column) -> bool:
    is_measure = column.heading.unit is not None or has_word(column.label, "dimension other")
    is_fine = any(re.search(r"[.,]\d{3}", cell) for cell in column.filled) and column.holds_numbers
    return bool(column.filled) and not (is_measure or is_fine or column.is_hidden)
