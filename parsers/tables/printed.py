"""Headers of lists that were printed as text, where a blank also stands inside a heading."""

import re
from collections.abc import Sequence

from parsers.tables.cells import has_decimals, is_value
from parsers.tables.header import MOST_TITLE_ROWS
from parsers.tables.headings import NAME, has_word, known_words, stems, words_of
from parsers.tables.sheet import Line
from parsers.tables.units import unit_named

_GAP = re.compile(r"\s{2,}|\t")


def rejoin_headings(rows: list[Line], lines: Sequence[str]) -> None:
    """Puts "Point No." and "Easting (m)" back together, so that each stands over its column."""
    for index, (_, cells) in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        if sum(map(has_decimals, cells)) < 2:
            continue
        for above, (line, words) in enumerate(rows[:index]):
            if not any(map(is_value, words)) and '"' not in lines[line - 1]:
                aligned = _GAP.split(lines[line - 1].strip())
                fits = len(aligned) == len(cells)
                rows[above] = (line, aligned if fits else _joined(words, cells))
        return


def _joined(words: list[str], below: list[str]) -> list[str]:
    """
    >>> _joined(["#", "id", "Grid", "East", "(m)", "North"], ["P1", "1.50", "2.50"])
    ['# id', 'Grid East (m)', 'North']
    """
    if all(unit_named(word) for word in words[1:]):
        return words
    headings = words[:1]
    for word in words[1:]:
        is_over_decimals = any(map(has_decimals, below[len(headings) :][:1]))
        ends_a_name = is_over_decimals and _is_only(word, NAME)
        follows_a_qualifier = (
            len(headings) > 1
            and _is_only(headings[-1], "neutral frame")
            and has_word(word, "north east x y height")
            and any(map(has_decimals, below[len(headings) - 1 :][:1]))
        )
        if ends_a_name or follows_a_qualifier or (word[0] in "([" and unit_named(word)):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _is_only(heading: str, entries: str) -> bool:
    return has_word(heading, entries) and stems(words_of(heading)) <= known_words(entries)
