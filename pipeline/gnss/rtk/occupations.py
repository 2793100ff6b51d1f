"""Reduce: epochs to occupations, and occupations to one position for each point."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.geodesy.ellipsoid import local_axes, to_geocentric, to_geodetic, to_local
from pipeline.geodesy.repeats import Disagreement, first_rows, total
from pipeline.site.name_collisions import collisions
from pipeline.site.peg_moves import superseded
from schemas.problems import Problem, counted, listing, warning
from schemas.rejections import rejections
from schemas.result_tables import MARKS, REJECTED
from schemas.settings import OccupationSettings
from schemas.tables import Flags, Floats, Indices, flags, floats, rows_of
from schemas.units import millimetres

# Epochs minutes apart share their multipath and atmosphere, so averaging gains little.
EPOCH_CORRELATION = 0.5
# Seconds between records of one name, beyond which they are two occupations.
_LONGEST_PAUSE = 600.0
# Seconds in which a peg can be pulled, driven again and shot.
_TIME_TO_MOVE_A_PEG = 30.0
# Metres, to weight records that give no HRMS or VRMS. Such points are given no error of their own.
ASSUMED_HRMS = 0.020
ASSUMED_VRMS = 0.040
_LEAST_SIGMA = 0.0005
_MOST_CONFLICTS_LISTED = 50


@dataclass(frozen=True, eq=False)
class Reduced:
    marks: pd.DataFrame
    rejected: pd.DataFrame
    problems: list[Problem]


@dataclass(frozen=True, eq=False)
class _Measures:
    """Plan and height offsets from each point's first record, and their standard errors.

    All are in metres. `plan` is north and east, and `plan_sigma` is the error of either.
    """

    plan: Floats
    plan_sigma: Floats
    height: Floats
    height_sigma: Floats

    def compare(
        self, group: Indices, settings: OccupationSettings
    ) -> tuple[Disagreement, Disagreement]:
        return (
            repeats.disagreement(self.plan, self.plan_sigma, group, settings.plan_tolerance),
            repeats.disagreement(self.height, self.height_sigma, group, settings.height_tolerance),
        )

    def means(self, group: Indices, plan: Flags, height: Flags, correlation: float) -> "_Measures":
        return _Measures(
            *repeats.weighted_means(self.plan, self.plan_sigma, group, plan, correlation),
            *repeats.weighted_means(self.height, self.height_sigma, group, height, correlation),
        )


def reduce_occupations(gnss: pd.DataFrame, settings: OccupationSettings) -> Reduced:
    """One position for each name: the weighted mean of its occupations that agree.

    Weights are 1 / sigma², where a coordinate's sigma is HRMS / sqrt(2) in plan and VRMS in height,
    in metres. The epochs of one occupation are meaned as correlated, and occupations as
    independent; `geodesy.repeats` has the formulas. Latitudes and longitudes are in radians.
    """
    if gnss.empty:
        return Reduced(MARKS.empty(), REJECTED.empty(), [])
    point = pd.factorize(gnss["name"])[0].astype(np.int64)
    anchors = gnss.iloc[first_rows(point)]
    epochs = _offsets(gnss, anchors, point)

    occupation = _split_second_places(_occupations(gnss, point), epochs, settings)
    in_plan, in_height = epochs.compare(occupation, settings)
    stray = in_plan.apart | in_height.apart
    visits = epochs.means(occupation, ~stray, ~stray, EPOCH_CORRELATION)

    starts = first_rows(occupation)
    visit_point = point[starts]
    # Averaging a few epochs must not tighten the test between occupations: their errors persist.
    claimed = epochs.means(occupation, ~stray, ~stray, 1.0)
    between_plan, _ = claimed.compare(visit_point, settings)
    plan_used = repeats.majority(between_plan, visit_point, np.ones(len(starts), dtype=bool))
    heights = np.where(plan_used[:, None], claimed.height, np.nan)
    between_height = repeats.disagreement(
        heights, claimed.height_sigma, visit_point, settings.height_tolerance
    )
    has_height = np.isfinite(heights[:, 0])
    height_used = repeats.majority(between_height, visit_point, has_height)
    means = visits.means(visit_point, plan_used, height_used, 0.0)

    used = ~stray & plan_used[occupation]
    marks = _marks(gnss, anchors, point, means, used).assign(
        occupations=total(visit_point, plan_used).astype(np.int64)
    )
    rejected = [_stray_rejections(gnss, stray, in_plan, in_height)]
    problems = _stray_problems(gnss[stray])
    for part, found, lost in (
        ("plan", between_plan, ~plan_used),
        ("height", between_height, has_height & ~height_used),
    ):
        worst = _worst_of_each_point(found, visit_point)[visit_point]
        records = lost[occupation] & ~stray
        rejected.append(
            _conflict_rejections(gnss[records], found, worst[occupation][records], part)
        )
        problems += _conflict_problems(gnss.iloc[starts], found, np.unique(worst[lost]), lost, part)
    marks = marks[marks["latitude"].notna()].reset_index(drop=True)
    return Reduced(marks, REJECTED.join(rejected), problems)


def occupation_numbers(gnss: pd.DataFrame) -> Indices:
    return _occupations(gnss, pd.factorize(gnss["name"])[0].astype(np.int64))[: len(gnss)]


def latest_occupations(gnss: pd.DataFrame, settings: OccupationSettings) -> pd.DataFrame:
    """The records of each name's last occupation, by the job's order of time."""
    if gnss.empty:
        return gnss
    point = pd.factorize(gnss["name"])[0].astype(np.int64)
    epochs = _offsets(gnss, gnss.iloc[first_rows(point)], point)
    occupation = _split_second_places(_occupations(gnss, point), epochs, settings)
    order = np.argsort(gnss["order"].to_numpy(), kind="stable")
    last = pd.Series(occupation[order]).groupby(point[order]).last().to_numpy()
    return gnss[np.asarray(occupation == last[point])].reset_index(drop=True)


def before_pegs_moved(gnss: pd.DataFrame, settings: OccupationSettings) -> Flags:
    """The records of each name's earlier places, were it a peg. Strays are not among them."""
    point = pd.factorize(gnss["name"])[0].astype(np.int64)
    epochs = _offsets(gnss, gnss.iloc[first_rows(point)], point)
    runs = _occupations(gnss, point, _TIME_TO_MOVE_A_PEG)
    visit = _split_second_places(runs, epochs, settings)
    in_plan, in_height = epochs.compare(visit, settings)
    is_sound = ~(in_plan.apart | in_height.apart)
    visits = epochs.means(visit, is_sound, is_sound, 1.0)
    starts = first_rows(visit)
    _, is_earlier = superseded(
        np.column_stack([visits.plan, visits.height]),
        visits.plan_sigma,
        visits.height_sigma,
        point[starts],
        gnss["order"].to_numpy()[starts],
    )
    return is_earlier[visit]


