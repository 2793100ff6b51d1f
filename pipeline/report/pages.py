"""Fills the page templates. Every value is escaped, so that users' text stays text."""

import pickle
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from pipeline.libraries import library_version
from pipeline.report.tables import Style
from pipeline.report.words import Words
from schemas.settings import JobSettings

_FOLDER = Path(__file__).parent / "templates"


class _CompiledTemplates(FileSystemBytecodeCache):
    """Kept as Python keeps its own bytecode: beside the source, where that can be written."""

    def __init__(self) -> None:
        # Jinja notices a change to a template, but not one to itself or to its options here.
        stamp = zlib.crc32(Path(__file__).read_bytes())
        super().__init__(
            str(_FOLDER / "__pycache__"), f"%s-{library_version('jinja2')}-{stamp:x}.cache"
        )

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                Path(self.directory).mkdir(exist_ok=True)
                super().dump_bytecode(bucket)


@cache
def _templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(_FOLDER),
        bytecode_cache=_CompiledTemplates(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def plan_script() -> str:
    """Exactly as a page holds it."""
    return _templates().get_template("site_drawing.js").render()


def style_of(settings: JobSettings) -> Style:
    return Style(Words(settings.report.language), settings.report.angles)


def render(template: str, style: Style, **values: object) -> bytes:
    return (
        _templates()
        .get_template(template)
        .render(t=style.words, style=style, **values)
        .encode(errors="replace")
    )
