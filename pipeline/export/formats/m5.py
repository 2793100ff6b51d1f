"""Trimble and Zeiss M5 coordinate lines: Y is east and X north."""

from collections.abc import Sequence

from pipeline.export.formats.point import Point, UnfitError, ascii_lines, decimal, in_field
from schemas.layout import ExportSettings

_LAST_ADDRESS = 99_999


def write(points: Sequence[Point], settings: ExportSettings) -> bytes:
    if len(points) > _LAST_ADDRESS:
        raise UnfitError(f"it holds at most {_LAST_ADDRESS:,} points")
    unit = "m" if settings.unit == "m" else "ft"

    def line(address: int, point: Point) -> str:
        blocks = (
            f"{tag:2} {in_field(decimal(value, 3), 14, point):>14} {unit:4}"
            if value == value
            else " " * 22
            for tag, value in (("Y", point.east), ("X", point.north), ("Z", point.height))
        )
        # The codes S and A mark a station and its backsight.
        code = f"{point.code}_" if point.code in ("S", "A") else point.code
        return f"For M5|Adr {address:05}|PI1 {code:>11}{point.name:>16}|{'|'.join(blocks)}| "

    return ascii_lines(line(address, point) for address, point in enumerate(points, 1))
