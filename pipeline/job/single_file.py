"""One file's points, reduced as its instrument would have reduced them."""

from pathlib import Path

import pandas as pd

import parsers
from pipeline.calibration.axis_order import refusal
from pipeline.design.unused_geometry import is_only_geometry, with_geometry_noted
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.intake.control import read_control
from pipeline.intake.corrections import apply_corrections
from pipeline.intake.ingest import of_files
from pipeline.intake.positioning import position, unmatched_control
from pipeline.job.norms import load_norms
from pipeline.site.point_list import PointList
from pipeline.terrestrial.survey import survey_as_instrument
from pipeline.terrestrial.trial import SiteWork
from schemas.field_data import FieldData
from schemas.problems import Problem, error, has_errors
from schemas.result_tables import MARKS
from schemas.settings import AdjustmentSettings, JobSettings
from schemas.tables import floats

# What is said of a job, and is not expected of one file.
_ABOUT_JOBS = ("no_control", "controller_coordinates", "control_left_out")


def reduced_points(
    path: Path, control: Path | None, settings: JobSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    data = with_geometry_noted(parsers.read(path, settings.input))
    if data.axes == "xy":
        return MARKS.empty(), [refusal(PointList.unreadable(data.file))]
    if data.is_list:
        # A list's repeated names are its own affair; each row is converted.
        kept = ("name", "north", "east", "height", "code", "file", "line")
        columns = {key: data.points[key].to_numpy() for key in kept}
        points = MARKS.from_columns(len(data.points), **columns, source="stored")
        return _on_grid(points, settings.site.crs), list(data.problems)
    points, problems = as_instrument(data, control, settings)
    if points.empty and not has_errors(problems):
        message = "The file gives no points."
        if not is_only_geometry(data):
            message += " For a setup that lacks coordinates, add --control or --first-station."
        problems.append(error("no_points", message, data.file))
    return _on_grid(points, settings.site.crs), problems


def as_instrument(
    data: FieldData, control_path: Path | None, settings: JobSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    settings = settings.model_copy(update={"adjustment": AdjustmentSettings(enabled=False)})
    norms = load_norms()
    control, of_control = read_control(control_path, settings.input)
    inputs = of_files([data], control, settings)
    corrected = apply_corrections(inputs, settings)
    fieldwork = corrected.fieldwork
    gnss, control = position(inputs.field, fieldwork, control, settings, norms)
    work = SiteWork(fieldwork, gnss.marks, (), gnss.calibrated.scale, settings, norms)
    surveyed, control = survey_as_instrument(work, gnss.calibrated, control)
    problems = [
        *gnss.calibrated.problems,
        *of_control,
        *unmatched_control(control, fieldwork, gnss, settings),
        *control.problems(),
        *inputs.problems,
        *surveyed.problems,
        *gnss.problems,
        *corrected.problems,
    ]
    return surveyed.marks, [problem for problem in problems if problem.code not in _ABOUT_JOBS]


def _on_grid(points: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    """Give points that are in a map grid the latitudes and longitudes that they lack."""
    if crs is None or points["north"].isna().all() or points["latitude"].notna().any():
        return points
    centre = place_on_grid(crs, points["north"].median(), points["east"].median())
    grid = MapGrid.at(SitePlane(*centre, 0.0), crs)
    latitude, longitude = grid.unproject(floats(points, ["north", "east"]))
    return points.assign(latitude=latitude, longitude=longitude)
