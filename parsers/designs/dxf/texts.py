"""The room that a text takes on the drawing, and whether it could be a name."""

import cmath
import math
import re
from typing import Any

from parsers.designs.dxf.shapes import Text

# Letters' widths in text heights, typical of CAD's fonts. The drawing's own font is seldom
# installed, and the result must not depend on which are.
_NARROW = frozenset("iIlіІїЇj.,:;'!|() ")
_NARROW_WIDTH = 0.4
_WIDTH = 0.85
# From one row of an MTEXT to the next, in text heights.
_ROW_PITCH = 5 / 3
_ALIGNED, _MIDDLE, _FIT = 3, 4, 5

_LEVEL_WORD = (
    r"(?:EL|ELEV|ELEVATION|LEVEL|LVL|RL|[FS]?FL|SSL|E?GL|FGL|IL|T\.?O\.?[CSPF]|C\.?O\.?L|CUT.?OFF"
    r"|TOP|TOE|[HZН]|ВІДМ|ОТМ|ВІДМІТКА|ОТМЕТКА)"
)
_LEVEL = re.compile(
    rf"(?:^|(?<=\s))\(?(?:{_LEVEL_WORD}[.:=\s]*[-+±−]?\s?\d+[.,]\d{{2,}}"
    rf"|{_LEVEL_WORD}\.?\s*[:=]\s*[-+±−]?\d+(?:[.,]\d+)?|{_LEVEL_WORD}\.?\s+[-+±−]?\d+[.,]\d"
    r"|[▽▼∇]?\s?(?:[-+±−]?\d+[.,]\d{2,}|[-+±−]\d+[.,]\d|[+±]\d+))\s?[mм]?\)?(?=\s|$)",
    re.IGNORECASE,
)
# A diameter, a section, a scale, a slope, or a quantity such as L=12.
_SIZE = re.compile(
    r"(?:^|(?<=\s))(?:[Ø⌀∅]\s?\d\S*|\d+[xх×]\d+|\d+:\d+|\S+=\S+|[\d.,]+\s?(?:%|‰|mm|мм))(?=\s|$)",
    re.IGNORECASE,
)
_MOST_WORDS = 3
_MOST_LETTERS = 32


def name_in(text: Text) -> str:
    """What remains of a text without its levels and sizes; nothing, if that is a sentence."""
    words = [word for row in text.rows for word in _SIZE.sub("", _LEVEL.sub("", row)).split()]
    name = " ".join(words)
    is_short = len(words) <= _MOST_WORDS and len(name) <= _MOST_LETTERS
    return name if is_short and any(letter.isalnum() for letter in name) else ""


def is_level_note(text: Text) -> bool:
    return any(_LEVEL.search(row) for row in text.rows)


def read_text(entity: Any, layer: str) -> Text | None:
    """A TEXT, MTEXT or attribute, unless it is blank."""
    rows = tuple(" ".join(row.split()) for row in entity.plain_text().split("\n"))
    if not any(rows):
        return None
    return (_paragraph if entity.dxftype() == "MTEXT" else _single_row)(entity, rows, layer)


def read_multileader(entity: Any, layer: str) -> list[Text]:
    """Its text, once at the tip of each of its leaders."""
    from ezdxf.tools.text import plain_mtext

    context = entity.context
    if context.mtext is None:
        return []
    rows = tuple(plain_mtext(context.mtext.default_content, split=True))
    tips = [line.vertices[0] for own in context.leaders for line in own.lines if line.vertices]
    return [Text(rows, complex(tip.x, tip.y), 0j, 0j, context.char_height, layer) for tip in tips]


def _width(row: str) -> float:
    return sum(_NARROW_WIDTH if letter in _NARROW else _WIDTH for letter in row)


def _single_row(entity: Any, rows: tuple[str, ...], layer: str) -> Text:
    dxf = entity.dxf
    size = abs(dxf.height) or 1.0
    width = _width(rows[0]) * size * (abs(dxf.width) or 1.0)
    direction = cmath.exp(1j * math.radians(dxf.rotation))
    start = complex(dxf.insert.x, dxf.insert.y)
    second = dxf.get("align_point", dxf.insert)
    anchor = complex(second.x, second.y) if dxf.halign or dxf.valign else start
    # Where the anchor is in the box, from -1 at its left or bottom to 1 at its right or top.
    across = {0: -1, 2: 1}.get(dxf.halign, 0)
    upward = 0 if dxf.halign == _MIDDLE else {2: 0, 3: 1}.get(dxf.valign, -1)
    if dxf.halign in (_ALIGNED, _FIT) and anchor != start:
        width = abs(anchor - start)
        direction = (anchor - start) / width
        anchor = (anchor + start) / 2
    along = direction * width / 2 * (-1 if entity.is_backward else 1)
    up = 1j * direction * size / 2 * (-1 if entity.is_upside_down else 1)
    centre = anchor - across * along - upward * up
    ocs = entity.ocs()

    def in_world(place: complex, z: float = 0.0) -> complex:
        return complex(*ocs.to_wcs((place.real, place.imag, z)).vec2)

    return Text(rows, in_world(centre, dxf.insert.z), in_world(along), in_world(up), size, layer)


def _paragraph(entity: Any, rows: tuple[str, ...], layer: str) -> Text:
    dxf = entity.dxf
    size = abs(dxf.char_height) or 1.0
    direction = complex(*entity.get_text_direction().vec2) or 1
    direction /= abs(direction)
    along = direction * max(map(_width, rows)) * size / 2
    up = 1j * direction * size * (1 + _ROW_PITCH * (len(rows) - 1)) / 2
    if dxf.extrusion.z < 0:
        up = -up
    # Attachment points are numbered in rows from the top left.
    row, column = divmod(dxf.attachment_point - 1, 3)
    centre = complex(dxf.insert.x, dxf.insert.y) + (1 - column) * along + (row - 1) * up
    return Text(rows, centre, along, up, size, layer)
