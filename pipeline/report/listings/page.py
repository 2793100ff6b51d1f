"""A listing to print and sign: the verdict, the problems, the evidence, and what it rests on."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.report.pages import render
from pipeline.report.tables import Style, Table
from pipeline.report.words import Words
from pipeline.version import __version__
from schemas.problems import Problem, has_errors, most_serious_first

# The name to give a plotting function, so that it draws what a `Figure` holds.
AS_FIGURE = Path("figure.svg")
# Some forty printed pages. A longer table shows its failing rows first, and says that it is cut.
MOST_ROWS = 2000
_MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Figure:
    """A drawing in SVG, and its caption in the listing's language."""

    svg: bytes
    caption: str = ""

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode("ascii")


@dataclass(frozen=True)
class Part:
    """One section. `key` and the first of each fact are keys of words; `note` is text."""

    key: str
    tables: Sequence[Table] = ()
    facts: Sequence[tuple[str, str]] = ()
    figures: Sequence[Figure] = ()
    note: str = ""

    @property
    def filled(self) -> list[Table]:
        return [table for table in self.tables if len(table.data)]

    @property
    def is_empty(self) -> bool:
        return not (self.filled or self.facts or self.figures)


@dataclass(frozen=True)
class Listing:
    """`title` and `verdict` are text. Each key figure is a word's key and the value over it.

    The verdict is shown in red after an error, and in amber after a warning.
    """

    style: Style
    title: str
    verdict: str
    parts: Sequence[Part]
    key_figures: Sequence[tuple[str, str]] = field(default_factory=list)


def listing_style(language: str, subject: str) -> Style:
    """The report's words, and before them those of `listings/<subject>.toml`."""
    return Style(Words(language, (f"listings/{subject}", "listings/page")), "dms")


def listing_page(
    listing: Listing, inputs: Sequence[tuple[str, str]], problems: Sequence[Problem]
) -> bytes:
    """`inputs` are each file's name and SHA-256."""
    has_warnings = any(problem.severity == "warning" for problem in problems)
    return render(
        "listing.html",
        listing.style,
        title=listing.title,
        listing=listing,
        tone="stop" if has_errors(problems) else "caution" if has_warnings else "",
        problems=most_serious_first(problems),
        inputs=inputs,
        version=__version__,
        most_rows=MOST_ROWS,
        most_problems=_MOST_PROBLEMS,
    )
