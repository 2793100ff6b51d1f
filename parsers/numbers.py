"""Numbers and angles as field files write them. Nothing half-readable gets through."""

import math

from schemas.limits import MAX_MAGNITUDE
from schemas.units import RADIANS_PER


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
    number(text, what)
    text = text.strip()
    degrees, _, fraction = text.lstrip("+-").partition(".")
    fraction = fraction.ljust(4, "0")
    if not (degrees + fraction).isdigit():
        raise BadRecordError(f"{what} {quoted(text)} is not in the form DDD.MMSS")
    minutes, seconds = int(fraction[:2]), float(f"{fraction[2:4]}.{fraction[4:]}")
    # Some instruments round 59.96 seconds up to 60 without carrying.
    if minutes > 59 or seconds > 60:
        raise BadRecordError(f"{what} {quoted(text)} has over 59 minutes or seconds")
    value = float(degrees or 0) + minutes / 60 + seconds / 3600
    return -value if text[0] == "-" else value


def angle(text: str, unit: str, what: str) -> float:
    """An angle in `unit` ("dms", "degrees", "gon", "mil" or "radians"), in radians."""
    if unit == "dms":
        return math.radians(packed_degrees(text, what))
    return number(text, what) * RADIANS_PER[unit]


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
