"""One file's points, reduced as its instrument would have reduced them."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

import parsers
from pipeline.calibration.axis_order import refusal
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.intake.ingest import FileReading
from pipeline.job.norms import load_norms
from pipeline.job.run import process
from pipeline.site.point_list import PointList
from schemas.field_data import FieldData
from schemas.problems import Problem, error, has_errors
from schemas.result_tables import MARKS
from schemas.results import FileResult
from schemas.settings import JobSettings
from schemas.tables import floats

# What a job would say is missing, and one file is not expected to have.
_ABOUT_JOBS = ("no_design", "no_control", "controller_coordinates")


def reduced_points(
    path: Path, control: Path | None, settings: JobSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    data = parsers.read(path, settings.input)
    if data.axes == "xy":
        return MARKS.empty(), [refusal(PointList.unreadable(data.file))]
    if data.is_list:
        # A list's repeated names are its own affair; each row is converted.
        columns = {
            key: data.points[key].to_numpy()
            for key in ("name", "north", "east", "height", "code", "file", "line")
        }
        return _on_grid(
            MARKS.from_columns(len(data.points), **columns, source="stored"), settings.site.crs
        ), list(data.problems)
    readings = [_reading(data)]
    if control is not None:
        readings.append(_reading(replace(parsers.read(control), file="control.csv")))
    outcome = process(readings, settings, load_norms(), as_instrument=True)
    problems = [problem for problem in outcome.problems if problem.code not in _ABOUT_JOBS]
    if outcome.marks.empty and not has_errors(problems):
        message = (
            "The file gives no points. For a setup that lacks coordinates, add --control or "
            "--first-station."
        )
        problems.append(error("no_points", message, data.file))
    return _on_grid(outcome.marks, settings.site.crs), problems


def _on_grid(points: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    """Give points that are in a map grid the latitudes and longitudes that they lack."""
    if crs is None or points.empty or points["latitude"].notna().any():
        return points
    grid = MapGrid.at(
        SitePlane(*place_on_grid(crs, points["north"].median(), points["east"].median()), 0.0), crs
    )
    latitude, longitude = grid.unproject(floats(points, ["north", "east"]))
    return points.assign(latitude=latitude, longitude=longitude)


def _reading(data: FieldData) -> FileReading:
    return FileReading(
        FileResult(path=data.file, sha256=None, format=data.format, status="read"), data
    )
