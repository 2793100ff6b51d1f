"""Fills the page templates. Every value is escaped, so that users' text stays text."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pipeline.report.tables import Style
from pipeline.report.words import Words
from schemas.settings import JobSettings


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
