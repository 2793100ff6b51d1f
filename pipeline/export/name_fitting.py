"""Point names made to fit an instrument: ASCII, short enough, and still all different."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

# Ukraine's national table (Cabinet resolution 55 of 2010), and the letters that only Russian has.
_PAIRS = (
    "а:a б:b в:v г:h ґ:g д:d е:e є:ie ж:zh з:z и:y і:i ї:i й:i к:k л:l м:m н:n о:o п:p р:r с:s "
    "т:t у:u ф:f х:kh ц:ts ч:ch ш:sh щ:shch ь: ю:iu я:ia ы:y э:e ё:e ъ: ß:ss ł:l ø:o æ:ae đ:d"
)
_SMALL = dict(pair.split(":") for pair in _PAIRS.split())
_LATIN = str.maketrans(
    _SMALL | {key.upper(): value.capitalize() for key, value in _SMALL.items() if key != "ß"}
)


@dataclass(frozen=True)
class NameRule:
    """`forbidden` matches what a name may not hold, and `bad_start` how it may not begin."""

    width: int
    code_width: int
    forbidden: str
    bad_start: str = r"[=+@-]"


def to_ascii(text: str, forbidden: str) -> str:
    """
    >>> to_ascii("Вісь Ж/2", " ")
    'Vis_Zh/2'
    """
    if not text.isascii():
        letters = unicodedata.normalize(
            "NFKD", unicodedata.normalize("NFC", text).translate(_LATIN)
        )
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(rf"[^ -~]|{forbidden}", "_", text.strip())


def fitted_names(names: Sequence[str], rule: NameRule) -> list[str]:
    """A name that fits is never changed, and one that is changed takes no other's place."""
    plain = [to_ascii(name, rule.forbidden) for name in names]
    plain = [f"P{name}" if not name or re.match(rule.bad_start, name) else name for name in plain]
    fitted: dict[int, str] = {}
    # Some instruments do not tell capitals from small letters.
    taken: set[str] = set()
    counter = 0
    for index in sorted(
        range(len(names)), key=lambda at: plain[at] != names[at] or len(plain[at]) > rule.width
    ):
        name = plain[index][: rule.width].strip()
        while name.upper() in taken:
            counter += 1
            name = f"{plain[index][: rule.width - len(str(counter)) - 1]}_{counter}"
        taken.add(name.upper())
        fitted[index] = name
    return [fitted[index] for index in range(len(names))]
