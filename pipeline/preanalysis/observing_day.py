"""One local day's sky over a site: when it meets a quality profile, and when it is like another.

Times here are seconds since 1970 in UTC; the orbits are asked in GPS time.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np
import pandas as pd

from pipeline.gnss.orbits import visibility
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static import session_quality
from schemas.answers.raw_gnss import Window
from schemas.gps_time import utc_to_gps
from schemas.problems import InputError, Problem, error, listing, warning
from schemas.tables import Floats, flags
from schemas.units import DAY

_STEP_SECONDS = 60.0
# A time is not covered if it has orbits for less than this share of the day's satellites.
_COVERED = 0.8
# Fewer healthy satellites than these are only a part of a constellation as it flies today.
_CONSTELLATIONS = {
    "G": ("GPS", 26),
    "R": ("GLONASS", 19),
    "E": ("Galileo", 19),
    "C": ("BeiDou", 26),
}


@dataclass(frozen=True, eq=False)
class ObservingDay:
    """`place` is geocentric, in metres. `systems` has a letter for each constellation."""

    day: date
    zone: tzinfo
    place: Floats
    horizon: visibility.Horizon
    orbits: Orbits
    systems: str

    @property
    def leap_seconds(self) -> float:
        """GPS time less UTC."""
        start = self._midnight(self.day)
        return utc_to_gps(start) - start

    @property
    def satellites(self) -> list[str]:
        return [name for name in self.orbits.names if name[0] in self.systems]

    def forecast(self) -> tuple[visibility.Forecast, list[Problem]]:
        """For each minute. A day on which the clocks change is an hour longer or shorter."""
        start = self._midnight(self.day)
        end = self._midnight(self.day + timedelta(days=1))
        return self._forecast_at(np.arange(start, end, _STEP_SECONDS))

    def windows(
        self, forecast: visibility.Forecast, limits: Mapping[str, float]
    ) -> tuple[list[Window], list[Problem]]:
        """The unbroken times that meet the limits."""
        epochs = forecast.epochs
        is_good = session_quality.passing(epochs, limits) & flags(epochs["pdop"].notna())
        runs = session_quality.runs(is_good)
        if not runs:
            message = (
                f"No time meets the limits; at best there are {epochs['satellites'].max()} "
                "satellites. Add systems' orbits, or ease the profile."
            )
            return [], [error("no_window", message)]
        return [self._window(epochs[first : last + 1]) for first, last in runs], []

    def like_times(
        self, forecast: visibility.Forecast, earlier: float
    ) -> tuple[pd.DataFrame, list[Problem]]:
        """The epochs whose sky is nearest to that at `earlier`, with `separation` in degrees."""
        then, problems = self._forecast_at(np.array([earlier]))
        problems = [problem for problem in problems if problem.code != "orbits_incomplete"]
        alike = visibility.like_times(forecast, then)
        if alike.empty:
            message = "No time of this day has a sky as good as that session's. Try another day."
            problems.append(warning("no_like_time", message))
        return alike.assign(separation=np.degrees(alike["separation"])), problems

    def in_local_time(self, epochs: pd.DataFrame) -> pd.DataFrame:
        """With the column `at`, as text, in place of `seconds`."""
        local = epochs["seconds"].map(self._local)
        return epochs.assign(seconds=local).rename(columns={"seconds": "at"})

    def _forecast_at(self, times: Floats) -> tuple[visibility.Forecast, list[Problem]]:
        problems = self._age_problems(times)
        gps_times = times + self.leap_seconds
        found = visibility.forecast(self.orbits, self.place, gps_times, self.horizon, self.systems)
        found.epochs["seconds"] -= self.leap_seconds
        return found, [*problems, *self._coverage_problems(found, times)]

    def _coverage_problems(self, found: visibility.Forecast, times: Floats) -> list[Problem]:
        """A satellite with no orbit is not counted, which must not pass for an empty sky."""
        has_orbit = np.isfinite(found.local[..., 0])
        counts = has_orbit.sum(axis=1)
        remedy = "SP3 holds only for its own times. Give a broadcast navigation file."
        if not counts.any():
            if not self.satellites:
                remedy = f"The files hold none of the systems {self.systems}."
            day = self._local(times[0])[:10]
            raise InputError("no_navigation", f"The orbits do not cover {day}. {remedy}")
        problems = []
        if gaps := session_quality.runs(counts < _COVERED * counts.max()):
            spans = [" to ".join(self._local(times[at])[11:16] for at in gap) for gap in gaps]
            message = (
                f"Orbits are lacking for {listing(spans)}, so the sky will be better then than is "
                f"shown. {remedy}"
            )
            problems.append(warning("orbits_incomplete", message))
        letters = Counter(name[0] for name in np.array(self.satellites)[has_orbit.any(axis=0)])
        thin = [
            f"{letters[letter]} of {name}"
            for letter, (name, fewest) in _CONSTELLATIONS.items()
            if 0 < letters[letter] < fewest
        ]
        if thin:
            message = (
                f"The orbits hold too few healthy satellites ({listing(thin)}), so the sky will be "
                "better than is shown. A receiver logs only those that it sees: give a whole day's "
                "file, such as BRDC from an IGS archive."
            )
            problems.append(warning("orbits_incomplete", message))
        return problems

    def _age_problems(self, times: Floats) -> list[Problem]:
        age = self.orbits.age_at(float(times.mean()))
        day = self._local(times[0])[:10]
        finding = f"The ephemerides are {age / DAY:,.0f} days from {day}"
        if age > visibility.USELESS:
            raise InputError(
                "old_ephemerides",
                f"{finding if self.orbits.names else 'There are no ephemerides'}: too old to plan "
                "with. Give a navigation file of the last week.",
            )
        if age > visibility.STALE:
            message = (
                f"{finding}, too old to trust: satellites may have been moved or retired. Give a "
                "newer navigation file."
            )
            return [warning("old_ephemerides", message)]
        return []

    def _window(self, epochs: pd.DataFrame) -> Window:
        return Window(
            from_=self._local(epochs["seconds"].iloc[0]),
            to=self._local(epochs["seconds"].iloc[-1] + _STEP_SECONDS),
            minutes=len(epochs),
            least_satellites=int(epochs["satellites"].min()),
            worst_pdop=float(epochs["pdop"].max()),
        )

    def _midnight(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()

    def _local(self, seconds: float) -> str:
        return datetime.fromtimestamp(seconds, self.zone).isoformat(timespec="minutes")
