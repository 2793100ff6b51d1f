"""Raw GNSS files, packed or plain: RINEX observations and navigation, SP3 and ANTEX."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

from parsers.collector import Collector
from parsers.gnss.rinex.antex import read_antex
from parsers.gnss.rinex.navigation import read_navigation
from parsers.gnss.rinex.observations import read_observations
from parsers.gnss.rinex.sp3 import read_sp3
from parsers.gnss.rinex.unpacking import CutShortError, peek, pieces, whole
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import InputError
from schemas.rinex import RawGnss

_READERS: dict[str, Callable[[str, bool, Collector], RawGnss]] = {
    "navigation": read_navigation,
    "sp3": read_sp3,
    "antex": read_antex,
}
_EVERY_KIND = "CPLSD"


def _kind(start: bytes) -> str | None:
    first = start.removeprefix(b"\xef\xbb\xbf").partition(b"\n")[0]
    if b"CRINEX VERS" in first:
        return "observations"
    if b"RINEX VERSION / TYPE" in first:
        return {b"O": "observations", b"M": None, b"C": None}.get(
            first[20:21].upper(), "navigation"
        )
    if b"ANTEX VERSION" in first:
        return "antex"
    return "sp3" if re.match(rb"#[a-d][PV]\d{4} ", first) else None


def recognise(source: Source) -> bool:
    return _kind(peek(source.data[: 1024**2])) is not None


def parse(source: Source) -> FieldData:
    return _read(io.BytesIO(source.data), source, _EVERY_KIND)


def read_file(path: Path, kinds: str = "CPLS") -> FieldData:
    """Straight from disk, for a file too large to hold, with only the `kinds` of code wanted."""
    try:
        with path.open("rb") as stream:
            return _read(stream, Source(str(path), b""), kinds)
    except OSError as failure:
        raise InputError(
            "unreadable",
            f"The file cannot be opened ({failure.strerror}). Check its name and permissions.",
            str(path),
        ) from None


def _read(stream: IO[bytes], source: Source, kinds: str) -> FieldData:
    start = peek(stream.read(1024**2))
    stream.seek(0)
    if (kind := _kind(start)) is None:
        raise InputError(
            "unknown_format",
            "This is not a RINEX observation or navigation file, SP3 or ANTEX. Convert it to "
            "RINEX.",
            source.name,
        )
    # The readers take the bytes from the stream, and find its damage for themselves.
    out = Collector(replace(source, data=b""))
    raw: RawGnss
    try:
        raw = (
            read_observations(pieces(stream, source.name), out, kinds)
            if kind == "observations"
            else _READERS[kind](*whole(stream, source.name), out)
        )
    except CutShortError:
        raise InputError(
            "file_cut", "The packing is damaged. Copy the file again.", source.name
        ) from None
    out.report_skipped()
    return FieldData(
        file=source.name,
        format=kind if kind in ("sp3", "antex") else "rinex",
        rinex=raw,
        problems=(*out.problems, *out.leftovers.problems(source.name)),
    )
