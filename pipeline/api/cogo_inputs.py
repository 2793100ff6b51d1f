"""The places, angles and lengths that `cogo` takes, as numbers or as a surveyor types them."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, existing_file
from schemas.answers.base import UnusableListError
from schemas.problems import SettingsError, has_errors

if TYPE_CHECKING:
    from schemas.tables import Floats

# (north, east) in metres; or as text, a name in the list of points, or "NORTH,EAST".
Place = tuple[float, float] | str
# Decimal degrees; or as text, such as "40-49-46" or "45.366g".
Angle = float | str


def coordinates(places: Sequence[Place], points: AnyPath | None) -> "Floats":
    """A row of north and east for each place; with no places, for each of the listed points."""
    import numpy as np

    listed = {} if points is None else _read_list(points)
    rows = [_north_and_east(place, listed) for place in places or list(listed)]
    return np.array(rows).reshape(-1, 2)


def _read_list(path: AnyPath) -> dict[str, list[float]]:
    import parsers
    from pipeline.calibration.axis_order import refusal
    from pipeline.site.point_list import as_point_list

    listed, problems = as_point_list(parsers.read(existing_file(path)))
    if listed.axes == "xy":
        problems.append(refusal(listed))
    if has_errors(problems):
        raise UnusableListError(problems)
    return dict(zip(listed.names, listed.coordinates[:, :2].tolist(), strict=True))


def _north_and_east(place: Place, listed: Mapping[str, list[float]]) -> list[float]:
    from parsers.numbers import number

    if isinstance(place, str) and place in listed:
        return listed[place]
    try:
        north, east = place.split(",") if isinstance(place, str) else place
        return [number(str(north), "north"), number(str(east), "east")]
    except (TypeError, ValueError):
        raise SettingsError(
            "usage",
            f'"{place}" is not a point. Give NORTH,EAST, or a name from the list in --points.',
        ) from None


def radians(angle: Angle) -> float:
    from parsers.angle_units import typed_angle
    from parsers.numbers import number

    try:
        typed = typed_angle(angle, "the angle") if isinstance(angle, str) else None
        return math.radians(number(str(angle), "the angle")) if typed is None else typed
    except ValueError as failure:
        raise SettingsError(
            "usage", f"Give an angle in degrees, as 40-49-46 or as 45.366g: {failure}."
        ) from None


def metres(length: float) -> float:
    if not (isinstance(length, Real) and 0 < length < 1e9):
        raise SettingsError("usage", f"{length} is not a length. Give metres, greater than zero.")
    return float(length)
