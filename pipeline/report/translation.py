"""A problem's message in another language, from the templates in `messages_uk`.

Messages are made and stored in English, so that result.json is the same in every language and an
old run can be shown in a new one. A page translates them as it is drawn: each sentence is matched
to the templates that account for most of it, and its names and figures are carried over. Nothing is
ever decided from such a match. A sentence that no template fits stays in English.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.report.message_template import Template

TABLES = ("phrases", "glued", "words", "counted", "units")

_LONGEST_SENTENCE = 2_000
_MOST_READINGS = 100
# A name such as "St. 1" can look like the end of a sentence, this many times in one.
_MOST_FALSE_ENDS = 8
# A template of fewer characters, such as "{} is {}", fits sentences that it did not make.
_LEAST_TELLING = 12

_SENTENCE_BREAK = re.compile(r"(?<=[.?]) +")
_SEPARATOR = re.compile(r"[,;:] ")
# An opening quote follows no letter or digit, so a mark for seconds of arc is none.
_QUOTED = re.compile(r'(?<![\w.])"[^"]*"|`[^`]*`|\{[^{}]*\}')
_LOOSE_QUOTE = re.compile(r'(?<!\d)"|[`{}]')
_PROSE = re.compile(r"\b[a-z]+ [a-z]+ [a-z]+\b")
_FILE_NAME = re.compile(r"\w\.[A-Za-z]\w{1,3}$")
_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER}) (more )?([a-z][a-z -]*)")
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:,\d{3})+(?:\.\d+)?")
_CUT_LIST = re.compile(r"(.*) and ([\d,]+) more")


@cache
def message_catalogue(language: str) -> dict[str, dict[str, Any]]:
    catalogue: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
    for path in sorted(Path(__file__).with_name(f"messages_{language}").glob("*.toml")):
        for table, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            catalogue[table] |= entries
    return catalogue


@cache
def _templates(language: str) -> list[tuple[str, Template]]:
    """Each with its longest piece, which is the quickest test of whether it may fit."""
    catalogue = message_catalogue(language)
    entries = catalogue["phrases"] | catalogue["glued"]
    templates = [Template.of(english, translation) for english, translation in entries.items()]
    return [(max(template.pieces, key=len), template) for template in templates]


@dataclass(frozen=True)
class Translation:
    text: str
    # The characters of the English that templates account for.
    matched: int = 0
    # Whatever should have been translated, and was not.
    left: tuple[str, ...] = ()

    def __add__(self, other: "Translation") -> "Translation":
        return Translation(
            self.text + other.text, self.matched + other.matched, self.left + other.left
        )


def translate(message: str, language: str) -> Translation:
    """
    >>> translate("12 more pegs out of tolerance; see as_staked.csv.", "uk").text
    'Поза допуском ще 12 кілків; див. as_staked.csv.'
    """
    waiting = _SENTENCE_BREAK.split(message)
    done = Translation("")
    while waiting:
        count, sentence = _next_sentence(waiting, language)
        done += Translation(" " if done.text else "") + sentence
        del waiting[:count]
    return done


def _next_sentence(pieces: list[str], language: str) -> tuple[int, Translation]:
    """How many of the pieces between full stops make the next sentence, and its translation."""
    alone = _sentence(pieces[0], language)
    if alone.matched and not alone.left and _is_whole(pieces[1:2], language):
        return 1, alone
    best = 1, alone
    apart = alone.matched
    for count in range(2, min(len(pieces), _MOST_FALSE_ENDS + 1) + 1):
        apart += _sentence(pieces[count - 1], language).matched
        together = _sentence(" ".join(pieces[:count]), language)
        if together.matched > max(apart, best[1].matched):
            best = count, together
    return best


def _is_whole(pieces: list[str], language: str) -> bool:
    return all(piece[:1].isupper() and not _sentence(piece, language).left for piece in pieces)


@lru_cache(maxsize=4096)
def _sentence(english: str, language: str) -> Translation:
    body = english.removesuffix(".")
    if not body or len(body) > _LONGEST_SENTENCE:
        return Translation(english, left=(english,) if body else ())
    # A phrase is given a capital where it opens a sentence.
    forms = dict.fromkeys((body, body[0].lower() + body[1:]))
    found = max(
        (_Reader(form, language).phrase(form) for form in forms), key=lambda own: own.matched
    )
    # A few small words may fit any sentence, and would only garble it.
    if not found.matched or sum(len(own) for own in found.left if " " in own) > 2 * found.matched:
        return Translation(english, left=(body,) if found.left else ())
    text = found.text
    # A name that opens the sentence keeps its own case.
    is_sentence = english[0].isupper() or english.endswith(".")
    if is_sentence and text.partition(" ")[0].rstrip(",:;") not in english:
        text = text[:1].upper() + text[1:]
    return Translation(text + english[len(body) :], found.matched, found.left)


class _Reader:
    """Finds the templates that one sentence was made from. Phrases nest, and follow each other."""

    def __init__(self, sentence: str, language: str) -> None:
        self.catalogue = message_catalogue(language)
        fitting = [template for piece, template in _templates(language) if piece in sentence]
        # Among equal readings, the outer template opens with its own words, or is the longer.
        self.templates = sorted(fitting, key=lambda own: (not own.pieces[0], -own.size))
        self.known: dict[str, Translation] = {}

    def phrase(self, text: str) -> Translation:
        if text not in self.known:
            # It stands in while the text is being read, so that no template nests in itself.
            self.known[text] = self._untranslated(text)
            self.known[text] = self._best(text)
        return self.known[text]

    def _untranslated(self, text: str) -> Translation:
        value = self._value(text)
        is_english = not value.matched and re.search("[a-z]{2}", _QUOTED.sub("", text))
        return Translation(text, left=(text,)) if is_english else value

    def _best(self, text: str) -> Translation:
        if text in self.catalogue["words"]:
            return Translation(self.catalogue["words"][text], len(text))
        # Where the text itself has a stray quote, its quotes show nothing.
        may_cut = _is_balanced if _is_balanced(text) else lambda _: True
        options = [self._untranslated(text)]
        for template in self.templates:
            for values in islice(template.readings(text), _MOST_READINGS):
                if all(map(may_cut, values)) and (found := self._filled(template, values)):
                    options.append(found)
        for start, end in self._joints(text):
            if may_cut(text[:start]):
                joint = Translation(text[start:end])
                options.append(self.phrase(text[:start]) + joint + self.phrase(text[end:]))
        return max(options, key=lambda own: own.matched)

    def _joints(self, text: str) -> list[tuple[int, int]]:
        """Where one phrase may end and the next begin."""
        joints = {found.span() for found in _SEPARATOR.finditer(text)}
        for template in self.templates:
            opening = template.pieces[0]
            if opening[:1] in tuple(" ,;:") and (start := text.find(opening, 1)) > 0:
                joints.add((start, start))
            closing = template.pieces[-1]
            if closing.endswith(" ") and (start := text.find(closing, 0, -1)) >= 0:
                joints.add((start + len(closing), start + len(closing)))
        return sorted(joints)

    def _filled(self, template: Template, values: tuple[str, ...]) -> Translation | None:
        kept = [value for number, value in enumerate(values) if number not in template.worded]
        if template.size < _LEAST_TELLING and any(map(_is_prose, kept)):
            return None
        parts = [
            self.phrase(value) if number in template.worded else self._value(value)
            for number, value in enumerate(values)
        ]
        total = sum(parts, Translation("", template.size))
        return Translation(template.filled([own.text for own in parts]), total.matched, total.left)

    def _value(self, text: str) -> Translation:
        """A name, a figure or a list. Only a unit, a counted noun and a list's end are changed."""
        more = self.catalogue["words"]["more"]
        if cut := _CUT_LIST.fullmatch(text):
            ending = f"{self.catalogue['words']['and']} {more} {_number(cut[2])}"
            return Translation(f"{cut[1]} {ending}", len(" and  more"))
        if quantity := _QUANTITY.fullmatch(text):
            figure, is_more, noun = quantity.groups()
            if word := self._unit_or_noun(noun, figure):
                shown = f"{_number(figure)} {word}"
                return Translation(f"{more} {shown}" if is_more else shown, len(text) - len(figure))
        return Translation(_number(text))

    def _unit_or_noun(self, noun: str, figure: str) -> str | None:
        if noun in self.catalogue["units"]:
            return str(self.catalogue["units"][noun])
        nouns = self.catalogue["counted"]
        forms = nouns.get(noun) or nouns.get(noun.removesuffix("s"))
        count = figure.replace(",", "")
        return str(forms[_plural_form(int(count))]) if forms and count.isdecimal() else None


@lru_cache(maxsize=4096)
def _is_balanced(text: str) -> bool:
    """Whether it can have been cut from a sentence without parting a pair of quotes or brackets."""
    bare = _QUOTED.sub("", text)
    return not _LOOSE_QUOTE.search(bare) and bare.count("(") == bare.count(")")


def _is_prose(text: str) -> bool:
    """Whether it reads like English, and not like a name in quotes or that of a file."""
    return bool(_PROSE.search(_QUOTED.sub("", text))) and not _FILE_NAME.search(text)


def _number(text: str) -> str:
    """A comma between thousands would be read as a decimal mark."""
    return text.replace(",", "\N{NO-BREAK SPACE}") if _THOUSANDS.fullmatch(text) else text


def _plural_form(count: int) -> int:
    """Which of a Ukrainian noun's three forms follows a number: as after 1, after 2, or after 5.

    >>> [_plural_form(count) for count in (1, 2, 5, 11, 12, 21, 24, 111)]
    [0, 1, 2, 2, 2, 0, 1, 2]
    """
    if count % 100 in range(11, 15):
        return 2
    return {1: 0, 2: 1, 3: 1, 4: 1}.get(count % 10, 2)
