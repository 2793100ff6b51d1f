"""Digests of all that a run's results follow from: its files, this program and its libraries."""

import hashlib
import json
from functools import cache
from importlib import metadata
from pathlib import Path

from pipeline.job.checksum import checksum
from pipeline.job.folder import job_paths

_PACKAGES = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "scipy", "pandas", "pyproj", "ezdxf", "openpyxl")


@cache
def code_digest(*packages: str) -> str:
    """Stands for a version number, and cannot be forgotten when the code changes."""
    digest = hashlib.sha256(" ".join(map(metadata.version, _LIBRARIES)).encode())
    for package in packages:
        for path in sorted((_PACKAGES / package).rglob("*.*")):
            if path.suffix in (".py", ".toml", ".html", ".css", ".js"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def fingerprint(folder: Path) -> str:
    inputs = [
        (path.relative_to(folder).as_posix(), checksum(path) or _stamp(path))
        for path in job_paths(folder)
    ]
    return hashlib.sha256(
        json.dumps([code_digest("pipeline", "parsers", "schemas"), inputs]).encode()
    ).hexdigest()


def _stamp(path: Path) -> str:
    """For a file too large to hash, or that cannot be opened."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns}"
