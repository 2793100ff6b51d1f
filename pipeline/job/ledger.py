"""The record of a job's runs, in SQLite, with the files of the latest ones stored by checksum."""

import contextlib
import hashlib
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

from pipeline.job.checksum import checksum
from pipeline.job.publish import cannot_write
from pipeline.version import __version__
from schemas.problems import InputError, Problem, SettingsError, warning

LEDGER_FORMAT = 1
LEDGER_FILE = "ledger.sqlite"
# "norms" holds all the files that may lie outside the job. "state" holds the keys below.
Side = Literal["input", "output", "norms", "state"]
# Digests of the program, of all that the run rests on, and of the accepted calibration in force.
PROGRAM = "program"
BASIS = "basis"
ACCEPTED = "accepted"
# Present if the run failed for a cause that may pass.
PASSING = "passing"

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    number INTEGER PRIMARY KEY, time TEXT NOT NULL, version TEXT NOT NULL,
    fingerprint TEXT NOT NULL, status TEXT NOT NULL, verdict TEXT NOT NULL,
    settings TEXT NOT NULL, published INTEGER NOT NULL
);
CREATE TABLE files (
    run INTEGER NOT NULL REFERENCES runs, side TEXT NOT NULL, path TEXT NOT NULL, sha256 TEXT,
    PRIMARY KEY (run, side, path)
) WITHOUT ROWID;
PRAGMA user_version = {LEDGER_FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class Entry:
    """`settings` is JSON. A run that died while publishing is not `published`."""

    number: int
    time: str
    version: str
    fingerprint: str
    status: str
    verdict: str
    settings: str
    published: bool


class Ledger:
    def __init__(self, database: sqlite3.Connection, store: Path, problems: list[Problem]) -> None:
        self._database, self._store, self.problems = database, store, problems

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._database.execute("SELECT * FROM runs ORDER BY number")]

    def files(self, run: int, side: Side) -> dict[str, str]:
        query = "SELECT path, sha256 FROM files WHERE run = ? AND side = ?"
        return dict(self._database.execute(query, (run, side)))

    def issuers(self, sha256: str) -> list[tuple[int, str]]:
        query = "SELECT run, path FROM files WHERE side = 'output' AND sha256 = ? ORDER BY run"
        return self._database.execute(query, (sha256,)).fetchall()

    def issued(self) -> set[str]:
        """The checksum of every file that any run wrote."""
        query = "SELECT DISTINCT sha256 FROM files WHERE side = 'output'"
        return {digest for (digest,) in self._database.execute(query)}

    def record(
        self,
        fingerprint: str,
        result: Mapping[str, Any],
        settings: str,
        outside: Mapping[str, str | None],
        state: Mapping[str, str],
        files: Mapping[str, bytes],
    ) -> int:
        """Before publishing, so that no file reaches a crew that the ledger does not know."""
        outputs = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        for name, digest in outputs.items():
            if not self.holds(digest):
                # Its name is its checksum, so a part of it is never taken for the whole.
                self._store.mkdir(exist_ok=True)
                (self._store / digest).write_bytes(files[name])
        verdict = result.get("stakeout", {}).get("verdict", "withheld")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        sides: dict[Side, Mapping[str, str | None]] = {
            "input": {file["path"]: file["sha256"] for file in result["files"]},
            "output": outputs,
            "norms": outside,
            "state": state,
        }
        for last in self.entries()[-1:]:
            if last.fingerprint == fingerprint and all(
                self.files(last.number, side) == listed for side, listed in sides.items()
            ):
                return last.number
        with self._database as database:
            number = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, 0)",
                (now, __version__, fingerprint, result["status"], verdict, settings),
            ).lastrowid
            database.executemany(
                "INSERT INTO files VALUES (?, ?, ?, ?)",
                [
                    (number, side, *file)
                    for side, listed in sides.items()
                    for file in listed.items()
                ],
            )
        return number or 0

    def mark_published(self, run: int) -> None:
        with self._database as database:
            database.execute("UPDATE runs SET published = 1 WHERE number = ?", (run,))

    def keep_files_of_last(self, runs: int, also: Collection[str] = ()) -> None:
        """Checksums stay for ever, so that any issued file can still be traced."""
        query = (
            "SELECT sha256 FROM files WHERE side = 'output' AND run IN "
            "(SELECT number FROM runs ORDER BY number DESC LIMIT ?)"
        )
        wanted = {digest for (digest,) in self._database.execute(query, (runs,))}
        for path in self._store.iterdir():
            if path.name not in wanted and path.name not in also:
                with contextlib.suppress(OSError):
                    path.unlink()

    def holds(self, digest: str) -> bool:
        return checksum(self._store / digest) == digest

    def holds_files_of(self, run: int) -> bool:
        return all(
            (self._store / digest).is_file() for digest in self.files(run, "output").values()
        )

    def stored(self, run: int, name: str) -> bytes:
        digest = self.files(run, "output")[name]
        if not self.holds(digest):
            raise InputError(
                "not_kept",
                f"{name} of run {run} is damaged or no longer kept. [history] keep_runs in "
                "job.toml sets how many runs keep their files.",
            )
        return (self._store / digest).read_bytes()


@contextlib.contextmanager
def open_ledger(state: Path) -> Iterator[Ledger]:
    """The caller holds the job's lock."""
    path, problems = state / LEDGER_FILE, []
    try:
        if path.exists() and _is_damaged(path):
            problems.append(_set_aside(path))
        with contextlib.closing(sqlite3.connect(path)) as database:
            if not database.execute("PRAGMA user_version").fetchone()[0]:
                database.executescript(_SCHEMA)
            yield Ledger(database, state / "runs", problems)
    except (sqlite3.Error, OSError) as failure:
        raise cannot_write(failure, state) from None


def _is_damaged(path: Path) -> bool:
    try:
        with contextlib.closing(sqlite3.connect(path)) as database:
            written = database.execute("PRAGMA user_version").fetchone()[0]
            if written > LEDGER_FORMAT:
                raise SettingsError(
                    "newer_format",
                    f"The ledger has format {written}, and this setout reads up to format "
                    f"{LEDGER_FORMAT}. Install a newer setout. Nothing was changed.",
                    str(path),
                )
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if written == 0 or not tables >= {"runs", "files"}:
                # Empty only if a first run died, in which case it stored no files.
                return bool(written or tables) or (path.parent / "runs").exists()
            database.execute("SELECT * FROM runs").fetchall()
            return database.execute("PRAGMA quick_check").fetchall() != [("ok",)]
    except sqlite3.DatabaseError as failure:
        # A busy or full disk is no damage to the file.
        if getattr(failure, "sqlite_errorname", "").startswith(
            ("SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_FULL", "SQLITE_CANTOPEN", "SQLITE_READONLY")
        ):
            raise
        return True


def _set_aside(path: Path) -> Problem:
    aside = next(
        folder for number in count(1) if not (folder := path.parent / f"damaged-{number}").exists()
    )
    aside.mkdir()
    for part in [path.parent / "runs", *path.parent.glob(f"{LEDGER_FILE}*")]:
        if part.exists():
            part.replace(aside / part.name)
    return warning(
        "ledger_damaged",
        "The ledger was damaged, so a new one begins here. The old one and its files are in "
        f".setout/{aside.name}. Keep sync tools out of .setout.",
    )
