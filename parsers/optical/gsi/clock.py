"""The date and time in GSI's words 17 (DDMMYYYY), 18 (YYSSmmm) and 19 (MMDDhhmm)."""

from collections.abc import Mapping

WORDS = frozenset({"17", "18", "19"})


class GsiClock:
    """Word 19 has no year, so that of the last word 17 or 18 is kept."""

    def __init__(self) -> None:
        self._year = ""
        self._month = ""

    def read(self, words: Mapping[str, str]) -> str:
        """One line's clock, year first, or "". With no year it is --MM-DD, as in ISO 8601.

        >>> GsiClock().read({"19": ".+02180917"})
        '--02-18 09:17'
        >>> GsiClock().read({"18": ".+25301200", "19": ".+02180917"})
        '2025-02-18 09:17:30'
        """
        date, year_and_seconds, time = (_digits(words, index) for index in ("17", "18", "19"))
        if not (date or time):
            return ""
        month = time[:2] if time else date[2:4]
        if date:
            self._year = date[4:]
        elif year_and_seconds:
            self._year = f"20{year_and_seconds[:2]}"
        elif month < self._month:
            # The year has turned since it was last given.
            self._year = ""
        self._month = month
        if not time:
            return f"{self._year}-{month}-{date[:2]}"
        seconds = f":{year_and_seconds[2:4]}" if year_and_seconds else ""
        return f"{self._year or '-'}-{month}-{time[2:4]} {time[4:6]}:{time[6:]}{seconds}"


def _digits(words: Mapping[str, str], index: str) -> str:
    """The word's last eight characters; "" if it is missing, or is zeros or dashes."""
    digits = words[index][2:][-8:].zfill(8) if index in words else ""
    return digits if digits.strip("0-") else ""
