"""`plan`: the times of a day when the satellites are good enough."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, as_day, check_count, plot_path
from pipeline.api.gnss_inputs import (
    AnyPaths,
    as_paths,
    chosen_systems,
    quality_limits,
    read_observations,
    read_raw,
    time_span,
)
from schemas.answers.raw_gnss import PlanAnswer
from schemas.choices import Profile
from schemas.problems import Problem, SettingsError

if TYPE_CHECKING:
    from pipeline.preanalysis.observing_day import ObservingDay

_UTC_OFFSET = re.compile(r"(?:UTC)?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?")


def plan(
    *,
    at: tuple[float, float],
    date: datetime.date,
    nav: AnyPaths,
    timezone: str | datetime.tzinfo | None = None,
    obstruction: Sequence[tuple[float, float, float]] = (),
    like: datetime.datetime | AnyPath | None = None,
    mask: float = 10,
    systems: str = "GRECJ",
    profile: Profile | None = None,
    job: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
) -> PlanAnswer:
    """Find the times of a day when the satellites meet a quality profile.

    Args:
        at: The site's latitude and longitude, in decimal degrees.
        date: The local day to plan.
        nav: Navigation or SP3 files, best of the last week.
        timezone: Such as "Europe/Kyiv" or "+02:00"; this computer's unless given.
        obstruction: For each, two azimuths clockwise and the elevation it reaches, in degrees.
        like: An earlier session to match: its time, local unless it has a zone, or its RINEX file.
        mask: The elevation mask, in degrees.
        systems: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.
        profile: The limits to meet; the job's, or "standard", unless given.
        job: Take the limits from this job folder.
        plot: Draw the sky in this .png, .svg or .pdf file.
        force: Replace a file that exists.

    >>> day = plan(
    ...     at=(48.92, 24.71),
    ...     date=datetime.date(2025, 5, 14),
    ...     nav="fixtures/examples/static/nav.rnx",
    ...     timezone="Europe/Kyiv",
    ...     obstruction=[(300, 60, 30)],
    ... )
    >>> day.epochs[0].at, day.windows[0].least_satellites >= 8
    ('2025-05-14T00:00+03:00', True)
    """
    import numpy as np

    from pipeline.export.documents import json_rows
    from pipeline.geodesy.ellipsoid import to_geocentric
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.orbits.visibility import Horizon
    from pipeline.job.publish import write_new
    from pipeline.preanalysis.observing_day import ObservingDay
    from pipeline.report.sky_plot import sky_plot

    ranges.MASK.check("--mask", mask)
    check_count("--at", at, 2)
    latitude, longitude = at
    date = as_day(date)
    plot = plot_path(plot)
    if not (nav and abs(latitude) <= 90 and abs(longitude) <= 360 and 1980 < date.year < 2200):
        raise SettingsError(
            "usage", "Give --nav, a date in the age of GPS, and --at as latitude then longitude."
        )
    limits = quality_limits(profile, job)
    problems: list[Problem] = []
    day = ObservingDay(
        day=date,
        systems=chosen_systems(systems),
        zone=_time_zone(timezone, date),
        place=to_geocentric(math.radians(latitude), math.radians(longitude), 0.0),
        horizon=Horizon(math.radians(mask), [_sector(sector) for sector in obstruction]),
        orbits=Orbits(read_raw(as_paths(nav), problems)),
    )
    forecast, age_problems = day.forecast()
    windows, window_problems = day.windows(forecast, limits)
    problems += age_problems + window_problems
    alike = []
    if like is not None:
        epochs, like_problems = day.like_times(forecast, _moment_of(like, day, problems))
        alike = json_rows(day.in_local_time(epochs))
        problems += like_problems
    if plot is not None:
        tracks = np.where(forecast.shown[..., None], forecast.local, np.nan)
        title = date.isoformat()
        picture = sky_plot(plot, title, day.satellites, tracks, forecast.epochs, limits, day.zone)
        write_new(plot, picture, force)
    return PlanAnswer(
        timezone=str(day.zone),
        limits=limits,
        windows=windows,
        like=alike,
        epochs=json_rows(day.in_local_time(forecast.epochs)),
        problems=problems,
    )


def _time_zone(given: str | datetime.tzinfo | None, day: datetime.date) -> datetime.tzinfo:
    if isinstance(given, datetime.tzinfo):
        return given
    if given is None:
        # Clocks change at night, so noon has the offset of the working day.
        noon = datetime.datetime.combine(day, datetime.time(12))
        return noon.astimezone().tzinfo or datetime.UTC
    try:
        if found := _UTC_OFFSET.fullmatch(given):
            size = datetime.timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
            return datetime.timezone(-size if found["sign"] == "-" else size)
        return ZoneInfo(given)
    except (KeyError, ValueError, OSError):
        raise SettingsError(
            "usage", f"--timezone {given} is not known. Write it like Europe/Kyiv or +02:00."
        ) from None


def _sector(degrees: tuple[float, float, float]) -> tuple[float, float, float]:
    """An obstruction in radians."""
    check_count("--obstruction", degrees, 3)
    start, end, elevation = degrees
    if not (0 <= start <= 360 and 0 <= end <= 360 and 0 <= elevation <= 90):
        raise SettingsError(
            "usage",
            f"--obstruction {start:g}-{end:g}:{elevation:g}: write azimuths and an elevation in "
            "degrees, such as 120-200:35.",
        )
    return math.radians(start), math.radians(end), math.radians(elevation)


def _moment_of(
    like: datetime.datetime | AnyPath, day: "ObservingDay", problems: list[Problem]
) -> float:
    """Seconds since 1970 in UTC. A session's moment is its middle."""
    if isinstance(like, datetime.datetime):
        return like.replace(tzinfo=like.tzinfo or day.zone).timestamp()
    from pipeline.gnss.static.choosing import session_to_check

    session, _ = session_to_check(read_observations(like, problems)[0], time_span(None, None))
    first, last = session.span
    return (first + last) / 2 - day.leap_seconds
