"""Reads the manual's pages, so that tests can hold what they say.

A line that starts with `$ ` is a command, which exits with 0 unless it ends in `# exits with N`.
The lines below it, to the end of the block, are lines that it prints; `...` stands for any text.
`<!-- PATH -->` before a table says that its rows are in that CSV file, to the decimals shown.
Before a fenced block, it says that the block is part of that file.
"""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from tests.support import rows

_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
_STEP = re.compile(
    r"^\$ (?P<command>.*)\n(?P<printed>(?:(?!\$ |```).*\n)*)"
    r"|^<!-- (?P<path>\S+\.(?:csv|toml)) -->\n+(?P<quoted>(?:\|.*\n)+|```(?s:.*?)```)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Command:
    words: list[str]
    exit_code: int
    printed: list[str]

    def check_printed(self, output):
        output = " ".join(output.replace("\\", "/").split())
        for line in self.printed:
            parts = " ".join(line.split()).split("...")
            assert re.search(".*".join(map(re.escape, parts)), output), (line, output)


@dataclass(frozen=True)
class Quotation:
    path: Path
    text: str

    def check(self):
        if self.text.startswith("```"):
            lines = self.text.splitlines()[1:-1]
            assert "\n".join(lines) in self.path.read_text(encoding="utf-8")
            return
        found = {row["name"]: row for row in rows(self.path)}
        for row in cells_of(self.text):
            for column, shown in row.items():
                cell = found[row["name"]][column]
                if cell != shown:
                    assert_shown(shown, float(cell))


def steps_of(page):
    for match in _STEP.finditer(page.read_text(encoding="utf-8")):
        if match["path"]:
            yield Quotation(Path(match["path"]), match["quoted"])
        else:
            command, _, code = match["command"].partition("# exits with ")
            yield Command(shlex.split(command), int(code or 0), match["printed"].splitlines())


def cells_of(table):
    """A Markdown table's rows, each by its headings."""
    header, _, *body = (
        [cell.strip().strip("`") for cell in line.strip()[1:-1].split("|")]
        for line in table.splitlines()
    )
    return [dict(zip(header, row, strict=True)) for row in body]


def _numerals(text):
    return _NUMBER.findall(re.sub(r"(?<=\d),(?=\d{3})", "", text.replace("−", "-")))


def numbers(text):
    return [float(numeral) for numeral in _numerals(text)]


def assert_shown(text, *values):
    """The numbers in `text` are these values, rounded to the decimals that it shows."""
    for numeral, value in zip(_numerals(text), values, strict=True):
        half_a_unit = 0.5 * 10 ** -len(numeral.partition(".")[2])
        assert abs(float(numeral) - value) <= half_a_unit * (1 + 1e-6), (text, values)