def _offsets(gnss: pd.DataFrame, anchors: pd.DataFrame, point: Indices) -> _Measures:
    latitude, longitude, height = floats(gnss, ["latitude", "longitude", "ellipsoid_height"]).T
    anchor = floats(anchors, ["latitude", "longitude"])[point].T
    chord = to_geocentric(latitude, longitude, 0.0) - to_geocentric(anchor[0], anchor[1], 0.0)
    # An antenna's height is kept only for a point that has no height of the mark itself.
    at_mark = flags(gnss["height_at"] == "mark")
    height[~at_mark & (total(point, at_mark) > 0)[point]] = np.nan
    plan_sigma, height_sigma = record_errors(gnss)
    return _Measures(
        to_local(anchor[0], anchor[1], chord)[:, :2], plan_sigma, height[:, None], height_sigma
    )


def record_errors(gnss: pd.DataFrame) -> tuple[Floats, Floats]:
    """The standard errors of a plan coordinate and a height, in metres, with any base shift's."""
    plan = np.nan_to_num(floats(gnss, "hrms"), nan=ASSUMED_HRMS) / math.sqrt(2)
    height = np.nan_to_num(floats(gnss, "vrms"), nan=ASSUMED_VRMS)
    if "sd_shift_plan" in gnss:
        plan = np.hypot(plan, np.nan_to_num(floats(gnss, "sd_shift_plan")))
        height = np.hypot(height, np.nan_to_num(floats(gnss, "sd_shift_height")))
    return np.maximum(plan, _LEAST_SIGMA), np.maximum(height, _LEAST_SIGMA)


def _occupations(gnss: pd.DataFrame, point: Indices, pause: float = _LONGEST_PAUSE) -> Indices:
    """An occupation is an unbroken run of one name, with one pole and one base."""
    states = (
        point,
        pd.factorize(gnss["file"])[0],
        gnss["base_line"],
        gnss["pole_height"].fillna(-1),
    )
    changes = np.abs(np.diff(floats(gnss, "time"))) > pause
    for state in states:
        changes |= np.diff(state) != 0
    return np.concatenate([[0], np.cumsum(changes)]).astype(np.int64)


def _split_second_places(
    occupation: Indices, epochs: _Measures, settings: OccupationSettings
) -> Indices:
    """Break runs whose odd epochs are not strays, but a second place under the same name."""
    in_plan, in_height = epochs.compare(occupation, settings)
    odd = in_plan.apart | in_height.apart
    if not odd.any():
        return occupation
    no_majority = 2 * total(occupation, odd) >= np.bincount(occupation)
    step = np.linalg.norm(np.diff(epochs.plan, axis=0), axis=1)
    rise = np.abs(np.diff(epochs.height[:, 0]))
    jumps = (step > in_plan.limit[1:]) | (rise > in_height.limit[1:])
    # A receiver that was moved stays away; a stray comes back.
    is_last = np.append(np.diff(occupation) != 0, True)
    pair_is_odd = odd[1:] & odd[:-1] & ~jumps & ~is_last[:-1]
    at_an_end = is_last[1:] | np.insert(is_last[:-2], 0, True)
    moved = total(occupation, np.append(pair_is_odd & at_an_end, False)) > 0
    breaks = is_last[:-1] | (jumps & moved[occupation][1:]) | no_majority[occupation][1:]
    return np.concatenate([[0], np.cumsum(breaks)]).astype(np.int64)


