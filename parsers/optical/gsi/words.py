"""GSI's words: found by their heads, since an office's format file may give them any width."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from parsers.numbers import BadRecordError, quoted

# By each word's index: its unit digit or a point, its sign, and its data.
Words = Mapping[str, str]

STANDARD_WIDTHS = (8, 16)
SIGHT = frozenset({"21", "22", "31"})
FRAMING = " \t\x02\x03\x04"
_HEAD = re.compile(r"(?:^|\s)\*?([14]1\d{2,6}|\d{6}|\d{2,3}\.[\d.]{1,4})(?=[-+])")
# Other indexes may have a third digit. After these comes a block number or other information.
_TWO_DIGITS = re.compile(r"11|2[125]|3[12]|[478]\d|\d\d\.")


class Block(NamedTuple):
    """`words` is None for a damaged line."""

    line: int
    text: str
    words: Words | None


def split(line: str) -> list[dict[str, str]]:
    """The line's blocks; there are several where a line end was lost.

    >>> split("*110001+00000S1 86..+0200000  88..10+1500")
    [{'11': '1+00000S1', '86': '.+0200000', '88': '0+1500'}]
    """
    before, *parts = _HEAD.split(line.strip(FRAMING))
    if before or not parts:
        raise BadRecordError(f"{quoted(before)} is not a GSI word")
    blocks: list[dict[str, str]] = [{}]
    for head, data in zip(parts[::2], parts[1::2], strict=True):
        index = _index(head[:3])
        if blocks[-1] and index in ("11", "41") and (index in blocks[-1] or "." not in head):
            blocks.append({})
        if index in blocks[-1]:
            raise BadRecordError(f"word {index} comes twice")
        blocks[-1][index] = head[-1] + data.rstrip()
    return blocks


@cache
def _index(start: str) -> str:
    """From the first three characters of a word's head."""
    return start[:2] if _TWO_DIGITS.match(start) else start


def text(words: Words, index: str) -> str:
    """Without its padding. Dashes mean no value."""
    data = words[index][2:].strip() if index in words else ""
    return "" if not data.strip("0-") and "-" in data else data.lstrip("0").strip() or data[-1:]


def is_blank(word: str) -> bool:
    """Zeros or dashes, as a format file writes for what it has not got."""
    return not word[2:].strip("0-. ")


def filled_text(words: Words, index: str) -> str:
    return "" if index not in words or is_blank(words[index]) else text(words, index)


def is_whole(line: str, earlier: Sequence[str]) -> bool:
    """A cut line has a short last word, or only the first words of a longer line above it."""

    def last_block(text: str) -> Words:
        try:
            return split(text)[-1]
        except BadRecordError:
            return {}

    own = last_block(line)
    if len(own) < 2:
        return False
    peers = [last_block(peer) for peer in earlier[-50:]]
    index, word = list(own.items())[-1]
    widths = {len(peer[index]) - 2 for peer in peers if index in peer}
    widths.add(16 if line.lstrip(FRAMING).startswith("*") else 8)
    if len(word) - 2 not in widths and not line.endswith(" "):
        return False
    layouts = [list(peer) for peer in peers]
    return list(own) in layouts or not any(layout[: len(own)] == list(own) for layout in layouts)
