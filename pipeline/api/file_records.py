"""`read`: what one file holds, record by record."""

from functools import partial

from pipeline.api.arguments import AnyPath, Columns, existing_file, settings_from
from schemas.alignments import StatedAlignment
from schemas.answers.single_files import AlignmentRecord, ReadAnswer
from schemas.choices import LatitudeFormat
from schemas.settings import FileSettings
from schemas.units import AngleUnit, AxisOrder, DistanceUnit


def read(
    file: AnyPath,
    *,
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
    distance_unit: DistanceUnit | None = None,
    angle_unit: AngleUnit | None = None,
    latitude_format: LatitudeFormat | None = None,
) -> ReadAnswer:
    """Give what one file holds, record by record, in metres and decimal degrees.

    For the same records as pandas tables, use `parsers.read`.

    Args:
        file: A field file or a point list.
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        axis_order: For a file that does not say which is north.
        distance_unit: For a file that does not say.
        angle_unit: For a file that does not say; "dms" is DDD.MMSS.
        latitude_format: For an RW5 file that does not settle it.

    >>> first = read("fixtures/demo/control.csv").points[0]
    >>> first.name, first.north, first.line
    ('CP1', 921.418, 2)
    """
    import parsers
    from pipeline.export.documents import json_rows

    settings = settings_from(
        FileSettings,
        sheet=sheet,
        columns=columns,
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        latitude_format=latitude_format,
    )
    data = parsers.read(existing_file(file), settings)
    tables = {
        name: partial(json_rows, table.drop(columns="file")) for name, table in data.tables.items()
    }
    return ReadAnswer(
        file=data.file,
        format=data.format,
        dialect=data.dialect or None,
        encoding=data.encoding or None,
        rinex=data.rinex.summary() if data.rinex else None,
        lists=data.lists,
        layers=data.layers,
        alignments=tuple(map(_alignment_record, data.alignments)),
        calibration=data.calibration,
        problems=data.problems,
        **tables,
    )


def _alignment_record(stated: StatedAlignment) -> AlignmentRecord:
    return AlignmentRecord(
        name=stated.name,
        line=stated.line,
        start_chainage=None if stated.flaw else stated.start_chainage,
        length=None if stated.flaw else sum(element.length for element in stated.elements),
        elements=len(stated.elements),
        profiles=[profile.name for profile in stated.profiles],
        flaw=stated.flaw or None,
    )
