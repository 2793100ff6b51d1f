"""Opens a DXF file, and finds its unit."""

import io
import logging
import re
from typing import Any

from parsers.collector import Collector
from parsers.source import Source
from schemas.limits import MAX_DRAWING_BYTES
from schemas.problems import InputError
from schemas.units import METRES_PER

# Under this name, setout's own drawings say each point's name, code and whether it has a height.
APPLICATION = "SETOUT"
_BINARY = b"AutoCAD Binary DXF"
_SIGNATURE = re.compile(r"^\s*0\s*\nSECTION\s*\n\s*2\s*\n(?:HEADER|ENTITIES|TABLES)", re.MULTILINE)
_UNITS = {
    1: 0.0254,
    2: METRES_PER["ft"],
    4: 0.001,
    5: 0.01,
    6: 1.0,
    7: 1000.0,
    14: 0.1,
    21: METRES_PER["us-ft"],
}
# Places, an elevation, and the radii, scales, bulges, spacings and rotations that move a point.
_COORDINATE_CODES = frozenset(
    str(code) for code in (*range(10, 14), *range(20, 24), *range(30, 34), 38, *range(40, 46), 50)
)


def recognise(source: Source) -> bool:
    return source.data.startswith(_BINARY) or _SIGNATURE.search(source.head) is not None


def too_large(source: Source, finding: str) -> InputError:
    message = (
        f"The drawing {finding}, which is the limit. In CAD, save the layers to be set out as a "
        "drawing of their own."
    )
    return InputError("too_large", message, source.name)


def load(source: Source) -> tuple[Any, int]:
    """The drawing, and how many inserts it has of blocks that it does not define."""
    from ezdxf import recover
    from ezdxf.audit import AuditError
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if len(source.data) > MAX_DRAWING_BYTES:
        raise too_large(source, f"is over {MAX_DRAWING_BYTES // 1024**2} MB")
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    try:
        if source.data.startswith(_BINARY):
            return Drawing.load(binary_tags_loader(source.data)), 0
        if not source.text.content.rstrip().endswith("EOF"):
            raise InputError(
                "file_cut",
                "The drawing is cut short. Copy it again.",
                source.name,
                source.text.content.count("\n") + 1,
            )
        # ezdxf takes the code page from the header, so it gets the bytes unless they are Unicode.
        is_wide = source.text.encoding.startswith(("utf-16", "utf-32"))
        data = (
            source.text.content.encode() if is_wide else source.data.removeprefix(b"\xef\xbb\xbf")
        )
        _check_coordinates(source)
        drawing, auditor = recover.read(io.BytesIO(_plain_lines(data)))
        return drawing, sum(fix.code == AuditError.UNDEFINED_BLOCK for fix in auditor.fixes)
    except InputError:
        raise
    except Exception as failure:  # ezdxf raises many built-in types for a damaged drawing.
        message = f"The drawing cannot be read ({str(failure)[:80]}). Save it again as DXF."
        raise InputError("damaged_drawing", message, source.name) from None


def _plain_lines(data: bytes) -> bytes:
    """ezdxf needs line feeds, and finds no section in a file whose lines are padded with spaces."""
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    if re.search(rb"\nSECTION[ \t]+\r?\n", data):
        return b"\n".join(line.rstrip() for line in data.split(b"\n"))
    return data


def _check_coordinates(source: Source) -> None:
    """ezdxf's recovery would keep the readable half of a damaged number."""
    lines = source.text.content.strip("\n").split("\n")
    for index, (code, value) in enumerate(zip(lines[::2], lines[1::2], strict=False)):
        if code.strip() in _COORDINATE_CODES:
            try:
                float(value)
            except ValueError:
                raise InputError(
                    "bad_record",
                    "This coordinate is not a number. Save the drawing again.",
                    source.name,
                    2 * index + 2,
                ) from None


def lines_of_handles(source: Source) -> dict[str, int]:
    if source.data.startswith(_BINARY):
        return {}
    lines = source.text.content.split("\n")
    return {
        lines[at + 1].strip(): at for at in range(0, len(lines) - 1, 2) if lines[at].strip() == "5"
    }


def metres_per_unit(drawing: Any, out: Collector) -> float:
    """The setting outranks the header, as templates often leave the wrong unit there."""
    if unit := out.source.settings.distance_unit:
        return METRES_PER[unit]
    stated = (
        _UNITS.get(drawing.header.get("$INSUNITS", 0))
        if drawing.loaded_dxfversion > "AC1009"
        else None
    )
    if stated is None:
        out.unit_doubt = "unit"
    elif stated == METRES_PER["ft"]:
        # Drawings in US feet carry this code too, since most CAD programs offer no other.
        out.unit_doubt = "foot"
    if stated != 1:
        finding = (
            "states no unit, and was read in metres"
            if stated is None
            else f"states a unit of {stated:g} m, which was applied"
        )
        report = out.warn if stated is None else out.note
        report(
            "drawing_unit",
            f"The drawing {finding}. To change that, {out.source.setting('distance_unit')}.",
        )
    return stated or 1.0
