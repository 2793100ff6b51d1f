"""A network typed as a table, with a row for each point and each observation."""

import math
from collections.abc import Set
from itertools import pairwise

from parsers.angle_units import may_be_packed, settle_unit, typed_angle
from parsers.collector import Collector
from parsers.networks import geocentric_columns as geocentric
from parsers.networks.bearings import Bearing, quadrant_bearing
from parsers.numbers import BadRecordError, angle, quoted
from parsers.source import Source
from parsers.tables.cells import looks_numeric
from parsers.tables.headings import CODE, Layout
from parsers.tables.reader import has_table, only_table
from parsers.tables.table import Table
from schemas.network import (
    ANGULAR_KINDS,
    COORDINATES,
    NETWORK_POINTS,
    OBSERVATIONS,
    VECTOR_KINDS,
    Network,
)
from schemas.problems import InputError
from schemas.tables import Floats, Row
from schemas.units import ARCSECOND

_MEASURED = ("value", "sigma", *COORDINATES, "instrument_height", "target_height")
_PART_SIGMAS = ("sd_north", "sd_east", "sd_height")
# Kilometres. A longer levelled line or traverse under a bare heading is more likely in metres.
_LONGEST_LINE = 50.0
_ROLES = {"fixed": "fixed", "datum": "datum", "point": "free", "spire": "free"}
_KINDS = (
    *_ROLES,
    *ANGULAR_KINDS,
    "distance",
    "slope_distance",
    "dh",
    "vector",
    "position",
    "traverse",
    "triangle",
    "session",
)
_OTHER_NAMES = {"slope": "slope_distance", "bearing": "azimuth", "level": "dh", "control": "fixed"}
_OTHER_NAMES |= {"rhumb": "azimuth", "румб": "azimuth", "baseline": "vector"}


def _is_enough(meanings: Set[str]) -> bool:
    is_vectors = meanings >= {"from", "to", *geocentric.VECTOR}
    return is_vectors or meanings >= {"kind", "from", "to"} or meanings >= {"kind", "points"}


