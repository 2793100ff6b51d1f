"""Where two downloads of the same records disagree, and which of them is the later."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.intake.downloads.matching import Match
from pipeline.intake.downloads.records import Column, Records, StoredPoints
from pipeline.intake.downloads.rules import settled_by_rules
from schemas.earth import MEAN_RADIUS
from schemas.settings import JobSettings
from schemas.tables import Flags

# Metres, or ppm. Less than this is the rounding of a number that was written twice.
_SAME_LENGTH = 0.00015
_SAME_ANGLE = math.radians(0.5 / 3600)
_GEODETIC = ("latitude", "longitude")
_ANGULAR = ("direction", "angle", "circle", "orientation")


@dataclass(frozen=True)
class Difference:
    """One value of one record: `row` in the file that gives way, and `other_row` in the other."""

    row: int
    other_row: int
    what: str
    value: str
    other_value: str

    @property
    def is_of_group(self) -> bool:
        """Whether it bears on the other records of the setup or the base as well."""
        return self.what.startswith(("station", "backsight", "setup", "base", "instrument"))


def differences(found: Match, settings: JobSettings) -> list[Difference]:
    """In the file's order, leaving out deleted records and what job.toml corrects anyway."""
    is_open = ~found.other.deleted[found.other_rows]
    result = []
    for what in found.records.values:
        own, others = found.both(what)
        differs = is_open & _differ(what, own, others)
        if differs.any():
            differs &= ~settled_by_rules(found, what, settings)
        result += [
            Difference(
                int(found.rows[at]),
                int(found.other_rows[at]),
                what,
                _shown(what, own[at]),
                _shown(what, others[at]),
            )
            for at in np.flatnonzero(differs)
        ]
    return sorted(result, key=lambda difference: difference.row)


def _differ(what: str, own: Column, others: Column) -> Flags:
    """A value that only the other file has is no disagreement, as that file's is the one used."""
    if own.dtype == object:
        return np.asarray((own != others) & (own != ""))
    limit = _SAME_LENGTH
    if what.endswith(_GEODETIC):
        limit = _SAME_LENGTH / MEAN_RADIUS
    elif any(word in what for word in _ANGULAR):
        limit = _SAME_ANGLE
    return np.asarray(~np.isnan(own) & ~(np.abs(own - others) <= limit))


def _shown(what: str, value: str | float) -> str:
    if isinstance(value, str) or math.isnan(value):
        return value if isinstance(value, str) and value else "not given"
    if what.endswith(_GEODETIC):
        return f"{math.degrees(value):.9f}°"
    if any(word in what for word in _ANGULAR):
        return f"{math.degrees(value):.4f}°"
    return f"{value:.1f}" if "ppm" in what else f"{value:.4f} m"


def signs_of_being_later(matches: Sequence[Match], kinds: Sequence[Records]) -> str:
    """Why the file of `kinds` would be the later download, or "". A log only grows at its end."""
    observed = [found for found in matches if not isinstance(found.records, StoredPoints)]
    last_line = max(found.records.lines[found.rows].max() for found in observed)
    goes_on = any(found.rows[-1] < len(found.records) - 1 for found in observed) or any(
        own.lines[-1] > last_line for own in kinds if not isinstance(own, StoredPoints)
    )
    if goes_on:
        return "it goes on where the other ends"
    if any(deleted_only_here(found) for found in matches):
        return "it records a deletion that the other lacks"
    return ""


def deleted_only_here(found: Match) -> list[Difference]:
    is_new = found.records.deleted[found.rows] & ~found.other.deleted[found.other_rows]
    return [
        Difference(int(found.rows[at]), int(found.other_rows[at]), "record", "deleted", "kept")
        for at in np.flatnonzero(is_new)
    ]
