"""The grammar of one RW5 line, and the units that the job's MO record sets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from parsers.collector import as_long_as_peers
from parsers.numbers import BadRecordError, number, optional_angle, optional_number, quoted
from parsers.source import Source
from schemas.problems import InputError
from schemas.tables import Floats
from schemas.units import METRES_PER

Fields = dict[str, str]

_USUAL_TAGS = frozenset([*"PN LA LN EL SW ST EW ET OP FP AR ZE SD HI HR".split(), "N ", "E "])
_DISTANCE_UNITS = {"0": "ft", "1": "m", "2": "us-ft"}
_ANGLE_UNITS = {"0": "dms", "1": "gon"}
# LandStar and resection notes join the description to the last number without a comma.
_JOINED_DESCRIPTION = re.compile(r",(?:EL|HT|SD) ?-?[\d.]+(--)")
_HAS_NUMBERS = re.compile(r"--(?:G[ST0-3],|MO,|Deleted|Entered|Reading|[\w ]+(?::|Avg))|[A-Z]")


def split(body: str) -> tuple[Fields, str]:
    """The tagged values and the description of a record, less its type.

    >>> split("PN7,N 10.5,E 20.5,--iron pin, bent")
    ({'PN': '7', 'N ': '10.5', 'E ': '20.5'}, 'iron pin, bent')
    """
    values, mark, description = body.partition(",--")
    if not mark and "--" in body and (joined := _JOINED_DESCRIPTION.search(body)):
        values, description = body[: joined.start(1)], body[joined.end(1) :]
    fields = {piece[:2]: piece[2:] for piece in values.split(",")}
    if fields.keys() <= _USUAL_TAGS:
        return fields, description.strip()
    fields = {}
    for piece in values.replace(", ", ",").split(","):
        tag = piece[:2]
        if tag.isalpha() or tag in ("N ", "E "):
            fields[tag] = piece[2:]
        elif piece[:1] in ("N", "E"):
            fields[piece[0] + " "] = piece[1:]
        elif piece[:1].isdigit():
            # What is left of a decimal comma: the number before it would lose its fraction.
            raise BadRecordError(f"the field {quoted(piece)} has no tag")
        elif piece.strip():
            fields[tag] = piece[2:]
    return fields, description.strip()


def point_name(fields: Fields, tag: str = "PN") -> str:
    if name := fields.get(tag, "").strip():
        return name
    raise BadRecordError(f"the point name ({tag}) is missing")


def is_whole(line: str, earlier: Sequence[str]) -> bool:
    line = line.strip()
    if ",--" in line:
        return True
    if line.startswith(("--DT", "--TM")):
        return len(line) >= (14 if line[2] == "D" else 12)
    if not _HAS_NUMBERS.match(line):
        # A bare start such as "--HRM" would hide the quality of the shot above it.
        return not any(peer.startswith(line) and peer.strip() != line for peer in earlier[-200:])
    kind = line[:6] if line.startswith("--") else line[:3]
    peers = [peer for peer in earlier[-2000:] if peer.startswith(kind)]
    if not peers:
        return line.startswith("--") and not line[-1].isdigit()
    return as_long_as_peers(line, peers)


@dataclass
class Units:
    source: Source
    distance_unit: str | None = None
    angle_unit: str | None = None
    scale: float = 1.0
    south_azimuths: bool = False
    # The unit of length that each MO record set, by its line.
    modes: dict[int, str | None] = field(default_factory=dict)

    def read_mode(self, fields: Fields, line: int) -> None:
        self.distance_unit = _DISTANCE_UNITS.get(fields.get("UN", "").strip())
        self.modes[line] = self.distance_unit
        self.angle_unit = _ANGLE_UNITS.get(fields.get("AU", "0").strip())

        self.scale = number(fields.get("SF") or "1", "the scale factor (SF)") or 1.0
        self.south_azimuths = fields.get("AD", "0").strip() == "1"

    def angle(self, text: str | None, what: str) -> float:
        """Radians, or NaN for a blank field."""
        unit = self.angle_unit or self.source.settings.angle_unit
        if unit is None:
            raise BadRecordError(
                f"no readable MO record gives its angle unit; {self.source.setting('angle_unit')}"
            )
        return optional_angle(text, unit, what)

    def metres_per_unit(self, line: int) -> float:
        unit = self.distance_unit or self.source.settings.distance_unit
        if unit is None:
            remedy = self.source.setting('distance_unit = "m", "ft" or "us-ft"')
            raise InputError(
                "unit_unknown",
                f"No readable MO record gives the unit of length before this line. Copy the "
                f"whole file again; or, {remedy}.",
                self.source.name,
                line,
            )
        return METRES_PER[unit]

    def metres_per_unit_at(self, lines: Floats) -> Floats:
        """Once the file is read: the unit that was in force on each of these lines."""
        unstated = self.source.settings.distance_unit or "m"
        metres = [METRES_PER[unit or unstated] for unit in (None, *self.modes.values())]
        return np.array(metres)[np.searchsorted(list(self.modes), lines)]

    def coordinates(self, fields: Fields, line: int) -> tuple[float, float, float]:
        unit = self.metres_per_unit(line)
        return (
            number(fields.get("N ", ""), "north") * unit,
            number(fields.get("E ", ""), "east") * unit,
            optional_number(fields.get("EL"), "height") * unit,
        )
