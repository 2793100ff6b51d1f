"""job.toml's corrections follow their records, or a blunder would return with the next download."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.intake.downloads.matching import Match
from pipeline.intake.downloads.records import Column, LevelSetups, Records
from schemas.path_patterns import path_matches
from schemas.settings import JobSettings, Selection
from schemas.tables import Flags, Indices

_KINDS = ("exclude", "rename", "pole", "instrument_height", "prism_constant", "base")
_SET_BY_POLE = ("pole height", "prism height")


def _selects(rule: Selection, records: Records, rows: Indices, names: Column) -> Flags:
    chosen = np.full(len(rows), rule.file is None or path_matches(records.data.file, rule.file))
    if rule.name is not None:
        chosen &= names[rows] == rule.name
    if rule.line_range is not None:
        first, last = rule.line_range
        lines = [records.lines[rows]]
        if names is not records.names:
            lines.append(records.group_lines[rows])
        chosen &= np.any([(first <= own) & (own <= last) for own in lines], axis=0)
    return chosen


def settled_by_rules(found: Match, what: str, settings: JobSettings) -> Flags:
    """The shared records for which job.toml decides `what`, whichever file is right."""

    def in_either(rules: Sequence[Selection], by: str = "name") -> Flags:
        own = found.records.values.get(by, found.records.names)
        others = found.other.values.get(by, found.other.names)
        # A rule that follows a renamed record no longer finds it.
        follows = own[found.rows] == others[found.other_rows]
        chosen = np.zeros(len(found), dtype=bool)
        for rule in rules:
            chosen |= _selects(rule, found.records, found.rows, own) & follows
            chosen |= _selects(rule, found.other, found.other_rows, others)
        return chosen

    settled = in_either(settings.exclude)
    if what in _SET_BY_POLE:
        settled |= in_either(settings.pole)
    elif what == "height" and "pole height" in found.records.values:
        poles = found.both("pole height")
        settled |= in_either(settings.pole) & (poles[0] != poles[1])
    elif what == "instrument height":
        settled |= in_either(settings.instrument_height, "station")
    elif what == "prism constant":
        settled |= in_either(settings.prism_constant)
    elif what == "name":
        settled |= in_either(settings.rename)
    return settled


def with_rules_moved(
    settings: JobSettings, file: str, moves: Mapping[str, Sequence[Match]], is_gone: bool
) -> JobSettings:
    """`moves` has the records of `file` that each other file now holds; no records means all."""
    update: dict[str, object] = {}
    for kind in _KINDS:
        rules = []
        for rule in getattr(settings, kind):
            if not (rule.file and path_matches(file, rule.file)):
                rules.append(rule)
                continue
            followers = [
                follower
                for to, matches in moves.items()
                if not path_matches(to, rule.file)
                for follower in _followers(rule, kind, to, matches)
            ]
            rules += followers
            if not (is_gone and followers) or "*" in rule.file:
                rules.append(rule)
        update[kind] = tuple(rules)
    windows = []
    for window in settings.window:
        follows = window.file and "*" not in window.file and path_matches(file, window.file)
        files = list(moves) if is_gone and follows and moves else [window.file]
        windows += [window.model_copy(update={"file": to}) for to in files]
    return settings.model_copy(update=update | {"window": tuple(windows)})


def _followers(rule: Selection, kind: str, to: str, matches: Sequence[Match]) -> list[Selection]:
    if not matches:
        return [rule.model_copy(update={"file": to})]
    first, last = rule.line_range or (0, math.inf)
    within = []
    for found in matches:
        if kind == "prism_constant" and "slope distance" in found.records.values:
            # A distance that the crew has since corrected must not be corrected again.
            own, others = np.nan_to_num(found.both("slope distance"))
            found = found.where(own == others)
        named_by = [(found.records.lines, found.other.lines)]
        if kind in ("instrument_height", "base") or isinstance(found.records, LevelSetups):
            named_by.append((found.records.group_lines, found.other.group_lines))
        for lines, other_lines in named_by:
            own, others = lines[found.rows], other_lines[found.other_rows]
            within += others[(first <= own) & (own <= last) & (others >= 0)].tolist()
    if not within:
        return []
    span = int(min(within)), int(max(within))
    return [rule.model_copy(update={"file": to, "line": None, "lines": span})]
