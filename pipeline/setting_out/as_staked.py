"""Measurements of design points, against where they should be."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.cogo import along_and_across
from pipeline.setting_out.decision import decide
from pipeline.setting_out.figures import check_figures
from pipeline.setting_out.job_sheets import reach_from
from pipeline.setting_out.peg_findings import findings
from pipeline.setting_out.peg_measurements import Pegs, error_of
from pipeline.setting_out.stake_out import StakeOut
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import ControlRegister
from schemas.network import COORDINATES
from schemas.problems import Problem
from schemas.result_tables import AS_STAKED, FIGURES
from schemas.results import AsStakedResult
from schemas.tables import Floats, floats, texts
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, all_of_each


@dataclass(frozen=True, eq=False)
class Checked:
    points: pd.DataFrame = field(default_factory=AS_STAKED.empty)
    figures: pd.DataFrame = field(default_factory=FIGURES.empty)
    not_staked: pd.DataFrame = field(default_factory=AS_STAKED.empty)
    result: AsStakedResult | None = None
    problems: list[Problem] = field(default_factory=list)
    # `LEANS`, in a job that has columns.
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)


def check_staked(
    staked: StakeOut, register: ControlRegister, pegs: Pegs, tolerance: Tolerance
) -> Checked:
    """Only a design that is being issued is checked."""
    if staked.points is None:
        return Checked()
    table = staked.design[~staked.design["name"].isin(register.names)].set_index("name", drop=False)
    names = sorted({*pegs.plan["design"], *pegs.height["design"]} & set(table["name"]))
    if not names:
        return Checked(problems=pegs.problems)
    targets = table.loc[names]
    plan = pegs.plan.set_index("design").reindex(names)
    height = pegs.height.set_index("design").reindex(names)
    places = floats(targets, ["north", "east"])
    limit = tolerance.position(reach_from(register.places(), places))
    points = _deviations(plan, height, targets, limit, tolerance.height)
    has_place = plan["north"].notna().to_numpy()
    figures = check_figures(
        texts(targets[has_place], "name"), places[has_place], plan[has_place], tolerance
    )
    waiting = table[~table["name"].isin(names)][["name", *COORDINATES, "code"]]
    result = AsStakedResult(
        staked=len(points),
        failed=texts(points[points["verdict"] == FAIL], "name"),
        failed_figures=int((figures["verdict"] == FAIL).sum()),
        not_staked=len(waiting),
        not_judged=texts(points[points["verdict"] == NOT_JUDGED], "name"),
        largest_deviation=float(points["deviation"].max()) if has_place.any() else None,
    )
    problems = pegs.problems + findings(points, figures, waiting, tolerance)
    return Checked(points, figures, waiting, result, problems)


def _deviations(
    plan: pd.DataFrame,
    height: pd.DataFrame,
    targets: pd.DataFrame,
    limit: Floats,
    height_limit: float | None,
) -> pd.DataFrame:
    """`plan` and `height` have a row for each target, which is blank where nothing measured it."""
    measured = np.column_stack([floats(plan, ["north", "east"]), floats(height, "height")])
    offsets = measured - floats(targets, COORDINATES)
    rise = offsets[:, 2]
    deviation = np.linalg.norm(offsets[:, :2], axis=1)
    along, across = along_and_across(offsets[:, :2], floats(targets, "axis"))
    sigma = error_of(plan, "plan", "frame")
    sigma_height = error_of(height, "level", "frame")
    in_plan = decide(deviation, limit, sigma, floats(plan, "sd_plan_control"), dimensions=2)
    height_limits = np.full(len(rise), height_limit or math.nan)
    in_height = decide(rise, height_limits, sigma_height, floats(height, "sd_level_control"))
    # A point that is designed without a height has none to be judged in.
    has_limit = np.isfinite(height_limits + floats(targets, "height"))
    either = plan.combine_first(height).loc[plan.index]
    return AS_STAKED.from_columns(
        len(targets),
        name=targets["name"].to_numpy(),
        measured_as=either["name"].to_numpy(),
        **{key: either[key].to_numpy() for key in ("source", "file", "line")},
        **dict(zip(COORDINATES, measured.T, strict=True)),
        **dict(zip(("delta_north", "delta_east", "delta_height"), offsets.T, strict=True)),
        deviation=deviation,
        along=along,
        across=across,
        cut=np.where(rise >= 0, rise, np.nan),
        fill=np.where(rise < 0, -rise, np.nan),
        move_north=-offsets[:, 0],
        move_east=-offsets[:, 1],
        move_azimuth=azimuth(-offsets[:, :2]),
        tolerance=limit,
        error=math.sqrt(2) * sigma,
        coarse=in_plan.is_coarse | (in_height.is_coarse & has_limit),
        verdict=all_of_each(in_plan.verdicts, np.where(has_limit, in_height.verdicts, PASS)),
        plan_verdict=in_plan.verdicts,
        pass_within=np.where(in_plan.pass_within >= 0, in_plan.pass_within, np.nan),
        fail_beyond=in_plan.fail_beyond,
        height_verdict=np.where(has_limit, in_height.verdicts, ""),
        height_error=sigma_height,
        height_source=height["source"].fillna("").to_numpy(),
        height_file=height["file"].fillna("").to_numpy(),
        height_line=height["line"].fillna(-1).to_numpy(),
    )
