"""A file's sheets, whether it is a workbook or text, and which of them are meant."""

from itertools import islice

from parsers.collector import Collector
from parsers.source import Source
from parsers.tables.delimited import text_sheet, whole_text_sheet
from parsers.tables.sheet import Sheet
from parsers.tables.split_angles import with_whole_angles
from parsers.tables.workbooks import is_workbook, workbook_sheets
from schemas.problems import InputError, listing

_HEAD_ROWS = 60


def head_sheets(source: Source) -> list[Sheet]:
    """The first rows of each sheet. Every kind of table asks for them, so they are read once."""
    if "head sheets" not in source.remembered:
        if is_workbook(source.data):
            sheets = workbook_sheets(source, _HEAD_ROWS)
        else:
            lines = filter(str.strip, source.head.split("\n"))
            sheets = [text_sheet(list(islice(lines, _HEAD_ROWS)), None)]
        source.remembered["head sheets"] = list(map(with_whole_angles, sheets))
    return list(source.remembered["head sheets"])


def all_sheets(out: Collector) -> list[Sheet]:
    source = out.source
    if not is_workbook(source.data):
        return [with_whole_angles(whole_text_sheet(out))]
    heads = head_sheets(source)
    is_short = all(len(sheet.rows) < _HEAD_ROWS for sheet in heads)
    return heads if is_short else list(map(with_whole_angles, workbook_sheets(source, None)))


def wanted_sheets(sheets: list[Sheet], source: Source) -> list[Sheet]:
    """Those that `sheet` names, or else those that can be seen."""
    wanted = source.settings.sheet
    if not wanted or not is_workbook(source.data):
        return [sheet for sheet in sheets if not sheet.is_hidden]
    by_title = {sheet.title.casefold().strip(): sheet for sheet in sheets}
    for title in wanted:
        if title.casefold().strip() not in by_title:
            titles = listing([f'"{sheet.title}"' for sheet in sheets], 20)
            message = f'There is no sheet "{title}". The workbook has {titles}. Correct `sheet`.'
            raise InputError("no_such_sheet", message, source.name)
    return [by_title[title] for title in dict.fromkeys(own.casefold().strip() for own in wanted)]
