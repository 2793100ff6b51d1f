"""Deletions and job.toml's corrections, applied so that nobody edits a raw file.

Every rule selects by the name that the file holds, so their order does not matter and two
names can be exchanged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.gnss.rtk.streams import name_epochs
from pipeline.intake.ingest import Inputs
from pipeline.site.look_alikes import look_alikes, pairing_problems
from pipeline.site.point_list import PointList
from schemas.field_data import TABLES
from schemas.problems import Problem, counted, info, warning
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings, PoleCorrection, Selection, path_matches
from schemas.tables import Flags, flags, floats

# A look-alike of a name that was also measured as listed must be this near it: a metre of arc.
_SAME_MARK = 1.6e-7


@dataclass(frozen=True, eq=False)
class Observations:
    gnss: pd.DataFrame
    vectors: pd.DataFrame
    setups: pd.DataFrame
    shots: pd.DataFrame
    points: pd.DataFrame
    levels: pd.DataFrame
    # With `run_line`, the line of the file on which each one's levelled line starts.
    level_setups: pd.DataFrame
    control: PointList | None
    design: PointList | None
    rejected: pd.DataFrame
    problems: list[Problem]

    @property
    def rests_on_gnss(self) -> bool:
        """Whether the job needs a calibration: any but one of other instruments alone does."""
        return len(self.gnss) > 0 or not (len(self.shots) or len(self.levels) or len(self.points))


def apply_corrections(inputs: Inputs, settings: JobSettings) -> Observations:
    def joined(name: str) -> pd.DataFrame:
        parts = (
            part
            for data in inputs.field
            for part in (data.tables[name], data.tables.get(f"aside_{name}"))
        )
        table = TABLES[name].join(part for part in parts if part is not None)
        has_aside = any(len(data.tables.get(f"aside_{name}", ())) for data in inputs.field)
        return (
            table.sort_values(["file", "line"], kind="stable", ignore_index=True)
            if has_aside
            else table
        )

    rules = _Rules(settings)
    control, design = (rules.apply_to_list(points) for points in (inputs.control, inputs.design))
    gnss, moving, problems = name_epochs(joined("gnss"), settings)
    gnss = rules.rename(rules.exclude(rules.correct_poles(gnss)))
    shots = rules.correct_targets(joined("shots").rename(columns={"target": "name"}))
    shots = rules.rename(rules.exclude(shots), "name", "station").rename(columns={"name": "target"})
    setups = rules.rename(joined("setups"), "name", "backsight")
    points = joined("points")
    unsettled = [data for data in inputs.field if data.axes == "xy"]
    points = rules.rename(
        rules.exclude(points[~points["file"].isin([data.file for data in unsettled])])
    )
    setups.loc[setups["file"].isin([data.file for data in unsettled]), ["north", "east"]] = np.nan
    levels = rules.rename(rules.exclude(joined("levels").assign(name="")), "from", "to").drop(
        columns="name"
    )

    pairs = _pair_with_control(gnss, control)
    if control is not None:
        sighted = {
            *shots["target"],
            *setups["name"],
            *setups["backsight"],
            *levels["from"],
            *levels["to"],
        }
        pairs |= look_alikes(control.names, sighted - set(gnss["name"]) if sighted else ())
    if pairs:
        gnss, points = (table.replace({"name": pairs}) for table in (gnss, points))
        shots = shots.replace({"station": pairs, "target": pairs})
        setups = setups.replace({"name": pairs, "backsight": pairs})
        levels = levels.replace({"from": pairs, "to": pairs})
    problems += rules.report(inputs.problems) + pairing_problems(pairs)
    rejected = REJECTED.join([moving, *rules.rejected])
    return Observations(
        gnss,
        joined("vectors"),
        setups,
        shots,
        points,
        levels,
        _level_setups(inputs),
        control,
        design,
        rejected,
        problems,
    )


def _level_setups(inputs: Inputs) -> pd.DataFrame:
    return TABLES["level_setups"].join(
        data.level_setups.assign(run_line=data.level_setups["run"].map(data.levels["line"]))
        for data in inputs.field
        if len(data.level_setups)
    )


def _pair_with_control(gnss: pd.DataFrame, control: PointList | None) -> dict[str, str]:
    if control is None:
        return {}
    first = gnss.drop_duplicates("name").set_index("name")
    pairs = look_alikes(control.names, first.index.tolist())

    def is_same_mark(name: str, listed: str) -> bool:
        if listed not in first.index:
            return True
        both = floats(first.loc[[name, listed]], ["latitude", "longitude"])
        return bool(np.ptp(both, axis=0).max() < _SAME_MARK)

    return {name: listed for name, listed in pairs.items() if is_same_mark(name, listed)}


def selected(table: pd.DataFrame, rule: Selection) -> Flags:
    chosen = np.ones(len(table), dtype=bool)
    if rule.name is not None:
        chosen &= flags(table["name"] == rule.name)
    if rule.file is not None:
        files = [file for file in table["file"].unique() if path_matches(file, rule.file)]
        chosen &= flags(table["file"].isin(files))
    if rule.line_range is not None:
        chosen &= flags(table["line"].between(*rule.line_range))
    return chosen


class _Rules:
    """Applies the job's rules, and counts the records that each one touches."""

    def __init__(self, settings: JobSettings) -> None:
        self.kinds: dict[str, Sequence[Selection]] = {
            "exclude": settings.exclude,
            "rename": settings.rename,
            "pole": settings.pole,
        }
        self.settings = settings
        self.touched = {id(rule): 0 for rules in self.kinds.values() for rule in rules}
        self.rejected: list[pd.DataFrame] = []

    def select(self, table: pd.DataFrame, rule: Selection, in_list: bool = False) -> Flags:
        # A rule with only a name means the measurements of it, not its place in a list.
        if in_list and rule.file is None:
            return np.zeros(len(table), dtype=bool)
        chosen = selected(table, rule)
        self.touched[id(rule)] += int(chosen.sum())
        return chosen

    def exclude(self, table: pd.DataFrame, in_list: bool = False) -> pd.DataFrame:
        gone = flags(table["deleted"])
        self.rejected.append(rejections(table[gone], "deleted", "deleted on the instrument"))
        for rule in self.settings.exclude:
            chosen = self.select(table, rule, in_list) & ~gone
            reason = "excluded in job.toml" + (f": {rule.reason}" if rule.reason else "")
            self.rejected.append(rejections(table[chosen], "excluded", reason))
            gone |= chosen
        return table[~gone].reset_index(drop=True) if gone.any() else table

    def rename(self, table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        for column in (columns or ("name",)) if self.settings.rename else ():
            names = table[column].copy()
            for rule in self.settings.rename:
                # A rule with no name means the records' own points, not the stations they are from.
                if rule.name is not None or column == "name":
                    names[self.select(table.assign(name=table[column]), rule)] = rule.to
            table = table.assign(**{column: names})
        return table

    def correct_targets(self, shots: pd.DataFrame) -> pd.DataFrame:
        for rule in self.settings.pole:
            shots = shots.assign(
                target_height=shots["target_height"].mask(self.select(shots, rule), rule.height)
            )
        return shots

    def apply_to_list(self, points: PointList | None) -> PointList | None:
        return points and replace(points, table=self.exclude(points.table, in_list=True))

    def correct_poles(self, gnss: pd.DataFrame) -> pd.DataFrame:
        for rule in self.settings.pole:
            gnss = _with_pole(gnss, self.select(gnss, rule), rule)
        return gnss

    def report(self, known: Sequence[Problem]) -> list[Problem]:
        damaged = REJECTED.from_rows(
            [{"file": p.file, "line": p.line} for p in known if p.code == "excluded_record"]
        )
        problems = []
        for kind, rules in self.kinds.items():
            for rule in rules:
                keys = rule.model_dump(exclude_none=True, exclude={"reason"})
                shown = f"[[{kind}]] " + ", ".join(
                    f"{key} = {value}" for key, value in keys.items()
                )
                count = self.touched[id(rule)] + int(selected(damaged, rule).sum())
                problems.append(
                    info(
                        "correction", f"{shown}: applied to {counted(count, 'record')}.", "job.toml"
                    )
                    if count
                    else warning(
                        "setting_unused",
                        f"{shown} matches no record. Check it against `setout read`.",
                        "job.toml",
                    )
                )
        return problems


def _with_pole(gnss: pd.DataFrame, chosen: Flags, rule: PoleCorrection) -> pd.DataFrame:
    """`rule.height` is what should have been typed; the antenna's own offset stays."""
    applied = floats(gnss, "pole_height")
    offset = np.nan_to_num(applied - floats(gnss, "entered_pole_height"))
    at_antenna = chosen & flags(gnss["height_at"] == "antenna")
    at_mark = chosen & flags(gnss["height_at"] == "mark")
    taken_off = np.where(at_mark, np.nan_to_num(applied), 0.0)
    changed = at_antenna | at_mark
    return gnss.assign(
        ellipsoid_height=gnss["ellipsoid_height"]
        + np.where(changed, taken_off - rule.height - offset, 0),
        pole_height=np.where(changed, rule.height + offset, applied),
        height_at=gnss["height_at"].mask(at_antenna, "mark"),
    )
