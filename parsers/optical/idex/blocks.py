"""IDEX's syntax: nested blocks, each closed by END, that hold settings or the rows of a table."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from parsers.collector import Collector
from parsers.numbers import BadRecordError

# A name alone, or with its table's columns in brackets.
_OPENING = re.compile(r"([A-Z][A-Z_0-9]*)\s*(?:\((.*)\))?", re.IGNORECASE)
_QUOTED = r'"(?:\\.|[^"\\])*"'
_CELL = {
    ",": re.compile(rf"\s*({_QUOTED}|[^,]*)\s*,"),
    "\t": re.compile(rf" *({_QUOTED}|[^\t]*) *\t"),
}
_ESCAPE = re.compile(r"\\(.)")
# A setting whose value is blank looks like a block's opening.
_OF_SETTINGS = ("UNITS", "PROJECT", "SETUP")


@dataclass(frozen=True)
class Block:
    name: str
    columns: tuple[str, ...]


def unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return _ESCAPE.sub(r"\1", text[1:-1]).strip()
    return text


def cells(row: str) -> list[str]:
    r"""Most instruments part them with commas, and some with tabs alone.

    >>> cells('1,\t"A, 7\\"", ,2.5'), cells('1\t"A,B"\t\t2.5')
    (['1', 'A, 7"', '', '2.5'], ['1', 'A,B', '', '2.5'])
    """
    separator = "," if "," in row.partition('"')[0] + row.rpartition('"')[2] else "\t"
    return [unquoted(cell) for cell in _CELL[separator].findall(row + separator)]


class Blocks:
    """Hands each setting and each row to its reader, with the name of the block that holds it."""

    def __init__(
        self,
        out: Collector,
        opened: Callable[[str], None],
        setting: Callable[[str, str, str], None],
        row: Callable[[str, dict[str, str]], None],
    ) -> None:
        self.out = out
        self._opened = opened
        self._setting = setting
        self._row = row
        self._open: list[Block] = []

    def read_line(self, line: str) -> None:
        text = line.strip().removesuffix(";")
        word, *rest = text.split(None, 1) or [""]
        value = "".join(rest).strip()
        block = self._open[-1] if self._open else Block("", ())
        if word in ("", "\x1a") or word.startswith("//"):
            return
        if word.upper() == "END":
            self._close(value.upper())
        elif (opening := _OPENING.fullmatch(text.rstrip())) and (
            opening[2] or block.name not in _OF_SETTINGS
        ):
            columns = tuple(name.strip().lower() for name in (opening[2] or "").split(","))
            self._open.append(Block(opening[1].upper(), columns if opening[2] else ()))
            self._opened(opening[1].upper())
        elif block.columns:
            values = cells(text)
            # A blank last cell is lost with the line's trailing tab.
            if not line.rstrip().endswith(";") and line.rstrip(" ").endswith("\t"):
                values += [""] * (len(block.columns) - len(values))
            if len(values) != len(block.columns):
                raise BadRecordError(
                    f"it has {len(values)} values for {len(block.columns)} columns"
                )
            self._row(block.name, dict(zip(block.columns, values, strict=True)))
        else:
            self._setting(block.name, word.upper(), unquoted(value))

    def _close(self, name: str) -> None:
        if not any(block.name == name for block in self._open[-10:]):
            raise BadRecordError("it ends a block that was not begun")
        while self._open.pop().name != name:
            pass

    def check_closed(self) -> None:
        if self._open and not self.out.was_cut:
            self.out.cut(f"before END {self._open[-1].name}", self.out.line)
