"""Records of fields that touch, and the six flags of their header.

Sokkia's SDR and Trimble's DC, which grew from it, are both laid out so. A record has two
characters of type and two of origin, and then its fields. A blank field is not zero.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

from parsers.collector import Collector
from parsers.numbers import optional_angle, optional_number
from schemas.problems import InputError
from schemas.units import METRES_PER

# The name of whatever follows a record's last field.
REST = "extra text"
DISTANCE_UNITS = {"1": "m", "2": "ft", "3": "us-ft"}

_FLAGS = re.compile(r"([1-4])([1-3])(\d)(\d)(\d)(\d)$")
_ANGLE_UNITS = {"1": "degrees", "2": "gon", "3": "degrees", "4": "mil"}
# Trimble writes 3 for its Y-X-Z.
_AXIS_ORDERS = {"1": "north-east", "2": "east-north", "3": "east-north"}
# Millimetres and inches of mercury, and millibars.
_HECTOPASCALS_PER = {"1": 1.333224, "2": 33.86389, "3": 1.0}
# Trimble writes "Time Date 07/16/2011 Time 02:26:56".
_STAMP_LABELS = re.compile(r"Time|Date")
_OFFSET_NOTE = re.compile(r"offset|eccent", re.IGNORECASE)


class Layout:
    """The fields of one type of record, by name and width.

    >>> Layout({"name": 4, "height": 6}).split("08KI  P1 12.50")
    {'name': 'P1', 'height': '12.50', 'extra text': ''}
    """

    def __init__(self, widths: Mapping[str, int]) -> None:
        edges = list(accumulate(widths.values(), initial=4))
        self.slices = {
            name: slice(*ends) for name, ends in zip(widths, pairwise(edges), strict=True)
        }
        self.slices[REST] = slice(edges[-1], None)

    def split(self, line: str) -> dict[str, str]:
        return {name: line[where].strip() for name, where in self.slices.items()}


@dataclass
class Units:
    """What a header's flags say. Each method gives a field in metres or radians, or NaN."""

    angle_unit: str
    distance_unit: str
    east_first: bool
    angles_left: bool
    hectopascals_per_unit: float
    is_fahrenheit: bool

    def length(self, text: str) -> float:
        return optional_number(text, "the length") * METRES_PER[self.distance_unit]

    def angle(self, text: str) -> float:
        return optional_angle(text, self.angle_unit, "the angle")

    def direction(self, text: str) -> float:
        """A reading of the horizontal circle, clockwise."""
        reading = self.angle(text)
        return -reading % math.tau if self.angles_left and abs(reading) <= math.tau else reading

    def place(self, record: Mapping[str, str]) -> tuple[float, float, float]:
        """North, east and height, from a record's `first`, `second` and `height`."""
        first, second, height = (self.length(record[key]) for key in ("first", "second", "height"))
        return (second, first, height) if self.east_first else (first, second, height)

    def weather(self, pressure: str, temperature: str) -> tuple[float, float]:
        """Hectopascals and degrees Celsius."""
        degrees = optional_number(temperature, "the temperature")
        return (
            optional_number(pressure, "the pressure") * self.hectopascals_per_unit,
            (degrees - 32) / 1.8 if self.is_fahrenheit else degrees,
        )


def read_units(header: str, out: Collector) -> Units:
    """The flags are angle, distance, pressure, temperature, axis order, and sense of angles."""
    flags = _FLAGS.search(header.rstrip())
    if flags is None:
        message = (
            "The header's unit flags are damaged, so no number can be trusted. Copy the file again."
        )
        raise InputError("unit_unknown", message, out.source.name, out.line)
    angle, distance, pressure, temperature, order, sense = flags.groups()
    axis_order = _AXIS_ORDERS.get(order) or out.source.settings.axis_order
    if axis_order is None:
        doubt = f"The header's coordinate order is {order}, which does not say if north is first."
        raise out.ask("axis_order", doubt, 'axis_order = "north-east" or "east-north"', out.line)
    if sense == "2":
        out.warn(
            "angles_left",
            "The header says that horizontal angles are turned to the left, and they were read "
            "so. That is rare: check that the points are not mirrored about the backsight.",
            out.line,
        )
    return Units(
        _ANGLE_UNITS[angle],
        with_chosen_foot(DISTANCE_UNITS[distance], out),
        east_first=axis_order == "east-north",
        angles_left=sense == "2",
        hectopascals_per_unit=_HECTOPASCALS_PER.get(pressure, math.nan),
        is_fahrenheit=temperature == "2",
    )


def with_chosen_foot(unit: str, out: Collector) -> str:
    """Plain feet are US survey feet if the file's `distance_unit` says so."""
    return "us-ft" if (unit, out.source.settings.distance_unit) == ("ft", "us-ft") else unit


def read_time_stamp(line: str, out: Collector) -> None:
    """A 13TS note holds until the next. The header's date is only that of the download."""
    out.when = {"clock": " ".join(_STAMP_LABELS.sub("", line[4:]).split())}


def report_note(line: str, out: Collector) -> None:
    """A note in free text, which a crew may use for an offset that no record holds."""
    if text := " ".join(line[4:].split()):
        is_offset = line[2:4] == "OS" or _OFFSET_NOTE.search(text)
        out.unused("note", text, effect="an offset" if is_offset else "")


def is_nonzero(text: str) -> bool:
    return any(digit in text for digit in "123456789")
