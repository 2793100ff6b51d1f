"""Deletions and job.toml's corrections, applied so that nobody edits a raw file.

Every rule selects by the name that the file holds, so their order does not matter and two
names can be exchanged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.stages.ingest import Inputs
from pipeline.stages.names import look_alikes, pairing_problems
from pipeline.stages.point_lists import PointList
from pipeline.stages.rejections import rejections
from schemas.problems import Problem, counted, info, warning
from schemas.settings import JobSettings, PoleCorrection, Selection, path_matches
from schemas.tables import GNSS, REJECTED, VECTORS, Flags, flags, floats

# A look-alike of a name that was also measured as listed must be this near it: a metre of arc.
_SAME_MARK = 1.6e-7


@dataclass(frozen=True, eq=False)
class Observations:
    gnss: pd.DataFrame
    vectors: pd.DataFrame
    control: PointList | None
    design: PointList | None
    rejected: pd.DataFrame
    problems: list[Problem]


def apply_corrections(inputs: Inputs, settings: JobSettings) -> Observations:
    rules = _Rules(settings)
    gnss = rules.correct_poles(GNSS.join(data.gnss for data in inputs.field))
    gnss = rules.rename(rules.exclude(gnss))
    control, design = (rules.apply_to_list(points) for points in (inputs.control, inputs.design))
    pairs = _pair_with_control(gnss, control)
    if pairs:
        gnss = gnss.assign(name=gnss["name"].replace(pairs))
    problems = rules.report(inputs.problems) + pairing_problems(pairs)
    vectors = VECTORS.join(data.vectors for data in inputs.field)
    return Observations(gnss, vectors, control, design, REJECTED.join(rules.rejected), problems)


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

    def rename(self, table: pd.DataFrame) -> pd.DataFrame:
        if not self.settings.rename:
            return table
        names = table["name"].copy()
        for rule in self.settings.rename:
            names[self.select(table, rule)] = rule.to
        return table.assign(name=names)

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
