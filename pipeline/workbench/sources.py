"""A job's files as their bytes and lines. Only a file that the run listed can be asked for."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import PurePosixPath

from parsers.collector import Collector
from parsers.registry import load
from parsers.source import Source
from parsers.tables.sheets import all_sheets, wanted_sheets
from parsers.tables.workbooks import is_workbook
from pipeline.job.archives import is_archive, members
from pipeline.workbench.confinement import is_inside
from pipeline.workbench.view import View
from schemas.problems import InputError, SetoutError
from schemas.settings import FileSettings

_LONGEST_LINE = 400
_MOST_FILES_KEPT = 8


def source_of(view: View, name: str, settings: FileSettings) -> Source:
    listed = {file.path for file in view.files}
    archives = (str(own) for own in PurePosixPath(name).parents if str(own) in listed)
    holder = next(filter(is_archive, archives), name)
    path = view.folder / holder
    if name not in listed or not is_inside(path, view.root):
        raise InputError("no_file", "The job has no such file.", name)
    if holder == name:
        # A large file that is not recognised is still worth a look.
        return load(path, name, settings, lambda head: True)
    content = dict(members(path, holder)).get(name, b"")
    return Source(name, content, settings)


def raw_lines(view: View, name: str, numbers: Collection[int]) -> dict[int, str]:
    """Those that the file has, if it is text or a workbook and still as the run read it."""
    with suppress(SetoutError):
        if (lines := view.lines.get(name)) is None:
            if len(view.lines) >= _MOST_FILES_KEPT:
                view.lines.clear()
            lines = view.lines[name] = _lines(view, name)
        return {
            number: lines[number - 1][:_LONGEST_LINE]
            for number in numbers
            if 0 < number <= len(lines)
        }
    return {}


def _lines(view: View, name: str) -> list[str]:
    digest = next((file.sha256 for file in view.files if file.path == name), None)
    source = source_of(view, name, view.settings.for_file(name))
    if hashlib.sha256(source.data).hexdigest() != digest:
        return []
    if not is_workbook(source.data):
        return source.text.content.removesuffix("\n").split("\n") if source.head else []
    reading = view.reading(name)
    titles = {own.sheet for own in reading.result.lists} if reading else set()
    sheets = wanted_sheets(all_sheets(Collector(source)), source)
    sheets = [sheet for sheet in sheets if sheet.title in titles] or sheets
    # With several sheets, a row's number does not say which one it is on.
    rows = dict(sheets[0].rows) if len(sheets) == 1 else {}
    return [" | ".join(rows.get(line, [])) for line in range(1, max(rows, default=0) + 1)]
