"""The design in site and GNSS coordinates, if the calibration and the control may be trusted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.design.points import site_extent
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList
from schemas.problems import Problem, counted, error, has_errors, info, listing, warning
from schemas.result_tables import DESIGN, STAKEOUT
from schemas.results import StakeoutResult
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, texts
from schemas.units import millimetres

# Beyond this many times the control's own reach, the fit is being extrapolated.
_FAR_OUTSIDE = 2.0
# With no control, a design this far from every measurement is not in the same grid.
_ANOTHER_GRID = 50_000.0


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
    points = _positions(table, "design", calibrated)
    problems = _reach_problems(points, table, site_extent(control, marks), calibrated, settings)
    if has_errors(problems):
        return _withheld(problems, "the design lies beyond what the calibration supports")
    if calibrated.frame is None:
        message = (
            "With no GNSS on the control there is no gnss.csv; the other stake-out files need none."
        )
        problems.append(info("no_gnss_stakeout", message))
    elif calibrated.frame.heights is None and points["height"].notna().any():
        message = (
            "No control point has both a given and a measured height, so gnss.csv holds no "
            "heights. Give the height of at least two measured control points."
        )
        problems.append(warning("no_height_control", message))
    issued = _positions(control.issued().dropna(subset="north"), "control", calibrated)
    return StakeOut(
        StakeoutResult(verdict="issued", points=len(points)), points, problems, table, issued
    )


def _without_untrusted(design: pd.DataFrame, control: ControlRegister) -> pd.DataFrame:
    """A design often repeats the control, and must not bring back what was rejected."""
    design = design[~design["name"].isin(control.untrusted("plan"))].reset_index(drop=True)
    return design.assign(
        height=design["height"].mask(design["name"].isin(control.untrusted("height")))
    )


def _obstacle(
    design: PointList, control: ControlRegister, calibrated: Calibrated, settings: JobSettings
) -> str | None:
    if not design.whole or design.axes == "xy" or design.table.empty:
        return f"{design.file} could not be read whole"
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


def _positions(table: pd.DataFrame, role: str, calibrated: Calibrated) -> pd.DataFrame:
    site = floats(table, ["north", "east", "height"])
    frame = calibrated.frame
    latitude, longitude, height = frame.to_geodetic(site) if frame else (site * np.nan).T
    x, y, z = to_geocentric(latitude, longitude, height).T
    grid = calibrated.grid.project(latitude, longitude) if calibrated.grid else site[:, :2] * np.nan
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
        predicted_error=calibrated.plan.predicted_errors(site[:, :2])
        if calibrated.plan
        else np.nan,
    )


def _reach_problems(
    points: pd.DataFrame,
    design: pd.DataFrame,
    site: Floats,
    calibrated: Calibrated,
    settings: JobSettings,
) -> list[Problem]:
    plan = calibrated.plan
    anchors = plan.used_points if plan else site
    if not len(anchors):
        return []
    centre = anchors.mean(axis=0)
    reach = float(np.linalg.norm(anchors - centre, axis=1).max())
    distance = np.linalg.norm(floats(points, ["north", "east"]) - centre, axis=1)
    furthest = int(np.argmax(distance))
    where = (
        str(design["file"].iloc[furthest]),
        max(0, int(design["line"].iloc[furthest])) or None,
    )
    outside = distance > (_FAR_OUTSIDE * reach if plan else reach + _ANOTHER_GRID)
    what = (
        f"{counted(int(outside.sum()), 'design point')} "
        f"({listing(texts(points[outside], 'name'))}) "
        f"far outside the {'control' if plan else 'survey'}, up to {distance[furthest]:,.0f} m "
        "from its centre"
    )
    check = "Check the design's coordinate system, units and axis order"
    if plan is None:
        return (
            [error("design_outside_control", f"{what}. {check}.", *where)] if outside.any() else []
        )
    worst = float(points["predicted_error"].max())
    limit = settings.calibration.max_predicted_error or 2 * (plan.result.tolerance or 0)
    if worst <= limit and not outside.any():
        return []
    message = (
        f"{what if outside.any() else 'The control is too weak for the design'}; the predicted "
        f"error reaches {millimetres(worst)}"
    )
    if worst > limit:
        message += f", over max_predicted_error of {millimetres(limit)}"
    report = error if worst > limit else warning
    return [
        report("design_outside_control", f"{message}. {check}, or add control around it.", *where)
    ]
