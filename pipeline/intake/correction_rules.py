"""Deletions and job.toml's corrections, applied so that nobody edits a raw file.

Every rule selects by the name that the file holds, so their order does not matter and two
names can be exchanged.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from parsers.gnss.geocentric import displaced
from pipeline.intake.selection import selected
from pipeline.site.point_list import PointList
from schemas.problems import Problem, counted, info, warning
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings, PoleCorrection, Selection
from schemas.tables import TILT_COLUMNS, Flags, flags, floats


class Rules:
    """Applies the job's rules, and counts the records that each one touches."""

    def __init__(self, settings: JobSettings) -> None:
        self.kinds: dict[str, Sequence[Selection]] = {
            "exclude": settings.exclude,
            "rename": settings.rename,
            "pole": settings.pole,
            "instrument_height": settings.instrument_height,
            "prism_constant": settings.prism_constant,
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

    def correct_instruments(self, shots: pd.DataFrame, setups: pd.DataFrame) -> pd.DataFrame:
        """A rule that selects a station's record corrects every shot of that setup."""
        for rule in self.settings.instrument_height:
            whole = pd.MultiIndex.from_frame(setups[selected(setups, rule)][["file", "setup"]])
            chosen = selected(shots.assign(name=shots["station"]), rule)
            chosen |= pd.MultiIndex.from_frame(shots[["file", "setup"]]).isin(whole)
            self.touched[id(rule)] += int(chosen.sum())
            raised = (rule.height - shots["instrument_height"]).fillna(0.0) * chosen
            shots = shots.assign(
                instrument_height=shots["instrument_height"].mask(chosen, rule.height),
                height_difference=shots["height_difference"] + raised,
            )
        return shots

    def correct_prisms(self, shots: pd.DataFrame) -> pd.DataFrame:
        """The rule's constant takes the place of one that the file leaves to be applied."""
        for rule in self.settings.prism_constant:
            chosen = self.select(shots, rule)
            added = (rule.constant - shots["prism_constant"].fillna(0.0)) * chosen
            # A distance that the instrument reduced itself takes its share. Zero means none.
            level = shots["horizontal_distance"]
            share = np.abs(np.sin(np.nan_to_num(floats(shots, "zenith"), nan=np.pi / 2)))
            shots = shots.assign(
                prism_constant=shots["prism_constant"].mask(chosen, rule.constant),
                horizontal_distance=level.mask(level > 0, level + added * share),
            )
        return shots

    def apply_to_list(self, points: PointList) -> PointList:
        return replace(points, table=self.exclude(points.table, in_list=True))

    def correct_poles(self, gnss: pd.DataFrame, but: Sequence[Selection] = ()) -> pd.DataFrame:
        later = np.zeros(len(gnss), dtype=bool)
        # Each works from the height that was entered, so a shot takes only its last rule.
        for rule in reversed([rule for rule in self.settings.pole if rule not in but]):
            chosen = self.select(gnss, rule)
            gnss = _with_pole(gnss, chosen & ~later, rule)
            later |= chosen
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
                unused = f"{shown} matches no record. Check it against `setout read`."
                count = self.touched[id(rule)] + int(selected(damaged, rule).sum())
                problems.append(
                    info(
                        "correction", f"{shown}: applied to {counted(count, 'record')}.", "job.toml"
                    )
                    if count
                    else warning("setting_unused", unused, "job.toml")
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
    # What a lean adds to the position grows with the pole.
    lean = floats(gnss, TILT_COLUMNS)
    stretch = np.divide(
        rule.height + offset, applied, out=np.ones(len(gnss)), where=changed & (applied > 0)
    )
    north, east, up = np.nan_to_num(lean * (stretch[:, None] - 1)).T
    up += np.where(at_antenna, np.nan_to_num(lean[:, 2]), 0.0)
    height = floats(gnss, "ellipsoid_height")
    latitude, longitude = displaced(
        floats(gnss, "latitude"), floats(gnss, "longitude"), np.nan_to_num(height), north, east
    )
    # The controller computed with the wrong pole, so what it stored checks nothing.
    is_leaning = changed & np.isfinite(lean[:, 0])
    return gnss.assign(
        latitude=latitude,
        longitude=longitude,
        ellipsoid_height=height + np.where(changed, taken_off - rule.height - offset + up, 0),
        **dict(zip(TILT_COLUMNS, (lean * stretch[:, None]).T, strict=True)),
        controller_north=gnss["controller_north"].mask(is_leaning),
        controller_east=gnss["controller_east"].mask(is_leaning),
        controller_height=gnss["controller_height"].mask(changed),
        pole_height=np.where(changed, rule.height + offset, applied),
        height_at=gnss["height_at"].mask(at_antenna, "mark"),
    )
