"""`setout read`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.calibration_summary import show_calibration
from pipeline.cli.console import conclude, say, say_table, shown
from schemas.choices import LatitudeFormat

if TYPE_CHECKING:
    from schemas.answers.base import JsonObject
    from schemas.answers.single_files import ReadAnswer

_PREVIEW_ROWS = 10
_PREVIEW_COLUMNS = {
    "gnss": "name line latitude longitude ellipsoid_height status hrms satellites",
    "setups": "name line instrument_height north east backsight",
    "shots": "station target line direction zenith slope_distance target_height",
    "levels": "from to line dh setups length",
    "points": "name line north east height code",
}


def read(
    file: Annotated[Path, typer.Argument(help="A field file or a point list.", show_default=False)],
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    angle_unit: options.Angles = None,
    latitude_format: Annotated[
        LatitudeFormat | None,
        typer.Option(help="For an RW5 file that does not settle it."),
    ] = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Show what one file holds, record by record."""
    answer = api.read(
        file,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        latitude_format=latitude_format,
    )
    conclude(answer, partial(_show_records, file), as_json, strict)


def _show_records(file: Path, answer: "ReadAnswer") -> None:
    from schemas.answers.base import Rows

    kind = ", ".join(filter(None, (answer.format, answer.dialect, answer.encoding)))
    say(f"{file}: {kind}", "bold")
    for reading in answer.lists:
        say(f"Read as: {reading.in_words()}")
    for layer in answer.layers:
        say(f"Layer {layer.in_words()}")
    for own in answer.alignments:
        extent = f"{shown(own.length, 3)} m from chainage {shown(own.start_chainage, 3)}"
        profiles = ", ".join(f'"{name}"' for name in own.profiles) or "none"
        described = own.flaw or f"{extent}; profiles: {profiles}"
        say(f'Alignment "{own.name}": {described}')
    if answer.calibration:
        show_calibration(answer.calibration)
    if answer.rinex:
        for key, value in answer.rinex.as_json().items():
            say(f"{key}: {value}")
    for name, table in answer:
        if isinstance(table, Rows) and (rows := table.as_json()):
            say(f"\n{name}: {len(rows):,}")
            if columns := _PREVIEW_COLUMNS.get(name, "").split():
                cells = [[_cell(row, key) for key in columns] for row in rows]
                say_table(columns, cells, most=_PREVIEW_ROWS)


def _cell(row: "JsonObject", key: str) -> str:
    value = row[key]
    if value is None or isinstance(value, float):
        return shown(value, 9 if key in ("latitude", "longitude") else 4)
    return f"{value} (deleted)" if key == "name" and row.get("deleted") else str(value)
