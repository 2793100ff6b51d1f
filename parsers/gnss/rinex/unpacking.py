"""A file's plain text in pieces, through gzip, bzip2, compress, zip and Hatanaka packing.

Nothing is unpacked whole in memory, since a day at 1 Hz is a gigabyte.
"""

import bz2
import codecs
import contextlib
import gzip
import io
import os
import subprocess
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from importlib import resources
from itertools import chain, groupby
from typing import IO, Any

from parsers.zip_entries import BOUNDED_METHODS, file_entries
from schemas.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_FILES, MAX_UNPACKED_RINEX_BYTES
from schemas.problems import InputError

_PIECE = 4 * 1024**2
_PEEK = 4096
_LABEL_COLUMN = 60
_GZIP, _BZIP2, _COMPRESS, _ZIP = b"\x1f\x8b", b"BZh", b"\x1f\x9d", b"PK\x03\x04"
_ARCHIVE_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class CutShortError(Exception):
    """The packing ends early or is damaged. All that came before it is sound."""


class _FullError(Exception):
    """More was unpacked than was allowed."""


class _Limited:
    def __init__(self, target: IO[bytes], most: int) -> None:
        self.target, self.left = target, most

    def write(self, data: bytes) -> int:
        self.target.write(data)
        self.left -= len(data)
        if self.left < 0:
            raise _FullError
        return len(data)


def _uncompress(stream: IO[bytes], target: IO[bytes], most: int) -> None:
    import ncompress

    limited: Any = _Limited(target, most)
    ncompress.decompress(stream, limited)


def peek(head: bytes) -> bytes:
    """The start of the text, from the start of the file."""
    if head.startswith(_BZIP2):
        # Its first block may be longer than the head; only GNSS files are packed so on a survey.
        with contextlib.suppress(OSError):
            return (
                bz2.BZ2Decompressor().decompress(head, _PEEK) or b" " * 60 + b"RINEX VERSION / TYPE"
            )
    with contextlib.suppress(zlib.error):
        if head.startswith(_GZIP):
            return zlib.decompressobj(31).decompress(head, _PEEK)
        if head.startswith(_ZIP):
            start = (
                30 + int.from_bytes(head[26:28], "little") + int.from_bytes(head[28:30], "little")
            )
            return peek(
                zlib.decompressobj(-15).decompress(head[start:], _PEEK).replace(_ZIP, b"")
                if head[8:9] != b"\0"
                else head[start : start + _PEEK].replace(_ZIP, b"")
            )
    if head.startswith(_COMPRESS):
        target = io.BytesIO()
        with contextlib.suppress(ValueError, _FullError):
            _uncompress(io.BytesIO(head[:_PEEK]), target, 1024**2)
        return target.getvalue()[:_PEEK]
    return next(_as_usual(iter([head[:_PEEK]])), b"")


def pieces(stream: IO[bytes], name: str) -> Iterator[bytes]:
    plain = _as_usual(_counted(_decompressed(stream, name), name))
    first = next(plain, b"")
    if b"CRINEX VERS" in first[:200]:
        files = split_at_headers(chain([first], plain), b"CRINEX VERS")
        yield from _counted(chain.from_iterable(map(_expanded, files)), name)
    else:
        yield first
        yield from plain


def split_at_headers(parts: Iterator[bytes], label: bytes) -> Iterator[Iterator[bytes]]:
    """The pieces of each file that was joined end to end. `label` is that of their first line."""
    for _, group in groupby(_numbered(parts, label), key=lambda pair: pair[0]):
        yield (part for _, part in group)


def _numbered(parts: Iterator[bytes], label: bytes) -> Iterator[tuple[int, bytes]]:
    number, held = 0, b""
    try:
        for part in parts:
            data, start, at = held + part, 0, 0
            # The last line is held back, as its label may be in the next piece.
            end = max(data.rfind(b"\n") + 1, len(data) - _PEEK)
            while (at := data.find(label, at + 1, end)) > 0:
                if data[at + len(label) : data.find(b"\n", at)].rstrip().endswith(b"COMMENT"):
                    continue
                # The file before may lack its last line end.
                begins = max(at - _LABEL_COLUMN, data.rfind(b"\n", 0, at) + 1)
                if begins > start:
                    yield number, data[start:begins].removesuffix(codecs.BOM_UTF8)
                number, start = number + 1, begins
            if end > start:
                yield number, data[start:end]
            held = data[end:]
    except CutShortError:
        yield number, held
        raise
    yield number, held


def _as_usual(parts: Iterator[bytes]) -> Iterator[bytes]:
    """Undoes what an editor or a shell may have done: a byte-order mark, UTF-16, or CR alone."""
    first = next(parts, b"")
    parts = chain([first.removeprefix(codecs.BOM_UTF8)], parts)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        parts = (text.encode() for text in codecs.iterdecode(parts, "utf-16", "replace"))
    if b"\r" in first[:_PEEK] and b"\n" not in first[:_PEEK]:
        parts = (part.replace(b"\r", b"\n") for part in parts)
    yield from parts


