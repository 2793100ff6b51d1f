"""Whether the antenna height that a RINEX file gives can be believed.

No phase can check it, and a mark's height is wrong by all of its error.
"""

import math

from schemas.problems import Problem, error, warning

# In metres. A reference point may be a little under a pillar's mark. No pole or tripod is taller
# than the second, and few masts than the third; a height in centimetres or millimetres is.
_LOWEST = -0.5
_TALLEST_POLE = 5.0
_TALLEST_MAST = 10.0


def height_problem(height: float, file: str, marker: str, remedy: str) -> Problem | None:
    """An error if the height must not be used. `remedy` tells how to give another."""
    point = marker or None
    whose = f" for {marker}" if marker else ""
    if math.isnan(height):
        message = f"The file gives no antenna height{whose} (ANTENNA: DELTA H/E/N). {remedy}"
        return error("no_antenna_height", message, file, point=point)
    if _LOWEST <= height <= _TALLEST_POLE:
        return None
    is_possible = _LOWEST <= height <= _TALLEST_MAST
    message = (
        f"The antenna height{whose}, {height:g} m, is not that of a pole or a tripod. Check its "
        f"unit and its sign. {remedy}"
    )
    return (warning if is_possible else error)("odd_antenna_height", message, file, point=point)
