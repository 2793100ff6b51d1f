"""Walks a file of the M5 family, as a level's or as a total station's."""

import re
from collections.abc import Sequence

from parsers.collector import Collector, decimals
from parsers.levels.level_log import LevelLog
from parsers.numbers import BadRecordError
from parsers.optical.m5.optical import OpticalRecords, name_and_code
from parsers.optical.m5.record import BARRED, REC500, Record, split
from parsers.source import Source
from schemas.field_data import FieldData

_REC500_VALUE = re.compile(
    r"^ {3}[ \d]{3}\d .{27} (?:[A-Z][a-zA-Z ] +-?\d+\.\d+| {14} Hz)", re.MULTILINE
)
_STAFFS = {
    "Rb": "back",
    "Lr": "back",
    "Rf": "fore",
    "Lv": "fore",
    "Rz": "intermediate",
    "Lz": "intermediate",
    "R": "single",
    "L": "single",
}
_LINE_START = re.compile(r"(?:Start-Line|Zugbeginn)\s+a?([BFRV]{2,4})?")


def recognise(source: Source) -> bool:
    return bool(BARRED.search(source.head) or _REC500_VALUE.search(source.head))


def parse(source: Source) -> FieldData:
    out = Collector(source)
    records: list[tuple[int, Record | None]] = []

    def gather(line: str) -> None:
        # None stands for a damaged line, which may have been a station or a staff reading.
        records.append((out.line, None))
        if (record := split(line, out)) is None and line.strip(" \x02\x03\x04") not in ("END", ""):
            out.unknown("text")
        elif record is None:
            records.pop()
        else:
            records[-1] = (out.line, record)

    out.feed(out.whole_lines(_is_whole), gather)
    sound = [record for _, record in records if record is not None]
    dialect = sound[0].dialect if sound else ""
    if dialect == "REC500" and not source.settings.distance_unit:
        out.note(
            "unit_assumed",
            "REC500 states no units; lengths were read as metres. If not, "
            f"{source.setting('distance_unit')}.",
        )
    if any(record.values.keys() & _STAFFS.keys() for record in sound):
        _read_levelling(records, out)
        return out.finish("m5", dialect=f"DiNi {dialect}")
    optical = OpticalRecords(out, sound)
    for out.line, record in records:
        try:
            if record is None:
                optical.log.lose_station()
            else:
                out.when = {"clock": record.time_of_day}
                optical.read(record)
        except BadRecordError as failure:
            if record and re.search(r"(?:^|\s|\d)S\s", record.identity):
                optical.log.lose_station()
            name = name_and_code(record)[0] if record and record.kind != "TI" else ""
            out.bad(failure, point=name or None)
    return out.finish("m5", dialect=dialect, axes=optical.finish())


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    if line.strip() == "END":
        return True
    if REC500.match(line.ljust(79)):
        return len(line) >= 78 or any(
            len(peer) == len(line) and decimals(peer) == decimals(line) > 0
            for peer in earlier[-50:]
        )
    return line.rstrip().endswith("|") and any(
        peer.count("|") == line.count("|") for peer in earlier[-5:]
    )


def _read_levelling(records: Sequence[tuple[int, Record | None]], out: Collector) -> None:
    log = LevelLog(out)
    for out.line, record in records:
        try:
            if record is None:
                log.lose_reading()
            else:
                out.when = {"clock": record.time_of_day}
                _read_level_record(record, log, out)
        except BadRecordError as failure:
            log.lose_reading()
            out.bad(failure)
    log.end_line()


def _read_level_record(record: Record, log: LevelLog, out: Collector) -> None:
    values, name = record.values, record.identity[:8].strip()
    rejected = "#####" in record.identity
    if start := _LINE_START.match(record.identity):
        log.start_line(len(start[1]) // 2 if start[1] else None)
    elif staff := next((tag for tag in values if tag in _STAFFS), None):
        distance = record.length("HD" if "HD" in values else "E")
        log.read_staff(_STAFFS[staff], name, record.length(staff), distance, rejected)
        if "Z" in values and _STAFFS[staff] == "fore" and not rejected:
            log.read_height(name, record.length("Z"))
    elif values.keys() == {"Z"}:
        if not rejected:
            log.read_height(name, record.length("Z"))
    # A line's closing sums repeat what its readings give, and Cont-Line simply carries on.
    elif values and not values.keys() & {"Sh", "Db", "Sr", "dz"}:
        out.unknown(" ".join(values))
