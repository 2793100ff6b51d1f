"""Walks an RW5 file and hands each record to the part that understands it."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from parsers.collector import Collector
from parsers.controllers.rw5.deletions import deleted_names, has_deleted_class, with_deletions
from parsers.controllers.rw5.dialect import Producer, producer_of
from parsers.controllers.rw5.gnss import GnssRecords
from parsers.controllers.rw5.optical import SHOT_RECORDS, OpticalRecords
from parsers.controllers.rw5.plain_shots import PlainShots
from parsers.controllers.rw5.record import Fields, Units, is_whole, point_name, split
from parsers.controllers.rw5.vocabulary import (
    HARMLESS_RECORDS,
    UNUSED_RECORDS,
    report_fields,
    report_note,
)
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.tables import Row

_SIGNATURE = re.compile(
    r"^\s*(?:(?:--)?JB,NM|(?:--)?MO,AD\d|(?:GPS|SP|BP|GS),PN.*,(?:LA|N )|(?:OC|SS|BK),OP.*,[A-Z]"
    r"|EP,TM.*,LA)",
    re.MULTILINE,
)
_UNIT_SUFFIXES = {"ft": " (ft)", "us-ft": " (ftUS)"}
_JOB_CREATED = re.compile(r",DT([^,]+),TM([^,]+)")
_DATA_IN_NOTES = ("JB,", "GS,", "GT,", "G0,", "G1,", "G2,", "G3,", "MO,")
# After these, notes no longer describe the last GNSS position.
_STARTS_A_POINT = frozenset("GPS EP BP SP AP OC BK SS TR OB BD BR FD FR".split())


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    text = out.whole_text(is_whole)
    producer = producer_of(text)
    reader = _Reader(out, producer)
    plain = PlainShots(text)
    for first_line, stretch, shots_follow in plain.remainder():
        out.feed(stretch, reader.read_line, first_line)
        if shots_follow:
            plain.follow(reader.state_for_shots())
    gnss, bases, vectors = reader.gnss.finish(plain)
    reader.time_by_job_record(gnss)
    reader.report_edm_offsets()
    out.date_order = producer.date_order
    data = out.finish(
        "rw5",
        dialect=producer.name,
        grid_name=reader.grid_name,
        gnss=gnss,
        bases=bases,
        vectors=vectors,
    )
    return replace(
        data,
        gnss=with_deletions(data.gnss, reader.deletions),
        vectors=with_deletions(data.vectors, reader.deletions),
        shots=with_deletions(data.shots, reader.deletions, "target"),
        points=with_deletions(data.points, reader.deletions),
    )


class _Reader:
    def __init__(self, out: Collector, producer: Producer) -> None:
        self.out = out
        self.units = Units(out.source)
        self.gnss = gnss = GnssRecords(out, self.units, producer)
        self.optical = optical = OpticalRecords(out, self.units)
        self.deletions: list[tuple[int, str]] = []
        self.has_live_mode = False
        self.job_created = ""
        self.grid_name = ""
        self.edm_offset_lines: list[int] = []
        # A point's record was refused, and that error stands for its notes too.
        self.point_is_lost = False
        self.handlers: dict[str, Callable[[Fields, str], None]] = {
            "MO": self.read_mode,
            "SP": self.read_stored_point,
            "AP": self.read_stored_point,
            "DP": lambda fields, _: self.deletions.append((out.line, point_name(fields))),
            "LS": self.read_heights,
            "OC": optical.read_station,
            "BK": optical.read_backsight,
            **{kind: partial(optical.read_shot, kind) for kind in SHOT_RECORDS},
            "AH": gnss.read_antenna_height,
            "GPS": gnss.read_position,
            "EP": gnss.read_unnamed_position,
            "BP": gnss.read_base,
            "GS": self.read_grid_result,
            "GT": gnss.read_gps_time,
            "G1": gnss.read_vector,
            "G2": lambda fields, _: gnss.read_covariance("G2", fields),
            "G3": lambda fields, _: gnss.read_covariance("G3", fields),
        }

    def read_line(self, line: str) -> None:
        line = line.strip()
        if not line.startswith("--"):
            self.has_live_mode |= line.startswith("MO,")
            self.read_record(line)
            return
        note = line[2:]
        if note.startswith(("DT", "TM")) and not note[2:3].isalpha():
            self.read_clock(note)
        elif note.startswith("GS,"):
            fields, description = split(note[3:])
            if self.gnss.read_grid_result(fields, description):
                report_fields("GS", fields, self.out)
            else:
                self.leave_note(note)
        elif note.startswith("GSAL,"):
            self.gnss.read_tilt(note[5:])
        elif note.startswith(("CRS:", "Projection:", "User Defined:", "Coordinate System:")):
            self.read_grid_name(note)
        elif note.startswith(_DATA_IN_NOTES):
            # A commented MO counts only in a file that has no other.
            if not (self.has_live_mode and note.startswith("MO,")):
                self.read_record(note)
        elif note.lower().startswith(("entered base hr", "entered rover hr")):
            self.gnss.read_entered_height(note)
        elif note.startswith(("Resection:", "Reading ", "Used XY")):
            self.optical.read_resection_note(note)
        elif note.startswith("Deleted ") and (names := deleted_names(note)):
            self.deletions += [(self.out.line, name) for name in names]
        elif not self.gnss.read_note(note):
            self.leave_note(note)

    def leave_note(self, note: str) -> None:
        if not self.point_is_lost:
            report_note(note, self.out)

    def read_record(self, line: str) -> None:
        kind, _, body = line.partition(",")
        if kind in _STARTS_A_POINT:
            self.gnss.end_point()
            self.optical.last_record = None
            self.point_is_lost = True
        if kind in self.handlers:
            try:
                fields, description = split(body)
            except ValueError:
                self.forget(kind)
                raise
            self.out.point = (fields.get("PN") or fields.get("FP", "")).strip()
            self.handlers[kind](fields, description)
            self.point_is_lost &= kind not in _STARTS_A_POINT
            report_fields(kind, fields, self.out)
        elif kind in UNUSED_RECORDS:
            if kind == "BL":
                self.gnss.read_vector_class(body)
            what, effect = UNUSED_RECORDS[kind]
            self.out.unused(what, kind, effect=effect)
        elif kind == "JB":
            self.read_job(body)
        elif kind == "G0":
            self.gnss.read_vector_time(body)
        elif kind not in HARMLESS_RECORDS:
            # It may be a damaged GPS record, whose notes must not pass to the point before.
            if ",LA" in body:
                self.gnss.end_point()
            elif re.search(r"(?:^|,)HR[-\d]", body):
                self.forget("LS")
            self.out.unknown(kind)

    def read_mode(self, fields: Fields, _: str) -> None:
        self.units.read_mode(fields, self.out.line)
        if re.search("[1-9]", fields.get("EO", "")):
            self.edm_offset_lines.append(self.out.line)

    def report_edm_offsets(self) -> None:
        """The format does not say whether the distances already hold it."""
        if self.out.shots:
            for line in self.edm_offset_lines:
                self.out.unused("MO field", "EO", line, effect="an offset of the distance meter")

    def read_clock(self, note: str) -> None:
        """The first date and time after a record are its own."""
        owner = self.gnss.shot or self.optical.last_record
        if owner is not None and ":" not in (clock := owner.get("clock", "")):
            owner["clock"] = f"{clock} {note[2:]}".strip()

    def read_grid_name(self, note: str) -> None:
        """Carlson's zones serve any unit, so the job's is added as EPSG would write it."""
        name = note.partition(":")[2].strip()
        unit = _UNIT_SUFFIXES.get(self.units.distance_unit or "", "")
        self.grid_name = name if name.endswith(unit) or not name else name + unit

    def read_job(self, body: str) -> None:
        # A job's name may hold commas, so only what follows its date is taken for fields.
        after_date = body.partition(",DT")[2].partition(",--")[0].split(",")[1:]
        report_fields("JB", {piece[:2]: piece[2:] for piece in after_date}, self.out)
        self.optical.last_record = None
        if not self.job_created and (found := _JOB_CREATED.search(body)):
            self.job_created = f"{found[1].strip()} {found[2].strip()}"

    def time_by_job_record(self, gnss: pd.DataFrame) -> None:
        """A job may be created long before its work, so that time is only the last resort."""
        optical = [*self.out.setups, *self.out.shots]
        if not optical or any(row.get("clock") for row in optical):
            return
        if gnss["time"].isna().all() and (gnss["clock"] == "").all():
            min(optical, key=lambda row: row["line"])["clock"] = self.job_created

    def forget(self, kind: str) -> None:
        """A damaged record must not leave the value that it replaced in force."""
        if kind in ("LS", "AH"):
            self.gnss.rover_pole = {}
            self.optical.log.forget_heights()
        elif kind in ("OC", "BK"):
            self.optical.log.lose_station()
        elif kind == "MO":
            self.units.read_mode({}, self.out.line)

    def read_heights(self, fields: Fields, _: str) -> None:
        try:
            self.gnss.read_pole(fields)
            self.optical.read_heights(fields)
        except ValueError:
            self.forget("LS")
            raise

    def read_grid_result(self, fields: Fields, description: str) -> None:
        if not self.gnss.read_grid_result(fields, description):
            self.read_stored_point(fields, description)

    def read_stored_point(self, fields: Fields, description: str) -> None:
        line = self.out.line
        place = dict(
            zip(("north", "east", "height"), self.units.coordinates(fields, line), strict=True)
        )
        point = {"name": point_name(fields), **place, "code": description, "line": line}
        self.out.points.append(point | {"deleted": has_deleted_class(fields)})

    def state_for_shots(self) -> Row:
        self.point_is_lost = False
        self.gnss.end_point()
        unit = self.units.metres_per_unit(self.out.line)
        return self.gnss.rover_pole | {"base_line": self.gnss.base_line, "unit": unit}
