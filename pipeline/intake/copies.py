"""Counts an observation once, however many downloads of it the folder holds.

Files are compared by their observed values, since a later download has another header and may
rename or delete points. A file whose observations are all in another gives way to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from schemas.field_data import FieldData
from schemas.problems import Problem, counted, info, warning
from schemas.settings import JobSettings, Selection, path_matches
from schemas.tables import Flags, Indices, floats

Rule = TypeVar("Rule", bound=Selection)

_OBSERVED = {
    "gnss": ["latitude", "longitude", "recorded_height", "time"],
    "shots": ["direction", "zenith", "slope_distance", "horizontal_distance"],
    "level_readings": ["staff", "distance"],
}
# A shot or a staff reading can recur by chance; this many in a row cannot.
_SURE_RUN = {"gnss": 1, "shots": 3, "level_readings": 4}


@dataclass(frozen=True, eq=False)
class _Keyed:
    """A file, with a number for each observation that is the same in every download."""

    data: FieldData
    keys: dict[str, Indices]

    @property
    def size(self) -> int:
        return sum(map(len, self.keys.values()))

    def found_in(self, other: "_Keyed") -> dict[str, Flags]:
        return {
            name: _in_long_runs(np.isin(keys, other.keys[name]), _SURE_RUN[name])
            for name, keys in self.keys.items()
        }


@dataclass(frozen=True, eq=False)
class Copies:
    kept: dict[str, FieldData]
    settings: JobSettings
    problems: list[Problem] = field(default_factory=list)


def without_copies(
    files: Sequence[FieldData], checksums: dict[str, str | None], settings: JobSettings
) -> Copies:
    def preference(file: _Keyed) -> tuple[int, int, bool, int]:
        has_own_settings = settings.for_file(file.data.file) != settings.input
        deleted = sum(int(file.data.tables[name]["deleted"].sum()) for name in _OBSERVED)
        return (
            -file.size,
            -file.data.record_count - deleted,
            not has_own_settings,
            len(file.data.file),
        )

    kept = {data.file: data for data in files}
    earlier: list[_Keyed] = []
    problems = []
    for file in sorted(_suspects(files, checksums), key=preference):
        name = file.data.file
        for other in earlier:
            found = file.found_in(other)
            is_same = checksums[name] == checksums[other.data.file]
            if not is_same and not any(shared.any() for shared in found.values()):
                continue
            settings = _with_rules_moved(settings, file, other, found, is_same)
            if is_same or all(shared.all() for shared in found.values()):
                what = "is a copy of" if is_same else "holds no observation that is not also in"
                problems.append(
                    info("duplicate_file", f"Skipped: it {what} {other.data.file}.", name)
                )
                del kept[name]
                break
            kept[name], problem = _less_shared(kept[name], file, found, other.data.file)
            problems.append(problem)
        else:
            earlier.append(file)
    return Copies(kept, settings, problems)


def _suspects(files: Sequence[FieldData], checksums: dict[str, str | None]) -> list[_Keyed]:
    """The files that share a checksum or any observed value with another."""
    keyed = [
        _Keyed(
            data, {name: _keys(data.tables[name], columns) for name, columns in _OBSERVED.items()}
        )
        for data in files
    ]
    own = [np.unique(np.concatenate(list(file.keys.values()))) for file in keyed]
    values, counts = np.unique(np.concatenate([np.empty(0, np.int64), *own]), return_counts=True)
    is_copied = pd.Series([checksums[data.file] for data in files]).duplicated(keep=False)
    return [
        file
        for file, keys, copied in zip(keyed, own, is_copied, strict=True)
        if copied or np.isin(keys, values[counts > 1]).any()
    ]


def _keys(table: pd.DataFrame, columns: list[str]) -> Indices:
    keys = np.zeros(len(table), np.uint64)
    for column in columns if len(table) else ():
        keys = pd.util.hash_array(
            keys ^ np.nan_to_num(floats(table, column), nan=-1.0).view(np.uint64)
        )
    return keys.astype(np.int64)


def _in_long_runs(shared: Flags, least: int) -> Flags:
    run = np.cumsum(~shared)
    return shared & (np.bincount(run, shared)[run] >= least) if len(shared) else shared


def _less_shared(
    data: FieldData, file: _Keyed, found: dict[str, Flags], other: str
) -> tuple[FieldData, Problem]:
    """A setup or a levelled line goes only if all of it is in the other file."""
    whole = file.data
    positions = whole.gnss["line"][found["gnss"]]
    own_setups = whole.shots["setup"][~found["shots"]]
    shared_setups = set(whole.shots["setup"][found["shots"]])
    gone_setups = shared_setups - set(own_setups)
    line_of_reading = (
        np.searchsorted(whole.levels["line"], whole.level_readings["line"], "right") - 1
    )
    shared_lines = set(line_of_reading[found["level_readings"]])
    gone_lines = shared_lines - set(line_of_reading[~found["level_readings"]])
    data = replace(
        data,
        gnss=data.gnss[~data.gnss["line"].isin(positions)],
        vectors=data.vectors[~data.vectors["position_line"].isin(positions)],
        setups=data.setups[~data.setups["setup"].isin(gone_setups)],
        shots=data.shots[~data.shots["setup"].isin(gone_setups)],
        levels=data.levels[~data.levels.index.isin(gone_lines)],
    )
    shared = (
        f"{counted(sum(int(flags.sum()) for flags in found.values()), 'observation')} here are "
        f"also in {other}"
    )
    if shared_setups - gone_setups or shared_lines - gone_lines:
        message = (
            f"{shared}. A setup or levelled line is only partly in both, and that part counts "
            "twice. Exclude it from one file."
        )
        return data, warning("partly_duplicated", message, data.file)
    return data, info("duplicate_records", f"{shared}, and count once.", data.file)


def _with_rules_moved(
    settings: JobSettings, file: _Keyed, other: _Keyed, found: dict[str, Flags], is_same: bool
) -> JobSettings:
    """A correction follows its records, or a blunder would return with the next download."""
    name, to = file.data.file, other.data.file
    lines: dict[int, int] = {}
    for table, shared in found.items():
        there = dict(
            zip(
                other.keys[table][::-1].tolist(),
                other.data.tables[table]["line"].tolist()[::-1],
                strict=True,
            )
        )
        lines |= {
            line: there[key]
            for key, line in zip(
                file.keys[table][shared].tolist(),
                file.data.tables[table]["line"][shared].tolist(),
                strict=True,
            )
        }
    is_whole = is_same or all(shared.all() for shared in found.values())

    def moved(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        result = []
        for rule in rules:
            applies = (
                rule.file and path_matches(name, rule.file) and not path_matches(to, rule.file)
            )
            first, last = rule.line_range or (0, np.inf)
            within = (
                [new for line, new in lines.items() if first <= line <= last] if applies else []
            )
            if applies and is_same:
                result.append(rule.model_copy(update={"file": to}))
            elif within:
                span = (min(within) if rule.line_range else 0, max(within))
                result.append(rule.model_copy(update={"file": to, "line": None, "lines": span}))
            if not (applies and is_whole and (within or is_same)) or "*" in (rule.file or ""):
                result.append(rule)
        return tuple(result)

    windows = [
        window.model_copy(update={"file": to})
        if is_whole and window.file and "*" not in window.file and path_matches(name, window.file)
        else window
        for window in settings.window
    ]
    return settings.model_copy(
        update={
            "exclude": moved(settings.exclude),
            "rename": moved(settings.rename),
            "pole": moved(settings.pole),
            "window": tuple(windows),
        }
    )
