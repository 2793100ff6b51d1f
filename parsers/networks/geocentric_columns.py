"""A typed network's geocentric columns: a point's place on the earth, and a vector's covariance."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from parsers.angle_units import latitude_or_longitude
from parsers.gnss.solution_status import solution_status
from parsers.numbers import BadRecordError
from parsers.tables.cells import looks_numeric
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS
from schemas.earth import FLATTENING, SEMIMAJOR_AXIS
from schemas.network import COORDINATES
from schemas.tables import Floats

PLACE = ("x", "y", "z")
GEODETIC = ("latitude", "longitude", "ellipsoid_height")
VECTOR = ("dx", "dy", "dz")
_VARIANCES = ("cxx", "cyy", "czz")
_COVARIANCES = ("cxy", "cxz", "cyz")
_SIGMAS = ("sd_x", "sd_y", "sd_z")
_CORRELATIONS = ("rxy", "rxz", "ryz")
_OF_A_VECTOR = (*VECTOR, *_VARIANCES, *_COVARIANCES, *_SIGMAS, *_CORRELATIONS)
KEYS = (*PLACE, *_OF_A_VECTOR)

_SQUARED_UNIT = re.compile(r"(?<![^\W\d_])(mm|cm|ft|мм|см)\s*[2²]", re.IGNORECASE)
_LATIN = {"мм": "mm", "см": "cm"}
# Metres. A vector's error that is larger was more likely typed in millimetres.
_LARGEST_SIGMA = 0.5
_ABOVE_DIAGONAL = np.triu_indices(3, 1)


def settle_columns(table: Table) -> None:
    """X, Y and Z are geocentric only if they reach the earth's surface; otherwise Z is a height."""
    chosen = table.chosen
    if not any(_has_only_latitude(table, cells) for _, cells in table.rows):
        if "ellipsoid_height" in chosen:
            chosen.setdefault("height", chosen["ellipsoid_height"])
        for key in GEODETIC:
            chosen.pop(key, None)
    if not set(VECTOR) <= chosen.keys():
        for key in _OF_A_VECTOR:
            chosen.pop(key, None)
    statuses = (table.cell(cells, "status") or "" for _, cells in table.rows)
    if "dx" not in chosen or not any(map(is_unfixed, statuses)):
        chosen.pop("status", None)
    # With vectors and no other coordinates they must be, and a damaged one is then named.
    must_be = "dx" in chosen and "north" not in chosen
    is_on_earth = (_is_on_earth(table, cells) for _, cells in table.rows)
    if set(PLACE) <= chosen.keys() and (must_be or any(is_on_earth)):
        return
    if "z" in chosen and "height" not in chosen:
        chosen["height"] = chosen["z"]
    for key in PLACE:
        chosen.pop(key, None)


def is_unfixed(status: str) -> bool:
    """Whether GNSS software's word is for a baseline that may be decimetres out."""
    return solution_status(status) in ("float", "dgps", "single", "refused")


def _has_only_latitude(table: Table, cells: list[str]) -> bool:
    """Beside other coordinates it is a copy of them, and is reported as not used."""
    return bool(table.cell(cells, "latitude")) and not any(
        table.cell(cells, key) for key in ("north", "x")
    )


def _is_on_earth(table: Table, cells: list[str]) -> bool:
    values = {key: cell for key in PLACE if (cell := table.cell(cells, key))}
    try:
        return bool(values) and _is_near_surface(
            np.array([table.sheet.number(values.get(key, ""), key) for key in PLACE])
        )
    except BadRecordError:
        return False


def _is_near_surface(place: Floats) -> bool:
    """Within 10 km of the ellipsoid. A grid's north and east can be as large; a height cannot."""
    x, y, z = place.tolist()
    is_a_height = abs(z) < 9_000
    return not is_a_height and abs(math.hypot(x, y, z / (1 - FLATTENING)) - SEMIMAJOR_AXIS) < 10_000


def place_of(table: Table, values: Mapping[str, str]) -> Floats | None:
    """In metres; None for a row that has none."""
    if values.keys() & set(GEODETIC):
        return _from_geodetic(table, values)
    place = _lengths(table, values, PLACE)
    if place is not None and abs(np.linalg.norm(place) - 6.368e6) > 2e4:
        raise BadRecordError("x, y and z are not a geocentric place on the earth, in metres")
    return place


