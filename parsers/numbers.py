"""Numbers and angles as field files write them. Nothing half-readable gets through."""

import math
import re

import numpy as np

from schemas.limits import MAX_MAGNITUDE
from schemas.tables import Floats
from schemas.units import RADIANS_PER

_PACKED = re.compile(r"\s*([-+]?)(?=\.?\d)(\d{0,4})(?:\.(\d{0,30}))?\s*")


class BadRecordError(ValueError):
    """One record cannot be read. The rest of its file still can."""


def quoted(text: str) -> str:
    shown = "".join(c if c.isprintable() else "?" for c in text.strip()[:40])
    return f'"{shown}"'


def number(text: str, what: str) -> float:
    """A finite decimal number; `what` names it in the message."""
    try:
        value = float(text)
    except ValueError:
        if not text.strip():
            raise BadRecordError(f"{what} is missing") from None
        raise BadRecordError(f"{what} {quoted(text)} is not a number") from None
    # NaN fails the comparison too. Python alone reads 1_0 as ten.
    if not -MAX_MAGNITUDE < value < MAX_MAGNITUDE or "_" in text:
        raise BadRecordError(f"{what} {quoted(text)} is not a usable number")
    return value


def optional_number(text: str | None, what: str) -> float:
    """NaN for a blank field, which is not zero."""
    return number(text, what) if text and not text.isspace() else math.nan


def packed_degrees(text: str, what: str) -> float:
    """DDD.MMSSs as decimal degrees, split as text so that no digit is rounded.

    >>> round(packed_degrees("-66.0453", "longitude"), 8)
    -66.08138889
    >>> packed_degrees("10.3", "angle")
    10.5
    """
    found = _PACKED.fullmatch(text)
    if found is None:
        number(text, what)
        raise BadRecordError(f"{what} {quoted(text)} is not in the form DDD.MMSS")
    sign, degrees, fraction = found.groups("")
    fraction = fraction.ljust(4, "0")
    minutes, seconds = int(fraction[:2]), int(fraction[2:]) / 10 ** (len(fraction) - 4)
    # Some instruments round 59.96 seconds up to 60 without carrying.
    if minutes > 59 or seconds > 60:
        raise BadRecordError(f"{what} {quoted(text)} has over 59 minutes or seconds")
    value = int(degrees or 0) + minutes / 60 + seconds / 3600
    return float(-value if sign == "-" else value)


def unpack(packed: Floats) -> Floats:
    """Many DDD.MMSSs numbers as decimal degrees; NaN where minutes or seconds are over 59.

    Twelve decimals fit a float exactly as a whole number, so the split is as sure as in text.
    """
    degrees, rest = np.divmod(np.rint(np.abs(packed) * 1e12), 1e12)
    minutes, seconds = np.divmod(rest, 1e10)
    value = np.copysign(degrees + minutes / 60 + seconds / 3600e8, packed)
    return np.where((minutes > 59) | (seconds > 60e8), np.nan, value)


def angle(text: str, unit: str, what: str) -> float:
    """An angle in `unit` ("dms", "degrees", "gon", "mil" or "radians"), in radians."""
    if unit == "dms":
        return math.radians(packed_degrees(text, what))
    return number(text, what) * RADIANS_PER[unit]


def optional_angle(text: str | None, unit: str, what: str) -> float:
    return angle(text, unit, what) if text and not text.isspace() else math.nan


def check_position(latitude: float, longitude: float, height: float) -> None:
    """Refuse a position (radians, metres) that is nowhere on Earth."""
    if abs(latitude) > math.pi / 2 or abs(longitude) > 2 * math.pi:
        raise BadRecordError(
            f"latitude {math.degrees(latitude):.4f}, longitude {math.degrees(longitude):.4f} "
            "is out of range"
        )
    if latitude == 0 and longitude == 0:
        raise BadRecordError("latitude and longitude are both zero, so the receiver had no fix")
    if abs(height) > 20_000:
        raise BadRecordError(f"height {height:.0f} m is out of range")