_LAYOUT = Layout(
    {key: key for key in (*_MEASURED, "kind", "from", "points", "set", "setups", "status")}
    | {"at": "station", "name": "name subject", "to": "to target", "length_km": "length"}
    | {key: key for key in (*geocentric.KEYS, *geocentric.GEODETIC, *_PART_SIGMAS)}
    | {"code": CODE},
    _is_enough,
    quantities=frozenset({*_MEASURED, "length_km", *geocentric.KEYS}),
    names=frozenset({"name", "at", "from", "to", "points"}),
    harmless=frozenset({"code"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source, level_sigma: tuple[float, float]) -> Network:
    """`level_sigma` is per set-up and per km. Any other missing sigma is left NaN."""
    out = Collector(source)
    table = only_table(out, _LAYOUT, geocentric.settle_columns)
    reader = _Reader(out, table, level_sigma)
    for out.line, cells in table.rows:
        try:
            reader.read(table.values(cells))
        except BadRecordError as failure:
            raise InputError(
                "bad_record",
                f"This row cannot be read: {failure}. Correct it.",
                source.name,
                out.line,
            ) from None
    reader.report_idle_cells()
    return Network(
        NETWORK_POINTS.from_rows(list(reader.points.values())),
        OBSERVATIONS.from_rows(reader.rows, file=source.name),
        reader.covariances,
        problems=out.finish("network").problems,
        geocentric_places=reader.geocentric_places,
    )


def _kind_of(text: str) -> str:
    kind = text.casefold().replace(" ", "_")
    return _OTHER_NAMES.get(kind, kind)


def _idle_keys(kind: str) -> tuple[str, ...]:
    """The numbers that a row of this kind has no use for."""
    if kind in _ROLES:
        return ("value", "sigma", *_PART_SIGMAS, "instrument_height", "target_height")
    if kind in ("vector", "position"):
        return ("value", "instrument_height", "target_height", *geocentric.GEODETIC)
    return (*COORDINATES, *_PART_SIGMAS, *geocentric.GEODETIC)


class _Reader:
    def __init__(self, out: Collector, table: Table, level_sigma: tuple[float, float]) -> None:
        self.out = out
        self.table = table
        self.level_sigma = level_sigma
        self.points: dict[str, Row] = {}
        self.rows: list[Row] = []
        self.sets: dict[tuple[str, str], int] = {}
        self.spires: set[str] = set()
        self.covariances: dict[int, Floats] = {}
        self.geocentric_places: dict[str, Floats] = {}
        self.angle_unit: str | None = None
        self.bearing_unit: str | None = None
        # For each column, the lines on which its cell was not used.
        self.idle: dict[str, list[int]] = {}

    def report_idle_cells(self) -> None:
        for key, lines in self.idle.items():
            self.out.warn(
                "column_unused",
                f'"{self.table.heading(key)}" was not used on {len(lines)} of the rows, whose kind '
                "takes no such number. Check that it is in the right column, or delete it.",
                lines[0],
            )

    def read(self, values: dict[str, str]) -> None:
        kind = _kind_of(values.get("kind", "" if "kind" in self.table else "vector"))
        if kind not in _KINDS:
            raise BadRecordError(f"the kind {quoted(kind)} is not one of {', '.join(_KINDS)}")
        if kind in ("triangle", "session") or (kind == "traverse" and "points" in values):
            for planned in self._figure(kind, values.get("points", "").split(), values):
                self.read(planned)
            return
        names = [values[key] for key in ("name", "at", "from", "to") if key in values]
        needed = 1 if kind in (*_ROLES, "position") else 3 if kind == "angle" else 2
        if len(names) != needed or len(set(names)) != needed:
            wanted = (
                "one point",
                "two different points, from and to",
                "three different points: at, from and to",
            )
            raise BadRecordError(f"a row of kind {kind} names {wanted[needed - 1]}")
        if kind == "vector" and geocentric.is_unfixed(values.get("status", "")):
            message = (
                f"The vector {'-'.join(names)} is not fixed, and was left out. To use it, give its "
                "true errors and clear its status."
            )
            self.out.warn("vector_not_fixed", message, self.out.line)
            return
        vector = geocentric.vector_of(self.table, values)
        if vector is not None and kind != "vector":
            raise BadRecordError("dx, dy and dz belong to a row of kind vector")
        if kind not in _ROLES and values.keys() & set(geocentric.PLACE):
            raise BadRecordError("x, y and z belong to a row of kind fixed, datum or point")
        for key in _idle_keys(kind):
            if values.get(key, "").strip("0.,"):
                self.idle.setdefault(key, []).append(self.out.line)
        if kind in _ROLES:
            self._point(names[0], _ROLES[kind], values)
            self.spires |= {names[0]} if kind == "spire" else set()
            return
        row: Row = {"from": names[0] if needed > 1 else "", "to": names[-1], "line": self.out.line}
        if vector is not None:
            self._geocentric_vector(row, vector, values)
        elif kind in ("vector", "position"):
            self._components(row, VECTOR_KINDS if kind == "vector" else tuple(COORDINATES), values)
        elif kind in ANGULAR_KINDS:
            sigma = self.table.number(
                {"sigma": values["sigma"].rstrip('"″')} if "sigma" in values else {}, "sigma"
            )
            row |= {"value": self._angle(kind, values.get("value", "")), "sigma": sigma * ARCSECOND}
            if kind == "angle":
                row["back"] = names[1]
            elif kind == "direction":
                row["set"] = self.sets.setdefault((names[0], values.get("set", "")), len(self.sets))
            self._add(kind, row, values)
        else:
            self._add(kind, row | self._length_row(kind, values), values)

    def _figure(self, kind: str, names: list[str], values: dict[str, str]) -> list[dict[str, str]]:
        """The planned observations that one row stands for. A traverse's `sigma` is its angles'."""
        if len(names) < (2 if kind == "session" else 3) or (kind == "triangle" and len(names) > 3):
            raise BadRecordError(f"list the {kind}'s points under points, with spaces between them")
        sigma = {key: values[key] for key in ("sigma", *_PART_SIGMAS) if key in values}
        if kind == "session":
            return [{"kind": "vector", "from": names[0], "to": name, **sigma} for name in names[1:]]
        ring = (
            [*names, *names[:2]]
            if kind == "triangle"
            else [*names, names[1]]
            if names[0] == names[-1]
            else names
        )
        rows = [
            {"kind": "angle", "at": at, "from": back, "to": fore, **sigma}
            for back, at, fore in zip(ring, ring[1:], ring[2:], strict=False)
            if at not in self.spires
        ]
        fixed = {name for name, point in self.points.items() if point.get("plan_role") == "fixed"}
        sides = [pair for pair in pairwise(names) if kind == "traverse" and not set(pair) <= fixed]
        return rows + [{"kind": "distance", "from": start, "to": end} for start, end in sides]

    def _add(self, kind: str, row: Row, values: dict[str, str]) -> None:
        heights = {key: self._length(values, key) for key in ("instrument_height", "target_height")}
        self.rows.append({"kind": kind, **row, **heights})

    def _length_row(self, kind: str, values: dict[str, str]) -> Row:
        value, sigma = self._length(values, "value"), self._length(values, "sigma")
        if kind == "traverse":
            value = self._line_length(values)
            if not value > 0:
                raise BadRecordError("a traverse needs its length_km")
        elif kind == "dh" and math.isnan(sigma):
            setups, km = (
                abs(self.table.number(values, "setups")),
                abs(self._line_length(values)) / 1000,
            )
            sigma = (
                self.level_sigma[1] * math.sqrt(km)
                if math.isnan(setups)
                else self.level_sigma[0] * math.sqrt(setups)
            )
        return {"value": value, "sigma": sigma, "length": self._line_length(values)}

    def _point(self, name: str, role: str, values: dict[str, str]) -> None:
        point = self.points.setdefault(name, {"name": name})
        given = {key: self._length(values, key) for key in COORDINATES if key in values}
        if ("north" in given) != ("east" in given):
            raise BadRecordError(f"point {name} needs both north and east, or a height")
        place = geocentric.place_of(self.table, values)
        is_placed = bool(given or point.keys() & set(COORDINATES))
        is_repeated = given.keys() & point.keys() or name in self.geocentric_places
        if is_repeated or (place is not None and is_placed):
            raise BadRecordError(f"point {name} is listed twice")
        if place is not None:
            self.geocentric_places[name] = place
        # With no coordinates at all, it is a known point of a plan that has no sketch.
        point |= given | {
            part: role
            for part, key in (("plan_role", "north"), ("height_role", "height"))
            if key in given or not given
        }

    def _components(self, row: Row, kinds: tuple[str, ...], values: dict[str, str]) -> None:
        record = len(self.rows)
        given = [key for key in COORDINATES if key in values]
        if ("north" in given) != ("east" in given):
            raise BadRecordError("north and east must be given together")
        # A planned vector has no values, and all three components.
        for kind, key, sigma in zip(kinds, COORDINATES, self._part_sigmas(values), strict=True):
            if key in given or not given:
                self.rows.append(
                    row
                    | {
                        "kind": kind,
                        "value": self._length(values, key),
                        "sigma": sigma,
                        "record": record,
                    }
                )

    def _geocentric_vector(self, row: Row, vector: Floats, values: dict[str, str]) -> None:
        if values.keys() & {*COORDINATES, "instrument_height", "target_height"}:
            raise BadRecordError("give a vector once, as dx, dy and dz from mark to mark")
        record = len(self.rows)
        row = row | {"record": record, "is_geocentric": True}
        if (covariance := geocentric.covariance_of(self.table, values)) is not None:
            self.covariances[record] = covariance
            row["block"] = record
        # The vector is turned to north, east and up before these errors weight it.
        sigmas = self._part_sigmas(values)
        geocentric.check_sigmas(sigmas)
        for kind, part, sigma in zip(VECTOR_KINDS, vector.tolist(), sigmas, strict=True):
            self.rows.append(row | {"kind": kind, "value": part, "sigma": sigma})

    def _part_sigmas(self, values: dict[str, str]) -> list[float]:
        """North, east and up, in metres. A part with no error of its own takes `sigma`."""
        return [self._length(values, key if key in values else "sigma") for key in _PART_SIGMAS]

    def _length(self, values: dict[str, str], key: str) -> float:
        return self.table.length(values, key, "m" if key in ("sigma", *_PART_SIGMAS) else None)

    def _line_length(self, values: dict[str, str]) -> float:
        """In metres. It is typed in kilometres, unless its heading or its cell says otherwise."""
        length = self.table.length(values, "length_km", "km")
        if length > 1000 * _LONGEST_LINE and values["length_km"][-1].isdigit():
            heading = self.table.heading("length_km")
            if self.table.unit("length_km") is None and "km" not in heading.casefold():
                raise BadRecordError(
                    f"a length of {length / 1000:g} km is more likely in metres; head the column "
                    "length (m) or length_km"
                )
        return length

    def _from_meridian(self, bearing: Bearing) -> float:
        """A bare number is in degrees, unless it could be DD.MMSS or the settings give a unit."""
        if (stated := bearing.stated_angle()) is not None:
            return stated
        unit: str | None = self.out.source.settings.angle_unit
        if unit is None and may_be_packed(bearing.size):
            if self.bearing_unit is None:
                cells = (self.table.cell(cells, "value") or "" for _, cells in self.table.rows)
                sizes = [found.size for found in map(quadrant_bearing, cells) if found]
                self.bearing_unit = settle_unit(sizes, [], self.out, self.out.line)
            unit = self.bearing_unit
        return angle(bearing.size, unit or self.bearing_unit or "degrees", "the bearing")

    def _angle(self, kind: str, text: str) -> float:
        if not text:
            return math.nan
        if (bearing := quadrant_bearing(text)) is not None:
            if kind != "azimuth":
                raise BadRecordError(f"{quoted(text)} is a bearing, so its kind must be bearing")
            return bearing.azimuth(self._from_meridian(bearing))
        if (typed := typed_angle(text, "value")) is not None:
            return typed
        text = text.replace(",", ".")
        if not looks_numeric(text) or self.table.sheet.number(text, "value") == 0:
            return self.table.sheet.number(text, "value")
        if self.angle_unit is None:
            bare = [
                (self.table.cell(cells, "value") or "").replace(",", ".")
                for _, cells in self.table.rows
                if _kind_of(self.table.cell(cells, "kind") or "") in ANGULAR_KINDS
            ]
            self.angle_unit = settle_unit(bare, [], self.out, self.out.line)
        return angle(text, self.angle_unit, "value")
