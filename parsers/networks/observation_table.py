"""A network typed as a table, with a row for each point and each observation."""

import math
from collections.abc import Set
from itertools import pairwise

from parsers.angle_units import settle_unit, typed_angle
from parsers.collector import Collector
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
from schemas.tables import Row
from schemas.units import ARCSECOND

_MEASURED = ("value", "sigma", *COORDINATES, "instrument_height", "target_height")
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


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"kind", "from", "to"} or meanings >= {"kind", "points"}


_LAYOUT = Layout(
    {key: key for key in (*_MEASURED, "kind", "from", "points", "set", "setups")}
    | {"at": "station", "name": "name subject", "to": "to target", "length_km": "length"}
    | {"code": CODE},
    _is_enough,
    quantities=frozenset({*_MEASURED, "length_km"}),
    names=frozenset({"name", "at", "from", "to", "points"}),
    harmless=frozenset({"code"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source, level_sigma: tuple[float, float]) -> Network:
    """`level_sigma` is per set-up and per km. Any other missing sigma is left NaN."""
    out = Collector(source)
    table = only_table(out, _LAYOUT)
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
    return Network(
        NETWORK_POINTS.from_rows(list(reader.points.values())),
        OBSERVATIONS.from_rows(reader.rows, file=source.name),
        problems=out.finish("network").problems,
    )


class _Reader:
    def __init__(self, out: Collector, table: Table, level_sigma: tuple[float, float]) -> None:
        self.out = out
        self.table = table
        self.level_sigma = level_sigma
        self.points: dict[str, Row] = {}
        self.rows: list[Row] = []
        self.sets: dict[tuple[str, str], int] = {}
        self.spires: set[str] = set()
        self.angle_unit: str | None = None

    def read(self, values: dict[str, str]) -> None:
        kind = values.get("kind", "").casefold().replace(" ", "_")
        kind = _OTHER_NAMES.get(kind, kind)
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
        if kind in _ROLES:
            self._point(names[0], _ROLES[kind], values)
            self.spires |= {names[0]} if kind == "spire" else set()
            return
        row: Row = {"from": names[0] if needed > 1 else "", "to": names[-1], "line": self.out.line}
        if kind in ("vector", "position"):
            self._components(row, VECTOR_KINDS if kind == "vector" else tuple(COORDINATES), values)
        elif kind in ANGULAR_KINDS:
            sigma = self.table.number(
                {"sigma": values["sigma"].rstrip('"″')} if "sigma" in values else {}, "sigma"
            )
            row |= {"value": self._angle(values.get("value", "")), "sigma": sigma * ARCSECOND}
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
        sigma = {key: values[key] for key in ("sigma",) if key in values}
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
        if given.keys() & point.keys():
            raise BadRecordError(f"point {name} is listed twice")
        # With no coordinates at all, it is a known point of a plan that has no sketch.
        point |= given | {
            part: role
            for part, key in (("plan_role", "north"), ("height_role", "height"))
            if key in given or not given
        }

    def _components(self, row: Row, kinds: tuple[str, ...], values: dict[str, str]) -> None:
        record, sigma = len(self.rows), self._length(values, "sigma")
        given = [key for key in COORDINATES if key in values]
        if ("north" in given) != ("east" in given):
            raise BadRecordError("north and east must be given together")
        # A planned vector has no values, and all three components.
        for kind, key in zip(kinds, COORDINATES, strict=True):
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

    def _length(self, values: dict[str, str], key: str) -> float:
        return self.table.length(values, key, "m" if key == "sigma" else None)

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

    def _angle(self, text: str) -> float:
        if not text:
            return math.nan
        if (typed := typed_angle(text, "value")) is not None:
            return typed
        text = text.replace(",", ".")
        if not looks_numeric(text) or self.table.sheet.number(text, "value") == 0:
            return self.table.sheet.number(text, "value")
        if self.angle_unit is None:
            bare = [
                (self.table.cell(cells, "value") or "").replace(",", ".")
                for _, cells in self.table.rows
                if (self.table.cell(cells, "kind") or "").casefold() in ANGULAR_KINDS
            ]
            self.angle_unit = settle_unit(bare, [], self.out, self.out.line)
        return angle(text, self.angle_unit, "value")
