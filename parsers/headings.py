"""What the words above a table's columns mean, in English, Ukrainian and Russian."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence, Set

from parsers.numbers import BadRecordError

# Each meaning's headings, most telling first, as `plain` leaves them.
Vocabulary = Mapping[str, str]

NAME = (
    "name pointname pointid point pt ptid ptname pointnumber pointno ptno pn pnt id p station "
    "mark label назва назваточки назвапункту імя імяточки точка пункт номерточки noточки "
    "noпункту имя имяточки название названиеточки наименование number номер no nr noпп noзп"
)
CODE = (
    "code description desc descr d note notes remark remarks comment код опис примітка описание "
    "примечание"
)

_UNIT = re.compile(
    r"[\s,_(\[]+(m|м|metres?|meters?|метри|mm|мм|ft|feet|foot|ift|usft|us-ft|us ft|ftus|sft|"
    r"us survey feet|deg|degrees|°|gon|grad|dms|s|sec)[)\].]*$"
)
_UNIT_NAMES = {
    "m": "m м metre metres meter meters метри",
    "mm": "mm мм",
    "ft": "ft feet foot ift",
    "us-ft": "usft us-ft ftus sft ussurveyfeet",
    "degrees": "deg degrees °",
    "gon": "gon grad",
    "dms": "dms",
}
_UNITS = {word: unit for unit, words in _UNIT_NAMES.items() for word in words.split()}
# Cyrillic Х, У, Н and Е are typed for the Latin letters that they look like.
_AXIS_LETTERS = {"х": "x", "у": "y", "н": "h", "е": "e"}


def plain(heading: str) -> tuple[str, str | None]:
    """A heading's letters, and the unit that it names.

    >>> plain("Northing (ft)"), plain("Х, м")
    (('northing', 'ft'), ('x', 'm'))
    """
    text = unicodedata.normalize("NFKC", heading).casefold().strip()
    unit = None
    if found := _UNIT.search(text[:80]):
        text, unit = text[: found.start()], _UNITS.get(found[1].replace(" ", ""))
    letters = "no" if text == "#" else "".join(c for c in text if c.isalnum() and c != "ʼ")
    return _AXIS_LETTERS.get(letters, letters), unit


def _forms(heading: str) -> list[str]:
    """The whole heading, then its parts: "X (north)" is north before it is X."""
    parts = [plain(part)[0] for part in re.split(r"[(\[/]", heading)]
    return [plain(heading)[0], *sorted(parts, key=len, reverse=True)]


def find_columns(cells: Sequence[str], vocabulary: Vocabulary) -> dict[str, int]:
    """The column of each meaning that the row names."""
    ranks = {
        word: (meaning, rank)
        for meaning, words in vocabulary.items()
        for rank, word in enumerate(words.split())
    }
    candidates: dict[str, list[tuple[int, int]]] = {}
    for column, cell in enumerate(cells):
        if known := [ranks[form] for form in _forms(cell[:80]) if form in ranks]:
            meaning, rank = known[0]
            candidates.setdefault(meaning, []).append((rank, column))
    return {meaning: min(found)[1] for meaning, found in candidates.items()}


def check_unrepeated(cells: Sequence[str], columns: Mapping[str, int]) -> None:
    headings = [plain(cell) for cell in cells]
    for meaning, column in columns.items():
        if meaning != "code" and headings.count(headings[column]) > 1:
            raise BadRecordError(f'two columns are headed "{cells[column]}"')


def find_header(
    rows: Sequence[tuple[int, list[str]]],
    vocabulary: Vocabulary,
    is_enough: Callable[[Set[str]], bool],
) -> tuple[int, dict[str, int]] | None:
    """The index of the first row whose headings suffice, and its columns."""
    for index, (_, cells) in enumerate(rows[:30]):
        columns = find_columns(cells, vocabulary)
        if is_enough(columns.keys()):
            return index, columns
    return None
