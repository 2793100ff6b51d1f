"""What tells one content of a file from another."""

import hashlib
from pathlib import Path

from schemas.limits import MAX_FILE_BYTES


def checksum(path: Path) -> str | None:
    """None for a file that is missing, cannot be opened, or is too large to be read."""
    try:
        if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def stamp(path: Path) -> str:
    """Changes whenever the file is written or replaced; empty if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
