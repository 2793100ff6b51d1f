"""What one run read and wrote, whether it is the run in hand or one in the ledger."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from pipeline.job.fingerprint import digest_of
from pipeline.job.ledger import PROGRAM, Entry, Ledger
from pipeline.job.moves import points_in
from schemas.file_names import RESULT_FILE
from schemas.settings import JobSettings

POINTS_FILE = "points.csv"
DESIGN_FILE = "stakeout/site.csv"
GNSS_FILE = "stakeout/gnss.csv"
GRID_FILE = "design_points.csv"
COMPARED_FILES = (RESULT_FILE, POINTS_FILE, DESIGN_FILE, GNSS_FILE, GRID_FILE)
# The settings that move nothing, by the start of their keys.
OF_NO_COORDINATE = ("report.", "history.", "site.name", "stakeout.formats")


@dataclass(frozen=True, eq=False)
class RunRecord:
    """`result` is result.json's document. `content` gives a file of out/, if it has one."""

    number: int
    result: Mapping[str, Any]
    settings: dict[str, Any]
    outside: Mapping[str, str | None]
    program: str
    content: Callable[[str], bytes | None]

    @classmethod
    def from_ledger(cls, ledger: Ledger, entry: Entry) -> Self:
        """Raises `InputError` if its files are no longer kept."""
        run = entry.number
        outputs = ledger.files(run, "output")
        return cls(
            run,
            json.loads(ledger.stored(run, RESULT_FILE)),
            # A setting that an earlier release lacked has not changed by coming into being.
            flat(JobSettings().model_dump(mode="json", by_alias=True))
            | flat(json.loads(entry.settings)),
            ledger.files(run, "norms"),
            ledger.files(run, "state").get(PROGRAM, ""),
            lambda name: ledger.stored(run, name) if name in outputs else None,
        )

    @cached_property
    def files(self) -> dict[str, str | None]:
        """The checksums of those that it used or could not read. A photograph changes nothing."""
        listed = self.result["files"]
        return {file["path"]: file["sha256"] for file in listed if file["status"] != "skipped"}

    @property
    def basis(self) -> str:
        """Equal for two runs that rest on the same files and the same program."""
        return digest_of([self.files, dict(self.outside), self.program])

    def files_of(self, role: str) -> dict[str, str | None]:
        listed = self.result["files"]
        return {file["path"]: file["sha256"] for file in listed if file.get("role") == role}

    def points(self, name: str) -> pd.DataFrame:
        return points_in(self.content(name))


def changed_settings(before: RunRecord, after: RunRecord) -> list[str]:
    keys = before.settings.keys() | after.settings.keys()
    return sorted(key for key in keys if before.settings.get(key) != after.settings.get(key))


def flat(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """
    >>> flat({"site": {"crs": "EPSG:5563"}, "exclude": []})
    {'site.crs': 'EPSG:5563', 'exclude': []}
    """
    keys: dict[str, Any] = {}
    for key, value in tables.items():
        keys |= flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return keys
