"""`setout read`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown
from schemas.settings import FileSettings

_PREVIEW = {
    "gnss": "name line latitude longitude ellipsoid_height status hrms satellites",
    "setups": "name line instrument_height north east backsight",
    "shots": "station target line direction zenith slope_distance target_height",
    "levels": "from to line dh setups length",
    "points": "name line north east height code",
}


def read(
    file: Annotated[Path, typer.Argument(help="A field file or a point list.", show_default=False)],
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    angle_unit: options.Angles = None,
    latitude_format: Annotated[
        Literal["dms", "degrees"] | None,
        typer.Option(help="For an RW5 file that does not settle it."),
    ] = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Show what one file holds, record by record."""
    import parsers
    from pipeline.export.documents import field_document

    settings = options.settings_from(
        FileSettings,
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        latitude_format=latitude_format,
    )
    data = parsers.read(options.existing(file), settings)
    document = field_document(data)
    if not as_json:
        say(
            f"{file}: " + ", ".join(filter(None, (data.format, data.dialect, data.encoding))),
            "bold",
        )
        for key, value in (document["rinex"] or {}).items():
            say(f"{key}: {value}")
        for name in data.tables:
            if rows := document[name]:
                say(f"\n{name}: {len(rows):,}")
                if columns := _PREVIEW.get(name, "").split():
                    say_table(
                        columns, [[_cell(row, key) for key in columns] for row in rows], most=10
                    )
    finish(document, data.problems, as_json, strict)


def _cell(row: dict[str, Any], key: str) -> str:
    value = row[key]
    if value is None or isinstance(value, float):
        return shown(value, 9 if key in ("latitude", "longitude") else 4)
    return f"{value} (deleted)" if key == "name" and row.get("deleted") else str(value)
