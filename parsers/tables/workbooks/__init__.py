"""Workbooks of Excel and LibreOffice, as sheets of cells with what is hidden or crossed out."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator

from parsers.source import Source
from parsers.tables.sheet import Sheet
from parsers.tables.workbooks import ods, xls, xlsx
from schemas.limits import MAX_UNPACKED_WORKBOOK_BYTES
from schemas.problems import InputError

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"
_XLS_STREAMS = [name.encode("utf-16-le") for name in ("Workbook\0", "Book\0")]
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")

Reader = Callable[[Source, int | None], Iterator[Sheet]]


def is_workbook(data: bytes) -> bool:
    """Whether it could be one, from its start. Other office files begin alike."""
    if data.startswith(_COMPOUND_FILE):
        return True
    return data.startswith(_ZIP) and (_ODS in data or b"xl/" in data or b"[Content_Types]" in data)


def workbook_sheets(source: Source, most_rows: int | None) -> list[Sheet]:
    read = _reader_of(source)
    if read is None:
        return []
    try:
        _check_size(source)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which are not needed here.
            warnings.simplefilter("ignore")
            return list(read(source, most_rows))
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as failure:  # No library has one type for a damaged file; Rust's panics.
        raise _damaged(source, type(failure).__name__) from None


def _reader_of(source: Source) -> Reader | None:
    data = source.data
    if data.startswith(_COMPOUND_FILE):
        if _ENCRYPTED in data and source.name.casefold().endswith((".xlsx", ".xlsm")):
            raise _damaged(source, "it has a password")
        is_excel = any(stream in data for stream in _XLS_STREAMS)
        return (
            xls.sheets
            if is_excel and not source.name.casefold().endswith((".doc", ".ppt", ".msg"))
            else None
        )
    if _ODS in data[:200]:
        return ods.sheets
    return xlsx.sheets if b"xl/workbook" in data else None


def _check_size(source: Source) -> None:
    unpacked = len(source.data)
    if source.data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            "too_large",
            f"The workbook unpacks to over {MAX_UNPACKED_WORKBOOK_BYTES // 1024**2} MB. "
            "Save the points alone as CSV.",
            source.name,
        )


def _damaged(source: Source, why: str) -> InputError:
    message = (
        f"The workbook cannot be opened ({why}). Save it again as XLSX or CSV, without a password."
    )
    return InputError("damaged_workbook", message, source.name)
