"""Tells DDD.MMSS from the decimal degrees that a DC file should hold. Some converters write it."""

import re
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.controllers.dc.records import LAYOUTS

_PACKED = re.compile(r"-?\d+(?:\.(?:[0-5]|[0-5]\d(?:[0-5]\d{0,3})?)?0*)?")
# Six in ten decimal digits are under 6, and an angle with seconds shows two such digits.
_CHANCE_FOR_EACH = 0.36
_BY_CHANCE = 1e-4
_ASSIGNMENT = 'angle_unit = "dms" or "degrees"'


def unit_of_degrees(lines: Sequence[str], out: Collector) -> str:
    """The angle unit of a file whose header says degrees: "dms" or "degrees" itself."""
    if (chosen := out.source.settings.angle_unit) in ("dms", "degrees"):
        return str(chosen)
    fields = [LAYOUTS["D9"].slices[name] for name in ("vertical", "direction")]
    shots = [line for line in lines if line.startswith(("79", "D9"))]
    angles = {line[where].strip() for line in shots for where in fields} - {""}
    packed = [angle for angle in angles if _PACKED.fullmatch(angle)]
    # One odd value among many is damage, not another unit.
    if len(angles) - len(packed) > len(angles) // 50:
        return "degrees"
    with_seconds = sum(len(angle.partition(".")[2].rstrip("0")) > 2 for angle in packed)
    # Trimble fills each field with digits, and needs no second thought.
    if not with_seconds or all(len(angle) == 16 for angle in packed):
        return "degrees"
    if _CHANCE_FOR_EACH**with_seconds > _BY_CHANCE:
        doubt = "The angles could be decimal degrees or DDD.MMSS, and are too few to tell."
        raise out.ask("unit_unknown", doubt, _ASSIGNMENT)
    out.note(
        "unit_inferred",
        f"The angles were read as DDD.MMSS: none of {len(packed):,} has over 59 minutes or "
        f"seconds. To change that, {out.source.setting(_ASSIGNMENT)}.",
    )
    return "dms"
