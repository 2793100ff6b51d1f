"""The coordinate system and site calibration in a .dc or .cal file.

Of each kind of record, the last holds.
"""

from collections.abc import Sequence

from parsers.calibrations import parts
from parsers.calibrations.parts import NOWHERE, Triple
from parsers.collector import Collector
from parsers.controllers.dc.records import LAYOUTS, is_deleted, wide
from parsers.fixed_fields import Layout, Units, is_nonzero
from parsers.numbers import BadRecordError, number, optional_number
from schemas.controller_calibration import (
    ControllerCalibration,
    DatumShift,
    InclinedPlane,
    Pair,
    PlaneAdjustment,
    Projection,
)
from schemas.units import METRES_PER

_LAYOUTS = LAYOUTS | {
    "49": Layout({"kind": 1} | wide("radius flattening rx ry rz tx ty tz scale")),
    "65": Layout(wide("radius flattening")),
    "81": Layout({"kind": 1} | wide("north east constant slope_north slope_east") | {"geoid": 32}),
    "C8": Layout({"kind": 1, "system": 32, "zone": 32, "datum": 32}),
    "D5": Layout(wide("latitude longitude height scale north east")),
}
# The other projections' codes have not been seen in a real file.
_PROJECTIONS = {"3": "tmerc", ";": "sterea"}
# A scale factor alone, and no projection at all.
_NOT_ON_EARTH = ("", "0", "1")
_NO_DATUM, _SEVEN_PARAMETERS, _THREE_PARAMETERS = "1", "2", "3"
# In plan, and in height.
_USES = {"2": (False, True), "3": (True, False), "4": (True, True)}


def read_calibration(
    lines: Sequence[str], units: Units, out: Collector
) -> ControllerCalibration | None:
    reader = _Reader(lines, units)
    try:
        found = reader.calibration()
    except BadRecordError as failure:
        # It is an error only for a job that would use it.
        out.unused("damaged calibration", str(failure), reader.line)
        damage = f"a damaged record on line {reader.line} ({failure})"
        return ControllerCalibration(unsupported=(damage,))
    return found if found.has_parameters or found.pairs else None