def _from_geodetic(table: Table, values: Mapping[str, str]) -> Floats:
    from parsers.gnss.geocentric import to_geocentric

    if values.keys() & {*PLACE, *COORDINATES}:
        raise BadRecordError(
            "beside latitude and longitude, give only the height above the ellipsoid, in a column "
            "headed ellipsoid_height"
        )
    _has_all(values, GEODETIC)
    angles = {key: values[key] for key in ("latitude", "longitude")}
    is_bare = any(looks_numeric(text.strip("NSEW ")) for text in angles.values())
    if is_bare and table.source.settings.angle_unit == "dms":
        raise BadRecordError(
            "its latitude and longitude may be DD.MMSS or degrees; write them like 48-55-12.3 or "
            "48.92°"
        )
    latitude, longitude = (
        latitude_or_longitude(text, key, table.sheet.number) for key, text in angles.items()
    )
    height = table.length(values, "ellipsoid_height")
    return np.array(to_geocentric(latitude, longitude, height))


def vector_of(table: Table, values: Mapping[str, str]) -> Floats | None:
    """In metres; None for a row that has none."""
    vector = _lengths(table, values, VECTOR)
    if vector is None and values.keys() & set(_OF_A_VECTOR):
        raise BadRecordError("it has a vector's errors, but no dx, dy and dz")
    return vector


def covariance_of(table: Table, values: Mapping[str, str]) -> Floats | None:
    """In square metres, from variances or else standard errors; None if the row has neither."""
    if _has_all(values, _VARIANCES):
        variances = np.array([_squared(table, values, key) for key in _VARIANCES])
        sigmas = np.sqrt(np.maximum(variances, 0))
    elif _has_all(values, _SIGMAS):
        sigmas = np.array([table.length(values, key, "m") for key in _SIGMAS])
    elif values.keys() & {*_COVARIANCES, *_CORRELATIONS}:
        raise BadRecordError("it needs cxx, cyy and czz, or sd_x, sd_y and sd_z")
    else:
        return None
    check_sigmas(sigmas.tolist())
    upper = np.zeros((3, 3))
    if _has_all(values, _COVARIANCES):
        upper[_ABOVE_DIAGONAL] = [_squared(table, values, key) for key in _COVARIANCES]
    elif _has_all(values, _CORRELATIONS):
        upper[_ABOVE_DIAGONAL] = [table.number(values, key) for key in _CORRELATIONS]
        upper *= np.outer(sigmas, sigmas)
    covariance: Floats = np.diag(sigmas**2) + upper + upper.T
    if sigmas.min() <= 0 or np.linalg.eigvalsh(covariance)[0] <= 0:
        raise BadRecordError(
            "its covariance is not positive definite, so a number is wrong or in the wrong column"
        )
    return covariance


def check_sigmas(sigmas: Sequence[float]) -> None:
    """A vector's standard errors, in metres; NaN for one that is not given."""
    if too_large := [sigma for sigma in sigmas if sigma > _LARGEST_SIGMA]:
        raise BadRecordError(
            f"an error of {max(too_large):.3g} m is more likely in millimetres; head the columns "
            "like cxx (mm2) or sd_x (mm)"
        )


def _has_all(values: Mapping[str, str], keys: tuple[str, str, str]) -> bool:
    given = [key in values for key in keys]
    if any(given) and not all(given):
        raise BadRecordError(f"{keys[0]}, {keys[1]} and {keys[2]} must be given together")
    return all(given)


def _lengths(table: Table, values: Mapping[str, str], keys: tuple[str, str, str]) -> Floats | None:
    if not _has_all(values, keys):
        return None
    return np.array([table.length(values, key, "m") for key in keys])


def _squared(table: Table, values: Mapping[str, str], key: str) -> float:
    """In square metres, unless the heading names another unit."""
    found = _SQUARED_UNIT.search(table.heading(key))
    unit = found[1].casefold() if found else table.unit(key) or "m"
    return table.number(values, key) * LENGTHS.get(_LATIN.get(unit, unit), 1.0) ** 2
