"""`setout plan`."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown
from schemas.problems import InputError, Problem, SettingsError, error, warning


def plan(
    at: Annotated[
        tuple[float, float],
        typer.Option(metavar="LATITUDE LONGITUDE", help="The site, in decimal degrees."),
    ],
    date: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The day to plan.")],
    nav: shared.Nav = None,
    zone: Annotated[
        str | None,
        typer.Option(
            "--timezone", help="Such as Europe/Kyiv or +02:00; this computer's unless given."
        ),
    ] = None,
    obstruction: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FROM-TO:ELEVATION",
            help="Azimuths, clockwise, and height, in degrees. Repeatable.",
        ),
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(
            metavar="TIME|FILE",
            help="An earlier session to match: its local time, or its RINEX file.",
        ),
    ] = None,
    mask: shared.Mask = 10,
    systems: shared.Systems = "GRECJ",
    profile: shared.QualityProfile = None,
    job: shared.Job = None,
    plot: options.Plot = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Find the times of a day when the satellites meet a quality profile."""
    import numpy as np

    from pipeline.export.documents import json_rows
    from pipeline.geodesy.ellipsoid import to_geocentric
    from pipeline.gnss.orbits import visibility
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static import session_quality
    from pipeline.job.publish import write_new
    from pipeline.report.plots import check_plot_name
    from pipeline.report.sky_plot import sky_plot
    from schemas.gps_time import utc_to_gps

    check_plot_name(plot)
    if not (nav and abs(at[0]) <= 90 and abs(at[1]) <= 360 and 1980 < date.year < 2200):
        raise SettingsError(
            "usage", "Give --nav, a date in the age of GPS, and --at as latitude then longitude."
        )
    problems: list[Problem] = []
    limits, letters, local_zone = (
        shared.quality_limits(profile, job),
        shared.chosen_systems(systems),
        _zone(zone, date),
    )
    horizon = visibility.Horizon(
        math.radians(mask), [_obstruction(text) for text in obstruction or ()]
    )
    orbits, place = (
        Orbits(shared.read_all(nav, problems)),
        to_geocentric(math.radians(at[0]), math.radians(at[1]), 0.0),
    )
    start, end = (
        (date + timedelta(days)).replace(tzinfo=local_zone).timestamp() for days in (0, 1)
    )
    leap = utc_to_gps(start) - start

    def forecast(times: np.ndarray) -> visibility.Forecast:
        age = orbits.age_at(float(times.mean()))
        message = (
            f"The ephemerides are {age / visibility.DAY:,.0f} days from {local(times[0])[:10]}"
        )
        if age > visibility.USELESS:
            raise InputError(
                "old_ephemerides",
                f"{message if orbits.names else 'There are no ephemerides'}: too old to plan with. "
                "Give a navigation file of the last week.",
            )
        if age > visibility.STALE:
            problems.append(
                warning(
                    "old_ephemerides",
                    f"{message}, too old to trust: satellites may have been moved or retired. Give "
                    "a newer navigation file.",
                )
            )
        found = visibility.forecast(orbits, place, times + leap, horizon, letters)
        found.epochs["seconds"] -= leap
        return found

    def local(seconds: float) -> str:
        return datetime.fromtimestamp(seconds, local_zone).isoformat(timespec="minutes")

    day = forecast(np.arange(start, end, 60.0))
    windows: list[dict[str, Any]] = [
        {
            "from": local(start + 60 * first),
            "to": local(start + 60 * (last + 1)),
            "minutes": last - first + 1,
            "least_satellites": int(part["satellites"].min()),
            "worst_pdop": float(part["pdop"].max()),
        }
        for first, last in session_quality.runs(
            session_quality.passing(day.epochs, limits) & day.epochs["pdop"].notna().to_numpy()
        )
        for part in [day.epochs[first : last + 1]]
    ]
    if not windows:
        problems.append(
            error(
                "no_window",
                f"No time meets the limits; at best there are {day.epochs['satellites'].max()} "
                "satellites. Add systems' orbits, or ease the profile.",
            )
        )
    alike = []
    if like is not None:
        found = visibility.like_times(
            day, forecast(np.array([_earlier(like, local_zone, leap, problems)]))
        )
        alike = json_rows(
            found.assign(
                seconds=found["seconds"].map(local), separation=np.degrees(found["separation"])
            ).rename(columns={"seconds": "at"})
        )
        problems += (
            []
            if alike
            else [
                warning(
                    "no_like_time",
                    "No time of this day has a sky as good as that session's. Try another day.",
                )
            ]
        )
    if plot is not None:
        names, tracks = (
            [name for name in orbits.names if name[0] in letters],
            np.where(day.shown[..., None], day.local, np.nan),
        )
        write_new(
            plot,
            sky_plot(plot, f"{date:%Y-%m-%d}", names, tracks, day.epochs, limits, local_zone),
            force,
        )
    if not as_json:
        say(
            f"{date:%Y-%m-%d}, in {local_zone}: {sum(w['minutes'] for w in windows) / 60:.1f} "
            "hours meet the limits.",
            "bold",
        )
        say_table(
            ["From", "To", "Satellites", "Worst PDOP"],
            [
                [
                    w["from"][11:16],
                    w["to"][11:16],
                    str(w["least_satellites"]),
                    shown(w["worst_pdop"], 2),
                ]
                for w in windows
            ],
        )
        if alike:
            say_table(
                ["Like then", "Sky differs, deg", "HDOP", "VDOP"],
                [
                    [
                        row["at"][11:16],
                        *(shown(row[key], 2) for key in ("separation", "hdop", "vdop")),
                    ]
                    for row in alike
                ],
            )
    epochs = json_rows(
        day.epochs.assign(seconds=day.epochs["seconds"].map(local)).rename(
            columns={"seconds": "at"}
        )
    )
    finish(
        {
            "timezone": str(local_zone),
            "limits": limits,
            "windows": windows,
            "like": alike,
            "epochs": epochs,
        },
        problems,
        as_json,
        strict,
    )


def _zone(text: str | None, date: datetime) -> tzinfo:
    if text is None:
        return date.replace(hour=12).astimezone().tzinfo or UTC
    try:
        if found := re.fullmatch(r"(?:UTC)?([-+])(\d\d?)(?::?(\d\d))?", text):
            return timezone(
                int(found[1] + "1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            )
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise SettingsError(
            "usage", f"--timezone {text} is not known. Write it like Europe/Kyiv or +02:00."
        ) from None


def _obstruction(text: str) -> tuple[float, float, float]:
    found = re.fullmatch(r"(\d+\.?\d*)-(\d+\.?\d*):(\d+\.?\d*)", text.replace(" ", ""))
    if not found or max(float(found[1]), float(found[2])) > 360 or float(found[3]) > 90:
        raise SettingsError(
            "usage",
            f"--obstruction {text}: write azimuths and an elevation in degrees, such as "
            "120-200:35.",
        )
    start, end, elevation = (math.radians(float(part)) for part in found.groups())
    return start, end, elevation


def _earlier(text: str, zone: tzinfo, leap: float, problems: list[Problem]) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return sum(shared.read_session(Path(text), problems).span) / 2 - leap
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
