"""Leica GSI coordinate blocks: word 81 is east, 82 north, 83 height and 71 the code."""

from collections.abc import Sequence

from pipeline.export.formats.point import Point, ascii_lines, in_field
from schemas.layout import ExportSettings


def write(width: int, points: Sequence[Point], settings: ExportSettings) -> bytes:
    unit = "0" if settings.unit == "m" else "1"

    def word(index: int, value: float, point: Point) -> str:
        count = round(value * 1000)
        digits = in_field(str(abs(count)), width, point)
        return f"{index}..1{unit}{'-' if count < 0 else '+'}{digits:0>{width}} "

    return ascii_lines(
        # The block number is only a counter, and wraps as an instrument's does.
        f"{'*' if width == 16 else ''}11{block % 10_000:04}+{point.name:0>{width}} "
        + word(81, point.east, point)
        + word(82, point.north, point)
        + (word(83, point.height, point) if point.has_height else "")
        + (f"71....+{point.code:0>{width}} " if point.code else "")
        for block, point in enumerate(points, 1)
    )
