"""The header of an observation file, which event records may change later."""

import math
import re
from dataclasses import dataclass, field

from parsers.numbers import BadRecordError, number
from parsers.text import UndecodableError, decode
from schemas.rinex import antenna_name

_TIME_SYSTEM_OF = {"R": "GLO", "C": "BDT"}
# They describe the session, or say what the receiver has already applied.
_HARMLESS_LABELS = (
    *("COMMENT", "PGM / RUN BY / DATE", "OBSERVER / AGENCY"),
    *("MARKER NUMBER", "MARKER TYPE", "INTERVAL", "TIME OF LAST OBS", "LEAP SECONDS"),
    *("# OF SATELLITES", "PRN / # OF OBS", "SIGNAL STRENGTH UNIT", "RCV CLOCK OFFS APPL"),
    *("SYS / PHASE SHIFT", "SYS / PHASE SHIFTS", "GLONASS COD/PHS/BIS", "END OF HEADER"),
    *("DOI", "LICENSE OF USE", "STATION INFORMATION"),
)
MOVING_LABELS = {
    "ANTENNA: DELTA X/Y/Z": "the antenna's offset on a vehicle",
    "ANTENNA: PHASECENTER": "the offset of the antenna's phase centre",
}


@dataclass
class Header:
    """`codes` are by system; version 2 has one list, under ""."""

    version: float = 0.0
    marker: str = ""
    antenna: str = ""
    receiver: str = ""
    offset: tuple[float, float, float] = (0.0, 0.0, math.nan)
    position: tuple[float, float, float] | None = None
    time_system: str = "GPS"
    half_cycle_bands: str = ""
    codes: dict[str, list[str]] = field(default_factory=dict)
    divisors: dict[tuple[str, str], float] = field(default_factory=dict)
    glonass_channels: dict[int, int] = field(default_factory=dict)
    # Which of "marker", "antenna" and "offset" the lines have given.
    stated: set[str] = field(default_factory=set)
    _codes_as_written: list[str] = field(default_factory=list)
    _continued: tuple[str, float] = ("", 1.0)

    def read(self, line: str) -> str:
        """Returns the line's label if it is neither used nor known to be harmless."""
        # A name outside ASCII shifts the label, which is why it is sought from the end.
        text = line.rstrip()
        if text.endswith("RINEX VERSION / TYPE"):
            self.version = number(text[:9].strip(), "the version")
            self.time_system = _TIME_SYSTEM_OF.get(text[40:41], "GPS")
        elif text.endswith("MARKER NAME"):
            self.marker = _free_text(text.removesuffix("MARKER NAME")).strip()
            self.stated.add("marker")
        elif text.endswith("ANT # / TYPE"):
            self.antenna = antenna_name(
                _free_text(text.removesuffix("ANT # / TYPE"))[-40:-20]
                if not text.isascii()
                else text[20:40]
            )
            self.stated.add("antenna")
        elif text.endswith("ANTENNA: DELTA H/E/N"):
            self.offset = _offset(text)
            self.stated.add("offset")
        elif text.endswith("REC # / TYPE / VERS"):
            self.receiver = " ".join(text[:40].split())
        elif text.endswith("APPROX POSITION XYZ"):
            self.position = _position(text)
        elif text.endswith("TIME OF FIRST OBS"):
            self.time_system = text[48:51].strip() or self.time_system
        elif text.endswith("WAVELENGTH FACT L1/2"):
            self.half_cycle_bands += "".join(
                band for band, at in (("1", 5), ("2", 11)) if text[at] == "2"
            )
        elif text.endswith("GLONASS SLOT / FRQ #"):
            self.glonass_channels |= {
                int(slot): int(channel)
                for slot, channel in re.findall(r"R([ \d]\d) +(-?\d)", text[:60])
            }
        elif text.endswith(("# / TYPES OF OBSERV", "SYS / # / OBS TYPES")):
            self._read_codes(text)
        elif text.endswith("SYS / SCALE FACTOR"):
            if text[0] != " ":
                self._continued = text[0], max(number(text[2:6].strip(), "the scale factor"), 1)
            system, divisor = self._continued
            self.divisors |= {
                (system, code): divisor
                for code in self._named(system, text[10:60].split()) or self.codes.get(system, [])
            }
        elif not text.endswith(_HARMLESS_LABELS):
            return text[60:].strip() or text.strip()
        return ""

    def _read_codes(self, text: str) -> None:
        if text[:6].strip():
            self._continued = "" if self.version < 3 else text[0], 1.0
            self.codes[self._continued[0]] = self._codes_as_written = []
        system, codes = self._continued[0], text[6:60].split()
        if system not in self.codes:
            raise BadRecordError("a list of observation types has no first line")
        self._codes_as_written = self._codes_as_written + codes
        self.codes[system] = self._named(system, self._codes_as_written)

    def _named(self, system: str, codes: list[str]) -> list[str]:
        """With BeiDou's B1I on band 2, which version 3.02 numbered 1 and some converters still do.

        Band 1 is B1C's from version 3.04. B1C has no attribute I or Q, but both have X.
        """
        if system != "C":
            return codes
        has_b1i = any(code[1:2] == "2" or code[1:] == "1I" for code in codes)
        b1i = ("1I", "1Q") if has_b1i or self.version >= 3.04 else ("1I", "1Q", "1X", "1")
        return [f"{code[0]}2{code[2:]}" if code[1:] in b1i else code for code in codes]


def _free_text(text: str) -> str:
    try:
        return decode(text.encode("latin-1")).content.replace("\0", " ")
    except UndecodableError:
        return text


def _three(text: str, what: str) -> tuple[float, float, float]:
    words = text[:60].split()
    fields = words if len(words) == 3 else [text[at : at + 14].strip() or "0" for at in (0, 14, 28)]
    first, second, third = (number(word, what) for word in fields)
    return first, second, third


def _offset(text: str) -> tuple[float, float, float]:
    """North, east and up. A height that is blank or no number is NaN, for a setting to supply."""
    words = text.removesuffix("ANTENNA: DELTA H/E/N").split()
    if len(words) != 3 and not (len(words) == 1 and text[:14].strip()):
        words = [text[at : at + 14].strip() for at in (0, 14, 28)]
    height, *others = (word.replace(",", ".") for word in (*words, "", ""))
    east, north = (number(word or "0", "the antenna's offset") for word in others[:2])
    try:
        return north, east, number(height, "the antenna's height")
    except BadRecordError:
        return north, east, math.nan


def _position(text: str) -> tuple[float, float, float] | None:
    try:
        position = _three(text, "the position")
    except BadRecordError:
        return None
    return position if 6.3e6**2 < sum(part**2 for part in position) < 6.4e6**2 else None
