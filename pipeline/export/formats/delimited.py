"""Comma-separated lists: with a header, and bare as Topcon, South and Nikon import them."""

from collections.abc import Sequence

import pandas as pd

from pipeline.export.csv_table import csv_bytes
from pipeline.export.formats.point import Point, ascii_lines, decimal
from schemas.layout import ExportSettings


def write_csv(points: Sequence[Point], settings: ExportSettings) -> bytes:
    lengths = [*settings.axis_order.split("-"), "height"]
    table = pd.DataFrame(points, columns=Point._fields)[["name", *lengths, "code"]]
    return csv_bytes(
        table.rename(
            columns={key: f"{key} ({settings.unit})" for key in lengths if settings.unit != "m"}
        )
    )


def _bare(points: Sequence[Point], order: str) -> bytes:
    def line(point: Point) -> str:
        cells = {
            "P": point.name,
            "N": decimal(point.north),
            "E": decimal(point.east),
            "Z": decimal(point.height),
            "C": point.code,
        }
        return ",".join(cells[letter] for letter in order)

    return ascii_lines(map(line, points))


def write_topcon(points: Sequence[Point], settings: ExportSettings) -> bytes:
    return _bare(points, settings.topcon_order)


def write_nikon(points: Sequence[Point], settings: ExportSettings) -> bytes:
    return _bare(points, "PNEZC" if settings.axis_order == "north-east" else "PENZC")
