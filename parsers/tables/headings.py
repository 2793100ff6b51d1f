"""What a heading means, by its words. `headings.toml` holds them, in seven languages."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import NamedTuple

from parsers.tables.units import without_unit

Words = tuple[str, ...]

NAME = "name subject label number"
CODE = "code remark"
_LONGEST_HEADING = 120
_SIGNS = str.maketrans(
    {"#": " no ", "δ": " delta ", "∆": " delta ", "ø": " dia ", "⌀": " dia ", "ł": "l"}
    | dict.fromkeys("'’ʼ")
)
# Cyrillic Х, У, Н and Е are typed for the Latin letters that they look like.
_AXIS_LETTERS = {"х": "x", "у": "y", "н": "h", "е": "e"}
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+")


@lru_cache(maxsize=4096)
def words_of(heading: str) -> Words:
    """Without case, accents or its unit.

    >>> words_of("Cut-off Level (m)"), words_of("PointID"), words_of("Höhe"), words_of("N°")
    (('cut', 'off', 'level'), ('point', 'id'), ('hohe',), ('no',))
    """
    text = re.sub(r"\b[Nn] ?°", "No ", heading[:_LONGEST_HEADING])
    text = _CAMEL_HUMP.sub(" ", without_unit(text)[0])
    text = unicodedata.normalize("NFKD", text).casefold().translate(_SIGNS)
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return tuple(_AXIS_LETTERS.get(word, word) for word in _WORD.findall(text))


def stems(words: Words) -> frozenset[str]:
    return frozenset(word.removesuffix("s") if len(word) > 3 else word for word in words)


@cache
def _vocabulary() -> dict[str, list[str]]:
    text = files(__package__).joinpath("headings.toml").read_text(encoding="utf-8")
    return {
        entry: [phrase.strip() for phrases in languages.values() for phrase in phrases.split(",")]
        for entry, languages in tomllib.loads(text).items()
    }


@cache
def _entries() -> dict[str, list[Words]]:
    return {entry: list(map(words_of, phrases)) for entry, phrases in _vocabulary().items()}


@cache
def known_words(entries: str) -> frozenset[str]:
    """Every word of these entries, which are named with spaces between."""
    return stems(
        tuple(w for entry in entries.split() for words in _entries()[entry] for w in words)
    )


def has_word(heading: str, entries: str) -> bool:
    """Whether it holds any phrase of these entries."""
    present = stems(words_of(heading))
    return any(phrase <= present for phrase in _phrases_of(entries))


def is_phrase(heading: str, entries: str) -> bool:
    """Whether it is a phrase of these entries, and no more."""
    return stems(words_of(heading)) in _phrases_of(entries)


@cache
def spellings(entry: str) -> frozenset[str]:
    """An entry's phrases as they are typed, for finding them quickly among many cells."""
    phrases = _vocabulary()[entry]
    return frozenset(
        typed for phrase in phrases for typed in (phrase, phrase.upper(), phrase.capitalize())
    )


@cache
def _phrases_of(entries: str) -> list[frozenset[str]]:
    return [stems(words) for entry in entries.split() for words in _entries()[entry]]


class Match(NamedTuple):
    """The better of two is the greater. `rank` falls from 0 with each later entry of the key."""

    is_exact: bool
    word_count: int
    is_quantity: bool
    rank: int
    letter_count: int
    key: str


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. `meanings` gives each key its entries of headings.toml, the best first.

    `quantities` place something: they are found among other words, and two columns that could be
    one stop the table. `names` keep their displayed form. `harmless` keys are recognised only so
    that they are not taken for another.
    """

    meanings: Mapping[str, str]
    is_enough: Callable[[Set[str]], bool]
    quantities: frozenset[str]
    names: frozenset[str] = frozenset({"name"})
    harmless: frozenset[str] = frozenset()
    # In a table of observations, any column of numbers may be one that matters.
    holds_observations: bool = False
    # For a key, an entry of abbreviations that count only as a whole heading.
    alone: Mapping[str, str] = field(default_factory=dict)

    def match(self, heading: str) -> Match | None:
        return _match(self, words_of(heading))

    @cached_property
    def exact(self) -> dict[str, Match]:
        """By a phrase's letters alone, so that "PTNO" is "pt no"."""
        found = {
            "".join(words): Match(True, len(words), True, 0, len("".join(words)), key)
            for key, entry in self.alone.items()
            for words in _entries()[entry]
        }
        for words, match in self._phrases:
            letters = "".join(words)
            found[letters] = max(match._replace(is_exact=True), found.get(letters, match))
        return found

    @cached_property
    def by_word(self) -> dict[str, list[tuple[frozenset[str], Match]]]:
        found = defaultdict(list)
        for words, match in self._phrases:
            found[min(stems(words))].append((stems(words), match))
        return dict(found)

    @cached_property
    def _phrases(self) -> list[tuple[Words, Match]]:
        return [
            (
                words,
                Match(False, len(words), key not in self.names, -rank, len("".join(words)), key),
            )
            for key, entries in self.meanings.items()
            for rank, entry in enumerate(entries.split())
            for words in _entries()[entry]
        ]


@lru_cache(maxsize=4096)
def _match(layout: Layout, words: Words) -> Match | None:
    if exact := layout.exact.get("".join(words)):
        return exact
    present = stems(words)
    if present in _phrases_of("size"):
        return None
    return max(
        (
            match
            for word in present
            for phrase, match in layout.by_word.get(word, ())
            if phrase <= present and _allows(layout, match, present - phrase)
        ),
        default=None,
    )


def _allows(layout: Layout, match: Match, others: Set[str]) -> bool:
    """Whether a phrase keeps its meaning beside these other words."""
    is_short = match.letter_count <= 2
    if match.key == "code" and not is_short:
        return True
    if match.key in layout.quantities and not is_short:
        return others.isdisjoint(known_words("other"))
    fillers = known_words(f"neutral frame {NAME}") | known_words(layout.meanings[match.key])
    if match.key in layout.names:
        fillers |= known_words("station")
    return all(word in fillers or word.isdigit() for word in others)
