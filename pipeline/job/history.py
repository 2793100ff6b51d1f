"""What changed between two runs of the ledger."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from pipeline.export.documents import json_rows
from pipeline.job.ledger import Entry, Ledger
from pipeline.job.moves import moves, unmoved
from pipeline.job.run_record import DESIGN_FILE, GNSS_FILE, POINTS_FILE, RunRecord, changed_settings
from schemas.problems import SettingsError


def entry_of(ledger: Ledger, number: int) -> Entry:
    entries = {entry.number: entry for entry in ledger.entries()}
    if number not in entries:
        raise SettingsError("no_run", f"There is no run {number}. `setout history` lists them.")
    return entries[number]


def differences(ledger: Ledger, first: int, second: int) -> dict[str, Any]:
    runs = [RunRecord.from_ledger(ledger, entry_of(ledger, run)) for run in (first, second)]
    settings = [run.settings for run in runs]
    inputs = [ledger.files(run.number, "input") for run in runs]
    points, design, gnss = (
        [run.points(name) for run in runs] for name in (POINTS_FILE, DESIGN_FILE, GNSS_FILE)
    )
    fits = [run.result["calibration"] or {} for run in runs]
    # A point whose design was changed says nothing of the calibration.
    same_design = gnss[0][gnss[0].index.isin(unmoved(*design))]
    shifts = _moves(same_design, gnss[1])
    return {
        "from": first,
        "to": second,
        "files": _added_and_removed(*inputs) | {"changed": _changed(*inputs)},
        "settings": [
            {"key": key, "from": settings[0].get(key), "to": settings[1].get(key)}
            for key in changed_settings(*runs)
        ],
        "points": _of_points(*points),
        "design": _of_points(*design),
        "calibration": {
            "used": [fit.get("used", []) for fit in fits],
            "rms": [fit.get("rms") for fit in fits],
            "shift": max((move["horizontal"] for move in shifts), default=0.0)
            if len(same_design) and len(gnss[1])
            else None,
            "moved": shifts,
        },
    }


def _added_and_removed(before: Collection[str], after: Collection[str]) -> dict[str, Any]:
    return {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
    }


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [name for name in after if name in before and before[name] != after[name]]


def _of_points(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, Any]:
    return _added_and_removed(before.index, after.index) | {"moved": _moves(before, after)}


def _moves(before: pd.DataFrame, after: pd.DataFrame) -> list[dict[str, Any]]:
    return json_rows(moves(before, after).reset_index())
