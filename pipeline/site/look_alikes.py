"""Pairs names that were meant to be the same but typed differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress

from schemas.problems import Problem, listing, warning

_CYRILLIC_AS_LATIN = str.maketrans("АВЕКМНОРСТУХІЈЅ–—−‑", "ABEKMHOPCTYXIJS----")
_NO_SEPARATORS = str.maketrans("", "", "-_.")


# Between a letter and a number a dash changes nothing; between two numbers it does.
_SEPARATOR = re.compile(r"[-_.](?:(?<=[^\W\d_].)(?=\d)|(?<=\d.)(?=[^\W\d_]))")


def name_key(name: str) -> str:
    """What is left when case, blanks, dashes and look-alike letters are set aside.

    >>> name_key("ср 1") == name_key("Cp-1") == name_key("CP1"), name_key("1-1") == name_key("11")
    (True, False)
    """
    return _SEPARATOR.sub("", _folded(name))


def _folded(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).upper().translate(_CYRILLIC_AS_LATIN)
    return "".join(text.upper().split())


def resembling(listed: Iterable[str], others: Iterable[str]) -> list[str]:
    """A quick sieve: those of `others` that are listed or may look like a listed name.

    >>> resembling(["CP1", "11"], ["cp-1", "CP2", "1-1", "CP1"])
    ['cp-1', '1-1', 'CP1']
    """
    wanted = {_folded(name).translate(_NO_SEPARATORS) for name in listed}
    names = list(others)
    bare = _folded("\0".join(names)).translate(_NO_SEPARATORS).split("\0")
    if len(bare) != len(names):
        return names
    return list(compress(names, map(wanted.__contains__, bare)))


def look_alikes(listed: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """Each of `others` that is not listed but looks like exactly one listed name, to that name."""
    listed = set(listed)
    by_key = defaultdict(list)
    for name in listed:
        by_key[name_key(name)].append(name)
    keys = {name: name_key(name) for name in resembling(listed, others)}
    return {
        name: by_key[key][0]
        for name, key in keys.items()
        if key in by_key and len(by_key[key]) == 1 and name not in listed
    }


def pairing_problems(pairs: dict[str, str]) -> list[Problem]:
    if not pairs:
        return []
    shown = listing([f'"{name}" as "{listed}"' for name, listed in pairs.items()], most=20)
    return [
        warning(
            "names_paired",
            f"Names that differ only by case, blanks, a dash or look-alike Cyrillic letters "
            f"were paired: {shown}. If they are different points, rename one.",
        )
    ]
