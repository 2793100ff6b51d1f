"""Each determination of a point by the setups, and one position for each name."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.geodesy.repeats import Disagreement, first_rows, total
from pipeline.network.instrument import Instrument
from pipeline.site.name_collisions import collisions
from pipeline.terrestrial.chain import Placed, side_shots
from pipeline.terrestrial.orientation import Placement
from schemas.problems import Problem, warning
from schemas.rejections import rejections
from schemas.result_tables import DETERMINATIONS, MARKS, REJECTED
from schemas.settings import OccupationSettings
from schemas.tables import Flags, Floats, Indices, floats, rows_of
from schemas.units import millimetres

# Metres.
_LEAST_SIGMA = 0.001
# Determinations from one site's setups share about half of their error.
_CORRELATION = 0.5
_MOST_LISTED = 50


class Merged(NamedTuple):
    marks: pd.DataFrame
    rejected: pd.DataFrame
    problems: list[Problem]


def determine(
    placed: Placed,
    placements: Mapping[int, Placement],
    observations: pd.DataFrame,
    instrument: Instrument,
) -> pd.DataFrame:
    """Every single determination from these placements of the setups, in order of time."""
    rows = [np.array([found.row for found in placed.intersections], dtype=np.int64)]
    places = [np.array([found.point.place for found in placed.intersections]).reshape(-1, 3)]
    errors = [np.array([found.point.sd for found in placed.intersections])]
    height_errors = list(errors)
    for number, placement in placements.items():
        if len(sights := side_shots(placed.sights[number], placement)):
            rows.append(sights.row)
            places.append(placement.locate(sights, instrument.settings.refraction))
            errors.append(placement.errors_at(sights.horizontal, instrument))
            height_errors.append(placement.height_errors_at(sights.horizontal, instrument))
    source = observations.iloc[np.concatenate(rows)]
    sighted = _table(
        np.concatenate(places),
        np.concatenate(errors),
        np.concatenate(height_errors),
        name=source["to"].to_numpy(),
        records=source["shots"].to_numpy(),
        source="total station",
        **{key: source[key].to_numpy() for key in "code file line setup sight time order".split()},
    )
    both = DETERMINATIONS.join([_stations(placed, placements), sighted])
    return both.sort_values("order", kind="stable", ignore_index=True)


def _stations(placed: Placed, placements: Mapping[int, Placement]) -> pd.DataFrame:
    """Those that no earlier sight or list gave."""

    def is_new(number: int) -> bool:
        known = placed.stationed[number].station
        return bool(placed.setups[number].name) and (
            not known or known.origin in ("stored", "network")
        )

    numbers = list(filter(is_new, placements))
    setups = [placed.setups[number] for number in numbers]
    return _table(
        np.array([placements[number].place for number in numbers]).reshape(-1, 3),
        np.array([placements[number].sd_position / math.sqrt(2) or math.nan for number in numbers]),
        np.array([placements[number].sd_height or math.nan for number in numbers]),
        records=1,
        source="station",
        setup=numbers,
        **{
            key: [getattr(setup, key) for setup in setups]
            for key in "name file line time order".split()
        },
    )


def _table(
    places: Floats, errors: Floats, height_errors: Floats, **columns: object
) -> pd.DataFrame:
    return DETERMINATIONS.from_columns(
        len(places),
        north=places[:, 0],
        east=places[:, 1],
        height=places[:, 2],
        sd_north=errors,
        sd_east=errors,
        sd_height=np.where(np.isnan(places[:, 2]), np.nan, height_errors),
        occupations=1,
        **columns,
    )


def by_majority(single: pd.DataFrame, settings: OccupationSettings) -> Merged:
    """The mean of those that agree, where they are most; otherwise the point has no position."""
    return _Merger(single, settings).merged()


def by_last(single: pd.DataFrame, settings: OccupationSettings) -> Merged:
    """The mean if they agree; otherwise the last, which is what the instrument itself keeps."""
    return _LastWins(single, settings).merged()


class _Merger:
    def __init__(self, single: pd.DataFrame, settings: OccupationSettings) -> None:
        self.single = single[list(MARKS.columns)].reset_index(drop=True)
        self.settings = settings
        self.group: Indices = pd.factorize(single["name"])[0].astype(np.int64)
        self.sigma = np.fmax(floats(single, "sd_north"), _LEAST_SIGMA)
        self.height_sigma = np.fmax(floats(single, "sd_height"), _LEAST_SIGMA)

    def chosen(self, found: Disagreement, present: Flags) -> Flags:
        return repeats.majority(found, self.group, present)

    def outcome(self, is_any_used: bool, part: str) -> str:
        if is_any_used:
            return "Only the majority was used"
        return f"They were not averaged, so it has no {'position' if part == 'plan' else 'height'}"

    def merged(self) -> Merged:
        if self.single.empty:
            return Merged(MARKS.empty(), REJECTED.empty(), [])
        plan = floats(self.single, ["north", "east"])
        in_plan = repeats.disagreement(plan, self.sigma, self.group, self.settings.plan_tolerance)
        plan_used = self.chosen(in_plan, np.ones(len(plan), dtype=bool))
        height = np.where(plan_used[:, None], floats(self.single, ["height"]), np.nan)
        in_height = repeats.disagreement(
            height, self.sigma, self.group, self.settings.height_tolerance
        )
        height_used = self.chosen(in_height, np.isfinite(height[:, 0]))
        marks = self._means(plan, height, plan_used, height_used)
        return Merged(
            marks[marks["north"].notna()].reset_index(drop=True),
            self._rejected(in_plan, ~plan_used),
            self._conflicts(in_plan, plan_used, "plan")
            + self._conflicts(in_height, height_used, "height"),
        )

    def _means(
        self, plan: Floats, height: Floats, plan_used: Flags, height_used: Flags
    ) -> pd.DataFrame:
        group = self.group

        def preferring(wanted: Flags, used: Flags) -> Flags:
            return np.asarray(used & (wanted | (total(group, wanted & used) == 0)[group]))

        # A station stays where its own shots were computed from; sights to it only check it.
        in_plan = preferring((self.single["source"] == "station").to_numpy(), plan_used)
        in_height = preferring(in_plan, height_used)
        anchor = plan[first_rows(group)]
        means, sd = repeats.weighted_means(
            plan - anchor[group], self.sigma, group, in_plan, _CORRELATION
        )
        heights, sd_height = repeats.weighted_means(
            height, self.height_sigma, group, in_height, _CORRELATION
        )
        used_first = np.lexsort((~in_plan, group))
        marks = self.single.iloc[used_first[first_rows(group[used_first])]]
        has_error = marks["sd_north"].notna().to_numpy()
        return marks.assign(
            north=anchor[:, 0] + means[:, 0],
            east=anchor[:, 1] + means[:, 1],
            height=heights[:, 0],
            sd_north=np.where(has_error, sd, np.nan),
            sd_east=np.where(has_error, sd, np.nan),
            sd_height=np.where(has_error, sd_height, np.nan),
            occupations=total(group, plan_used).astype(np.int64),
            records=total(group, self.single["records"].to_numpy() * plan_used).astype(np.int64),
        )

    def _rejected(self, found: Disagreement, is_lost: Flags) -> pd.DataFrame:
        gaps = pd.Series(found.distance).groupby(self.group).transform("max").to_numpy()[is_lost]
        return rejections(
            self.single[is_lost],
            "conflict",
            [
                f"conflict: determinations of this name are {millimetres(gap)} apart in plan"
                for gap in gaps
            ],
            [f"{gap:.4f}" for gap in gaps],
            [f"{limit:.4f}" for limit in found.limit[is_lost]],
        )

    def _conflicts(self, found: Disagreement, used: Flags, part: str) -> list[Problem]:
        apart = np.flatnonzero(found.apart)
        problems: list[Problem] = []
        if part == "plan" and len(apart):
            others = self.single.iloc[found.central[apart]]
            is_namesake, problems = collisions(
                self.single.iloc[apart], others, found.distance[apart]
            )
            apart = apart[~is_namesake]
        for index in apart[first_rows(self.group[apart])][:_MOST_LISTED]:
            odd, central = rows_of(self.single.iloc[[index, found.central[index]]])
            message = (
                f"Point {odd['name']} is {millimetres(found.distance[index])} in {part} from its "
                f"determination at {central['file']}:{central['line']}. "
                f"{self.outcome(bool(used[found.central[index]]), part)}. Remeasure it, or add an "
                "[[exclude]] or a [[rename]] to job.toml."
            )
            problems.append(
                warning("conflict", message, odd["file"], odd["line"], point=odd["name"])
            )
        return problems


class _LastWins(_Merger):
    def chosen(self, found: Disagreement, present: Flags) -> Flags:
        is_last = ~pd.Series(np.where(present, self.group, -1)).duplicated(keep="last").to_numpy()
        all_agree = (total(self.group, found.apart) == 0)[self.group]
        return np.asarray(present & (is_last | all_agree))

    def outcome(self, is_any_used: bool, part: str) -> str:
        return "The last was used"