def _worst_of_each_point(found: Disagreement, group: Indices) -> Indices:
    order = np.lexsort((-np.nan_to_num(found.distance / found.limit), group))
    return order[first_rows(group[order])]


def _marks(
    gnss: pd.DataFrame, anchors: pd.DataFrame, point: Indices, means: _Measures, used: Flags
) -> pd.DataFrame:
    latitude, longitude = floats(anchors, ["latitude", "longitude"]).T
    shift = np.einsum("ni,nij->nj", means.plan, local_axes(latitude, longitude)[:, :2])
    latitude, longitude, _ = to_geodetic(to_geocentric(latitude, longitude, 0.0) + shift)
    order = np.lexsort((~used, point))
    source = gnss.iloc[order[first_rows(point[order])]]
    at_mark = total(point, flags(gnss["height_at"] == "mark")) > 0

    def stated(sigma: Floats, column: str) -> Floats:
        return np.where(total(point, used & flags(gnss[column].notna())) > 0, sigma, np.nan)

    return MARKS.from_columns(
        len(anchors),
        **{column: source[column].to_numpy() for column in ("name", "code", "file", "line")},
        latitude=latitude,
        longitude=longitude,
        ellipsoid_height=means.height[:, 0],
        sd_north=stated(means.plan_sigma, "hrms"),
        sd_east=stated(means.plan_sigma, "hrms"),
        sd_height=stated(means.height_sigma, "vrms"),
        height_at=source["height_at"].mask(at_mark, "mark").to_numpy(),
        records=total(point, used),
        source="gnss",
    )


def _rejections(
    records: pd.DataFrame, check: str, reason: str, distance: Floats, limit: Floats
) -> pd.DataFrame:
    reasons = [
        reason.format(millimetres(apart)) + f", over the limit of {millimetres(allowed)}"
        for apart, allowed in zip(distance, limit, strict=True)
    ]
    return rejections(
        records, check, reasons, [f"{d:.4f}" for d in distance], [f"{d:.4f}" for d in limit]
    )


def _stray_rejections(
    gnss: pd.DataFrame, stray: Flags, in_plan: Disagreement, in_height: Disagreement
) -> pd.DataFrame:
    return REJECTED.join(
        _rejections(
            gnss[rows],
            "stray",
            f"stray epoch, {{}} from the others in {part}",
            found.distance[rows],
            found.limit[rows],
        )
        for part, found, rows in (
            ("plan", in_plan, in_plan.apart),
            ("height", in_height, stray & ~in_plan.apart),
        )
    )


def _stray_problems(strays: pd.DataFrame) -> list[Problem]:
    if strays.empty:
        return []
    names = list(strays["name"].unique())
    message = (
        f"{counted(len(strays), 'stray epoch')} left out of the mean of "
        f"{listing(names)}. rejected.csv lists them."
    )
    return [warning("stray_epochs", message, point=names[0] if len(names) == 1 else None)]


def _conflict_rejections(
    records: pd.DataFrame, found: Disagreement, worst: Indices, part: str
) -> pd.DataFrame:
    lost = "" if part == "plan" else " (height only)"
    reason = f"conflict{lost}: occupations of this name are {{}} apart in {part}"
    return _rejections(records, "conflict", reason, found.distance[worst], found.limit[worst])


def _conflict_problems(
    visits: pd.DataFrame, found: Disagreement, worst: Indices, lost: Flags, part: str
) -> list[Problem]:
    problems: list[Problem] = []
    if part == "plan" and len(worst):
        odd_ones = visits.iloc[worst]
        is_namesake, problems = collisions(
            odd_ones, visits.iloc[found.central[worst]], found.distance[worst]
        )
        worst = worst[~is_namesake]
    for index in worst[:_MOST_CONFLICTS_LISTED]:
        odd, central = rows_of(visits.iloc[[index, found.central[index]]])
        outcome = "The other occupations agree, and only they were used"
        if lost[found.central[index]]:
            outcome = (
                f"They were not averaged, so it has no {'position' if part == 'plan' else 'height'}"
            )
        remedy = (
            "an [[exclude]] or a [[rename]]" if part == "plan" else "a [[pole]] or an [[exclude]]"
        )
        problems.append(
            warning(
                "conflict",
                f"Point {odd['name']} is {millimetres(found.distance[index])} in {part} from its "
                f"occupation at {central['file']}:{central['line']}, over the limit of "
                f"{millimetres(found.limit[index])}. {outcome}. Remeasure it, or add {remedy} to "
                "job.toml.",
                odd["file"],
                odd["line"],
                point=odd["name"],
            )
        )
    if len(worst) > _MOST_CONFLICTS_LISTED:
        more = counted(len(worst) - _MOST_CONFLICTS_LISTED, "more point")
        problems.append(warning("conflict", f"{more} disagree in {part}; see rejected.csv."))
    return problems
