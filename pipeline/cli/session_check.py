"""`setout qc`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.raw_gnss import QcAnswer, Sky

_DILUTIONS = ("gdop", "pdop", "hdop", "vdop", "tdop")


def qc(
    file: Annotated[
        Path, typer.Argument(help="A RINEX file, zip or wildcard.", show_default=False)
    ],
    nav: shared.Nav = None,
    start: shared.Start = None,
    end: shared.End = None,
    mask: shared.Mask = 10,
    systems: shared.Systems = "GRECJ",
    profile: shared.QualityProfile = None,
    job: shared.Job = None,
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


def _to_the_second(time: str | None) -> str:
    return time.partition(".")[0] if time else "-"
