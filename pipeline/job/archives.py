"""The files inside a .zip archive, unpacked in memory only."""

import errno
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from parsers.registry import cannot_open
from parsers.zip_entries import BOUNDED_METHODS, file_entries
from schemas.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_FILES
from schemas.problems import InputError

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


def is_archive(name: str) -> bool:
    """By name, as workbooks, documents and KMZ files are zip archives too."""
    return name.casefold().endswith(".zip")


def members(path: Path, name: str) -> Iterator[tuple[str, bytes]]:
    """Each file's name, as `name/path within`, and its bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = file_entries(archive)
            _check(entries, name)
            for entry in entries:
                with archive.open(entry) as stream:
                    yield f"{name}/{entry.filename}", stream.read(entry.file_size + 1)
    except (*_DAMAGE, NotImplementedError) as failure:
        # A seek to before the file's start is damage; any other fault of the system may pass.
        if isinstance(failure, OSError) and failure.errno not in (None, errno.EINVAL):
            raise cannot_open(failure, name) from None
        raise InputError(
            "bad_archive", f"The archive is damaged or cut short ({failure}). Copy it again.", name
        ) from None


def _check(entries: list[zipfile.ZipInfo], name: str) -> None:
    if len(entries) > MAX_ARCHIVE_FILES or sum(e.file_size for e in entries) > MAX_ARCHIVE_BYTES:
        raise InputError(
            "too_large",
            f"The archive holds over {MAX_ARCHIVE_FILES:,} files or "
            f"{MAX_ARCHIVE_BYTES // 1024**2:,} MB. Unpack its field files into the job.",
            name,
        )
    is_repeated = len({entry.filename for entry in entries}) < len(entries)
    if is_repeated or any(
        e.flag_bits & 1 or e.compress_type not in BOUNDED_METHODS for e in entries
    ):
        raise InputError(
            "bad_archive",
            "The archive has a password, an unusual compression or two files of one name. Unpack "
            "it into the job.",
            name,
        )
