"""The answer of `transform`."""

from pathlib import Path
from typing import Literal

from schemas.answers.base import Answer, NotInJson, Record, Rows
from schemas.results import CalibrationResult, GeocentricResult

Direction = Literal["to site", "to latitudes", "to target", "to source"]


class CarriedPoint(Record):
    name: str | None
    north: float | None
    east: float | None
    height: float | None
    latitude: float | None
    longitude: float | None
    ellipsoid_height: float | None
    code: str | None
    line: int | None


class TransformAnswer(Answer):
    """`points` are in the list's order, repeats included; there are none if the fit failed."""

    direction: Direction | None
    fit: CalibrationResult | GeocentricResult | None
    path: str | None
    points: Rows[CarriedPoint]
    # The points as a file; empty if none was carried.
    content: NotInJson[bytes]
    # `path`, and beside it the mapping of any names that had to change.
    written: NotInJson[list[Path]]
