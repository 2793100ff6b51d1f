"""The earlier runs that a run is held against.

They are chosen so that running the same files again compares with the same runs, and so gives
the same results.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import dropwhile

from pipeline.design.changes import Issue
from pipeline.job.ledger import BASIS, PASSING, Entry, Ledger
from pipeline.job.moves import points_in
from pipeline.job.run_record import COMPARED_FILES, DESIGN_FILE, RunRecord
from schemas.network import COORDINATES
from schemas.problems import InputError

# The last issue may be the same as this run's.
_ISSUES_WANTED = 2


@dataclass
class Past:
    """`needed` gathers the checksums of the stored files that a repeat of this run would read."""

    ledger: Ledger
    needed: set[str] = field(default_factory=set)

    def issues(self) -> list[Issue]:
        """The last two designs that differ, the latest first, as far as they are still kept."""
        runs: dict[str, int] = {}
        for entry in reversed(self.ledger.entries()):
            if entry.published and entry.verdict == "issued":
                outputs = self.ledger.files(entry.number, "output")
                runs.setdefault(outputs.get(DESIGN_FILE, ""), entry.number)
            if len(runs) == _ISSUES_WANTED:
                break
        self.needed |= runs.keys()
        issues = []
        for run in runs.values():
            with suppress(InputError, KeyError):
                points = points_in(self.ledger.stored(run, DESIGN_FILE))
                issues.append(Issue(run, points[COORDINATES].reset_index()))
        return issues

    def last_run(self, basis: str) -> RunRecord | None:
        return self._latest(basis, lambda entry: True)

    def last_issue(self, basis: str) -> RunRecord | None:
        return self._latest(basis, lambda entry: entry.verdict == "issued")

    def _latest(self, basis: str, is_wanted: Callable[[Entry], bool]) -> RunRecord | None:
        """Before the runs on this same basis."""

        def is_a_repeat(entry: Entry) -> bool:
            return self.ledger.files(entry.number, "state").get(BASIS) == basis

        whole = filter(self._is_whole, reversed(self.ledger.entries()))
        entry = next(filter(is_wanted, dropwhile(is_a_repeat, whole)), None)
        if entry is None:
            return None
        outputs = self.ledger.files(entry.number, "output")
        digests = {outputs[name] for name in COMPARED_FILES if name in outputs}
        if not all(map(self.ledger.holds, digests)):
            return None
        self.needed |= digests
        return RunRecord.from_ledger(self.ledger, entry)

    def _is_whole(self, entry: Entry) -> bool:
        """Not killed, stopped by a setting, or kept from a file for a moment."""
        return (
            entry.published
            and PASSING not in self.ledger.files(entry.number, "state")
            and bool(self.ledger.files(entry.number, "input"))
        )
