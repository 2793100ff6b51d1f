"""Where each RTK base stood, which a JobXML vector needs to become a position."""

import math
from collections import Counter
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.controllers.jobxml.records import (
    Links,
    Triple,
    grid_at,
    is_deleted,
    triple_at,
    vector_of,
)
from parsers.controllers.jobxml.tilt import tilt_correction
from parsers.gnss.base_kinds import is_network_name
from parsers.gnss.geocentric import displaced, to_geocentric, to_geodetic
from parsers.numbers import BadRecordError
from parsers.optical.station_log import set_result
from parsers.xml_tree import Node
from schemas.tables import Row

_NETWORK_METHODS = ("Network", "WideArea", "RTX", "OmniSTAR")


class Bases:
    """A base's mark is latitude and longitude in radians, and ellipsoidal height in metres.

    It comes from the first of these that the file has: the point's own geodetic record, its
    reduced position, the RTK shot that made it, or the reduced position of a shot from it.
    """

    def __init__(
        self, out: Collector, links: Links, book: Sequence[Node], reductions: Sequence[Node]
    ) -> None:
        self.out = out
        self.links = links
        self._book = book
        self._reduced = {
            point.value("Name"): point
            for point in reductions
            if point.closed and point.value("WGS84", "Height")
        }
        self._geodetic: dict[str, Node] = {}
        self._named: dict[str, Node] = {}
        self._shot: dict[str, Triple] = {}
        self._traced: dict[str, Triple | None] = {}
        self._rows: dict[tuple[Node, str, Triple], Row] = {}

    def note_point(self, record: Node) -> None:
        if is_deleted(record):
            return
        self._named.setdefault(record.value("Name"), record)
        if record.child("WGS84") or record.child("ECEF"):
            self._geodetic[record.value("Name")] = record

    def note_shot(self, name: str, mark: Triple) -> None:
        """The first stands: the controller keeps later shots of a name as checks."""
        self._shot.setdefault(name, mark)

    def base_of(self, shot: Node) -> Row | None:
        """The row of the shot's base set-up; None if nothing in the file places that base."""
        name = self.name_of(shot)
        mark = self._mark(name)
        if mark is None:
            return None
        reference = self.links.follow(shot, "ReferenceRecordID")
        key = (reference, name, mark)
        if key not in self._rows:
            self._rows[key] = self._row(name, mark, reference, shot)
            self.out.bases.append(self._rows[key])
        if shot.value("SurveyMethod").startswith(_NETWORK_METHODS):
            self._rows[key]["kind"] = "network"
        return self._rows[key]

    def name_of(self, shot: Node) -> str:
        named = shot.value("RTK_Base")
        return named or self.links.follow(shot, "ReferenceRecordID").value("PointName")

    def _row(self, name: str, mark: Triple, reference: Node, shot: Node) -> Row:
        pole = self.links.pole_height(reference)
        point = self._geodetic.get(name) or self._named.get(name)
        is_first = all(earlier is not reference for earlier, _, _ in self._rows)
        row: Row = {
            "name": name,
            "latitude": mark[0],
            "longitude": mark[1],
            "ellipsoid_height": mark[2],
            "recorded_height": mark[2] + pole,
            "pole_height": pole,
            "kind": _kind(name, point),
            "line": reference.line if is_first else shot.line,
        }
        if point is not None:
            set_result(row, *grid_at(point, "Grid" if point.child("Grid") else "ComputedGrid"))
        return row

    def _mark(self, name: str) -> Triple | None:
        if record := self._geodetic.get(name):
            if record.child("WGS84"):
                return _wgs84(record)
            latitude, longitude, height = to_geodetic(*triple_at(record, "ECEF", "X Y Z"))
            pole = self.links.pole_height(record) if record.child("AntennaID") else 0.0
            return latitude, longitude, height - pole
        if name in self._reduced:
            return _wgs84(self._reduced[name])
        # A keyed-in point keeps its coordinates when it is shot later.
        if name in self._shot and not self._named[name].child("Grid"):
            return self._shot[name]
        if self._traced.get(name) is None:
            self._traced[name] = self._traced_back(name)
        return self._traced[name]

    def _traced_back(self, name: str) -> Triple | None:
        """A shot's reduced position less its vector. A name shot twice may hold a mean."""
        if not self._reduced:
            return None
        live = [r for r in self._book if r.tag == "PointRecord" and r.closed and not is_deleted(r)]
        uses = Counter(record.value("Name") for record in live)
        for shot in live:
            target = shot.value("Name")
            if shot.value("RTK_Base") == name and uses[target] == 1 and target in self._reduced:
                try:
                    return self._start_of(shot, _wgs84(self._reduced[target]))
                except BadRecordError:
                    # The damaged shot is reported when its own turn comes.
                    continue
        return None

    def _start_of(self, shot: Node, mark: Triple) -> Triple:
        pole = self.links.pole_height(shot)
        north, east, up = tilt_correction(shot, pole) or (0.0, 0.0, 0.0)
        latitude, longitude = displaced(*mark, -north, -east)
        rover = to_geocentric(latitude, longitude, mark[2] + pole - up)
        start = (end - delta for end, delta in zip(rover, vector_of(shot), strict=True))
        latitude, longitude, height = to_geodetic(*start)
        base_pole = self.links.pole_height(self.links.follow(shot, "ReferenceRecordID"))
        return latitude, longitude, height - base_pole


def _wgs84(point: Node) -> Triple:
    latitude, longitude, height = triple_at(point, "WGS84", "Latitude Longitude Height")
    return math.radians(latitude), math.radians(longitude), height


def _kind(name: str, point: Node | None) -> str:
    if is_network_name(name):
        return "network"
    # A position heard over the link may be anybody's.
    return "" if point is None or point.value("Method") == "FromBase" else "own"
