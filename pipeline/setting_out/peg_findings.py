"""What the as-staked check tells the crew: which pegs to move, and which to measure again."""

import numpy as np
import pandas as pd

from pipeline.setting_out.decision import FINE_ENOUGH
from pipeline.setting_out.tolerance import Tolerance
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.tables import Row, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED

_MOST_LISTED = 50


def findings(
    points: pd.DataFrame, figures: pd.DataFrame, waiting: pd.DataFrame, tolerance: Tolerance
) -> list[Problem]:
    problems = [
        *_failed_pegs(points[points["verdict"] == FAIL], tolerance),
        *_figures(figures, points),
        *_not_measured(points[points["verdict"] == NOT_JUDGED]),
        *_too_coarse(points[points["verdict"] == NOT_JUDGED], tolerance),
    ]
    if len(waiting):
        message = (
            f"{counted(len(waiting), 'design point')} not yet staked: "
            f"{listing(texts(waiting, 'name'))}."
        )
        problems.append(info("not_staked", message))
    return problems


def _move(row: Row) -> str:
    north = row["move_north"]
    east = row["move_east"]
    return (
        f"{millimetres(abs(north))} {'north' if north > 0 else 'south'} and "
        f"{millimetres(abs(east))} {'east' if east > 0 else 'west'}"
    )


def _failed_pegs(failing: pd.DataFrame, tolerance: Tolerance) -> list[Problem]:
    problems = []
    for row in rows_of(failing.head(_MOST_LISTED)):
        parts = []
        source = row["height_file"], row["height_line"]
        if row["plan_verdict"] == FAIL:
            source = row["file"], row["line"]
            parts.append(
                f"{millimetres(row['deviation'])} from its place, over the tolerance of "
                f"{millimetres(row['tolerance'])}. Move it {_move(row)} by site north"
            )
        if row["height_verdict"] == FAIL:
            rise = row["delta_height"]
            parts.append(
                f"over the height tolerance of {millimetres(tolerance.level)}. "
                f"{'Lower' if rise > 0 else 'Raise'} it by {millimetres(abs(rise))}"
            )
        message = f"Peg {row['name']} is {'. It is also '.join(parts)}."
        problems.append(error("peg_out", message, *source, point=row["name"]))
    if len(failing) > _MOST_LISTED:
        more = counted(len(failing) - _MOST_LISTED, "more peg")
        problems.append(error("peg_out", f"{more} out of tolerance; see as_staked.csv."))
    return problems


def _figures(figures: pd.DataFrame, points: pd.DataFrame) -> list[Problem]:
    """A figure through a peg that is already named for the same cause needs no second message."""

    def titles(verdict: str, named: tuple[str, ...], among: pd.DataFrame) -> list[str]:
        pegs = set(points["name"][points["plan_verdict"].isin(named)])
        own = among[
            (among["verdict"] == verdict) & ~among[["at", "from", "to"]].isin(pegs).any(axis=1)
        ]
        return [
            f"{row['kind']} {'-'.join(filter(None, (row['from'], row['at'], row['to'])))}"
            for row in rows_of(own)
        ]

    problems = []
    if out := titles(FAIL, (FAIL,), figures):
        message = (
            f"Out of tolerance between pegs: {listing(out)}. See staked_figures.csv, and "
            "reset them."
        )
        problems.append(error("figure_out", message))
    is_over = (figures["difference"].abs() > figures["limit"]) | (
        figures["delta_angle"].abs() > figures["limit_angle"]
    )
    if doubtful := titles(NOT_JUDGED, (FAIL, NOT_JUDGED), figures[is_over]):
        message = (
            f"Over the limit between pegs, but by no more than the measurements' error: "
            f"{listing(doubtful)}. Tape them, or shoot their pegs from one nearby station."
        )
        problems.append(warning("check_too_coarse", message))
    return problems


def _not_measured(unjudged: pd.DataFrame) -> list[Problem]:
    no_height = (unjudged["height_verdict"] == NOT_JUDGED) & unjudged["delta_height"].isna()
    wants = (
        (no_height, "a measured height", "Give the control's heights, or level the pegs"),
        (unjudged["north"].isna(), "a place in plan", "Shoot them by total station or GNSS"),
    )
    return [
        warning(
            "not_judged",
            f"{counted(len(names), 'peg')} not judged, for want of {what}: {listing(names)}. "
            f"{remedy}.",
        )
        for lacks, what, remedy in wants
        if (names := texts(unjudged[lacks], "name"))
    ]


def _too_coarse(unjudged: pd.DataFrame, tolerance: Tolerance) -> list[Problem]:
    problems = []
    in_plan = unjudged[(unjudged["plan_verdict"] == NOT_JUDGED) & unjudged["north"].notna()]
    is_fine = in_plan["error"] <= FINE_ENOUGH * in_plan["tolerance"] * np.sqrt(2)
    problems += _within_the_setups_error(in_plan[is_fine], "plan", "deviation", "prism constant")
    in_plan = in_plan[~is_fine]
    if len(in_plan):
        limit = float(in_plan["tolerance"].min())
        message = (
            f"{counted(len(in_plan), 'peg')} not judged in plan "
            f"({listing(texts(in_plan, 'name'))}): with a standard error of up to "
            f"{millimetres(in_plan['error'].max())}, the measurement is too coarse to tell which "
            f"side of {millimetres(limit)} each lies. Measure them to "
            f"{millimetres(FINE_ENOUGH * limit * np.sqrt(2))} or better, as with a total station "
            "on nearby control that sights two more control points."
        )
        problems.append(warning("check_too_coarse", message))
    in_height = unjudged[
        (unjudged["height_verdict"] == NOT_JUDGED) & unjudged["delta_height"].notna()
    ]
    if len(in_height):
        is_fine = in_height["height_error"] <= FINE_ENOUGH * tolerance.level
        causes = "instrument and target heights"
        problems += _within_the_setups_error(in_height[is_fine], "height", "delta_height", causes)
        in_height = in_height[~is_fine]
    if len(in_height):
        message = (
            f"{counted(len(in_height), 'peg')} not judged in height "
            f"({listing(texts(in_height, 'name'))}): with a standard error of up to "
            f"{millimetres(in_height['height_error'].max())}, the measurement is too coarse to "
            f"tell which side of {millimetres(tolerance.level)} each lies. Level them from a "
            f"benchmark, to {millimetres(FINE_ENOUGH * tolerance.level)} or better."
        )
        problems.append(warning("check_too_coarse", message))
    return problems


def _within_the_setups_error(
    pegs: pd.DataFrame, part: str, column: str, causes: str
) -> list[Problem]:
    """For pegs that a fine measurement finds over the tolerance: a finer one would not help."""
    if pegs.empty:
        return []
    message = (
        f"{counted(len(pegs), 'peg')} not judged in {part} ({listing(texts(pegs, 'name'))}): "
        f"found up to {millimetres(pegs[column].abs().max())} out, but the errors of the setup and "
        f"its control could do that to a sound peg. Check the {causes} against the backsights, "
        "then measure again from nearby control, with sights to two more control points."
    )
    return [warning("check_too_coarse", message)]
