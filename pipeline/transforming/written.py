"""Carried points as a file: any format of `convert`, or a list of latitudes."""

import pandas as pd

from pipeline.export.csv_table import csv_bytes
from pipeline.export.registry import WRITERS, export_points
from pipeline.transforming.carrying import Carried
from schemas.layout import ExportSettings
from schemas.problems import Problem, error
from schemas.units import METRES_PER

LATITUDES = "latitudes"
_GEOGRAPHIC = (LATITUDES, "geojson", "kml")


def extension_of(to: str) -> str:
    return WRITERS["csv" if to == LATITUDES else to].extension


def carried_files(
    carried: Carried, to: str, layout: ExportSettings, path: str
) -> tuple[dict[str, bytes], list[Problem]]:
    """The file at `path` and, if any name had to change, the mapping beside it."""
    points = carried.points[carried.points["is_carried"]]
    if points.empty:
        return {}, []
    has_plan = points["north"].notna().all()
    has_latitudes = points["latitude"].notna().all()
    plan = [*layout.axis_order.split("-"), "height"]
    geodetic = ["latitude", "longitude", "ellipsoid_height"]
    if to == "csv" and has_latitudes and carried.direction != "to site":
        # The latitudes are the result, so a list without them would only repeat its input.
        columns = ["name", *plan, "code", *geodetic] if has_plan else ["name", *geodetic, "code"]
        return {path: _csv(points[columns], layout)}, []
    if not (has_latitudes if to in _GEOGRAPHIC else has_plan):
        lacking = "latitudes" if to in _GEOGRAPHIC else "north and east"
        message = (
            f"No {to} file was written, as the points have no {lacking}. Name the target's map "
            "grid with --crs, or choose another format."
        )
        return {}, [error("format_unfit", message, path)]
    if to == LATITUDES:
        return {path: _csv(points[["name", *geodetic, "code"]], layout)}, []
    return export_points(points.assign(role="design"), to, layout, path)


def _csv(points: pd.DataFrame, layout: ExportSettings) -> bytes:
    if layout.unit == "m":
        return csv_bytes(points)
    lengths = [key for key in ("north", "east", "height", "ellipsoid_height") if key in points]
    points = points.assign(**{key: points[key] / METRES_PER[layout.unit] for key in lengths})
    return csv_bytes(points.rename(columns={key: f"{key} ({layout.unit})" for key in lengths}))
