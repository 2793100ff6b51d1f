"""What a BP record and the notes before it say of a base."""

import math
import re

from parsers.controllers.rw5.record import Fields
from parsers.gnss.base_kinds import is_network_name
from parsers.numbers import optional_number
from schemas.tables import Row

_MOUNT_POINT = re.compile(r"Network:\s*NTRIP\s+\S", re.IGNORECASE)


def base_heights(fields: Fields, written: float) -> Row:
    """The heights of the mark and the antenna in metres, from the record's EL, ET or HT."""
    above_ground = optional_number(fields.get("AG"), "AG")
    offset = optional_number(fields.get("PA"), "PA")
    if "HT" in fields and math.isnan(above_ground):
        # TDS gives the mark, and nothing of the antenna.
        return {"ellipsoid_height": written}
    if "ET" in fields:
        # SurvX's PA is already the whole height.
        pole = offset
    elif fields.get("AT", "").strip() == "ARP":
        pole = above_ground
    else:
        pole = above_ground + offset
    return {"pole_height": pole, "ellipsoid_height": written - pole}


class BaseKinds:
    def __init__(self) -> None:
        self._configured = False
        self._has_mount_point = False
        self._own_places: set[tuple[float, float]] = set()

    def read_note(self, note: str) -> None:
        if note.startswith("Base Configuration"):
            self._configured = True
        elif note.startswith("RTK Method"):
            self._has_mount_point = _MOUNT_POINT.search(note) is not None

    def kind_of(self, fields: Fields, base: Row) -> str:
        """The rover writes the crew's base again when it hears it, so its place is remembered."""
        place = (round(base["latitude"], 7), round(base["longitude"], 7))
        configured = self._configured
        self._configured = False
        if is_network_name(base["name"]):
            return "network"
        if configured or fields.get("SR", "").strip() == "BASE" or place in self._own_places:
            self._own_places.add(place)
            return "own"
        return "network" if self._has_mount_point else ""
