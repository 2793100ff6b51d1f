"""Pairs names that were meant to be the same but typed differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from schemas.problems import Problem, listing, warning

_CYRILLIC_AS_LATIN = str.maketrans("АВЕКМНОРСТУХІЈЅ–—−‑", "ABEKMHOPCTYXIJS----")


# Between a letter and a number a dash changes nothing; between two numbers it does.
_SEPARATOR = re.compile(r"[-_.](?:(?<=[^\W\d_].)(?=\d)|(?<=\d.)(?=[^\W\d_]))")


def name_key(name: str) -> str:
    """What is left when case, blanks, dashes and look-alike letters are set aside.

    >>> name_key("ср 1") == name_key("Cp-1") == name_key("CP1"), name_key("1-1") == name_key("11")
    (True, False)
    """
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).upper().translate(_CYRILLIC_AS_LATIN)
    return _SEPARATOR.sub("", "".join(name.upper().split()))


def look_alikes(listed: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """Each of `others` that is not listed but looks like exactly one listed name, to that name."""
    listed = set(listed)
    by_key = defaultdict(list)
    for name in listed:
        by_key[name_key(name)].append(name)
    names = list(others)
    # Among many names nearly all are plain, and their keys can be made in one pass.
    keys = _SEPARATOR.sub("", "".join("\0".join(names).upper().split())).split("\0")
    if len(keys) != len(names) or not all(map(str.isascii, names)):
        keys = list(map(name_key, names))
    return {
        name: by_key[key][0]
        for name, key in zip(names, keys, strict=True)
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
