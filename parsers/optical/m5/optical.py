"""M5 records of a total station. Directions are already azimuths."""

import math
import re
from collections.abc import Sequence

from parsers.angle_units import settle_unit
from parsers.collector import Collector
from parsers.optical.axis_order import exchange_axes, is_mirrored
from parsers.optical.m5.names import name_and_code, names_are_left
from parsers.optical.m5.record import Record
from parsers.optical.station_log import StationLog, set_result
from schemas.field_data import Axes
from schemas.problems import counted
from schemas.tables import Row

# An eccentric target's tag gives where the prism stood, as seen from the point.
_OFFSETS = {
    "Tv": ("offset_along", 1),
    "Th": ("offset_along", -1),
    "Tl": ("offset_across", 1),
    "Tr": ("offset_across", -1),
}
# The names of the instrument's own programs and modes.
_HARMLESS_TEXT = re.compile(r"(?:START|END|INPUT|POLAR|[KU]N STAT|OR\.COOR|PR|DR|COM-O(?:N|FF))?")


class OpticalRecords:
    def __init__(self, out: Collector, records: Sequence[Record]) -> None:
        self.out, self.log = out, StationLog(out)
        self.unit: str | None = None
        bare = {
            tag: [r.values[tag][0] for r in records if r.values.get(tag, ("", "x"))[1] == ""]
            for tag in ("Hz", "V1")
        }
        if bare["Hz"]:
            self.unit = settle_unit(bare["Hz"], bare["V1"], out, 1)
        self.shot: Row | None = None
        self.offsets: Row = {}
        self.backsight = ""
        self.is_y_first = False
        self.has_xy = False
        self.has_shots = any("Hz" in record.values for record in records)
        self.names_are_left = names_are_left(records)

    def name_and_code(self, record: Record) -> tuple[str, str]:
        return name_and_code(record, self.names_are_left)

    def read(self, record: Record) -> None:
        name, code = self.name_and_code(record)
        values, log = record.values, self.log
        is_text = record.kind.startswith("T") or not values
        if is_text and not _HARMLESS_TEXT.fullmatch(record.identity.strip()):
            self.out.unused("note", record.identity)
        if "m" in values and (not self.has_shots or re.fullmatch(r"1\.?0*", values["m"][0])):
            values.pass_over("m")
        elif "m" in values:
            self.out.unused("M5 value", "m", effect="a scale")
        if "th" in values:
            log.target_height = math.nan
            log.target_height = record.length("th")
        if "ih" in values:
            log.instrument_height = math.nan
            log.set_instrument_height(record.length("ih"))
        if code == "A":
            # Read before the circle was oriented; only the point's name and place count.
            self.backsight = name
            values.pass_over("Hz", "V1", "SD", "D", "HD", "h")
        if offsets := values.keys() & _OFFSETS.keys():
            self.offsets = {
                _OFFSETS[tag][0]: _OFFSETS[tag][1] * record.length(tag) for tag in offsets
            }
        elif (
            values.keys() >= {"X", "Y"}
            or values.keys() >= {"N", "E"}
            or values.keys() >= {"x", "y"}
        ):
            self.read_coordinates(record, name, code)
        elif "Hz" in values:
            if code != "A":
                self.read_shot(record, name, code)
        elif code == "S" and "Z" in values and log.setup:
            log.setup["height"] = record.length("Z")
        elif not self.has_shots:
            # Among coordinates alone, a lone height is a station's, which they already hold.
            values.pass_over("Z")

    def read_shot(self, record: Record, name: str, code: str) -> None:
        offsets, self.offsets, self.shot = self.offsets, {}, None
        rise = record.length("h")
        self.shot = self.log.shoot(
            name,
            direction=record.angle("Hz", self.unit),
            zenith=record.angle("V1", self.unit),
            slope_distance=record.length("SD" if "SD" in record.values else "D"),
            horizontal_distance=record.length("HD" if "HD" in record.values else "E"),
            height_difference=rise,
            code=code,
            **offsets,
        )

    def read_coordinates(self, record: Record, name: str, code: str) -> None:
        north_tag, east_tag = next(tags for tags in ("NE", "XY", "xy") if tags[0] in record.values)
        if not name and code not in ("S", "A"):
            # Nameless points would be taken for one and the same.
            name = f"line {self.out.line}"
        place = (
            record.length(north_tag),
            record.length(east_tag),
            record.length("Z" if "Z" in record.values else "z"),
        )
        if north_tag != "N":
            self.has_xy, self.is_y_first = True, next(iter(record.values)) == east_tag
        if code == "S":
            station = dict(zip(("north", "east", "height"), place, strict=True))
            self.log.occupy(
                name,
                self.log.instrument_height,
                orientation=0.0,
                backsight=self.backsight,
                **station,
            )
            self.backsight = ""
        if self.shot is not None and self.shot["target"] == name and code != "S":
            set_result(self.shot, *place)
        # The narrower formats log coordinates alone, so there a station is a point like the rest.
        if code != "S" or record.dialect != "M5":
            self.log.store(name, *place, code)
        self.shot = None

    def finish(self) -> Axes:
        """X is held as north while reading, and exchanged here if it is east."""
        out = self.out
        if eccentric := [
            shot["line"] for shot in out.shots if shot.keys() & {"offset_along", "offset_across"}
        ]:
            out.warn(
                "eccentric_shots",
                f"{counted(len(eccentric), 'shot')} to an eccentric prism give the instrument's "
                "coordinates only with their taped offsets, which were applied. Do not use them as "
                "control.",
                eccentric[0],
            )
        if not self.has_xy:
            return "stated"
        order = out.source.settings.axis_order
        if order is None and (mirrored := is_mirrored(out)) is not None:
            order = "east-north" if mirrored else "north-east"
        elif order is None and self.is_y_first:
            order = "north-east"
        if order == "east-north":
            exchange_axes(out)
        if order is None:
            remedy = out.source.setting('axis_order = "north-east" or "east-north"')
            out.warn(
                "axis_order",
                "The file does not say whether X is north or east; it is shown as north. To say, "
                f"{remedy} (the first is what X means).",
            )
        return "stated" if order else "xy"
