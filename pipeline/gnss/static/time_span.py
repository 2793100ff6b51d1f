"""The part of a session between two times, each given with a date or as a time of day."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

import numpy as np

from schemas.gps_time import utc_to_gps
from schemas.rinex import Session
from schemas.units import DAY

# In seconds. An unsteered receiver tags an epoch a little before or after the time that is meant.
_TAG_MARGIN = 0.01


@dataclass(frozen=True)
class TimeSpan:
    """Both ends are included. A time with no zone is in UTC if `is_utc`, and else in GPS time."""

    start: datetime | time | None = None
    end: datetime | time | None = None
    is_utc: bool = False

    @property
    def seems_reversed(self) -> bool:
        """Times of day may run on past midnight, but not for over half a day."""
        if isinstance(self.start, datetime) and isinstance(self.end, datetime):
            return self._seconds(self.end) < self._seconds(self.start)
        if isinstance(self.start, time) and isinstance(self.end, time):
            start, end = (self._each_day(moment, (0, 0))[-1] for moment in (self.start, self.end))
            return 0 < start - end < DAY / 2
        return False

    def on_gps_clock(self, around: tuple[float, float]) -> tuple[float, float]:
        """The ends in seconds. A time of day takes the day that best fits the span `around`."""
        first, last = around
        if isinstance(self.start, time) and isinstance(self.end, time):
            ends = self._each_day(self.end, around)
            spans = [
                (start, min(end for end in ends if end >= start))
                for start in self._each_day(self.start, around)
                if start <= ends[-1]
            ]
            return max(spans, key=lambda span: min(span[1], last) - max(span[0], first))
        return (
            -math.inf if self.start is None else self._nearest(self.start, around),
            math.inf if self.end is None else self._nearest(self.end, around),
        )

    def _nearest(self, moment: datetime | time, around: tuple[float, float]) -> float:
        if isinstance(moment, datetime):
            return self._seconds(moment)
        first, last = around
        return min(self._each_day(moment, around), key=lambda at: max(first - at, at - last, 0))

    def _each_day(self, moment: time, around: tuple[float, float]) -> list[float]:
        first, last = (date(1970, 1, 1).toordinal() + int(at // DAY) for at in around)
        return [
            self._seconds(datetime.combine(date.fromordinal(day), moment))
            for day in range(first - 1, last + 3)
        ]

    def _seconds(self, moment: datetime) -> float:
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return utc_to_gps(seconds) if self.is_utc or moment.tzinfo else seconds


def between(session: Session, start: float, end: float) -> Session | None:
    """The epochs between two times on the GPS clock; None if they hold no observation."""
    times = session.origin + session.seconds
    epochs = np.flatnonzero((times > start - _TAG_MARGIN) & (times < end + _TAG_MARGIN))
    part = session.of_epochs(epochs) if len(epochs) else None
    return part if part and part.systems else None
