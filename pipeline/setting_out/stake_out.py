"""The design in site and GNSS coordinates, if the calibration and the control may be trusted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.site_marks import outside_geoid
from pipeline.design.on_site import SiteExtent, off_site_problems
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.map_grid import parse_crs
from pipeline.gnss.rtk.bases import Base
from pipeline.setting_out.reach import reach_problems
from pipeline.site.control import ControlRegister
from pipeline.site.grid_checks import missing_grid_note
from pipeline.site.point_list import PointList
from schemas.network import COORDINATES
from schemas.problems import Problem, error, has_errors, info, warning
from schemas.result_tables import DESIGN, STAKEOUT
from schemas.results import StakeoutResult
from schemas.settings import JobSettings
from schemas.tables import floats


@dataclass(frozen=True, eq=False)
class StakeOut:
    """`points` is None unless stake-out files may be issued. `design` is the table of those."""

    result: StakeoutResult
    points: pd.DataFrame | None
    problems: list[Problem]
    design: pd.DataFrame = field(default_factory=DESIGN.empty)
    # The control that is issued with them.
    control: pd.DataFrame = field(default_factory=STAKEOUT.empty)


def stake_out(
    design: PointList | None,
    control: ControlRegister,
    calibrated: Calibrated,
    base: Base | None,
    marks: pd.DataFrame,
    unmatched: list[Problem],
    settings: JobSettings,
) -> StakeOut:
    """`unmatched` holds the error, if no observation names the control."""
    if design is None:
        message = "Add design.csv (name,north,east,height) to get stake-out files."
        problems = [*unmatched, info("no_design", message)]
        return StakeOut(StakeoutResult(verdict="no design"), None, problems)
    if unmatched:
        return _withheld(unmatched, "the control matches no observation")
    if obstacle := _obstacle(design, control, calibrated, settings):
        return _withheld([], obstacle)
    table = _without_untrusted(design.table, control)
    if table.empty:
        return _withheld([], "the design holds nothing but control that was rejected")
    own = table[~table["name"].isin(control.names)]
    if off_site := off_site_problems(own, _extent(control, marks), settings.site.design_is_far):
        return _withheld(off_site, "the design does not seem to be on this site")
    points = with_positions(table, "design", calibrated)
    problems = reach_problems(points, table, calibrated, settings)
    if has_errors(problems):
        return _withheld(problems, "the design lies beyond what the calibration supports")
    problems += _of_the_gnss_file(points, calibrated, marks)
    issued = with_positions(control.issued().dropna(subset="north"), "control", calibrated)
    result = StakeoutResult(verdict="issued", points=len(points))
    if calibrated.can_stake_by_gnss and base is not None:
        gnss_crs = settings.site.gnss_crs
        datum = parse_crs(gnss_crs, "gnss_crs").name if gnss_crs else "WGS 84 as the base gives it"
        result = result.model_copy(update={"base": base.description, "datum": datum})
    return StakeOut(result, points, problems, table, issued)


def _extent(control: ControlRegister, marks: pd.DataFrame) -> SiteExtent:
    """The survey counts too, as a long job's control may lie at one end of it."""
    listed = np.array(list(control.places().values())).reshape(-1, 3)[:, :2]
    surveyed = floats(marks[marks["source"] != "stored"].dropna(subset="north"), COORDINATES)
    return SiteExtent.of(listed, np.array(list(control.heights().values())), surveyed)