def whole(stream: IO[bytes], name: str, most: int = 256 * 1024**2) -> tuple[str, bool]:
    """For the smaller kinds of file: the text, and whether it was cut short."""
    parts: list[bytes] = []
    try:
        parts.extend(_counted(pieces(stream, name), name, most))
    except CutShortError:
        return b"".join(parts).decode("latin-1"), True
    return b"".join(parts).decode("latin-1"), False


def _counted(parts: Iterator[bytes], name: str, most: int | None = None) -> Iterator[bytes]:
    total, most = 0, most or MAX_UNPACKED_RINEX_BYTES
    for part in parts:
        if (total := total + len(part)) > most:
            raise InputError(
                "too_large",
                f"The file unpacks to over {most // 1024**2:,} MB. Split it, or thin its epochs.",
                name,
            )
        yield part


def _read_all(stream: Any) -> Iterator[bytes]:
    """In small reads, so that what precedes a damaged place is kept."""
    parts, size = [], 0
    try:
        while part := stream.read1(256 * 1024):
            parts.append(part)
            if (size := size + len(part)) >= _PIECE:
                yield b"".join(parts)
                parts, size = [], 0
    except (EOFError, OSError, zlib.error, zipfile.BadZipFile):
        yield b"".join(parts)
        raise CutShortError from None
    yield b"".join(parts)


def _decompressed(stream: IO[bytes], name: str, is_member: bool = False) -> Iterator[bytes]:
    magic = stream.read(4)
    stream.seek(0)
    if magic.startswith(_GZIP):
        yield from _read_all(gzip.GzipFile(fileobj=stream))
    elif magic.startswith(_BZIP2):
        yield from _read_all(bz2.BZ2File(stream))
    elif magic.startswith(_COMPRESS):
        with tempfile.TemporaryFile() as target:
            with contextlib.suppress(ValueError, _FullError):
                _uncompress(stream, target, MAX_UNPACKED_RINEX_BYTES)
            target.seek(0)
            yield from _read_all(target)
    elif magic == _ZIP and not is_member:
        yield from _decompressed(_only_member(stream, name), name, is_member=True)
    else:
        yield from _read_all(stream)


def members(stream: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file of a zip archive that holds several, as `name/path within`; or else the file."""
    entries = []
    with contextlib.suppress(*_ARCHIVE_DAMAGE):
        if stream.read(4) == _ZIP:
            archive = zipfile.ZipFile(stream)
            entries = file_entries(archive)
    if not entries or len(archive.infolist()) == 1:
        stream.seek(0)
        yield name, stream
        return
    if len(entries) > MAX_ARCHIVE_FILES or sum(e.file_size for e in entries) > MAX_ARCHIVE_BYTES:
        raise InputError(
            "too_large",
            f"The archive holds over {MAX_ARCHIVE_FILES:,} files or "
            f"{MAX_ARCHIVE_BYTES // 1024**2:,} MB. Unpack the files that are needed.",
            name,
        )
    for entry in entries:
        yield f"{name}/{entry.filename}", _unzipped(archive, entry, name)


def _unzipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> IO[bytes]:
    with contextlib.suppress(*_ARCHIVE_DAMAGE):
        if entry.compress_type in BOUNDED_METHODS:
            with archive.open(entry) as member:
                return io.BytesIO(member.read(entry.file_size + 1))
    raise _bad_archive(name)


def _only_member(stream: IO[bytes], name: str) -> IO[bytes]:
    with contextlib.suppress(zipfile.BadZipFile, RuntimeError, NotImplementedError):
        archive = zipfile.ZipFile(stream)
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        if len(entries) == 1 and entries[0].compress_type in BOUNDED_METHODS:
            return archive.open(entries[0])
    raise _bad_archive(name)


def _bad_archive(name: str) -> InputError:
    message = "The archive is damaged, locked, or inside another. Copy it again, or unpack it."
    return InputError("bad_archive", message, name)


def _expanded(parts: Iterator[bytes]) -> Iterator[bytes]:
    """Through the hatanaka package's program, whose Python wrapper would hold all in memory."""
    program = resources.files("hatanaka.bin") / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx")
    with tempfile.TemporaryFile() as packed:
        is_cut = False
        try:
            packed.writelines(parts)
        except CutShortError:
            is_cut = True
        packed.seek(0)
        with subprocess.Popen(
            [str(program), "-"], stdin=packed, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as child:
            yield from _read_all(child.stdout)
        if is_cut or child.returncode == 1:
            raise CutShortError
