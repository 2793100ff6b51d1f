"""What differs between the inputs of two runs: the causes of any move in the results."""

import math
from dataclasses import dataclass
from typing import Any

from pipeline.job.outside_files import described
from pipeline.job.run_record import OF_NO_COORDINATE, RunRecord, changed_settings
from schemas.file_names import SETTINGS_FILE
from schemas.problems import listing

_MOST_NAMED = 4
# The settings that describe the design, by the start of their keys.
_OF_DESIGN = ("axes", "construction_grid", "alignment", "grade", "surface.", "site.design")
_OF_CONTROL = ("benchmark", "site.control", "site.benchmarks")


@dataclass(frozen=True)
class Edits:
    added: list[str]
    changed: list[str]
    removed: list[str]
    # By each file's new name, its old one.
    renamed: dict[str, str]
    settings: list[str]
    outside: list[str]
    is_updated: bool
    of_design: bool
    # Metres: the largest change of a listed coordinate; infinite if a point came or went.
    of_control: float
    # Whether anything but the control and the design could have moved a coordinate.
    has_other_causes: bool

    def in_words(self) -> str:
        keys = f" ({listing(self.settings, _MOST_NAMED)})" if self.settings else ""
        changed = [name + keys if name == SETTINGS_FILE else name for name in self.changed]
        changed += [name for name in self.outside if name not in self.changed]
        groups = {
            "added": self.added,
            "changed": changed,
            "vanished": self.removed,
            "renamed": [f"{old} to {new}" for new, old in self.renamed.items()],
            "updated": ["setout or its libraries"] if self.is_updated else [],
        }
        return "; ".join(
            f"{word}: {listing(names, _MOST_NAMED)}" for word, names in groups.items() if names
        )


def edits_between(before: RunRecord, after: RunRecord) -> Edits:
    # A file that is now skipped, as a copy or by a setting, has not vanished.
    present = {file["path"] for file in after.result["files"]}
    gone = [name for name in before.files if name not in present]
    known = {file["path"]: file["sha256"] for file in before.result["files"]}
    new = [name for name in after.files if name not in known]
    by_content = {before.files[name]: name for name in gone if before.files[name]}
    renamed = {
        name: by_content.pop(after.files[name]) for name in new if after.files[name] in by_content
    }
    added = [name for name in new if name not in renamed]
    removed = [name for name in gone if name not in renamed.values()]
    changed = [name for name, digest in after.files.items() if known.get(name, digest) != digest]
    touched = {*added, *changed, *removed}
    settings = changed_settings(before, after) if SETTINGS_FILE in touched else []
    outside = [
        described(key)
        for key, state in after.outside.items()
        if before.outside.get(key, state) != state
    ]
    design = {*before.files_of("design"), *after.files_of("design")}
    control = {*before.files_of("control"), *after.files_of("control")}
    accounted_for = (*_OF_DESIGN, *_OF_CONTROL, *OF_NO_COORDINATE)
    is_updated = before.program != after.program
    is_control_touched = bool(touched & control) or any(
        key.startswith(_OF_CONTROL) for key in settings
    )
    return Edits(
        added,
        changed,
        removed,
        renamed,
        settings,
        list(dict.fromkeys(outside)),
        is_updated,
        of_design=bool(touched & design)
        or design != before.files_of("design").keys()
        or any(key.startswith(_OF_DESIGN) for key in settings),
        of_control=_control_edit(before, after) if is_control_touched else 0.0,
        has_other_causes=bool(
            touched - design - control - {SETTINGS_FILE}
            or [key for key in settings if not key.startswith(accounted_for)]
            or outside
            or is_updated
        ),
    )


def _control_edit(before: RunRecord, after: RunRecord) -> float:
    old, new = (
        {point["name"]: point for point in run.result.get("control", [])} for run in (before, after)
    )
    if old.keys() != new.keys():
        return math.inf
    return max((_distance(old[name], new[name]) for name in new), default=0.0)


def _distance(old: dict[str, Any], new: dict[str, Any]) -> float:
    pairs = [(old.get(key), new.get(key)) for key in ("north", "east", "listed_height")]
    if any((first is None) != (second is None) for first, second in pairs):
        return math.inf
    return math.hypot(*(second - first for first, second in pairs if first is not None))
