"""An English phrase with gaps for values, beside its translation.

The English has {} for each value. The translation numbers them, {0}, {1}, in any order. It writes
{0:words} where the value is more of setout's own words; any other value is kept as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from string import Formatter

OWN_WORDS = "words"


@dataclass(frozen=True)
class Template:
    # The English around the values: one piece more than there are values.
    pieces: tuple[str, ...]
    # The translation: some text, then the number of the value that follows it, if any.
    parts: tuple[tuple[str, int | None], ...]
    # The numbers of the values that are to be translated too.
    worded: frozenset[int]

    @classmethod
    def of(cls, english: str, translation: str) -> "Template":
        pieces = [""]
        for text, field, _, _ in Formatter().parse(english):
            pieces[-1] += text
            if field is not None:
                pieces.append("")
        fields = list(Formatter().parse(translation))
        return cls(
            tuple(pieces),
            tuple((text, int(field) if field else None) for text, field, _, _ in fields),
            frozenset(int(field) for _, field, kind, _ in fields if field and kind == OWN_WORDS),
        )

    @property
    def size(self) -> int:
        """How many characters of a message it accounts for."""
        return sum(map(len, self.pieces))

    def readings(self, text: str) -> Iterator[tuple[str, ...]]:
        """The values, in each way that `text` can have been made from this template.

        >>> list(Template.of("{} is {}", "{0}: {1}").readings("A is B is C"))
        [('A', 'B is C'), ('A is B', 'C')]
        """
        first, *others = self.pieces
        if text.startswith(first) and text.endswith(self.pieces[-1]):
            yield from _values(text.removeprefix(first), others)

    def filled(self, values: list[str]) -> str:
        return "".join(
            text + ("" if number is None else values[number]) for text, number in self.parts
        )


def _values(text: str, pieces: list[str]) -> Iterator[tuple[str, ...]]:
    """`text` as a value and a piece, a value and a piece, and so on."""
    if not pieces:
        if not text:
            yield ()
        return
    piece, *others = pieces
    if not others:
        if text.endswith(piece):
            yield (text.removesuffix(piece),)
        return
    for start in _places(piece, text):
        for later in _values(text[start + len(piece) :], others):
            yield (text[:start], *later)


def _places(piece: str, text: str) -> Iterator[int]:
    if not piece:
        # Two values that touch can part only between words.
        yield from (index for index, letter in enumerate(text) if letter in " ,;:" or not index)
        yield len(text)
        return
    start = text.find(piece)
    while start >= 0:
        yield start
        start = text.find(piece, start + 1)
