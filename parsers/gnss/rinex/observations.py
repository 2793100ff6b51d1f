"""Observation files of versions 2, 3 and 4: epochs are walked, and their records cut by column."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from parsers.collector import Collector
from parsers.gnss.epochs import utc_seconds
from parsers.gnss.rinex import fields
from parsers.gnss.rinex.header import MOVING_LABELS, Header
from parsers.gnss.rinex.sequence import in_sequence
from parsers.gnss.rinex.unpacking import CutShortError, split_at_headers
from parsers.numbers import BadRecordError, quoted
from parsers.zero_bytes import has_run
from schemas.gps_time import utc_to_gps
from schemas.problems import InputError
from schemas.rinex import Event, Session, SystemRecords
from schemas.tables import Indices

_EPOCH_3 = re.compile(rb"[> ](.{30})([0-6 ])([ \d]{2}\d)")
# RTKLIB's converter leaves the ">" off an event that has no time.
_BARE_EVENT_3 = re.compile(rb" {31}[2-5][ \d]{2}\d\s*$")
# An epoch whose time is damaged is still known by its flag, its count and its first satellite.
_EPOCH_2 = re.compile(
    rb"((?: [ \d]\d){5}[ \d]{3}\.[\d ]{7}| {26}|.{26}(?=  [016][ \d]{2}\d[A-Z ][ \d]\d))"
    rb"  ([0-6 ])([ \d]{2}\d)"
)
_OPEN_EVENT = re.compile(rb"(?:>.{30}|[ \d.]{26}  )[2-5][ \d]{2}\d")
_LONGEST_EPOCH = 8 * 1024**2
_MOST_CODES = 200


@cache
def _day_start(time_system: str, year: int, month: int, day: int) -> int:
    """On the GPS clock."""
    start = int(utc_seconds(year + (0 if year > 99 else 1900 if year >= 80 else 2000), month, day))
    return int(utc_to_gps(start)) if time_system == "GLO" else start + 14 * (time_system == "BDT")


def read_observations(pieces: Iterator[bytes], out: Collector, kinds: str) -> Session:
    """`kinds` are the first letters of the codes to keep."""
    reader = _Reader(out, kinds, 0)
    sessions: list[Session] = []
    try:
        for index, file in enumerate(split_at_headers(pieces, b"RINEX VERSION / TYPE")):
            if index and not reader.is_in_event:
                next_line = reader.lines_done + reader.rest.count(b"\n")
                sessions.append(reader.finish())
                reader = _Reader(out, kinds, next_line)
            reader.read(file)
            if reader.is_cut:
                break
        sessions.append(reader.finish())
    except InputError as failure:
        if not sessions:
            raise
        message = f"Another file is joined on here, and was not read. {failure.problem.message}"
        out.fail(failure.problem.code, message, failure.problem.line or reader.lines_done + 1)
    first, *others = [session for session in sessions if session.systems] or sessions[:1]
    return replace(first, appended=tuple(others))


class _Text:
    def __init__(self, data: bytes) -> None:
        self.data, self.bytes = data, np.frombuffer(data + b"   ", np.uint8)
        self.ends = np.flatnonzero(self.bytes == 10)
        self.starts = np.concatenate([[0], self.ends + 1])
        self.count = len(self.ends)

    def line(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.ends[index]]


class _Reader:
    def __init__(self, out: Collector, kinds: str, lines_done: int) -> None:
        self.out, self.kinds, self.header = out, kinds, Header()
        self.start: dict[str, Any] | None = None
        self.lines_done = lines_done
        # What has been given but not yet read, and whether the rest was lost.
        self.rest = b""
        self.is_cut = False
        # For each epoch: the start of its day, the seconds since, and its line.
        self.epochs: list[tuple[int, float, int]] = []
        self.events: list[Event] = []
        self.parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        # Epochs walked but not yet converted: first line, satellites, and (version 2) their names.
        self.waiting: list[tuple[int, int, bytes]] = []

    def read(self, pieces: Iterator[bytes]) -> None:
        try:
            for piece in pieces:
                self.rest = self.feed(self.rest + piece)
                if len(self.rest) > _LONGEST_EPOCH:
                    raise CutShortError
        except CutShortError:
            self.is_cut = True

    @property
    def is_in_event(self) -> bool:
        """Whether an event still lacks lines, among which a whole header may be quoted."""
        found = _OPEN_EVENT.match(self.rest)
        return found is not None and self.rest.count(b"\n") <= int(found[0][-3:].split()[-1])

    def finish(self) -> Session:
        is_lost = has_run(self.rest.partition(b"\x1a")[0])
        rest = self.rest.rstrip(b"\x1a\0")
        if is_lost:
            rest = self.feed(rest[: rest.partition(b"\0")[0].rfind(b"\n") + 1], is_last=True)
        elif rest and not self.is_cut:
            rest = self.feed(rest + b"\n" * (not rest.endswith(b"\n")), is_last=True)
        if self.start is None:
            raise InputError(
                "file_cut",
                "The file ends inside its header. Copy or convert it again.",
                self.out.source.name,
            )
        if self.is_cut or is_lost or rest.strip():
            message = (
                f"The file is cut short here; the {len(self.epochs):,} whole epochs before it were "
                "read. Copy it again if the session was longer."
            )
            self.out.warn("file_cut", message, self.lines_done + 1)
        return self._session()

    def feed(self, data: bytes, is_last: bool = False) -> bytes:
        """Reads the whole epochs, and returns what is left."""
        text, at = _Text(data), 0
        while self.start is None and at < text.count:
            line = self._header_line(text, at)
            at += 1
            if "END OF HEADER" in line:
                self._check_codes()
                self.start = {
                    key: getattr(self.header, key)
                    for key in ("marker", "antenna", "offset", "position", "receiver")
                }
        if self.start is not None:
            at = (
                self._walk_2(text, at, is_last)
                if self.header.version < 3
                else self._walk_3(text, at, is_last)
            )
            self._convert(text)
        self.lines_done += at
        return data[text.starts[at] :]

    def _check_codes(self) -> None:
        if (
            not 0 < max(map(len, self.header.codes.values()), default=0) <= _MOST_CODES
            or not 2 <= self.header.version < 5
        ):
            raise InputError(
                "bad_record",
                "The header lists no observation types, or is not of version 2, 3 or 4. Convert "
                "the file again.",
                self.out.source.name,
            )

    def _header_line(self, text: _Text, at: int) -> str:
        line = text.line(at).decode("latin-1")
        try:
            if label := self.header.read(line):
                effect = MOVING_LABELS.get(label, "") if re.search("[1-9]", line[:60]) else ""
                self.out.unused("header line", label, self.lines_done + at + 1, effect=effect)
        except BadRecordError as failure:
            raise InputError(
                "bad_record",
                f"The header cannot be read: {failure}. Correct it.",
                self.out.source.name,
                self.lines_done + at + 1,
            ) from None
        return line

    def _skip(self, at: int, why: str) -> None:
        self.out.skipped(why, self.lines_done + at + 1)

    def _walk_3(self, text: _Text, at: int, is_last: bool) -> int:
        firsts = text.bytes[text.starts[at:-1]]
        marks = (at + np.flatnonzero(firsts == ord(">"))).tolist()
        indented = (at + np.flatnonzero(firsts == ord(" "))).tolist()
        marks = sorted(marks + [line for line in indented if _BARE_EVENT_3.match(text.line(line))])
        for start, end in zip(marks, [*marks[1:], text.count], strict=False):
            found = _EPOCH_3.match(text.line(start))
            count = int(found[3].replace(b" ", b"0")) if found else 0
            if end == text.count and (not is_last or start + count >= end):
                return int(start)
            if not found or end - start - 1 < count:
                self._skip(start, "an epoch is damaged or lacks records")
            elif found[2] in b"2345":
                self._event(text, start, count, found)
            elif found[2] != b"6":
                if any(text.line(extra).strip() for extra in range(start + 1 + count, end)):
                    self._skip(start + 1 + count, "lines belong to no epoch")
                self._epoch(found[1], start, (start + 1, count, b""))
        return text.count if marks else at

    def _walk_2(self, text: _Text, at: int, is_last: bool) -> int:
        is_lost = False
        while at < text.count:
            line = text.line(at)
            if not (found := _EPOCH_2.match(line)):
                if line.strip() and not is_lost:
                    self._skip(at, "lines belong to no epoch")
                at, is_lost = at + 1, is_lost or bool(line.strip())
                continue
            count, is_event, is_lost = int(found[3].replace(b" ", b"0")), found[2] in b"2345", False
            listing, each = (
                (1, 1)
                if is_event
                else (max(1, math.ceil(count / 12)), math.ceil(len(self.header.codes[""]) / 5))
            )
            end = at + listing + count * each
            if end + (not is_last) > text.count:
                return at
            if is_event:
                self._event(text, at, count, found)
            elif end < text.count and text.line(end).strip() and not _EPOCH_2.match(text.line(end)):
                # A line too many or too few would give each record to the wrong satellite.
                self._skip(at, "an epoch has too many or too few lines")
                end, is_lost = at + 1, True
            elif found[2] != b"6":
                names = b"".join(
                    text.line(at + row).rstrip(b"\r")[32:68].ljust(36) for row in range(listing)
                )
                self._epoch(found[1], at, (at + listing, count, names[: 3 * count]))
            at = end
        return at

    def _event(self, text: _Text, at: int, count: int, found: re.Match[bytes]) -> None:
        self._convert(text)
        self.header.stated.clear()
        for line in range(at + 1, at + 1 + count):
            self._header_line(text, line)
        self._check_codes()
        given = {key: getattr(self.header, key) for key in self.header.stated}
        stamp = self._time(found[1])
        line = self.lines_done + at + 1
        self.events.append(
            Event(int(found[2]), len(self.epochs), line, sum(stamp) if stamp else None, **given)
        )
        if not self.epochs and self.start is not None:
            self.start |= given

    def _time(self, stamp: bytes) -> tuple[int, float] | None:
        """The start of the day on the GPS clock, and the seconds since; None if unreadable."""
        try:
            year, month, day, hour, minute, second = stamp.split()
            start = _day_start(self.header.time_system, int(year), int(month), int(day))
            if 0 <= int(hour) < 24 and 0 <= int(minute) < 60 and 0 <= float(second) < 61:
                return start, int(hour) * 3600 + int(minute) * 60 + float(second)
        except (ValueError, BadRecordError):
            pass
        return None

    def _epoch(self, stamp: bytes, at: int, records: tuple[int, int, bytes]) -> None:
        if (time := self._time(stamp)) is None:
            self._skip(at, f"the time {quoted(stamp.decode('latin-1').strip())} cannot be read")
            return
        self.epochs.append((*time, self.lines_done + at + 1))
        self.waiting.append(records)

    def _convert(self, text: _Text) -> None:
        if not self.waiting:
            return
        firsts, counts, names = zip(*self.waiting, strict=True)
        self.waiting = []
        epoch = np.repeat(
            np.arange(len(self.epochs) - len(counts), len(self.epochs), dtype=np.int32), counts
        )
        is_old = self.header.version < 3
        each = math.ceil(len(self.header.codes[""]) / 5) if is_old else 1
        lines = np.repeat(firsts, counts) + each * (
            np.arange(len(epoch)) - np.repeat(np.cumsum(counts) - counts, counts)
        )
        ids = (
            np.frombuffer(b"".join(names), np.uint8).reshape(-1, 3)
            if is_old
            else text.bytes[text.starts[lines, None] + np.arange(3)]
        )
        letters, digits = (
            np.where(ids[:, 0] == 32, ord("G"), ids[:, 0]),
            np.where(ids[:, 1:] == 32, 0, ids[:, 1:] - 48),
        )
        letters[(digits > 9).any(axis=1) | ~digits.any(axis=1)] = 0
        windows = fields.classify(
            text.data, 80 + fields.WIDTH * max(map(len, self.header.codes.values()))
        )
        for letter in np.unique(letters).tolist():
            own, system = np.flatnonzero(letters == letter), chr(letter)
            if (
                codes := self.header.codes.get("" if is_old and system in "GRECJSI" else system)
            ) is None:
                for line in lines[own].tolist():
                    self._skip(line, "a record is of no satellite that the header provides for")
                continue
            part = self._values(text, windows, lines[own], each if is_old else 0, system, codes)
            self.parts[system].append(
                part
                | {
                    "epoch": epoch[own],
                    "number": (digits[own, 0] * 10 + digits[own, 1]).astype(np.uint8),
                }
            )

    def _values(
        self,
        text: _Text,
        windows: fields.Bytes,
        lines: Indices,
        folded: int,
        system: str,
        codes: list[str],
    ) -> dict[str, Any]:
        """`folded` is the number of lines to a record in version 2, and else zero."""
        indent, width = (0, 80) if folded else (3, fields.WIDTH * len(codes))
        every = (lines[:, None] + np.arange(folded or 1)).ravel()
        starts = text.starts[every] + indent
        rows = fields.cut_lines(
            windows, np.minimum(starts, len(text.data)), text.ends[every] - starts, width
        )
        rows = rows.reshape(len(lines), -1)[:, : fields.WIDTH * len(codes)]
        values, flags, is_odd = fields.convert(rows)
        for row in np.flatnonzero(is_odd.any(axis=1)).tolist():
            if not fields.is_in_columns(rows[row], values[row], is_odd[row]):
                values[row] = np.nan
            self._skip(
                int(lines[row]), "a record holds something other than numbers in their columns"
            )
        part: dict[str, Any] = {}
        for column, code in enumerate(codes):
            if code[0] in self.kinds:
                part[code] = values[:, column] / self.header.divisors.get((system, code), 1.0)
                if code[0] == "L":
                    part[f"flags {code}"] = flags[:, column].copy()
        return part

    def _session(self) -> Session:
        systems = {}
        for system, parts in sorted(self.parts.items()):
            sizes, columns = [len(part["epoch"]) for part in parts], {}
            for key in dict.fromkeys(key for part in parts for key in part):
                filler = np.uint8(0) if key.startswith("flags") else np.float64("nan")
                columns[key] = np.concatenate(
                    [
                        part.pop(key) if key in part else np.full(size, filler)
                        for part, size in zip(parts, sizes, strict=True)
                    ]
                )
            epoch, number = columns.pop("epoch"), columns.pop("number")
            flags = {key[6:]: columns.pop(key) for key in list(columns) if key.startswith("flags")}
            systems[system] = SystemRecords(epoch, number, columns, flags)
        header = self.header
        days, of_day, lines = np.array(self.epochs).reshape(-1, 3).T
        is_sound = in_sequence(days + of_day)
        for line in lines[~is_sound].tolist():
            self.out.skipped("an epoch is repeated or out of order", int(line))
        origin = int(days[is_sound][0]) if self.epochs else 0
        session = Session(
            self.out.source.name,
            header.version,
            **(self.start or {}),
            origin=origin,
            seconds=days - origin + of_day,
            systems=systems,
            half_cycle_bands=header.half_cycle_bands,
            glonass_channels=header.glonass_channels,
            events=tuple(self.events),
        )
        return session.of_epochs(np.flatnonzero(is_sound))
