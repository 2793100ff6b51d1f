"""Gathers one file's rows and problems, so that every parser reports in the same way."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from parsers.clock import read_clocks
from parsers.leftovers import Leftovers, Parts, Tagged, Value
from parsers.numbers import BadRecordError, quoted
from parsers.source import Source
from parsers.zero_bytes import SECTOR
from schemas.choices import DateOrder
from schemas.field_data import TABLES, FieldData, UnitDoubt
from schemas.limits import MAX_LINE_CHARACTERS, MAX_LISTED_RECORDS
from schemas.problems import InputError, Problem, counted, error, info, listing, warning
from schemas.tables import Row, floats

# Given the last line and the lines before it: is the last one a whole record?
WholeTest = Callable[[str, Sequence[str]], bool]

_LAST_NUMBER = re.compile(r"\d*(?:[.,](\d*))?$")
_MOST_UNKNOWN_KINDS = 20


def decimals(text: str) -> int:
    """How many decimals the number at the end of `text` has."""
    found = _LAST_NUMBER.search(text.rstrip()[-40:])
    return len(found[1] or "") if found else 0


def as_long_as_peers(line: str, peers: Sequence[str], separator: str = ",") -> bool:
    """Whether `line` has as many fields and last decimals as some earlier line of its kind."""
    fields = line.count(separator)
    places = decimals(line)
    ends_in_digit = line.rstrip()[-1:].isdigit()
    return any(
        peer.count(separator) <= fields
        and decimals(peer) <= places
        and (ends_in_digit or not peer.rstrip()[-1:].isdigit())
        for peer in peers[-50:]
    )


class Collector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.line = 0
        # The point of the line being fed, once its name is read, in case the rest is damaged.
        self.point: str | None = None
        # The `clock`, and `time` if it is known, that setups, shots and levelling now take.
        self.when: Row = {}
        # The order in which the format writes a date, if it has a rule.
        self.date_order: DateOrder | None = None
        self.clock_is_utc = False
        self.unit_doubt: UnitDoubt = ""
        self.gnss: list[Row] = []
        self.bases: list[Row] = []
        self.vectors: list[Row] = []
        self.points: list[Row] = []
        self.setups: list[Row] = []
        self.shots: list[Row] = []
        self.levels: list[Row] = []
        self.level_setups: list[Row] = []
        self.level_readings: list[Row] = []
        self.aside_gnss: list[Row] = []
        self.aside_shots: list[Row] = []
        # A stream of epochs loses nothing that matters with one of them.
        self.bad_is_error = True
        self.problems: list[Problem] = []
        self.was_cut = False
        self.leftovers = Leftovers()
        self._open_records: list[Tagged[Any]] = []
        self._bad_lines: list[int] = []
        self._skipped: dict[str, list[int]] = defaultdict(list)
        self._unknown: dict[str, list[int]] = defaultdict(list)
        if loss := source.loss:
            self.was_cut = True
            # A station or a pole height may be among what was lost, so the rest cannot be trusted.
            rest = ", and what follows was not read" if loss.rest.strip() else ""
            self.fail(
                "file_cut",
                f"The file has {loss.size:,} zero bytes here in place of its data, as after a "
                f"broken copy or sync{rest}. Copy it again.",
                loss.line,
            )

    def withdraw_loss(self) -> None:
        """For a format that shows its own end, or whose records each stand alone."""
        if self.source.loss:
            self.was_cut = False
            del self.problems[0]

    def stream_lines(self, is_whole: WholeTest) -> list[str]:
        """As `whole_lines`, for epochs that each stand alone and so are read past lost data."""
        loss = self.source.loss
        if loss is None:
            return self.whole_lines(is_whole)
        self.withdraw_loss()
        # The binary messages that receivers mix in have shorter runs of zeros.
        if loss.size >= SECTOR or not loss.rest:
            self.warn(
                "file_cut",
                f"The log has {loss.size:,} zero bytes here, so some epochs are lost. Copy it "
                "again if they are needed.",
                loss.line,
            )
        before = self.source.text.content.split("\n")[:-1]
        after = loss.rest.split("\n")[1:]
        if after and not is_whole(after[-1], after[:-1]):
            after.pop()
        return [*before, "", *after]

    def whole_lines(self, is_whole: WholeTest) -> list[str]:
        """The file's lines, less a last one that was cut short."""
        lines = self.source.text.content.split("\n")
        if self.source.text.ends_open:
            last = lines.pop()
            if self.check_open_end(last, len(lines) + 1, is_whole(last, lines)):
                lines.append(last)
        return lines

    def whole_text(self, is_whole: WholeTest) -> str:
        """As `whole_lines`, in one piece."""
        text = self.source.text
        return "\n".join(self.whole_lines(is_whole)) if text.ends_open else text.content

    def check_open_end(self, text: str, line: int, whole: bool) -> bool:
        """Report a last line that has no line end, and return `whole`."""
        if self.source.loss:
            return False
        if whole:
            self.note(
                "no_final_line_end",
                "The last line has no line end. It looks whole and was read; if the file was "
                "still being copied, copy it again.",
                line,
            )
        else:
            self.cut(f"in the middle of {quoted(text)}, which was left out", line)
        return whole

    def cut(self, where: str, line: int, *, point: str | None = None) -> None:
        self.was_cut = True
        if self.source.loss:
            return
        self.fail(
            "file_cut",
            f"The file seems cut short {where}. Copy it again; if the last line is whole, "
            "end it with a line break.",
            line,
            point=point,
        )

    def feed(self, lines: Sequence[str], handle: Callable[[str], None], first: int = 1) -> None:
        """Give each filled line to `handle`. One that it refuses is reported and passed over."""
        for self.line, text in enumerate(lines, first):
            if not text or text.isspace():
                continue
            try:
                if len(text) > MAX_LINE_CHARACTERS:
                    raise BadRecordError(f"the line is over {MAX_LINE_CHARACTERS:,} characters")
                handle(text)
            except BadRecordError as failure:
                # The whole record is reported, so its parts are not.
                self._open_records.clear()
                self.bad(failure, point=self.point or None)
            self.point = None
            if self._open_records:
                self._close_records()

    def tagged(self, values: Mapping[str, Value], parts: Parts) -> Tagged[Value]:
        """A record whose values are reported unless they are taken before its line is done."""
        record = Tagged(values, parts, self.line)
        self._open_records.append(record)
        return record

    def unused(self, kind: str, label: str, line: int | None = None, *, effect: str = "") -> None:
        """Something that is not used. `effect` is what it holds that could move a coordinate."""
        self.leftovers.add(kind, label, self.line if line is None else line, effect)

    def _close_records(self) -> None:
        for record in self._open_records:
            self.leftovers.add_unused(record)
        self._open_records.clear()

    def bad(
        self, failure: BadRecordError, line: int | None = None, *, point: str | None = None
    ) -> None:
        line = line or self.line
        self._bad_lines.append(line)
        if len(self._bad_lines) <= MAX_LISTED_RECORDS:
            self.problems.append(
                Problem(
                    severity="error" if self.bad_is_error else "warning",
                    code="bad_record",
                    message=f"Record left out: {failure}. Correct it or copy the file again; to do "
                    "without it, add an [[exclude]] with this file and line to job.toml.",
                    file=self.source.name,
                    line=line,
                    point=point,
                    reason=str(failure),
                )
            )

    def skipped(self, why: str, line: int) -> None:
        """A record of a long log, which is counted and does not fail its file."""
        self._skipped[why].append(line)

    def report_skipped(self) -> None:
        for why, lines in self._skipped.items():
            self.warn(
                "records_skipped",
                f"Left out {counted(len(lines), 'time')}, on lines {listing(lines)}: {why}. "
                "Convert the file again if they are needed.",
                lines[0],
            )

    def unknown(self, kind: str) -> None:
        if kind not in self._unknown and len(self._unknown) >= _MOST_UNKNOWN_KINDS:
            kind = "other kinds"
        self._unknown[kind].append(self.line)

    def ask(self, code: str, doubt: str, assignment: str, line: int | None = None) -> InputError:
        """The error for a file that cannot be read until a setting says what it does not."""
        message = f"{doubt} To say, {self.source.setting(assignment)}."
        return InputError(code, message, self.source.name, line)

    def fail(
        self, code: str, message: str, line: int | None = None, *, point: str | None = None
    ) -> None:
        self.problems.append(error(code, message, self.source.name, line, point=point))

    def warn(
        self, code: str, message: str, line: int | None = None, *, point: str | None = None
    ) -> None:
        self.problems.append(warning(code, message, self.source.name, line, point=point))

    def note(
        self, code: str, message: str, line: int | None = None, *, point: str | None = None
    ) -> None:
        self.problems.append(info(code, message, self.source.name, line, point=point))

    def finish(self, format_name: str, **details: Any) -> FieldData:
        """`details` are FieldData's fields; a table among them replaces the rows gathered."""
        if unlisted := self._bad_lines[MAX_LISTED_RECORDS:]:
            (self.fail if self.bad_is_error else self.warn)(
                "bad_records",
                f"{counted(len(unlisted), 'more record')} could not be read, on lines "
                f"{listing(unlisted)}. Copy the file from the instrument again.",
                unlisted[0],
            )
        for kind, lines in self._unknown.items():
            self.warn(
                "unknown_record",
                f"{counted(len(lines), 'record')} of unknown type {quoted(kind)} not used, on "
                f"lines {listing(lines)}. If they hold measurements, export them in another "
                "format.",
                lines[0],
            )
        file = self.source.name
        self._close_records()
        self.problems += self.leftovers.problems(file)
        self._time_setups_by_their_shots()
        for name, table in TABLES.items():
            rows = getattr(self, name)
            if name in details and not len(details[name]):
                details[name] = table.empty()
            elif name in details:
                built = details[name]
                details[name] = built.assign(file=pd.Series(file, index=built.index, dtype=object))
            else:
                details[name] = table.from_rows(rows, file=file) if rows else table.empty()
        timed = [name for name, table in TABLES.items() if "clock" in table.columns]
        self._read_clocks([details[name] for name in timed if len(details[name])])
        return FieldData(
            file=file,
            format=format_name,
            unit_doubt=self.unit_doubt,
            problems=tuple(self.problems),
            **details,
        )

    def _time_setups_by_their_shots(self) -> None:
        """Or an untimed setup that begins a new day would be counted with the day before."""
        untimed = {setup["setup"]: setup for setup in self.setups if not setup.get("clock")}
        for shot in self.shots:
            if shot.get("clock") and shot["setup"] in untimed:
                untimed.pop(shot["setup"])["clock"] = shot["clock"]

    def _read_clocks(self, tables: Sequence[pd.DataFrame]) -> None:
        """Fill in the tables' `local_time`, and `time` where a clock states its zone."""
        clocks = [clock for table in tables for clock in table["clock"].tolist()]
        if not any(clocks):
            return
        known_utc = np.concatenate([floats(table, "time") for table in tables])
        readings = read_clocks(clocks, known_utc, self.date_order)
        local_time = readings.local_time
        utc = np.where(np.isnan(known_utc), readings.utc, known_utc)
        if self.clock_is_utc:
            utc = np.where(np.isnan(utc), local_time, utc)
            local_time = np.full(len(clocks), np.nan)
        start = 0
        for table in tables:
            table["time"] = utc[start : start + len(table)]
            table["local_time"] = local_time[start : start + len(table)]
            start += len(table)

        lines = np.concatenate([table["line"] for table in tables])
        for doubt, flagged in (
            ("is not a date and time", readings.unreadable),
            ("does not show which number is the day", readings.ambiguous),
        ):
            # A record that has GNSS time loses nothing by its clock.
            if len(rows := np.flatnonzero(flagged & np.isnan(utc))):
                first = rows[np.argmin(lines[rows])]
                self.note(
                    "not_read",
                    f"{quoted(clocks[first])} {doubt}. The time of {counted(len(rows), 'record')} "
                    "is left unknown, which changes only the order of measurements. To give it, "
                    "write the date as 2025-05-31, in the file or in its name.",
                    int(lines[first]),
                )
