"""How far columns lean, and whether that is within the tolerance. Lengths are in metres."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.geodesy.cogo import along_and_across
from pipeline.setting_out.decision import decide
from schemas.erection_tables import LEANS
from schemas.problems import Problem, counted, error, listing, warning
from schemas.tables import Floats, Row, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED

# A point with no telling name is a top only within this share of its rise from a foot, in plan.
STEEPEST_LEAN = 0.05
# Two feet of a column that are this near in plan are one edge, shot again.
SAME_EDGE = 0.1
_MOST_LISTED = 50
# Under this a lean rounds to nothing, and has no ratio.
_PLUMB = 0.00005
# No column is built this far over, so its two shots are likelier to be of different edges.
_UNLIKELY = 1 / 50


@dataclass(frozen=True)
class LeanLimit:
    """The larger of `fixed` and the rise over `ratio`. With neither, nothing is judged."""

    fixed: float | None = None
    ratio: float | None = None

    def over(self, rise: Floats) -> Floats:
        """
        >>> LeanLimit(0.015, 300).over(np.array([3.0, 6.0])).tolist()
        [0.015, 0.02]
        """
        if self.ratio is None:
            return np.full(len(rise), self.fixed or math.nan)
        return np.maximum(self.fixed or 0.0, rise / self.ratio)


@dataclass(frozen=True, eq=False)
class Leans:
    table: pd.DataFrame = field(default_factory=LEANS.empty)
    problems: list[Problem] = field(default_factory=list)


def gaps_in_plan(pairs: pd.DataFrame, first: str, second: str) -> Floats:
    """Between each row's two places, whose north and east have these endings."""
    one, other = (floats(pairs, [f"north{end}", f"east{end}"]) for end in (first, second))
    return np.asarray(np.linalg.norm(one - other, axis=1))


def between(feet: pd.DataFrame, tops: pd.DataFrame, axis: Floats | float) -> pd.DataFrame:
    """`LEANS` from rows of points, yet to be named and judged. `axis` is an azimuth in radians.

    With dN and dE the top less the foot, and a the axis:
    along = dN cos a + dE sin a, and across = dE cos a - dN sin a.
    """
    shift = floats(tops, ["north", "east"]) - floats(feet, ["north", "east"])
    along, across = along_and_across(shift, axis)
    return LEANS.from_columns(
        len(tops),
        along=along,
        across=across,
        rise=floats(tops, "height") - floats(feet, "height"),
        delta_north=shift[:, 0],
        delta_east=shift[:, 1],
        north=floats(feet, "north"),
        east=floats(feet, "east"),
        foot=feet["name"].to_numpy(),
        top=tops["name"].to_numpy(),
        file=tops["file"].to_numpy(),
        line=tops["line"].to_numpy(),
    )


def judged(leans: pd.DataFrame, limit: LeanLimit, sd_control: Floats | float = 0.0) -> Leans:
    """By the as-staked check's rule, on the whole lean, or on the one part that was measured.

    `sd_control` is the control's share of the error, where foot and top have different setups.
    """
    parts = floats(leans, ["along", "across"])
    measured = np.isfinite(parts).sum(axis=1)
    # Readings to the millimetre may meet the tolerance exactly, and must not miss it by rounding.
    size = np.where(measured > 0, np.sqrt(np.nansum(parts**2, axis=1)).round(9), np.nan)
    rise = floats(leans, "rise")
    limits = limit.over(rise)
    control = np.zeros(len(leans)) + sd_control
    dimensions = int(measured.max(initial=1))
    decided = decide(size, limits, floats(leans, "sd_lean"), control, dimensions)
    table = leans.assign(
        verdict=decided.verdicts.astype(object),
        lean=size,
        tolerance=limits,
        one_in=rise / np.where(size > _PLUMB, size, np.nan),
        pass_within=np.where(decided.pass_within >= 0, decided.pass_within, np.nan),
        fail_beyond=decided.fail_beyond,
    )
    problems = _failures(table[table["verdict"] == FAIL])
    if limit.fixed or limit.ratio:
        problems += _undecided(table[(table["verdict"] == NOT_JUDGED) & table["lean"].notna()])
    return Leans(table, problems)


def _failures(failing: pd.DataFrame) -> list[Problem]:
    problems = [
        error("column_out", _failure(row), row["file"], row["line"], point=row["name"])
        for row in rows_of(failing.head(_MOST_LISTED))
    ]
    if len(failing) > _MOST_LISTED:
        message = (
            f"More columns are out of plumb: {listing(texts(failing[_MOST_LISTED:], 'name'))}."
        )
        problems.append(error("column_out", message))
    return problems


def _failure(row: Row) -> str:
    finding = (
        f"Column {row['name']} leans {millimetres(row['lean'])}, over the tolerance of "
        f"{millimetres(row['tolerance'])}."
    )
    north = row["delta_north"]
    east = row["delta_east"]
    if math.isnan(north):
        return f"{finding} Plumb it, and read it again."
    move = (
        f"Move its top {millimetres(abs(north))} {'south' if north > 0 else 'north'} and "
        f"{millimetres(abs(east))} {'west' if east > 0 else 'east'} by site north."
    )
    if row["lean"] > _UNLIKELY * row["rise"]:
        return f"{finding} {move} First check that its foot and top were shot on the same edge."
    return f"{finding} {move}"


def _undecided(columns: pd.DataFrame) -> list[Problem]:
    problems = []
    has_limit = columns["tolerance"].notna()
    if names := texts(columns[~has_limit], "name"):
        message = (
            f"No height is given for {listing(names)}, so the ratio sets no limit. Give the "
            "height from foot to top."
        )
        problems.append(warning("not_judged", message))
    if names := texts(columns[has_limit], "name"):
        message = (
            f"{counted(len(names), 'column')} not judged ({listing(names)}): with a standard "
            f"error of up to {millimetres(columns['sd_lean'].max())}, the lean could lie on either "
            "side of its tolerance. Measure the foot and the top from one nearby station."
        )
        problems.append(warning("check_too_coarse", message))
    return problems
