"""The report's tables as an XLSX workbook, with numbers as numbers and text as text."""

import io
import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from pipeline.report.tables import Column, Section, Style, Table
from schemas.problems import Problem

_MOST_ROWS = 2_000
_SHEET_NAME = 31


def workbook(
    verdict: str, problems: Sequence[Problem], sections: Sequence[Section], style: Style
) -> bytes:
    stream, words = io.BytesIO(), style.words
    with Workbook(stream, {"in_memory": True}) as book:
        # A fixed date lets the same input give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        writer = _Writer(book, style)
        summary = writer.add_sheet(words("summary"))
        summary.write_string(0, 0, verdict, writer.bold)
        facts = [(words(key), text) for section in sections for key, text in section.facts]
        for row, (label, text) in enumerate(facts, 2):
            summary.write_string(row, 0, label)
            summary.write_string(row, 1, text)
        summary.set_column(0, 1, 50)
        listed = [
            (
                words.value(problem.severity),
                problem.place,
                f"{words.headline(problem.code)} {words.message(problem.message)}".strip(),
            )
            for problem in problems
        ]
        findings = Table(
            "attention",
            pd.DataFrame(listed, columns=["severity", "file", "message"]),
            "result.json",
        )
        for table in [findings] * bool(problems) + [
            table for section in sections for table in section.filled
        ]:
            writer.add_table(table)
    return stream.getvalue()


class _Writer:
    def __init__(self, book: Any, style: Style) -> None:
        self.book, self.style = book, style
        self.bold = book.add_format({"bold": True})
        self.decimals = [book.add_format({"num_format": f"{0:.{places}f}"}) for places in range(10)]

    def add_sheet(self, title: str) -> Any:
        return self.book.add_worksheet(
            title.partition(",")[0].partition(":")[0][:_SHEET_NAME].strip()
        )

    def add_table(self, table: Table) -> None:
        words = self.style.words
        sheet = self.add_sheet(words(table.key))
        sheet.freeze_panes(1, 0)
        for index, column in enumerate(table.columns(self.style, _MOST_ROWS)):
            sheet.write_string(0, index, column.heading, self.bold)
            sheet.set_column(
                index,
                index,
                min(
                    80,
                    2
                    + max(
                        len(column.heading),
                        12,
                        *(len(v) for v in column.values if isinstance(v, str)),
                    ),
                ),
            )
            self._add_column(sheet, index, column)
        if len(table.data) > _MOST_ROWS:
            more = words("more_rows", shown=_MOST_ROWS, total=len(table.data))
            sheet.write_string(
                _MOST_ROWS + 2, 0, f"{more} {words('all_in')} {table.file}.", self.bold
            )

    def _add_column(self, sheet: Any, index: int, column: Column) -> None:
        unit = column.unit
        if unit is None or unit.is_dms:
            for row, text in enumerate(column.texts, 1):
                if text:
                    sheet.write_string(row, index, text[:32_000])
            return
        for row, value in enumerate(column.values, 1):
            if math.isfinite(value):
                sheet.write_number(
                    row,
                    index,
                    round(value * unit.factor, unit.decimals + 1),
                    self.decimals[unit.decimals],
                )
