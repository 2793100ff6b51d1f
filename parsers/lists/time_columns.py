"""The date and time columns that any typed table of observations may have."""

from collections.abc import Mapping

from parsers.tables.table import Table
from schemas.dates.days import DATE

MEANINGS = {"date": "date", "time": "time"}


class TimeColumns:
    """Joins each row's date and time into one clock. An empty date means the one above."""

    def __init__(self, table: Table) -> None:
        self.is_utc = any(
            "utc" in table.heading(key).casefold() for key in MEANINGS if key in table
        )
        self._date = ""

    def clock(self, values: Mapping[str, str]) -> str:
        self._date = values.get("date", self._date)
        time = values.get("time", "")
        if not self._date or DATE.match(time):
            return time
        if not time:
            return self._date
        # A workbook's date cell comes with a time of its own, which is midnight.
        date = DATE.match(self._date)
        return f"{date[0] if date else self._date} {time}"