class _Reader:
    def __init__(self, lines: Sequence[str], units: Units) -> None:
        self.lines = lines
        self.units = units
        self.metres = METRES_PER[units.distance_unit]
        self.last = {line[:2]: index for index, line in enumerate(lines)}
        self.line = 1
        self.unsupported: list[str] = []

    def record(self, kind: str, index: int | None = None) -> dict[str, str] | None:
        index = self.last.get(kind) if index is None else index
        if index is None:
            return None
        self.line = index + 1
        return _LAYOUTS[kind].split(self.lines[index])

    def calibration(self) -> ControllerCalibration:
        names = self.record("C8") or {}
        name = f"{names.get('system', '')} {names.get('zone', '')}".strip()
        pairs = self.pairs()
        record = self.record("64")
        if record is None or record["projection"] in _NOT_ON_EARTH:
            return ControllerCalibration(name=name, pairs=pairs, unit=self.units.distance_unit)
        projection = self.projection(record, name)
        datum = self.datum(names.get("datum", ""))
        plan = self.plan()
        heights = self.heights()
        self.look_for_the_rest()
        return ControllerCalibration(
            name=name,
            projection=projection,
            datum=datum,
            plan=plan,
            heights=heights,
            geoid=(self.record("81") or {}).get("geoid", ""),
            pairs=pairs,
            unsupported=tuple(self.unsupported),
            unit=self.units.distance_unit,
        )

    def projection(self, record: dict[str, str], name: str) -> Projection | None:
        code = record["projection"]
        if code not in _PROJECTIONS:
            self.unsupported.append(f'a projection of type "{code}"' + f" ({name})" * bool(name))
            return None
        values = {
            "kind": _PROJECTIONS[code],
            **{
                key: number(record[key], f"the {key}") for key in ("latitude", "longitude", "scale")
            },
            **{f"false_{key}": self.length(record[key]) for key in ("north", "east")},
        }
        if (ellipsoid := self.record("65")) is None:
            raise BadRecordError("the projection has no ellipsoid (record 65)")
        values["semi_major"] = self.length(ellipsoid["radius"])
        values["inverse_flattening"] = number(ellipsoid["flattening"], "the flattening")
        return parts.checked_projection(Projection.model_validate(values))

    def datum(self, name: str) -> DatumShift | None:
        record = self.record("49")
        if record is None:
            return None
        kind = record["kind"]
        is_shifted = any(is_nonzero(record[key]) for key in "rx ry rz tx ty tz scale".split())
        if kind in (_NO_DATUM, _SEVEN_PARAMETERS, _THREE_PARAMETERS) and not is_shifted:
            return None
        if kind != _SEVEN_PARAMETERS:
            # No real file has shown which way three parameters shift.
            what = "of three parameters" if kind == _THREE_PARAMETERS else f'of type "{kind}"'
            self.unsupported.append(f"a datum shift {what}" + f" ({name})" * bool(name))
            return None
        x, y, z = (self.length(record[key]) for key in ("tx", "ty", "tz"))
        about_x, about_y, about_z = (
            number(record[key], "a rotation") for key in ("rx", "ry", "rz")
        )
        return DatumShift(
            translation=(x, y, z),
            rotation=(about_x, about_y, about_z),
            scale_ppm=number(record["scale"], "the datum's scale"),
        )

    def plan(self) -> PlaneAdjustment | None:
        record = self.record("50")
        if record is None or not any(record.values()):
            return None
        lengths = [
            self.length(record[key]) for key in ("north", "east", "shift_north", "shift_east")
        ]
        others = [number(record[key], f"the {key}") for key in ("rotation", "scale")]
        return parts.plane_adjustment(lengths + others)

    def heights(self) -> InclinedPlane | None:
        record = self.record("81")
        keys = ("north", "east", "constant", "slope_north", "slope_east")
        if record is None or not any(record[key] for key in keys):
            return None
        lengths = [self.length(record[key]) for key in keys[:3]]
        return parts.inclined_plane(lengths + [number(record[key], "a slope") for key in keys[3:]])

    def look_for_the_rest(self) -> None:
        if "78" in self.last and self.lines[self.last["78"]][4:].strip()[1:2] not in ("", "1"):
            self.unsupported.append(parts.SOUTH_WEST)
        if "D8" in self.last and (grid := self.lines[self.last["D8"]][4:].strip()):
            self.unsupported.append(f'the shift grid "{grid[:40]}"')
        site = self.record("D5")
        if site is not None:
            is_scaled = is_nonzero(site["scale"]) and number(site["scale"], "the scale") != 1
            if is_scaled or is_nonzero(site["north"] + site["east"]):
                self.unsupported.append("ground coordinates with a scale or offset of their own")

    def pairs(self) -> tuple[Pair, ...]:
        links = [index for index, line in enumerate(self.lines) if line.startswith("B1")]
        if not links:
            return ()
        sites = self.points("69")
        positions = self.points("66")
        pairs = {}
        for index in links:
            link = self.record("B1", index) or {}
            names = link["grid_name"], link["gnss_name"]
            uses = _USES.get(link["dimension"], (False, False))
            place, position = sites.get(names[0], NOWHERE), positions.get(names[1], NOWHERE)
            pairs[names] = parts.pair_of(names, place, position, uses, index + 1)
        return tuple(pairs.values())

    def points(self, kind: str) -> dict[str, Triple]:
        """The last place of each name. One that is damaged is reported with the file's points."""
        places = {}
        for line in (line for line in self.lines if line.startswith(kind)):
            record = LAYOUTS[kind].split(line)
            try:
                place = self.units.place(record) if kind == "69" else self.position(record)
            except BadRecordError:
                place = NOWHERE
            if not is_deleted(record["class"]):
                places[record["name"]] = place
        return places

    def position(self, record: dict[str, str]) -> Triple:
        latitude, longitude = (
            optional_number(record[key], key) for key in ("latitude", "longitude")
        )
        return latitude, longitude, self.units.length(record["height"])

    def length(self, text: str) -> float:
        return number(text, "a length") * self.metres
