"""What changed between two runs of the ledger."""

import csv
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from pipeline.job.ledger import Entry, Ledger
from schemas.file_names import RESULT_FILE
from schemas.problems import SettingsError

Rows = dict[str, dict[str, str]]
_GNSS_FILE = "stakeout/gnss.csv"
# Just over what rounding to 0.1 mm can do.
_MOVED = 0.00015


def entry_of(ledger: Ledger, number: int) -> Entry:
    entries = {entry.number: entry for entry in ledger.entries()}
    if number not in entries:
        raise SettingsError("no_run", f"There is no run {number}. `setout history` lists them.")
    return entries[number]


def differences(ledger: Ledger, first: int, second: int) -> dict[str, Any]:
    runs = (first, second)
    settings = [_flat(json.loads(entry_of(ledger, run).settings)) for run in runs]
    inputs = [ledger.files(run, "input") for run in runs]
    points, design, gnss = (
        [_rows(ledger, run, name) for run in runs]
        for name in ("points.csv", "stakeout/site.csv", _GNSS_FILE)
    )
    fits = [json.loads(ledger.stored(run, RESULT_FILE))["calibration"] or {} for run in runs]
    # A point whose design was changed says nothing of the calibration.
    same_design = {
        name: row for name, row in gnss[0].items() if design[0].get(name) == design[1].get(name)
    }
    shifts = _moves(same_design, gnss[1])
    return {
        "from": first,
        "to": second,
        "files": _added_and_removed(*inputs) | {"changed": _changed(*inputs)},
        "settings": [
            {"key": key, "from": settings[0].get(key), "to": settings[1].get(key)}
            for key in sorted(settings[0] | settings[1])
            if settings[0].get(key) != settings[1].get(key)
        ],
        "points": _added_and_removed(*points) | {"moved": _moves(*points)},
        "design": _added_and_removed(*design) | {"moved": _moves(*design)},
        "calibration": {
            "used": [fit.get("used", []) for fit in fits],
            "rms": [fit.get("rms") for fit in fits],
            "shift": max((move["horizontal"] for move in shifts), default=0.0)
            if same_design and gnss[1]
            else None,
            "moved": shifts,
        },
    }


def _flat(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _added_and_removed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
    }


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [name for name in after if name in before and before[name] != after[name]]


def _rows(ledger: Ledger, run: int, name: str) -> Rows:
    if name not in ledger.files(run, "output"):
        return {}
    return {
        row["name"]: row
        for row in csv.DictReader(io.StringIO(ledger.stored(run, name).decode(), newline=""))
    }


def _moves(before: Rows, after: Rows) -> list[dict[str, Any]]:
    """The largest first: in site coordinates where both runs have them, else north and east."""
    moves: list[dict[str, Any]] = []
    for name in _changed(before, after):
        north, east, height = _offset(before[name], after[name])
        horizontal = math.hypot(north, east)
        if horizontal > _MOVED or abs(height) > _MOVED:
            sizes = {"north": north, "east": east, "horizontal": horizontal, "height": height}
            moves.append(
                {"name": name}
                | {key: round(size, 4) if size == size else None for key, size in sizes.items()}
            )
    return sorted(moves, key=lambda move: -math.hypot(move["horizontal"] or 0, move["height"] or 0))


def _offset(before: dict[str, str], after: dict[str, str]) -> list[float]:
    keys = ("north", "east", "height", "latitude", "longitude", "ellipsoid_height")
    old, new = (np.array([float(row.get(key) or "nan") for key in keys]) for row in (before, after))
    if math.isfinite(old[0] + new[0]):
        return list((new - old)[:3].tolist())
    start, end = np.radians(old[3:5]), np.radians(new[3:5])
    chord = to_geocentric(end[0], end[1], 0.0) - to_geocentric(start[0], start[1], 0.0)
    return [*to_local(start[0], start[1], chord)[:2].tolist(), float(new[5] - old[5])]
