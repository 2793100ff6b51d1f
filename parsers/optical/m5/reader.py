"""Walks a file of the M5 family, as a level's or as a total station's."""

import re
from collections.abc import Sequence

from parsers.collector import Collector, decimals
from parsers.numbers import BadRecordError
from parsers.optical.m5.levelling import STAFFS, read_levelling
from parsers.optical.m5.optical import OpticalRecords
from parsers.optical.m5.record import BARRED, REC500, Record, split
from parsers.source import Source
from schemas.field_data import FieldData

_REC500_VALUE = re.compile(
    r"^ {3}[ \d]{3}\d .{27} (?:[A-Z][a-zA-Z ] +-?\d+\.\d+| {14} Hz)", re.MULTILINE
)


def recognise(source: Source) -> bool:
    return bool(BARRED.search(source.head) or _REC500_VALUE.search(source.head))


def parse(source: Source) -> FieldData:
    out = Collector(source)
    records: list[tuple[int, Record | None]] = []

    def gather(line: str) -> None:
        # None stands for a damaged line, which may have been a station or a staff reading.
        records.append((out.line, None))
        if (record := split(line, out)) is not None:
            records[-1] = (out.line, record)
        elif line.strip(" \x02\x03\x04") in ("END", ""):
            records.pop()
        elif "|" in line or re.search(r"\d\.\d{3}", line):
            out.unknown("text")
        else:
            records.pop()
            out.unused("text", line)

    out.feed(out.whole_lines(_is_whole), gather)
    sound = [record for _, record in records if record is not None]
    dialect = sound[0].dialect if sound else ""
    if dialect == "REC500" and not source.settings.distance_unit:
        out.note(
            "unit_assumed",
            "REC500 states no units; lengths were read as metres. If not, "
            f"{source.setting('distance_unit')}.",
        )
    if any(record.values.keys() & STAFFS.keys() for record in sound):
        read_levelling(records, out)
        return out.finish("m5", dialect=f"DiNi {dialect}")
    optical = OpticalRecords(out, sound)
    for out.line, record in records:
        try:
            if record is None:
                optical.log.lose_station()
            else:
                out.when = {"clock": record.time_of_day}
                optical.read(record)
                out.leftovers.add_unused(record.values)
        except BadRecordError as failure:
            if record and re.search(r"(?:^|\s|\d)S\s", record.identity):
                optical.log.lose_station()
            name = optical.name_and_code(record)[0] if record and record.kind != "TI" else ""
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
