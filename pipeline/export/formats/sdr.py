"""Sokkia SDR33 keyed-in points, north first."""

from collections.abc import Sequence

from pipeline.export.formats.point import Point, ascii_lines, decimal, in_field
from schemas.layout import ExportSettings

_UNIT_FLAGS = {"m": 1, "ft": 2, "us-ft": 2}
# The header can say only "feet", so a note says which (Sokkia's interfacing manual, 3.3.2).
_UNIT_NOTES = {"m": [], "ft": ["13DU2:Feet:"], "us-ft": ["13DU3:US Feet:"]}


def write(points: Sequence[Point], settings: ExportSettings) -> bytes:
    def record(point: Point) -> str:
        numbers = (
            in_field(decimal(value), 16, point) for value in (point.north, point.east, point.height)
        )
        return f"08KI{point.name:>16}{''.join(f'{text:<16}' for text in numbers)}{point.code:<16}"

    # The date is left blank as an instrument with no clock leaves it, so that runs repeat exactly.
    header = f"00NMSDR33 V04-04.02     00-000-00 00:00 1{_UNIT_FLAGS[settings.unit]}3111"
    notes = [f"{note:<64}" for note in _UNIT_NOTES[settings.unit]]
    return ascii_lines([header, f"10NM{'SETOUT':<16}121111", *notes, *map(record, points)])
