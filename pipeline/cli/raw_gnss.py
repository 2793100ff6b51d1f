"""`setout qc`, `setout plan` and `setout baseline`."""

import re
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import (
    conclude,
    say,
    say_table,
    shown,
    shown_mm,
)
from schemas.choices import Profile
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.raw_gnss import BaselineAnswer, PlanAnswer, QcAnswer, Sky

_OBSTRUCTION = re.compile(r"(\d+\.?\d*)-(\d+\.?\d*):(\d+\.?\d*)")
_DILUTIONS = ("gdop", "pdop", "hdop", "vdop", "tdop")

Nav = Annotated[list[Path] | None, typer.Option(help="A navigation or SP3 file. Repeatable.")]
Mask = Annotated[float, options.within(ranges.MASK, "The elevation mask, in degrees.")]
Systems = Annotated[str, typer.Option(help="G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.")]
QualityProfile = Annotated[
    Profile | None, typer.Option(help="The limits to meet; standard unless given.")
]
Job = Annotated[Path | None, typer.Option(help="Take the limits from this job folder.")]
Start = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Use no epoch before this GPS time, such as 10:05."),
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Use no epoch after this one.")]
Height = Annotated[
    float | None,
    options.within(
        ranges.ANTENNA_HEIGHT, "Mark to antenna reference point, in place of the file's."
    ),
]


def qc(
    file: Annotated[
        Path, typer.Argument(help="A RINEX file, zip or wildcard.", show_default=False)
    ],
    nav: Nav = None,
    start: Start = None,
    end: End = None,
    mask: Mask = 10,
    systems: Systems = "GRECJ",
    profile: QualityProfile = None,
    job: Job = None,
    out: Annotated[Path | None, typer.Option(help="Write each epoch to this CSV file.")] = None,
    plot: options.Plot = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Check a RINEX session: satellites, DOP, gaps, slips, signal strength and multipath."""
    answer = api.qc(
        file,
        nav=nav or (),
        mask=mask,
        systems=systems,
        profile=profile,
        job=job,
        out=out,
        start=start,
        end=end,
        plot=plot,
        force=force,
    )
    conclude(answer, _show_session, as_json, strict)


def plan(
    at: Annotated[
        tuple[float, float],
        typer.Option(metavar="LATITUDE LONGITUDE", help="The site, in decimal degrees."),
    ],
    date: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The day to plan.")],
    nav: Nav = None,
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
    mask: Mask = 10,
    systems: Systems = "GRECJ",
    profile: QualityProfile = None,
    job: Job = None,
    plot: options.Plot = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Find the times of a day when the satellites meet a quality profile."""
    answer = api.plan(
        at=at,
        date=date,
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
    conclude(answer, partial(_show_day, date), as_json, strict)


def baseline(
    base: Annotated[
        Path, typer.Argument(help="The base's RINEX file, zip or wildcard.", show_default=False)
    ],
    rover: Annotated[Path, typer.Argument(help="The rover's.", show_default=False)],
    nav: Nav = None,
    base_xyz: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y Z", help="The base's mark; from its file unless given."),
    ] = None,
    antex: Annotated[Path | None, typer.Option(help="Antenna models.")] = None,
    base_height: Height = None,
    rover_height: Height = None,
    start: Start = None,
    end: End = None,
    mask: Mask = 15,
    systems: Systems = "GRECJ",
    frequencies: Annotated[int, options.within(ranges.FREQUENCIES, "How many to use.")] = 2,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compute a carrier-phase baseline from mark to mark, or one to each stop of a rover."""
    answer = api.baseline(
        base,
        rover,
        nav=nav or (),
        base_xyz=base_xyz,
        antex=antex,
        base_height=base_height,
        rover_height=rover_height,
        mask=mask,
        systems=systems,
        frequencies=frequencies,
        start=start,
        end=end,
        listing=listing,
        language=language,
        force=force,
    )
    conclude(answer, _show_baseline, as_json, strict)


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


def _parse_time_or_path(text: str) -> datetime | Path:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return Path(text)


def _show_session(answer: "QcAnswer") -> None:
    file = answer.rinex
    epochs = counted(file.epochs, "epoch")
    say(f"{file.marker or 'Unnamed'}: {answer.passed:,} of {epochs} meet the limits.", "bold")
    say(
        f"{_to_the_second(file.first)} to {_to_the_second(file.last)} GPS time; "
        f"{counted(len(answer.gaps), 'gap')}, {answer.completeness:.1%} complete."
    )
    if place := answer.position:
        say(
            f"Single-point position {place.latitude:.6f}, {place.longitude:.6f}, "
            f"{place.ellipsoid_height:.1f} m."
        )
    signals = [
        [
            f"{row.system} {row.signal}",
            shown(row.completeness, 1, 100),
            shown(row.slips, 0),
            shown(row.strength, 1),
            shown(row.multipath, 2),
        ]
        for row in answer.signals
    ]
    say_table(["Signal", "Complete, %", "Slips", "Strength", "Multipath, m"], signals)
    skies = {"least": answer.least, "median": answer.median, "most": answer.most}
    rows = [[title, *_sky_cells(sky)] for title, sky in skies.items()]
    say_table(["", "satellites", *_DILUTIONS], rows)


def _sky_cells(sky: "Sky") -> list[str]:
    return [shown(sky.satellites, 0), *(shown(getattr(sky, key), 2) for key in _DILUTIONS)]


def _show_day(date: datetime, answer: "PlanAnswer") -> None:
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


def _show_baseline(answer: "BaselineAnswer") -> None:
    base, rover = answer.markers
    ratio = f", ratio {answer.ratio:.1f}" if answer.ratio else ""
    say(f"{base} to {rover}: {answer.status}{ratio}", "bold")
    if answer.stops:
        _show_stops(answer)
    elif answer.vector and answer.local and answer.sd_local:
        base_height, rover_height = answer.antenna_heights
        say(f"Length           {shown(answer.length)} m")
        say(f"dX, dY, dZ       {', '.join(map(shown, answer.vector))} m")
        say(
            f"North, east, up  {', '.join(map(shown, answer.local))} m, with errors "
            f"{', '.join(map(shown_mm, answer.sd_local))} mm"
        )
        say(f"Antenna heights  {base_height:.3f} and {rover_height:.3f} m")


def _show_stops(answer: "BaselineAnswer") -> None:
    fixed = sum(stop.status == "fixed" for stop in answer.stops)
    say(f"{fixed} of {counted(len(answer.stops), 'stop')} fixed. Metres from the base's mark:")
    rows = [
        [
            stop.name,
            stop.status,
            *map(shown, stop.local or (None, None, None)),
            ", ".join(map(shown_mm, stop.sd_local or ())),
            shown(stop.antenna_height, 3),
        ]
        for stop in answer.stops
    ]
    say_table(["Stop", "Status", "North", "East", "Up", "Errors, mm", "Antenna"], rows)


def _to_the_second(time: str | None) -> str:
    return time.partition(".")[0] if time else "-"


def _clock(time: str) -> str:
    return f"{datetime.fromisoformat(time):%H:%M}"
