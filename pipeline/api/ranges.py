"""The values that numeric options may take: checked by the functions, and shown by `--help`."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from schemas.limits import LONGEST_STAFF


@dataclass(frozen=True)
class Range:
    """Both ends are allowed. `is_whole` allows only whole numbers."""

    least: float
    most: float | None = None
    is_whole: bool = False

    def check(self, flag: str, value: float | None) -> None:
        """An option that was not given passes, and a NaN does not."""
        if value is None:
            return
        # Here, because `--help` shows the ranges and does not load pydantic.
        from schemas.problems import SettingsError

        most = math.inf if self.most is None else self.most
        if isinstance(value, Integral if self.is_whole else Real) and self.least <= value <= most:
            return
        kind = "a whole number" if self.is_whole else "a number"
        end = "upwards" if self.most is None else f"to {self.most:g}"
        raise SettingsError("usage", f"{flag} {value!r}: give {kind} from {self.least:g} {end}.")

    def check_pair(self, flag: str, values: tuple[float, float] | None) -> None:
        from pipeline.api.arguments import check_count

        check_count(flag, values, 2)
        for value in () if values is None else values:
            self.check(flag, value)


POSITIVE = Range(1e-6, 1e9)
CONTROL_SIGMA = Range(1e-6, 1e3)
ALLOWANCE_MM = Range(0, 10_000)
ALLOWANCE_PPM = Range(0, 10_000)
SCALE = Range(0.99, 1.01)

# Windows waits on no more processes than this.
WORKERS = Range(1, 61, is_whole=True)
PORT = Range(0, 65535, is_whole=True)
SETTLE = Range(0)
INTERVAL = Range(0.05, 86400)

SIDES = Range(1, is_whole=True)
STAGE_RATIO = Range(1, 10)
TRIALS = Range(2, is_whole=True)
SEED = Range(0, is_whole=True)
BASE_LINE_LENGTH = Range(0.001, 1e6)

HEIGHT = Range(-1e4, 1e4)
STAFF_READING = Range(-LONGEST_STAFF, LONGEST_STAFF)
TAPE_READING = Range(0, 500)
TAPED_LENGTH = Range(0.001, 1e4)
RISE = Range(-1000, 1000)
PERCENT = Range(-100, 100)
GRADE_PEGS = Range(1, 1000, is_whole=True)
ANGLE_SIGMA = Range(0.05, 600)
# In degrees Celsius, and in parts per million for each degree.
TEMPERATURE = Range(-60, 80)
STANDARD_TEMPERATURE = 20.0
EXPANSION = Range(0.01, 200)
STEEL_EXPANSION = 12.5

CYCLE_SIGMA = Range(1e-6, 10)
AZIMUTH = Range(0, 360)
TILT = Range(1e-6, 1)
CONFIDENCE = Range(0.5, 0.99999)

# In metres: over this, a tolerance or an error was typed in millimetres.
ERECTION_LIMIT = Range(1e-5, 0.5)
LEAN_RATIO = Range(10, 1e6)
RING_SIZE = Range(0.01, 1000)
DISTANCE_ASIDE = Range(-1000, 1000)

MASK = Range(0, 60)
ANTENNA_HEIGHT = Range(0, 100)
FREQUENCIES = Range(1, 2, is_whole=True)
