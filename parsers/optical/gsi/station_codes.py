"""Which code blocks mark a station. GSI has no rule, and crews use the same codes for features.

A station's block has its name in word 42 and the instrument's height in word 43.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.optical.gsi.words import SIGHT, Block, Words, filled_text, text
from schemas.problems import counted

_BY_NAME = re.compile(r"ST|STN|STA|STAT|STATION|STAND|STANDP\w*|STAZ\w*|OCC|SETUP", re.IGNORECASE)
_USUAL = ("1", "2", "20", "21")
_TYPED_HEIGHT = re.compile(r"\d{1,4}|\d?\.\d{1,5}")
# Metres.
_LOWEST_TRIPOD = 0.8
_HIGHEST_TRIPOD = 2.2


def names_something(words: Words) -> bool:
    return bool(filled_text(words, "42") or ("42" in words and _has_tripod_height(words)))


def station_codes(blocks: Sequence[Block], out: Collector) -> set[str]:
    if (stated := out.source.settings.station_codes) is not None:
        return {code.lstrip("0") or "0" for code in stated}
    named: dict[str, list[Words]] = defaultdict(list)
    first_lines: dict[str, int] = {}
    sighted: set[str] = set()
    opening: list[str] = []
    opens_with_words = False
    for line, _, words in blocks:
        if words is None:
            continue
        if not sighted and ("84" in words or ("88" in words and SIGHT.isdisjoint(words))):
            opens_with_words = True
        if not SIGHT.isdisjoint(words):
            sighted.add(text(words, "11"))
        elif "41" in words and "11" not in words and names_something(words):
            code = text(words, "41")
            named[code].append(words)
            first_lines.setdefault(code, line)
            if not sighted and (code in _USUAL or _has_tripod_height(words)):
                opening.append(code)
    if not sighted:
        return set()
    codes = {code for code in named if _BY_NAME.fullmatch(code)}
    if opening and not opens_with_words and not codes:
        # A block with the job's name may come first, and one with a target height last.
        codes.add(min(opening, key=lambda code: _rank(code, named[code])))
    for code, own in named.items():
        if code in codes or not (signs := _signs(code, own, sighted)):
            continue
        if signs > 1:
            codes.add(code)
        elif not (code in opening and codes):
            remedy = out.source.setting(f'station_codes = ["{code}"], or [] if no code does')
            out.warn(
                "station_code",
                f"Code {code} may mark a station, but was taken for a feature's code in "
                f"{counted(len(own), 'block')}. If the instrument moved there, the later points "
                f"are wrong. To say which codes mark a station, {remedy}.",
                first_lines[code],
            )
    return codes


def _rank(code: str, own: Sequence[Words]) -> tuple[bool, bool, bool]:
    return not any(map(_has_tripod_height, own)), code not in _USUAL, code == "1"


def _signs(code: str, own: Sequence[Words], sighted: set[str]) -> int:
    """How many signs of a station a code shows: 1 is a doubt, and 2 or more settle it."""
    names = [text(words, "42") for words in own]
    has_heights = 2 * sum(map(_has_tripod_height, own)) > len(own)
    is_sighted = 2 * sum(name in sighted for name in names) > len(own)
    # A feature's size or count is easily some point's number too.
    is_lettered = not all(map(str.isdigit, names))
    if code in _USUAL:
        return 1 + has_heights + (is_sighted and is_lettered)
    return 1 + is_lettered if has_heights and is_sighted else 0


def _has_tripod_height(words: Words) -> bool:
    typed = text(words, "43")
    if not _TYPED_HEIGHT.fullmatch(typed):
        return False
    return _LOWEST_TRIPOD < float(typed) / (1 if "." in typed else 1000) < _HIGHEST_TRIPOD
