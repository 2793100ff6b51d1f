"""A point on its way into a file."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Point(NamedTuple):
    """Lengths are in the file's unit, and latitude and longitude in degrees."""

    name: str
    north: float
    east: float
    height: float
    code: str
    role: str
    latitude: float
    longitude: float
    ellipsoid_height: float

    @property
    def has_height(self) -> bool:
        return not math.isnan(self.height)


class UnfitError(ValueError):
    """The points cannot be written in this format."""


def decimal(value: float, places: int = 4) -> str:
    return "" if math.isnan(value) else f"{round(value, places) + 0.0:.{places}f}"


def in_field(text: str, width: int, point: Point) -> str:
    if len(text) > width:
        raise UnfitError(
            f'a coordinate of "{point.name}" needs {len(text)} characters and its field has {width}'
        )
    return text


def ascii_lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def printable(text: str) -> str:
    return _NOT_IN_XML.sub("_", text)


def on_earth(points: Iterable[Point]) -> None:
    if any(math.isnan(point.latitude) for point in points):
        raise UnfitError(
            "it needs latitudes and longitudes, which only GNSS control or a map grid gives"
        )
