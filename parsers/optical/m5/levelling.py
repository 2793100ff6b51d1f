"""M5 and REC500 records of a DiNi level."""

import re
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.levels.level_log import LevelLog
from parsers.numbers import BadRecordError
from parsers.optical.m5.record import Record

# None stands for a damaged line.
Numbered = tuple[int, Record | None]

STAFFS = {
    "Rb": "back",
    "Lr": "back",
    "Rf": "fore",
    "Lv": "fore",
    "Rz": "intermediate",
    "Lz": "intermediate",
    "R": "single",
    "L": "single",
}
# In any language, a line's first record gives the order of its readings and its number.
_METHOD = re.compile(r"\sa?([BF]{2}|[BF]{4}|[RV]{2}|[RV]{4})(?:\s*\d+)?\s*$")
_START = re.compile(r"\s*(?:Start-Line|Zugbeginn)")
_CONTINUE = re.compile(r"\s*Cont-Line")
_END = re.compile(r"\s*(?:End-Line|Zugende)")
_LINE_NUMBER = re.compile(r"(?:\s\s|[BFRV]\s?)(\d{1,4})\s*$")
_HARMLESS_TEXT = re.compile(
    r"\s*(?:Intermediate sight|End of interm|(?:Measurement|Station) repeated|Normal rod|"
    r"Inverted rod|Zwischenblick|Ende Zwischen|\S+\.dat\b|$)",
    re.IGNORECASE,
)
# The closing sums, beside which Z is the given height or repeats the last one.
_SUMS = ("Sh", "dz", "Db", "Df", "Sr", "Sv")


def read_levelling(records: Sequence[Numbered], out: Collector) -> None:
    log = LevelLog(out)
    for own in _by_levelled_line(records):
        log.end_line()
        for out.line, record in own:
            try:
                if record is None:
                    log.lose_reading()
                    continue
                out.when = {"clock": record.time_of_day}
                _read_record(record, log, out)
                out.leftovers.add_unused(record.values)
            except BadRecordError as failure:
                log.lose_reading()
                out.bad(failure)
    log.end_line()
    out.level_readings.sort(key=lambda reading: reading["line"])


def _by_levelled_line(records: Sequence[Numbered]) -> list[list[Numbered]]:
    """A line that is taken up again gets its later records, whatever was levelled in between."""
    groups: list[list[Numbered]] = [[]]
    by_number: dict[int | None, list[Numbered]] = {}
    current = groups[0]
    ended = None
    for line, record in records:
        if record is not None and not record.values:
            found = _LINE_NUMBER.search(record.identity)
            number = int(found[1]) if found else None
            is_resumed = _CONTINUE.match(record.identity)
            if _starts_line(record) or (is_resumed and found and number not in by_number):
                current = by_number[number] = []
                groups.append(current)
                ended = None
            elif _END.match(record.identity):
                current.append((line, record))
                # What follows, such as single sights, is no part of the line.
                ended, current = current, []
                groups.append(current)
                continue
            elif found and number in by_number:
                current = by_number[number]
            elif is_resumed and ended is not None:
                current = ended
        current.append((line, record))
    return sorted(filter(None, groups), key=lambda group: group[0][0])


def _starts_line(record: Record) -> bool:
    return bool(_START.match(record.identity) or _METHOD.search(record.identity))


def _read_record(record: Record, log: LevelLog, out: Collector) -> None:
    values, name = record.values, record.identity[:8].strip()
    rejected = "#####" in record.identity
    if not values:
        _read_text(record, log, out)
    elif staff := next((tag for tag in values if tag in STAFFS), None):
        distance = record.length("HD" if "HD" in values else "E")
        log.read_staff(STAFFS[staff], name, record.length(staff), distance, rejected)
        if "Z" in values and STAFFS[staff] != "back" and not rejected:
            log.read_height(name, record.length("Z"))
        # A sight that sets out a height also gives how far it is from it.
        values.pass_over("Z", "dz", "h")
    elif values.keys() & _SUMS:
        if "Sh" in values and not rejected:
            log.read_sum(record.length("Sh"))
        values.pass_over("Z", *_SUMS)
    elif "Z" in values:
        height = record.length("Z")
        if not rejected:
            log.read_height(name, height)


def _read_text(record: Record, log: LevelLog, out: Collector) -> None:
    text = record.identity
    if _starts_line(record):
        method = _METHOD.search(text)
        log.start_line(len(method[1]) // 2 if method else None)
    elif not any(known.match(text) for known in (_CONTINUE, _END, _HARMLESS_TEXT)):
        out.unused("note", _LINE_NUMBER.sub("", text))
