"""Fills the page templates. Every value is escaped, so that users' text stays text."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pipeline.report.outcome import Outcome
from pipeline.report.tables import Style, Table
from pipeline.report.words import Words
from schemas.settings import JobSettings

_MOST_SHEET_ROWS = 500
# The columns that stay the same down a sheet, and so go in its title.
_SHEET_TITLES = {
    "polar": ["station", "backsight"],
    "base_line": ["from", "to"],
    "staff_readings": ["benchmark"],
}


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    return Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def style_of(settings: JobSettings) -> Style:
    return Style(Words(settings.report.language), settings.report.angles)


def render(template: str, style: Style, **values: object) -> bytes:
    return (
        _templates()
        .get_template(template)
        .render(t=style.words, style=style, **values)
        .encode(errors="replace")
    )


def sheets_page(outcome: Outcome) -> bytes:
    tables = []
    for key, sheet in outcome.sheets.tables.items():
        by = _SHEET_TITLES.get(key, [])
        for names, rows in sheet.groupby(by, sort=False) if by else [((), sheet)]:
            tables.append(
                Table(key, rows.drop(columns=by), f"sheets/{key}.csv", " → ".join(map(str, names)))
            )
    style = style_of(outcome.settings)
    return render(
        "sheets.html",
        style,
        title=outcome.settings.site.name or style.words("sheets_title"),
        tables=tables,
        most=_MOST_SHEET_ROWS,
    )
