"""What an SDR file says of its instrument, and what is left to apply to its distances.

The prism constant is never left: the field book adds it as each shot is accepted (Sokkia, SDR
Level 5 Reference Manual, appendix B), and Trimble's export adds it too.
"""

import math
import re

from parsers.collector import Collector
from parsers.fixed_fields import is_nonzero
from parsers.numbers import BadRecordError

_VERTICAL_OPTION = 50
# A Focus overfills its name's fields, and writes the three numbers ten wide even in SDR33.
_NARROW_NUMBERS = re.compile(r"(?:[ \d-]{6}\.\d{3}){3}$")
_S_SERIES = re.compile(r"VX|S[ -]Series", re.IGNORECASE)


def s_series_ppm(pressure: float, temperature: float) -> float:
    """Parts per million to add to a distance, from hectopascals and degrees Celsius.

    J - N p / (273.16 + t), with the constants of Trimble's VX and S Series.

    >>> round(s_series_ppm(1007.2, -7.0))
    -26
    """
    return 274.41 - 79.39 * pressure / (273.16 + temperature)


class Instrument:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.from_horizon = False
        self.is_trimble_export = False
        self.corrects_weather = False
        self.corrects_curvature = False
        self.ppm = math.nan
        self._is_s_series = False

    def read_job(self, line: str) -> None:
        """Record 10. The third and fourth of its flags are 2 where the correction is on."""
        self.corrects_weather = line[22:23] == "2"
        self.corrects_curvature = line[23:24] == "2"

    def read_details(self, line: str, is_wide: bool) -> None:
        """Record 01, which ends in the EDM's offset, the reflector's, and the prism constant."""
        narrow = _NARROW_NUMBERS.search(line.rstrip(), _VERTICAL_OPTION + 1)
        numbers = narrow.start() if narrow else _VERTICAL_OPTION + 1
        width = 16 if is_wide and not narrow else 10
        self.from_horizon = line[numbers - 1 : numbers] == "2"
        self._is_s_series = _S_SERIES.search(line[:_VERTICAL_OPTION]) is not None
        self.ppm = math.nan
        if is_nonzero(line[numbers : numbers + 2 * width]):
            self.out.unused("SDR record", "01", effect="the offset of an EDM or its reflector")

    def read_weather(self, pressure: float, temperature: float) -> None:
        """Record 05. Sokkia's distances hold its correction, and those of Trimble's do not."""
        self.ppm = math.nan
        if not (self.is_trimble_export and self.corrects_weather):
            return
        if not self._is_s_series or math.isnan(pressure + temperature):
            self.out.unused("SDR record", "05", effect="weather that the distances may lack")
        elif 400 < pressure < 1200 and -60 < temperature < 70:
            self.ppm = s_series_ppm(pressure, temperature)
        else:
            raise BadRecordError(f"{pressure:.0f} hPa at {temperature:.0f} °C cannot be weather")

    def zenith(self, vertical: float) -> float:
        return (math.pi / 2 - vertical) % math.tau if self.from_horizon else vertical
