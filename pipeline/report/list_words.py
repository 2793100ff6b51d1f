"""How a list was read, in the page's language. The file's own headings stay as they are."""

import re
from collections.abc import Sequence

from pipeline.report.words import Words, catalogue
from schemas.list_reading import ListReading

# What a reading has in the place of a heading, where the file has none.
_BY_LETTER = re.compile(r"column ([A-Z]+)")


def heading_in(words: Words, heading: str) -> str:
    """
    >>> heading_in(Words("uk"), "column B"), heading_in(Words("uk"), "Level")
    ('стовпець B', 'Level')
    """
    found = _BY_LETTER.fullmatch(heading)
    return words("column_by_letter", letter=found[1]) if found else heading


def left_unread(parts: Sequence[str], words: Words) -> str:
    """
    >>> left_unread(['column "Load"', 'hidden sheet "Old"'], Words("uk"))
    'стовпець "Load", прихований аркуш "Old"'
    >>> left_unread(["2 hidden rows (A, B)", "3 rows without coordinates"], Words("uk"))
    '2 приховані рядки (A, B), 3 рядки без координат'
    """
    # Names in brackets are the user's own.
    split = ((part, "", "") if part.endswith('"') else part.partition(" (") for part in parts)
    return ", ".join(words.message(what) + bracket + names for what, bracket, names in split)


def columns_taken(reading: ListReading, words: Words) -> str:
    if words.language == "en":
        return reading.taken
    return ", ".join(_taken(key, heading, words) for key, heading in reading.columns.items())


def _taken(key: str, heading: str, words: Words) -> str:
    """A heading that only repeats its meaning is not given."""
    meaning = _meaning(key, words)
    if heading.casefold().replace(" ", "_") in (key, meaning):
        return meaning
    by_letter = _BY_LETTER.fullmatch(heading)
    return f"{meaning} = {by_letter[1]}" if by_letter else f"{meaning} = «{heading}»"


def _meaning(key: str, words: Words) -> str:
    """A meaning with no word, such as pdop, is the same in every language."""
    known = (own for own in (f"meaning_{key}", f"column_{key}") if own in catalogue("words"))
    word = next(map(words, known), key.upper())
    return word if word[:2].isupper() else word[0].lower() + word[1:]
