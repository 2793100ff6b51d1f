"""`qc`, `plan` and `baseline`: work on RINEX files."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, as_day, as_path, check_count, plot_path
from pipeline.api.gnss_inputs import (
    AnyPaths,
    Moment,
    as_paths,
    chosen_systems,
    files_named,
    quality_limits,
    read_observations,
    read_raw,
    time_span,
)
from pipeline.api.listing_file import listing_file
from schemas.answers.raw_gnss import BaselineAnswer, PlanAnswer, QcAnswer, Sky
from schemas.choices import Language, Profile
from schemas.problems import Problem, SettingsError

if TYPE_CHECKING:
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static.baseline import BaselineOptions
    from pipeline.preanalysis.observing_day import ObservingDay
    from schemas.rinex import Session
    from schemas.tables import Floats

_UTC_OFFSET = re.compile(r"(?:UTC)?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?")


def qc(
    file: AnyPaths,
    *,
    nav: AnyPaths = (),
    mask: float = 10,
    systems: str = "GRECJ",
    profile: Profile | None = None,
    job: AnyPath | None = None,
    out: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
) -> QcAnswer:
    """Check a RINEX session: satellites, DOP, gaps, slips, signal strength and multipath.

    Args:
        file: A RINEX observation file, or one receiver's files as a list, a wildcard or a zip.
        nav: Navigation or SP3 files. Without orbits there is no DOP.
        mask: The elevation mask, in degrees.
        systems: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.
        profile: The limits to meet; the job's, or "standard", unless given.
        job: Take the limits from this job folder.
        out: Write each epoch to this CSV file.
        plot: Draw the sky in this .png, .svg or .pdf file.
        force: Replace a file that exists.
        start: Use no epoch before this. It is in GPS time, as the file is, unless it has a zone.
        end: Use no epoch after this.

    >>> static = "fixtures/examples/static"
    >>> checked = qc(f"{static}/rover.rnx", nav=f"{static}/nav.rnx")
    >>> checked.completeness, checked.gaps, checked.epochs[0].pdop < 3
    (1.0, [], True)
    """
    import numpy as np

    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.export.gnss_documents import epoch_table, position_document
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static import session_quality
    from pipeline.gnss.static.antenna_height import height_problem
    from pipeline.gnss.static.choosing import session_to_check
    from pipeline.gnss.static.sessions import screening_problems
    from pipeline.job.publish import write_new
    from pipeline.report.sky_plot import sky_plot

    ranges.MASK.check("--mask", mask)
    span = time_span(start, end)
    plot = plot_path(plot)
    limits = quality_limits(profile, job)
    letters = chosen_systems(systems)
    problems: list[Problem] = []
    files, packed_with = read_observations(file, problems)
    session, others = session_to_check(files, span)
    problems += others
    orbits = Orbits([*read_raw(as_paths(nav), problems), *packed_with])
    view = session_quality.session_sky(session, orbits, math.radians(mask), letters)
    problems += screening_problems(session, view, limits)
    remedy = "A baseline will need it given in metres."
    doubt = height_problem(session.offset[2], session.file, session.marker, remedy)
    if doubt and session.moved_at is None:
        problems.append(doubt.model_copy(update={"severity": "warning"}))
    untracked = session_quality.never_tracked(session, view, orbits)
    problems += session_quality.untracked_problems(session, untracked)
    epochs = epoch_table(view.epochs, limits)
    if out is not None:
        write_new(as_path(out), csv_bytes(epochs), force)
    if plot is not None:
        _, first_at_knot = np.unique(view.knot_of, return_index=True)
        tracks = np.where(view.seen[first_at_knot][..., None], view.local, np.nan)
        title = session.marker or Path(session.file).name
        write_new(plot, sky_plot(plot, title, view.names, tracks, view.epochs, limits), force)
    gaps = session_quality.gaps_of(session)
    missing = sum(gap["missing"] for gap in gaps)
    figures = epochs[list(Sky.model_fields)]
    return QcAnswer(
        rinex=session.summary(),
        interval=session_quality.interval_of(session),
        completeness=session.count / (session.count + missing),
        gaps=gaps,
        position=position_document(view.position, session),
        signals=json_rows(session_quality.signal_table(session, view, orbits, untracked)),
        limits=limits,
        passed=int(epochs["passed"].sum()),
        epochs=partial(json_rows, epochs),
        least=figures.min().to_dict(),
        median=figures.median().to_dict(),
        most=figures.max().to_dict(),
        problems=problems,
    )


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


def baseline(
    base: AnyPaths,
    rover: AnyPaths,
    *,
    nav: AnyPaths = (),
    base_xyz: tuple[float, float, float] | None = None,
    antex: AnyPath | None = None,
    base_height: float | None = None,
    rover_height: float | None = None,
    mask: float = 15,
    systems: str = "GRECJ",
    frequencies: int = 2,
    start: Moment | None = None,
    end: Moment | None = None,
    listing: AnyPath | None = None,
    language: Language = "en",
    force: bool = False,
) -> BaselineAnswer:
    """Compute a carrier-phase baseline from mark to mark, or one to each stop of a rover.

    Args:
        base: The base's RINEX observations: a file, or several as a list, a wildcard or a zip.
        rover: The rover's.
        nav: Navigation or SP3 files.
        base_xyz: The base's mark, geocentric, in metres; from its file unless given.
        antex: A file of antenna models.
        base_height: Metres from mark to antenna reference point, in place of the file's.
        rover_height: The same for the rover.
        mask: The elevation mask, in degrees.
        systems: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.
        frequencies: How many to use: 1 or 2.
        start: Use no epoch before this. It is in GPS time, as the file is, unless it has a zone.
        end: Use no epoch after this.
        listing: Write a page to print and sign to this .html file.
        language: The listing's: "en" or "uk".
        force: Replace a file that exists.

    >>> static = "fixtures/examples/static"
    >>> line = baseline(f"{static}/base.rnx", f"{static}/rover.rnx", nav=f"{static}/nav.rnx")
    >>> line.status, max(line.sd_local) < 0.01
    ('fixed', True)
    """
    import numpy as np

    from pipeline.export.gnss_documents import baseline_document
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
    from pipeline.gnss.static.choosing import pair_to_solve
    from pipeline.gnss.static.phase_solver import Baseline
    from pipeline.gnss.static.sessions import antenna_models
    from pipeline.gnss.stop_and_go.stops import is_stop_and_go, standing_part

    page = listing_file(listing, language, force)
    ranges.ANTENNA_HEIGHT.check("--base-height", base_height)
    ranges.ANTENNA_HEIGHT.check("--rover-height", rover_height)
    ranges.MASK.check("--mask", mask)
    ranges.FREQUENCIES.check("--frequencies", frequencies)
    check_count("--base-xyz", base_xyz, 3)
    if base_xyz is not None and not 6.3e6 < math.hypot(*base_xyz) < 6.4e6:
        raise SettingsError(
            "usage", "--base-xyz is not on the Earth. Give geocentric X, Y and Z in metres."
        )
    span = time_span(start, end)
    problems: list[Problem] = []
    base_files, with_base = read_observations(base, problems)
    rover_files, with_rover = read_observations(rover, problems)
    at_base, at_rover, doubts = pair_to_solve(base_files, rover_files, span)
    at_base, before_base = standing_part(at_base, is_base=True)
    at_rover, before_rover = standing_part(at_rover)
    problems += before_base + before_rover
    at_base = _with_antenna_height(at_base, base_height, "--base-height", doubts)
    at_rover = _with_antenna_height(at_rover, rover_height, "--rover-height", doubts)
    models = [*read_raw(as_paths(nav) + as_paths(antex or ()), problems), *with_base, *with_rover]
    options = BaselineOptions(
        math.radians(mask), chosen_systems(systems), frequencies, antenna_models(models)
    )
    mark = None if base_xyz is None else np.array(base_xyz, dtype=float)
    if any(doubt.severity == "error" for doubt in doubts):
        document, told = baseline_document(Baseline("refused", [])), list[Problem]()
    elif is_stop_and_go(at_rover):
        document, told = _stops(at_base, at_rover, rover_height, Orbits(models), options, mark)
    else:
        found = solve_baseline(at_base, at_rover, Orbits(models), options, mark)
        document, told = baseline_document(found), found.problems
    answer = BaselineAnswer(
        **document,
        markers=tuple(each.marker or Path(each.file).name for each in (at_base, at_rover)),
        antenna_heights=(at_base.offset[2], at_rover.offset[2]),
        problems=[*told, *doubts, *problems],
    )
    if page:
        from pipeline.report.listings.baseline import baseline_listing

        sheets = baseline_listing(answer, (at_base, at_rover), options, mark is not None, language)
        page.write(sheets, files_named(base, rover, nav, antex or ()), answer.problems)
    return answer


def _stops(
    base: "Session",
    rover: "Session",
    height: float | None,
    orbits: "Orbits",
    options: "BaselineOptions",
    base_mark: "Floats | None",
) -> tuple[dict[str, Any], list[Problem]]:
    from pipeline.export.stop_documents import stops_document
    from pipeline.gnss.stop_and_go import stop_problems
    from pipeline.gnss.stop_and_go.stops import stops_as_given
    from pipeline.gnss.stop_and_go.vectors import solve_stops

    stops, problems = stops_as_given(rover, height)
    found = solve_stops(base, rover, stops, orbits, options, base_mark)
    problems += found.problems
    problems += stop_problems.lost_stops(found.stops, ())
    problems += stop_problems.doubted_heights(stops) + stop_problems.disagreeing_repeats(
        found.stops
    )
    return stops_document(found, rover), problems


def _with_antenna_height(
    session: "Session", height: float | None, flag: str, doubts: list[Problem]
) -> "Session":
    """With the given height; or with the file's, and any doubt of it added to `doubts`."""
    from pipeline.gnss.static.antenna_height import height_problem

    if height is not None:
        return replace(session, offset=(*session.offset[:2], height))
    remedy = f"Give it in metres with {flag}."
    doubt = height_problem(session.offset[2], session.file, session.marker, remedy)
    if doubt and session.moved_at is None:
        doubts.append(doubt)
    return session
