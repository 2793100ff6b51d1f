"""A point's name and code in an M5 id block. Where each stands is a setting of the instrument."""

import re
from collections.abc import Sequence

from parsers.optical.m5.record import Record

# A Trimble M3's columns: a code ends at the first, and a name starts after the second.
_CODE_END = 11
_NAME_START = 15
_ROLES = ("S", "A")


def names_are_left(records: Sequence[Record]) -> bool:
    """Names differ from point to point, and codes repeat."""
    blocks = [r.identity for r in records if r.dialect == "M5" and r.kind.startswith("P")]
    left = {_from_left(block)[0] for block in blocks if block[:_NAME_START].strip()}
    right = {block[_NAME_START:].strip() for block in blocks}
    is_always_filled = all(block[:_NAME_START].strip() for block in blocks)
    return is_always_filled and len(left - set(_ROLES)) > len(right)


def name_and_code(record: Record, is_left: bool) -> tuple[str, str]:
    block = record.identity
    if record.dialect == "REC500":
        return block[:19].strip(), block[19:].strip()
    if record.dialect != "M5":
        return block[3:].strip(), block[:3].strip()
    code, name = block[:_NAME_START], block[_NAME_START:]
    if is_left or (not name.strip() and code.strip() not in _ROLES):
        return _from_left(block)
    if code[-1:].strip() and name[:1].strip():
        # A long name runs on to the left.
        start = code.rfind(" ") + 1
        start = start if start or len(block.rstrip()) < 27 else _CODE_END
        code, name = block[:start], block[start:]
    return name.strip(), code.strip()


def _from_left(block: str) -> tuple[str, str]:
    name, *rest = re.split(r"\s{2,}", block.strip())
    return name, " ".join(rest)
