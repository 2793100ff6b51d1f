"""Digests of all that a run's results follow from: its files, this program and its libraries."""

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from io import FileIO
from pathlib import Path, PurePosixPath
from typing import Self

from pipeline.job.checksum import checksum, stamp
from pipeline.job.folder import is_temporary, job_paths, name_in
from pipeline.libraries import library_version

_PACKAGES = Path(__file__).parents[2]
_LIBRARIES = (
    "numpy scipy pandas pyproj pydantic ezdxf openpyxl python-calamine xlrd georinex hatanaka "
    "jinja2"
).split()
# These tell PROJ where its database and grids are.
_ENVIRONMENT = ("PROJ_", "XDG_DATA_HOME")


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def code_digest(*packages: str) -> str:
    """Stands for a version number, and cannot be forgotten when the code changes."""
    versions = [sys.version, *map(library_version, _LIBRARIES)]
    return digest_of([versions, *map(_source_digest, packages)])


@cache
def _source_digest(package: str) -> str:
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(_PACKAGES / package):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            if name.endswith((".py", ".toml", ".html", ".css", ".js", ".txt")):
                # For a thousand small files, a path object and a buffer cost more than the reading.
                with FileIO(f"{folder}/{name}") as file:
                    digest.update(file.readall())
    return digest.hexdigest()


def program_digest() -> str:
    return code_digest("pipeline", "parsers", "schemas")


@dataclass(frozen=True)
class Contents:
    """A folder's files at one moment, by name. One that cannot be opened has no checksum."""

    folder: Path
    checksums: Mapping[str, str | None]
    stamps: Mapping[str, str]

    @classmethod
    def of(cls, folder: Path) -> Self:
        paths = _paths(folder)
        # The stamps come first, so that they show any change during the hashing.
        stamps = {name: stamp(path) for name, path in paths.items()}
        return cls(folder, {name: checksum(path) for name, path in paths.items()}, stamps)

    def fingerprint(self, accepted: str | None) -> str:
        """`accepted` is the checksum of a calibration that holds though its file is missing."""
        files = {name: digest or self.stamps[name] for name, digest in self.checksums.items()}
        environment = {
            name: value for name, value in os.environ.items() if name.startswith(_ENVIRONMENT)
        }
        return digest_of([program_digest(), environment, files, accepted])

    def were_read(self, read: Mapping[str, str | None]) -> bool:
        """Whether a run that read files of these checksums saw these contents and no others."""
        for name, digest in read.items():
            if name in self.checksums:
                if digest != self.checksums[name] and not _is_temporary(name):
                    return False
            elif digest and not self._holds_archive_of(name):
                return False
        now = {name: stamp(path) for name, path in _paths(self.folder).items()}
        changed = {name for name, _ in now.items() ^ self.stamps.items()}
        return all(map(_is_temporary, changed))

    def _holds_archive_of(self, name: str) -> bool:
        return any(str(parent) in self.checksums for parent in PurePosixPath(name).parents)


def _paths(folder: Path) -> dict[str, Path]:
    return {name_in(folder, path): path for path in job_paths(folder)}


def _is_temporary(name: str) -> bool:
    return is_temporary(name.rpartition("/")[2])
