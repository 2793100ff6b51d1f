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
from parsers.gnss.rinex.unpacking import CutShortError, members, peek, pieces, whole
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import InputError, counted, info
from schemas.rinex import RawGnss, Session

_READERS: dict[str, Callable[[str, bool, Collector], RawGnss]] = {
    "navigation": read_navigation,
    "sp3": read_sp3,
    "antex": read_antex,
}
_EVERY_KIND = "CPLSD"
# The oldest SP3 files have no version letter, and are known by the time that follows.
_SP3 = re.compile(rb"#[a-d][PV]\d{4} |#[a ][PV ]\d{4}(?: [ \d]\d){5}\.\d{7}")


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
    return "sp3" if _SP3.match(first) else None


def recognise(source: Source) -> bool:
    return _kind(peek(source.data[: 1024**2])) is not None


def parse(source: Source) -> FieldData:
    return _as_one(_read_each(io.BytesIO(source.data), source, _EVERY_KIND), source.name)


def read_file(path: Path, kinds: str = "CPLS") -> FieldData:
    """Straight from disk, for a file too large to hold, with only the `kinds` of code wanted."""
    return _as_one(read_files(path, kinds), str(path))


def read_files(path: Path, kinds: str = "CPLS") -> list[FieldData]:
    """As `read_file`, with each file of a zip archive by itself."""
    try:
        with path.open("rb") as stream:
            return _read_each(stream, Source(str(path), b""), kinds)
    except OSError as failure:
        raise InputError(
            "unreadable",
            f"The file cannot be opened ({failure.strerror}). Check its name and permissions.",
            str(path),
        ) from None


def _read_each(stream: IO[bytes], source: Source, kinds: str) -> list[FieldData]:
    """A reference station's archive holds notes and logs too, which are named and passed over."""
    files = []
    others = []
    for name, member in members(stream, source.name):
        try:
            files.append(_read(member, replace(source, name=name), kinds))
        except InputError as failure:
            if failure.problem.code != "unknown_format":
                raise
            others.append(failure)
    if not files:
        raise others[0]
    notes = [info("ignored", "Skipped: it is not RINEX.", each.problem.file) for each in others]
    return [replace(files[0], problems=(*files[0].problems, *notes)), *files[1:]]


def _as_one(files: list[FieldData], name: str) -> FieldData:
    """An archive's observation files, as if they were joined end to end; or else its first file."""
    if len(files) == 1:
        return replace(files[0], file=name)
    sessions = [data.rinex for data in files if isinstance(data.rinex, Session)]
    used = [data for data in files if isinstance(data.rinex, Session)] or files[:1]
    problems = [problem for data in files for problem in data.problems]
    problems += [
        info("ignored", "Not shown here. Unpack the archive to read this file.", data.file)
        for data in files
        if all(data is not other for other in used)
    ]
    raw = used[0].rinex
    if sessions:
        first, *later = (part for each in sessions for part in (each, *each.appended))
        raw = replace(first, appended=tuple(replace(part, appended=()) for part in later))
    return replace(used[0], file=name, rinex=raw, problems=tuple(problems))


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
    if isinstance(raw, Session) and (marks := raw.event_marks):
        message = (
            f"The file has {counted(len(marks), 'event mark')} (flag 5), for which no point is "
            "computed. Only an occupation (flag 3) gives one."
        )
        out.problems.append(info("event_marks", message, source.name, marks[0].line))
    return FieldData(
        file=source.name,
        format=kind if kind in ("sp3", "antex") else "rinex",
        rinex=raw,
        problems=(*out.problems, *out.leftovers.problems(source.name)),
    )
