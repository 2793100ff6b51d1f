"""M5 records of a total station. Directions are already azimuths."""

import math
from collections.abc import Sequence

from parsers.angle_units import settle_unit
from parsers.collector import Collector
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
_SETTINGS = frozenset("th ih Om m PC A T_ P i c SZ SK Z 01 02 03 04 05 06 20 21 22".split())


def name_and_code(record: Record) -> tuple[str, str]:
    identity = record.identity
    if record.dialect == "M5":
        return identity[15:].strip(), identity[:15].strip()
    if record.dialect == "REC500":
        return identity[:19].strip(), identity[19:].strip()
    return identity[3:].strip(), identity[:3].strip()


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

    def read(self, record: Record) -> None:
        name, code = name_and_code(record)
        values, log = record.values, self.log
        if "th" in values:
            log.target_height = math.nan
            log.target_height = record.length("th")
        if "ih" in values:
            log.instrument_height = math.nan
            log.set_instrument_height(record.length("ih"))
        if code == "A":
            # Read before the circle was oriented; only the point's name and place count.
            self.backsight = name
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
        elif unknown := sorted(values.keys() - _SETTINGS):
            self.out.unknown(" ".join(unknown))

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
        order = (
            out.source.settings.axis_order
            or self._order_shown()
            or ("north-east" if self.is_y_first else None)
        )
        if order == "east-north":
            for rows, prefix in ((out.points, ""), (out.setups, ""), (out.shots, "controller_")):
                for row in rows:
                    if prefix + "north" in row:
                        row[prefix + "north"], row[prefix + "east"] = (
                            row[prefix + "east"],
                            row[prefix + "north"],
                        )
        if order is None:
            remedy = out.source.setting('axis_order = "north-east" or "east-north"')
            out.warn(
                "axis_order",
                "The file does not say whether X is north or east; it is shown as north. To say, "
                f"{remedy} (the first is what X means).",
            )
        return "stated" if order else "xy"

    def _order_shown(self) -> str | None:
        """The order in which the instrument's coordinates lie along its own directions."""
        votes = 0
        for shot in self.out.shots:
            if "controller_north" in shot and shot["setup"] >= 0:
                setup = self.out.setups[shot["setup"]]
                bearing = math.atan2(
                    shot["controller_east"] - setup["east"],
                    shot["controller_north"] - setup["north"],
                )
                for vote, seen in ((1, bearing), (-1, math.pi / 2 - bearing)):
                    votes += vote * (abs(math.remainder(seen - shot["direction"], math.tau)) < 0.01)
        return None if not votes else "north-east" if votes > 0 else "east-north"