def _of_the_gnss_file(
    points: pd.DataFrame, calibrated: Calibrated, marks: pd.DataFrame
) -> list[Problem]:
    frame, grid = calibrated.frame, calibrated.grid
    # A crew with no rover does not miss what gnss.csv lacks.
    report = warning if (marks["source"] == "gnss").any() else info
    if frame is None:
        message = (
            "With no GNSS on the control there is no gnss.csv; the other stake-out files need none."
        )
        return [info("no_gnss_stakeout", message)]
    if grid is not None and not calibrated.can_stake_by_gnss:
        worth = (
            "of unknown accuracy" if grid.accuracy is None else f"good only to {grid.accuracy:g} m"
        )
        message = (
            "There is no gnss.csv, as it would come through the datum operation "
            f'"{grid.operation}", '
            f"which is {worth}.{missing_grid_note(grid)} Shoot a control point by GNSS; or, if the "
            "receiver already works in the grid's datum, name that in [site] gnss_crs."
        )
        return [report("no_gnss_stakeout", message)]
    if frame.heights is None and points["height"].notna().any():
        message = (
            "No control point has both a given and a measured height, so gnss.csv holds no "
            "heights. Give the height of at least two measured control points, or name a geoid "
            "grid in [site] geoid."
        )
        return [report("no_height_control", message)]
    return outside_geoid(points.dropna(subset="height"), frame.geoid)


def _without_untrusted(design: pd.DataFrame, control: ControlRegister) -> pd.DataFrame:
    """A design often repeats the control, and must not bring back what was rejected."""
    design = design[~design["name"].isin(control.untrusted("plan"))].reset_index(drop=True)
    return design.assign(
        height=design["height"].mask(design["name"].isin(control.untrusted("height")))
    )


def _obstacle(
    design: PointList, control: ControlRegister, calibrated: Calibrated, settings: JobSettings
) -> str | None:
    if not design.whole or design.axes == "xy":
        return f"{design.file} could not be read whole, or the design gives a point in two ways"
    if design.table.empty:
        return f"{design.file} gives no point to set out"
    if settings.stakeout.coordinates == "grid" and calibrated.grid is None:
        return "nothing ties the site to the map grid; measure the control by GNSS"
    if calibrated.result is not None and calibrated.frame is None:
        return "the calibration failed"
    if not control.is_readable:
        return f"{control.file} could not be read whole"
    has_heights = design.table["height"].notna().any()
    if control.is_contradicted("plan") or (has_heights and control.is_contradicted("height")):
        return "the measurements contradict the control"
    site = settings.site
    is_said_ground = site.coordinates == "ground" and "coordinates" in site.model_fields_set
    if not control.defines_plan and (calibrated.frame is None or is_said_ground):
        return (
            "nothing ties the design to the ground. Add control.csv and measure its points; or, "
            'for a design in a map grid, set [site] crs and coordinates = "grid" in job.toml'
        )
    return None


def _withheld(problems: list[Problem], reason: str) -> StakeOut:
    problem = error("stakeout_withheld", f"No stake-out file was issued: {reason}.")
    return StakeOut(StakeoutResult(verdict="withheld"), None, [*problems, problem])


def with_positions(table: pd.DataFrame, role: str, calibrated: Calibrated) -> pd.DataFrame:
    """Site points as `STAKEOUT` rows, with their GNSS and map-grid coordinates."""
    site = floats(table, ["north", "east", "height"])
    frame = calibrated.frame
    latitude, longitude, height = frame.to_geodetic(site) if frame else (site * np.nan).T
    x, y, z = to_geocentric(latitude, longitude, height).T
    grid = site[:, :2] * np.nan
    if calibrated.grid is not None:
        is_grid_job = calibrated.is_on_map_grid
        grid = site[:, :2] if is_grid_job else calibrated.grid.project(latitude, longitude)
    of_position, of_height = calibrated.predicted_errors(site[:, :2])
    return STAKEOUT.from_columns(
        len(site),
        **{key: table[key].to_numpy() for key in ("name", "north", "east", "height", "code")},
        role=role,
        latitude=latitude,
        longitude=longitude,
        ellipsoid_height=height,
        x=x,
        y=y,
        z=z,
        grid_north=grid[:, 0],
        grid_east=grid[:, 1],
        predicted_error=of_position,
        predicted_height_error=np.where(np.isnan(site[:, 2]), np.nan, of_height),
    )
