"""The formats that can be read. A new one is a module and a line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from parsers.calibrations import carlson_loc
from parsers.controllers import dc, fbk, jobxml, rw5
from parsers.designs import dxf, landxml
from parsers.gnss import nmea, position_list, rinex, rtklib
from parsers.levels import level_book, level_list
from parsers.lists import point_list
from parsers.optical import field_book, geodimeter, gsi, gts6, gts7, idex, m5, nikon, sdr
from parsers.source import HEAD_BYTES, Source
from parsers.tables.reader import has_rows_of_decimals, headings_seen
from parsers.tables.workbooks import is_workbook
from parsers.zero_bytes import has_run
from schemas.field_data import FieldData
from schemas.limits import MAX_FILE_BYTES
from schemas.problems import InputError, error, has_errors, info, listing
from schemas.settings import FileSettings


@dataclass(frozen=True)
class Format:
    name: str
    recognise: Callable[[Source], bool]
    parse: Callable[[Source], FieldData]
    # Never used to choose the parser: only to tell a damaged field file from a foreign one.
    extensions: tuple[str, ...] = ()


# The first that recognises a file reads it, so the loosest layout comes last.
FORMATS = (
    Format("rinex", rinex.recognise, rinex.parse, (".rnx", ".crx", ".rnx.gz", ".crx.gz", ".sp3")),
    Format("jobxml", jobxml.recognise, jobxml.parse, (".jxl",)),
    Format("loc", carlson_loc.recognise, carlson_loc.parse, (".loc",)),
    Format("landxml", landxml.recognise, landxml.parse),
    Format("dxf", dxf.recognise, dxf.parse),
    Format("rw5", rw5.recognise, rw5.parse, (".rw5",)),
    Format("gsi", gsi.recognise, gsi.parse, (".gsi",)),
    Format("sdr", sdr.recognise, sdr.parse, (".sdr",)),
    Format("dc", dc.recognise, dc.parse, (".dc",)),
    Format("idex", idex.recognise, idex.parse),
    Format("fbk", fbk.recognise, fbk.parse, (".fbk",)),
    Format("nikon", nikon.recognise, nikon.parse, (".raw",)),
    Format("gts7", gts7.recognise, gts7.parse, (".gts7", ".gt7")),
    Format("gts6", gts6.recognise, gts6.parse, (".gts6", ".gt6")),
    Format("m5", m5.recognise, m5.parse, (".m5",)),
    Format("geodimeter", geodimeter.recognise, geodimeter.parse, (".are",)),
    Format("nmea", nmea.recognise, nmea.parse, (".nmea",)),
    Format("rtklib", rtklib.recognise, rtklib.parse, (".pos", ".llh")),
    Format("fieldbook", field_book.recognise, field_book.parse),
    Format("levels", level_list.recognise, level_list.parse),
    Format("levelbook", level_book.recognise, level_book.parse),
    Format("positions", position_list.recognise, position_list.parse),
    Format("points", point_list.recognise, point_list.parse),
)


class UnrecognisedError(InputError):
    """The file is in no format that can be read."""


def has_field_extension(name: str) -> bool:
    return any(name.lower().endswith(known.extensions) for known in FORMATS)


def read(path: str | Path, settings: FileSettings | None = None) -> FieldData:
    """Read a field file or point list, recognised by its content.

    A bad record is left out and reported in `problems`. A file that cannot be read at all
    raises `InputError`.
    """
    return parse(load(Path(path), str(path), settings or FileSettings()))


def load(path: Path, name: str, settings: FileSettings, *also: Callable[[Source], bool]) -> Source:
    """The file's bytes. A large file must first be recognised from its start, or by `also`."""
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            head = Source(name, stream.read(HEAD_BYTES), settings)
            if size <= HEAD_BYTES:
                return head
            if not (is_workbook(head.data) or any(recognises(head) for recognises in also)):
                recognise(head)
            if size > MAX_FILE_BYTES:
                raise InputError(
                    "too_large",
                    f"The file has {size / 1024**2:,.0f} MB and the limit is "
                    f"{MAX_FILE_BYTES // 1024**2:,} MB. Export the job in parts.",
                    name,
                )
            stream.seek(0)
            return Source(name, stream.read(MAX_FILE_BYTES), settings)
    except OSError as failure:
        raise cannot_open(failure, name) from None


def cannot_open(failure: OSError, name: str) -> InputError:
    return InputError(
        "unreadable",
        f"The file cannot be opened ({failure.strerror}). Check its name and permissions, and "
        "close any program that holds it. On a cloud drive, keep the job on this computer.",
        name,
    )


def recognise(source: Source) -> Format:
    for candidate in FORMATS:
        if candidate.recognise(source):
            return candidate
    if has_run(source.data) and not source.data.strip(b"\0"):
        raise UnrecognisedError(
            "file_cut",
            "The file has zero bytes in place of its data, as after a broken copy or sync. Copy "
            "it again.",
            source.name,
        )
    if seen := headings_seen(source):
        raise _unknown_headings(source, seen)
    if source.head.strip():
        code, what = "unknown_format", "is in no format that setout reads"
    elif source.data.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"):
        code, what = "binary_file", "is binary, and in no format that setout reads"
    else:
        code, what = "empty_file", "is empty"
    message = (
        f"The file {what}. If it should hold survey data, export or copy it again, as raw "
        "data or as a list of name, north, east, height."
    )
    if code == "unknown_format" and has_rows_of_decimals(source):
        example = source.setting("columns = { name = 1, east = 3, north = 4, height = 5 }")
        message += f" If it is a list in another order, with its own columns' numbers, {example}."
    raise UnrecognisedError(code, message, source.name)


def _unknown_headings(source: Source, seen: list[str]) -> InputError:
    finding = f"The table is headed {listing(seen, 15)}"
    if chosen := source.settings.columns:
        given = ", ".join(f"{key} = {wanted}" for key, wanted in chosen.items())
        message = (
            f"{finding}, which `columns` ({given}) does not make into a list or a field book. Give "
            "each meaning a heading as it stands there, or its column's number."
        )
        return InputError("columns_unclear", message, source.name)
    example = source.setting("columns = { name = 1, north = 2, east = 3, height = 4 }")
    message = (
        f"{finding}, and these are not the headings of a list or a field book that setout reads. "
        f"For points, head them name, north, east, height; or, with its own columns, {example}."
    )
    return UnrecognisedError("unknown_format", message, source.name)


def parse(source: Source) -> FieldData:
    data = recognise(source).parse(source)
    problems = list(data.problems)
    if not (data.record_count or data.calibration) and not has_errors(problems):
        problems.append(
            error(
                "no_records",
                f"The file is recognised as {data.format} but holds no measurement or point. "
                f"Export it again; or, {source.setting('ignore = true')}.",
                source.name,
            )
        )
    if is_workbook(source.data) or data.format == "dxf" or data.rinex:
        return replace(data, problems=tuple(problems))
    if source.text.inferred:
        remedy = source.setting("encoding")
        problems.append(
            info(
                "encoding_inferred",
                f"The text was read as {source.text.encoding}. If names look wrong, {remedy}.",
                source.name,
            )
        )
    return replace(data, encoding=source.text.encoding, problems=tuple(problems))
