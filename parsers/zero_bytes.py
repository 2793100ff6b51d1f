"""Tells the zero bytes of lost data from padding.

A copy, a sync or a write that stops part-way leaves a file of its full size, with zeros where the
data should be. A serial transfer pads too, but with a few bytes, or up to the end of a block.
"""

import re
from dataclasses import dataclass

# Bytes. A longer run could have held a record.
MOST_PADDING = 16
SECTOR = 512
_XMODEM_BLOCK = 128
_END_OF_FILE = "\x1a"
_RUN = re.compile(rf"\x00{{{MOST_PADDING + 1},}}")
# A character of several bytes that a run has cut in two.
_SPLIT_CHARACTER = re.compile(
    rb"[\xc2-\xf4][\x80-\xbf]{0,2}(?=\x00{17})|[\x80-\xbf](?<=\x00{17}.)[\x80-\xbf]{0,2}"
)
_AT_LINE_EDGE = re.compile(r"(?<![^\r\n])\x00++|(?<!\x00)\x00++(?=[\r\n])")


@dataclass(frozen=True)
class Loss:
    """`size` zeros stand on `line`. `rest` is the text after them."""

    line: int
    size: int
    rest: str


def has_run(data: bytes) -> bool:
    return bytes(MOST_PADDING + 1) in data


def before_run(data: bytes) -> bytes:
    return data.partition(bytes(MOST_PADDING + 1))[0]


def without_split_characters(data: bytes) -> bytes:
    return _SPLIT_CHARACTER.sub(b"", data) if has_run(data) else data


def without_fill(text: str) -> str:
    """Less the zeros that a serial link sends around each line end."""
    return _AT_LINE_EDGE.sub("", text)


def without_runs(text: str) -> str:
    """With one zero for each run, which still spoils the line that it stands in."""
    return _RUN.sub("\0", text)


def first_loss(text: str, file_size: int) -> tuple[int, int] | None:
    """Where the first run of zeros that is not padding starts and ends."""
    runs = [run.span() for run in _RUN.finditer(text)]
    # Fields of a fixed width are filled in record after record.
    is_habit = sum(end - start < _XMODEM_BLOCK for start, end in runs) > 2
    for start, end in runs:
        is_short = end - start < _XMODEM_BLOCK
        is_tail = end == len(text)
        is_leader = start == 0 and end < SECTOR and not is_tail
        fills_block = is_tail and is_short and file_size % _XMODEM_BLOCK == 0
        follows_end = is_tail and _END_OF_FILE in text[max(0, start - 3) : start]
        if not (is_leader or fills_block or follows_end or (is_short and is_habit)):
            return start, end
    return None
