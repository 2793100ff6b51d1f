"""A calibration as a .dc file: touching fields of 16 characters, all lengths in its one unit."""

from pipeline.calibration.site_projections import WGS84_FIGURE
from pipeline.export.formats.point import ascii_lines
from pipeline.export.name_fitting import to_ascii
from schemas.controller_calibration import ControllerCalibration, Pair
from schemas.units import METRES_PER

_WIDTH = 16
_UNITS = {"m": "1", "ft": "2", "us-ft": "3"}
_PROJECTIONS = {"tmerc": "3", "sterea": ";"}
# By whether a pair is used in plan, and in height.
_USES = {(False, True): "2", (True, False): "3", (True, True): "4"}


def write(calibration: ControllerCalibration, unit: str) -> bytes:
    """The pairs' names must fit their fields already."""
    projection, plan, heights = calibration.projection, calibration.plan, calibration.heights
    assert projection is not None and plan is not None
    metres = METRES_PER[unit]
    name = to_ascii(calibration.name, r"\t")
    lines = [
        # A fixed date lets the same input give the same bytes.
        f"00TM{_text('SC V10-70')}0   01/01/2000 00:001{_UNITS[unit]}3111",
        f"10TM{_text(name)}122212",
        "78TM11",
        f"D5TM{_text('', 6)}",
        f"D8TM{_text('', 2)}",
        f"64TM{_PROJECTIONS[projection.kind]}"
        + _numbers(projection.latitude, projection.longitude, 0)
        + _numbers(projection.false_north, projection.false_east, 0, unit=metres)
        + _numbers(projection.scale, None, None),
        "65TM" + _numbers(projection.semi_major / metres, projection.inverse_flattening),
        "49TM3" + _numbers(WGS84_FIGURE[0] / metres, WGS84_FIGURE[1], *[0] * 7),
        "50TM"
        + _numbers(*plan.origin, *plan.shift, unit=metres)
        + _numbers(round(plan.rotation, 12) % 360, plan.scale),
    ]
    if heights is not None:
        lines.append(
            "81TM1"
            + _numbers(*heights.origin, heights.constant, unit=metres)
            + _numbers(*heights.slopes)
            + _text("", 2)
        )
    lines.append(f"C8TM4{_text('Site calibration', 2)}{_text(name, 2)}{_text('WGS 84', 2)}")
    for pair in calibration.pairs:
        lines += _points(pair, metres)
    lines += [
        f"B1TM{_text(pair.gnss_name)}{_text(pair.name)}{_USES[pair.in_plan, pair.in_height]}"
        + _text("", 3)
        for pair in calibration.pairs
    ]
    return ascii_lines(lines)


def _points(pair: Pair, metres: float) -> list[str]:
    site = _numbers(pair.north, pair.east, pair.height, unit=metres)
    angles = _numbers(pair.latitude, pair.longitude)
    height = _numbers(pair.ellipsoid_height, unit=metres)
    code = _text("CALIBRATION")
    return [
        f"69TM{_text(pair.name)}{site}{code}12",
        f"66TM{_text(pair.gnss_name)}{angles}{height}{code}11{_text('', 2)}",
    ]


def _text(text: str, fields: int = 1) -> str:
    return text[: fields * _WIDTH].ljust(fields * _WIDTH)


def _numbers(*values: float | None, unit: float = 1.0) -> str:
    """With every digit that the fields hold.

    >>> _numbers(-115.5, None, 0.9996)
    '-115.50000000000                0.99960000000000'
    """
    return "".join(_text("") if value is None else _number(value / unit) for value in values)


def _number(value: float) -> str:
    places = _WIDTH - 1 - len(f"{value:.{_WIDTH}f}".partition(".")[0])
    # Rounding may add a digit before the point, or take the sign from a zero.
    return f"{round(value, places) + 0.0:.{places}f}"[:_WIDTH].ljust(_WIDTH, "0")
