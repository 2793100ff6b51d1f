"""Counts an observation once, however many downloads of it the folder holds.

Files are compared by their records, since a later download has another header. Where two
disagree, the later one holds. If nothing shows which that is, neither does.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.intake.downloads.differences import (
    deleted_only_here,
    differences,
    signs_of_being_later,
)
from pipeline.intake.downloads.matching import Match, match
from pipeline.intake.downloads.records import LevelSetups, Records, StoredPoints, records_of
from pipeline.intake.downloads.rules import with_rules_moved
from pipeline.intake.downloads.trimming import still_needed, without
from schemas.field_data import FieldData
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings
from schemas.tables import Flags, Indices, Row


@dataclass(frozen=True, eq=False)
class Copies:
    kept: dict[str, FieldData]
    settings: JobSettings
    problems: list[Problem] = field(default_factory=list)
    rejected: pd.DataFrame = field(default_factory=REJECTED.empty)


class _Download:
    """A file, and what has become of its records."""

    def __init__(self, data: FieldData) -> None:
        self.data = data
        self.name = data.file
        self.kinds = records_of(data)
        self.observed = [own for own in self.kinds.values() if not isinstance(own, StoredPoints)]
        # Those that another file holds, by that file; and those that must not be used at all.
        self.moves: dict[str, list[Match]] = {}
        self.shared = {own: np.zeros(len(own), dtype=bool) for own in self.kinds.values()}
        self.barred = {own: np.zeros(len(own), dtype=bool) for own in self.kinds.values()}
        self.rejected: list[Row] = []
        self.disagreements: list[Problem] = []

    def bar(self, records: Records, rows: Iterable[int], reason: str, whole: bool) -> None:
        """`whole` takes the rest of their setups or base with them. A line always goes whole."""
        chosen: Indices = np.fromiter(rows, np.int64)
        if len(chosen) and (whole or isinstance(records, LevelSetups)):
            chosen = np.flatnonzero(np.isin(records.groups, records.groups[chosen]))
        chosen = np.unique(chosen[~self.barred[records][chosen]])
        self.barred[records][chosen] = True
        self.rejected += [
            {"name": records.names[row], "line": records.lines[row], "reason": reason}
            for row in chosen
        ]


def without_copies(
    files: Sequence[FieldData], checksums: dict[str, str | None], settings: JobSettings
) -> Copies:
    if len(files) < 2:
        return Copies({data.file: data for data in files}, settings)
    has_own_settings = {d.file for d in files if settings.for_file(d.file) != settings.input}
    problems = []
    originals: dict[str, FieldData] = {}
    for data in sorted(files, key=lambda d: (d.file not in has_own_settings, len(d.file))):
        original = originals.setdefault(checksums[data.file] or data.file, data)
        if original is not data:
            settings = with_rules_moved(settings, data.file, {original.file: []}, is_gone=True)
            message = f"Skipped: it is a copy of {original.file}."
            problems.append(info("duplicate_file", message, data.file))

    downloads = [_Download(data) for data in originals.values()]
    downloads.sort(key=lambda own: (-sum(map(len, own.observed)), -own.data.record_count))
    _compare_all(downloads, settings)
    kept = {}
    # The shortest first, so that a correction can follow its record through several downloads.
    for download in reversed(downloads):
        remainder, notes = _remainder(download)
        problems += download.disagreements or notes
        if download.moves:
            settings = with_rules_moved(settings, download.name, download.moves, remainder is None)
        if remainder is not None:
            kept[download.name] = remainder
    rejected = [
        row | {"file": own.name, "check": "downloads"} for own in downloads for row in own.rejected
    ]
    return Copies(kept, settings, problems, REJECTED.from_rows(rejected))


def _compare_all(downloads: Sequence[_Download], settings: JobSettings) -> None:
    """Each file meets only those that hold its records, so the time is linear in the files."""
    holders: dict[int, int] = {}
    for number, download in enumerate(downloads):
        signs = dict.fromkeys((sign for own in download.observed for sign in own.signs()), number)
        held = {sign: holders[sign] for sign in signs.keys() & holders.keys()}
        is_later = False
        for other in sorted(set(held.values())):
            is_later |= _compare(download, downloads[other], settings)
        holders |= signs
        if not is_later:
            holders |= held


def _shared_records(download: _Download, other: _Download) -> list[Match]:
    pairs = [(own, other.kinds[type(own)]) for own in download.observed if type(own) in other.kinds]
    matches = [match(*pair) for pair in pairs]
    if not any(matches):
        return []
    matches = [found or match(found.records, found.other, is_related=True) for found in matches]
    matches = [found for found in matches if found]
    if StoredPoints in download.kinds and StoredPoints in other.kinds:
        stored = match(download.kinds[StoredPoints], other.kinds[StoredPoints], is_related=True)
        # Past their last shared observation, two files may use one name for two points.
        last = max(found.records.lines[found.rows].max() for found in matches)
        if stored := stored.where(stored.records.lines[stored.rows] <= last):
            matches.append(stored)
    return matches


def _compare(download: _Download, other: _Download, settings: JobSettings) -> bool:
    """One of the two gives up the records that they share. True if that is `other`."""
    matches = _shared_records(download, other)
    observed = [found for found in matches if found.records in download.observed]
    if all(download.shared[found.records][found.rows].all() for found in observed):
        return False
    backwards = [found.reversed() for found in matches]
    own_sign = signs_of_being_later(matches, download.observed)
    other_sign = signs_of_being_later(backwards, other.observed)
    if own_sign and not other_sign:
        _give_way(other, download, backwards, own_sign, settings)
        return True
    _give_way(download, other, matches, "" if own_sign else other_sign, settings)
    return False


def _give_way(
    download: _Download,
    holder: _Download,
    matches: Sequence[Match],
    why_later: str,
    settings: JobSettings,
) -> None:
    """`why_later` says how the holder is known to be the later download, if it is."""
    reason = f"superseded by {holder.name}" if why_later else f"differs in {holder.name}"
    doubt = f"differs in {download.name}"
    examples: list[tuple[int, str, str]] = []
    for found in matches:
        own, others = found.records, found.other
        is_new = ~download.shared[own][found.rows]
        fresh = found.where(is_new)
        changes = differences(fresh, settings) + deleted_only_here(fresh)
        for whole in (False, True):
            alike = [change for change in changes if change.is_of_group == whole]
            download.bar(own, (change.row for change in alike), reason, whole)
            if not why_later:
                holder.bar(others, (change.other_row for change in alike), doubt, whole)
        for change in changes:
            name = own.names[change.row]
            text = (
                f"the {change.what} of {name} is {change.value} here and {change.other_value} there"
            )
            examples.append((own.lines[change.row], name, text))
        if isinstance(own, StoredPoints):
            continue
        lost = _lost(found, download)
        download.bar(own, lost, f"missing from {holder.name}", whole=False)
        examples += [(own.lines[r], own.names[r], f"{own.names[r]} is only here") for r in lost]
        if not why_later:
            lost = _lost(found.reversed(), holder)
            holder.bar(others, lost, f"missing from {download.name}", whole=False)
            line = own.lines[found.rows[0]]
            examples += [(line, others.names[r], f"{others.names[r]} is only there") for r in lost]
        download.shared[own][found.rows] = True
        download.moves.setdefault(holder.name, []).append(fresh)
    if examples:
        download.disagreements.append(
            _disagreement(download.name, holder.name, examples, why_later)
        )


def _lost(found: Match, download: _Download) -> list[int]:
    """The rows that the other download no longer has, though they were still in use."""
    own = found.records
    return [
        row
        for row in found.missing_from_other()
        if not (own.deleted[row] or download.shared[own][row])
    ]


def _disagreement(
    file: str, other: str, examples: Sequence[tuple[int, str, str]], why_later: str
) -> Problem:
    line, _, example = min(examples, key=lambda example: example[0])
    names = listing(list(dict.fromkeys(name for _, name, _ in examples)))
    found = f"This file and {other} hold the same fieldwork, but disagree on {names}: {example}."
    if why_later:
        message = (
            f"{found} {other} was used, being the later download: {why_later}. If that is right, "
            f'remove this file, or set ignore = true under [files."{file}"] in job.toml. If not, '
            "correct those records there, as with [[pole]] or [[rename]]."
        )
        return warning("download_superseded", message, file, int(line))
    message = (
        f"{found} Nothing shows which is the later download, so those records were not used. "
        f'Remove the wrong file, or set ignore = true under [files."{file}"] or [files."{other}"] '
        "in job.toml."
    )
    return error("downloads_disagree", message, file, int(line))


def _remainder(download: _Download) -> tuple[FieldData | None, list[Problem]]:
    """What is left of the file, if anything, and its one note."""
    if not (download.moves or download.rejected):
        return download.data, []
    gone: dict[Records, Flags] = {}
    twice = 0
    for own, shared in download.shared.items():
        needed = still_needed(own, shared, download.barred[own])
        twice += int(needed.sum())
        gone[own] = (shared & ~needed) | download.barred[own]
    others = listing(list(download.moves))
    if download.moves and all(gone[own].all() for own in download.observed):
        message = f"Skipped: it holds no observation that is not also in {others}."
        return None, [info("duplicate_file", message, download.name)]
    doubted = {name for own in download.observed for name in own.names[download.barred[own]]}
    data = without(download.data, gone, doubted)
    if not download.moves:
        return data, []
    count = sum(int(shared.sum()) for shared in download.shared.values())
    found = f"It shares {counted(count, 'observation')} with {others}"
    if twice:
        message = (
            f"{found}. A setup or levelled line goes on differently in each, and needs {twice:,} "
            "of them, which thus count twice. Keep one download that holds all of it."
        )
        return data, [warning("partly_duplicated", message, download.name)]
    return data, [info("duplicate_records", f"{found}; each counts once.", download.name)]
