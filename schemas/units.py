"""Units met at the edges. Inside, everything is metres and radians."""

import math
from typing import Literal

DistanceUnit = Literal["m", "ft", "us-ft", "mm"]
# "dms" is packed DDD.MMSS.
AngleUnit = Literal["dms", "degrees", "gon", "mil"]
AxisOrder = Literal["north-east", "east-north"]

METRES_PER: dict[str, float] = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "mm": 0.001}
FEET = ("ft", "us-ft")
RADIANS_PER: dict[str, float] = {
    "degrees": math.pi / 180,
    "gon": math.pi / 200,
    "mil": math.pi / 3200,
    "radians": 1.0,
}
ARCSECOND = math.pi / 648_000
# In seconds.
DAY = 86_400


def millimetres(metres: float) -> str:
    """A small length for a message.

    >>> millimetres(0.01234), millimetres(12.3456)
    ('12.3 mm', '12.346 m')
    """
    return f"{metres * 1000:.1f} mm" if abs(metres) < 1 else f"{metres:,.3f} m"


# The periods that rates are given over. A year is 365.25 days, and a month a twelfth of it.
SECONDS_PER = {"hour": 3600, "day": DAY, "week": 7 * DAY, "month": 2_629_800, "year": 31_557_600}
