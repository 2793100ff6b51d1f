"""RW5's GNSS records: positions, poles, bases and vectors."""

import math
import re

import pandas as pd

from parsers.collector import Collector
from parsers.controllers.rw5.bases import BaseKinds, base_heights
from parsers.controllers.rw5.deletions import has_deleted_class
from parsers.controllers.rw5.dialect import Producer
from parsers.controllers.rw5.plain_shots import PlainShots
from parsers.controllers.rw5.positions import decode_positions
from parsers.controllers.rw5.quality_notes import forget_working_values, read_quality
from parsers.controllers.rw5.quality_units import quality_in_metres
from parsers.controllers.rw5.record import Fields, Units, point_name
from parsers.controllers.rw5.tilt import read_tilt, tilts_in_metres, unknown_tilt_tags
from parsers.gnss.epochs import utc_seconds, week_to_utc
from parsers.numbers import BadRecordError, number, optional_number
from schemas.tables import BASES, GNSS, VECTORS, Row, floats
from schemas.units import METRES_PER

_ENTERED = re.compile(r"Entered (Base|Rover) HR:\s*(-?\d+(?:\.\d+)?)?\s*(m|ft)?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):(\d\d)")
_MONTH_FIRST = re.compile(r"(\d\d)/(\d\d)/(\d{4}) (\d\d):(\d\d):(\d\d)")
# The GM field of the TDS specification.
_METHODS = {"1": "entered", "2": "single", "3": "float", "4": "fixed", "6": "dgps", "7": "dgps"}
_VECTOR_FIELDS = {
    "G2": {"VX": "xx", "VY": "yy", "VZ": "zz"},
    "G3": {"XY": "xy", "XZ": "xz", "YZ": "yz"},
}
_QUALITY = ("status", "hrms", "epochs")


