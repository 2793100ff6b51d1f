"""Keeps an accepted calibration in force when its file goes missing."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipeline.job.checksum import checksum
from pipeline.job.fingerprint import Contents
from pipeline.job.ledger import ACCEPTED, Ledger
from pipeline.job.publish import write_whole
from schemas.file_names import CALIBRATION_FILE, STATE_FOLDER
from schemas.problems import Problem, SettingsError, warning

_WAYS_OUT = (
    "`setout accept --force` accepts a new fit, and `setout accept --withdraw` lets every run "
    "fit afresh."
)


@dataclass(frozen=True)
class Missing:
    """An accepted calibration whose file is gone. `renamed` is a file of the same bytes."""

    checksum: str
    renamed: str | None

    def stand_in(self, folder: Path, state: Path) -> tuple[Path, Problem]:
        """A file that holds it, and the warning to give. With none, the run stops."""
        if self.renamed:
            path = folder / self.renamed
            remedy = f"Rename {self.renamed} to {CALIBRATION_FILE}."
        else:
            path = _copy(state, self.checksum)
            remedy = f"Copy {STATE_FOLDER}/{path.name} into the job as {CALIBRATION_FILE}."
        if checksum(path) != self.checksum:
            raise SettingsError(
                "accepted_calibration_lost",
                "The accepted calibration is missing, and a new fit would move the stake-out. Put "
                f"the file back. {_WAYS_OUT}",
                CALIBRATION_FILE,
            )
        message = (
            "The accepted calibration is missing, so a copy was used and the stake-out stays "
            f"frozen. {remedy} {_WAYS_OUT}"
        )
        return path, warning("accepted_calibration_missing", message, CALIBRATION_FILE)


def last_accepted(ledger: Ledger) -> str | None:
    """The checksum of the calibration.toml that the latest run to read the folder was held to."""
    for entry in reversed(ledger.entries()):
        if inputs := ledger.files(entry.number, "input"):
            return ledger.files(entry.number, "state").get(ACCEPTED) or inputs.get(CALIBRATION_FILE)
    return None


def missing_calibration(ledger: Ledger, contents: Contents) -> Missing | None:
    if CALIBRATION_FILE in contents.checksums or not (digest := last_accepted(ledger)):
        return None
    copies = (name for name, own in contents.checksums.items() if own == digest)
    return Missing(digest, next(copies, None))


def keep_copy(path: Path, state: Path) -> str | None:
    """Of a calibration that a run was held to. Returns its checksum."""
    digest = None
    with suppress(OSError):
        content = path.read_bytes()
        digest = hashlib.sha256(content).hexdigest()
        if checksum(_copy(state, digest)) != digest:
            write_whole(_copy(state, digest), content)
    return digest


def _copy(state: Path, digest: str) -> Path:
    return state / f"accepted-{digest[:8]}.toml"
