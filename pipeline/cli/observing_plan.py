"""`setout plan`."""

import datetime
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown
from schemas.dates.times import CLOCK, typed_moment, with_time

if TYPE_CHECKING:
    from schemas.answers.raw_gnss import PlanAnswer

_OBSTRUCTION = re.compile(r"(\d+\.?\d*)-(\d+\.?\d*):(\d+\.?\d*)")


def plan(
    at: Annotated[
        tuple[float, float],
        typer.Option(metavar="LATITUDE LONGITUDE", help="The site, in decimal degrees."),
    ],
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The day to plan.")],
    nav: shared.Nav = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="Such as Europe/Kyiv or +02:00; this computer's unless given."),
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
    day = options.as_date(date)
    answer = api.plan(
        at=at,
        date=day,
        nav=nav or (),
        timezone=timezone,
        obstruction=[_parse_obstruction(text) for text in obstruction or ()],
        like=None if like is None else _parse_time_or_path(like),
        mask=mask,
        systems=systems,
        profile=profile,
        job=job,
        plot=plot,
        force=force,
    )
    conclude(answer, partial(_show_day, day), as_json, strict)


def _parse_obstruction(text: str) -> tuple[float, float, float]:
    from schemas.problems import SettingsError

    found = _OBSTRUCTION.fullmatch(text.replace(" ", ""))
    if not found:
        raise SettingsError(
            "usage",
            f"--obstruction {text}: write azimuths and an elevation in degrees, such as "
            "120-200:35.",
        )
    return float(found[1]), float(found[2]), float(found[3])


def _parse_time_or_path(text: str) -> datetime.datetime | Path:
    if moment := typed_moment(text):
        return with_time(moment)
    if CLOCK.fullmatch(text) and not Path(text).is_file():
        raise typer.BadParameter(f"write {text} as 2025-05-31T14:30.", param_hint="--like")
    return Path(text)


def _show_day(date: datetime.date, answer: "PlanAnswer") -> None:
    hours = sum(window.minutes for window in answer.windows) / 60
    say(f"{date:%Y-%m-%d}, in {answer.timezone}: {hours:.1f} hours meet the limits.", "bold")
    windows = [
        [
            _clock(window.from_),
            _clock(window.to),
            str(window.least_satellites),
            shown(window.worst_pdop, 2),
        ]
        for window in answer.windows
    ]
    say_table(["From", "To", "Satellites", "Worst PDOP"], windows)
    if answer.like:
        alike = [
            [
                _clock(epoch.at),
                shown(epoch.separation, 2),
                shown(epoch.hdop, 2),
                shown(epoch.vdop, 2),
            ]
            for epoch in answer.like
        ]
        say_table(["Like then", "Sky differs, deg", "HDOP", "VDOP"], alike)


def _clock(time: str) -> str:
    return f"{datetime.datetime.fromisoformat(time):%H:%M}"
