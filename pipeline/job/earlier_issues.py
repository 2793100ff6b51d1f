"""The designs that earlier runs issued, from the ledger."""

import io
from contextlib import suppress

import pandas as pd

from pipeline.design.changes import Issue
from pipeline.job.ledger import Ledger
from schemas.network import COORDINATES
from schemas.problems import InputError

_DESIGN_FILE = "stakeout/site.csv"
# The last one may be the same as this run's.
_WANTED = 2


def earlier_issues(ledger: Ledger) -> list[Issue]:
    """The last two that differ, the latest first. One that is no longer kept is left out."""
    runs: dict[str, int] = {}
    for entry in reversed(ledger.entries()):
        if entry.published and entry.verdict == "issued":
            runs.setdefault(
                ledger.files(entry.number, "output").get(_DESIGN_FILE, ""), entry.number
            )
        if len(runs) == _WANTED:
            break
    issues = []
    for run in runs.values():
        with suppress(InputError, KeyError):
            issues.append(Issue(run, _points(ledger.stored(run, _DESIGN_FILE))))
    return issues


def _points(content: bytes) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    # A name that a spreadsheet would take for a formula is written behind an apostrophe.
    names = table["name"].str.replace(r"^'(?=[=+\-@])", "", regex=True).astype(object)
    return pd.DataFrame({"name": names} | {key: pd.to_numeric(table[key]) for key in COORDINATES})