class GnssRecords:
    """Latitudes stay as written until `finish`, when the whole file can settle their form."""

    def __init__(self, out: Collector, units: Units, producer: Producer) -> None:
        self.out, self.units, self.producer = out, units, producer
        # The position that the notes now being read belong to.
        self.shot: Row | None = None
        self.base: Row | None = None
        self.vector: Row | None = None
        self.rover_pole: Row = {}
        self.base_pole: Row = {}
        self.entered: tuple[str, float] = ("", math.nan)
        self.ep_lines: set[int] = set()
        self.base_line = -1
        self.base_kinds = BaseKinds()

    def end_point(self) -> None:
        if self.shot is not None:
            forget_working_values(self.shot)
        self.shot = self.base = self.vector = None

    def read_entered_height(self, note: str) -> None:
        if found := _ENTERED.match(note):
            height = float(found[2]) if found[2] else math.nan
            unit = (found[3] or "").lower()
            scale = METRES_PER[unit] if unit else self.units.metres_per_unit(self.out.line)
            self.entered = (found[1].lower(), height * scale)

    def read_pole(self, fields: Fields) -> None:
        if "HR" not in fields:
            return
        (whose, entered), self.entered = self.entered, ("", math.nan)
        pole = self.base_pole if whose == "base" else self.rover_pole
        pole.clear()
        pole["pole_height"] = self._length(fields["HR"], "the pole height (HR)")
        pole["entered_pole_height"] = entered

    def read_antenna_height(self, fields: Fields, _: str) -> None:
        if fields.get("DC", "").strip() in ("1", "3", "BASE"):
            return
        self.rover_pole = {}
        self.rover_pole = {
            "pole_height": self._length(fields.get("RA", ""), "the antenna height (RA)"),
            "entered_pole_height": self._length(fields.get("MA", ""), "the antenna height (MA)"),
        }

    def read_position(self, fields: Fields, description: str) -> None:
        self._add_shot(fields, name=point_name(fields), code=description)

    def read_unnamed_position(self, fields: Fields, _: str) -> None:
        """An EP record, which the GS record after it names."""
        tags = {"RH": "hrms", "RV": "vrms", "DH": "hdop", "DV": "vdop"}
        if self.producer.ep_latitudes == "degrees":
            # The imitators write PDOP where the specification has HDOP.
            tags["DH"] = "pdop"
        quality = {column: optional_number(fields.get(tag), tag) for tag, column in tags.items()}
        if "RH" not in fields:
            quality["hrms"] = math.hypot(
                *(optional_number(fields.get(tag), tag) for tag in ("RN", "RE"))
            )
        status = _METHODS.get(fields.get("GM", "").strip(), "")
        self._add_shot(fields, name="", status=status, clock=fields.get("TM", ""), **quality)
        self.ep_lines.add(self.out.line)

    def _add_shot(self, fields: Fields, **values: object) -> None:
        self.shot = self._geodetic(fields) | self.rover_pole | values
        self.shot["base_line"] = self.base_line
        self.shot["deleted"] = has_deleted_class(fields)
        self.out.gnss.append(self.shot)

    def read_vector_class(self, body: str) -> None:
        """Of a TDS BL record only the class is read. It stands after the description."""
        fields = {piece[:2]: piece[2:] for piece in body.split(",")}
        if self.shot is not None and self.shot["name"] in ("", fields.get("PN", "").strip()):
            self.shot["deleted"] |= has_deleted_class(fields)

    def read_tilt(self, body: str) -> None:
        if self.shot is None:
            self.out.unused("record in a note", "GSAL")
            return
        try:
            self.shot.update(read_tilt(body))
            for tag in unknown_tilt_tags(body):
                self.out.unused("GSAL field", tag)
        except BadRecordError as failure:
            self.shot["flaw"] = f"its tilt note on line {self.out.line} is damaged: {failure}"
            raise

    def read_base(self, fields: Fields, _: str) -> None:
        self.entered = ("", math.nan)
        self.base_line = self.out.line
        base: Row = self._geodetic(fields) | {"name": fields.get("PN", "").strip()}
        base |= base_heights(fields, base["recorded_height"])
        base["kind"] = self.base_kinds.kind_of(fields, base)
        # A base that read its own position has just stored it as a GPS record.
        last = self.out.gnss[-1] if self.out.gnss else {}
        if all(last.get(key) == base[key] for key in ("latitude", "longitude")):
            last.update(self.base_pole)
        self.base = base
        self.out.bases.append(base)

    def read_grid_result(self, fields: Fields, description: str) -> bool:
        """Give a GS record to the position it belongs to; False if there is none."""
        owner, name = self.shot or self.base, fields.get("PN", "").strip()
        if owner is None or "controller_north" in owner or owner["name"] not in ("", name):
            return False
        if owner is self.shot and not owner["name"]:
            owner.update(name=point_name(fields), code=description)
        place = self.units.coordinates(fields, self.out.line)
        owner["controller_north"], owner["controller_east"], owner["controller_height"] = place
        return True

    def read_gps_time(self, fields: Fields, _: str) -> None:
        if self.shot is not None and fields.get("PN", "").strip() == self.shot["name"]:
            week = optional_number(fields.get("SW"), "the GPS week")
            milliseconds = optional_number(fields.get("ST"), "the GPS time")
            if week > 0 and milliseconds >= 0:
                self.shot["time"] = week_to_utc(week, milliseconds / 1000)

    def read_vector_time(self, body: str) -> None:
        if found := _YEAR_FIRST.match(body):
            year, month, day, hour, minute, second = map(int, found.groups())
        elif found := _MONTH_FIRST.match(body):
            month, day, year, hour, minute, second = map(int, found.groups())
        if found and self.shot is not None and month <= 12:
            seconds = hour * 3600 + minute * 60 + second
            self.shot.setdefault("time", utc_seconds(year, month, day, seconds))

    def read_vector(self, fields: Fields, _: str) -> None:
        self.vector = None
        name = point_name(fields)
        self.vector = {
            "base": fields.get("BP", "").strip(),
            "name": name,
            **{tag.lower(): number(fields.get(tag, ""), tag) for tag in ("DX", "DY", "DZ")},
            "base_line": self.base_line,
            "position_line": self.shot["line"] if self.shot and self.shot["name"] == name else -1,
            "line": self.out.line,
        }
        self.out.vectors.append(self.vector)

    def read_covariance(self, kind: str, fields: Fields) -> None:
        if self.vector is not None:
            tags = _VECTOR_FIELDS[kind]
            self.vector.update({to: number(fields.get(tag, ""), tag) for tag, to in tags.items()})

    def read_note(self, note: str) -> bool:
        """Whether it gave the quality of the last position."""
        self.base_kinds.read_note(note)
        if note.startswith("Base Configuration"):
            self.end_point()
        elif self.shot is not None:
            try:
                return read_quality(note, self.shot, self.out)
            except BadRecordError as failure:
                self.shot["flaw"] = (
                    f"its quality note on line {self.out.line} is damaged: {failure}"
                )
                raise
        return False

    def finish(self, plain: PlainShots) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The file's positions, bases and vectors, with those read in bulk."""
        self._check_last_shot(follows_plain=plain.count > 0)
        self.end_point()
        for row in self.out.gnss:
            if not row["name"]:
                row.update(name=f"EP-{row['line']}", flaw="no GS record names it")
        gnss = GNSS.join([plain.table(), GNSS.from_rows(self.out.gnss)]).sort_values("line")
        vectors = plain.vectors()
        if self.out.vectors:
            vectors = VECTORS.join([vectors, VECTORS.from_rows(self.out.vectors)])
        vectors = vectors.sort_values("line", ignore_index=True)
        job_unit = self.units.metres_per_unit_at(floats(gnss, "line"))
        if (job_unit != 1).any():
            gnss = quality_in_metres(gnss, vectors, job_unit)
            gnss = tilts_in_metres(gnss, job_unit)
        bases = BASES.from_rows(self.out.bases)
        return (*decode_positions(gnss, bases, self.ep_lines, self.producer, self.out), vectors)

    def _check_last_shot(self, follows_plain: bool) -> None:
        """A cut after a GPS record must not let it through as a shot of unknown quality."""
        shot, rows = self.shot, self.out.gnss
        if shot is None or not (len(rows) > 1 or follows_plain or self.out.was_cut):
            return
        before = rows[-2] if len(rows) > 1 else {"hrms": math.nan}
        bare = not any(key in shot for key in _QUALITY) and any(key in before for key in _QUALITY)
        unfinished = "epochs" in shot and "satellites" in before and "satellites" not in shot
        if bare or unfinished:
            shot["flaw"] = "the file ends before its quality notes do"
            if not self.out.was_cut:
                self.out.warn(
                    "file_cut",
                    f"The file ends before the quality notes of point {shot['name']}, which is "
                    "not used. If the file was cut short, copy it again.",
                    shot["line"],
                    point=shot["name"] or None,
                )

    def _geodetic(self, fields: Fields) -> Row:
        height = fields.get("EL") or fields.get("ET") or fields.get("HT", "")
        # Carlson keeps EL in metres in a job in feet; TDS writes HT in the job's unit.
        unit = self.units.metres_per_unit(self.out.line) if "HT" in fields else 1.0
        return {
            "latitude": number(fields.get("LA", ""), "latitude"),
            "longitude": number(fields.get("LN", ""), "longitude"),
            "recorded_height": number(height, "the ellipsoid height") * unit,
            "line": self.out.line,
        }

    def _length(self, text: str, what: str) -> float:
        return number(text, what) * self.units.metres_per_unit(self.out.line)
