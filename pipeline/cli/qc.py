"""`setout qc`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown
from schemas.problems import Problem, counted


def qc(
    file: Annotated[Path, typer.Argument(help="A RINEX observation file.", show_default=False)],
    nav: shared.Nav = None,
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
    import numpy as np

    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.export.gnss_documents import epoch_table, position_document
    from pipeline.export.network_documents import number
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static import session_quality
    from pipeline.gnss.static.sessions import screening_problems
    from pipeline.job.publish import write_new
    from pipeline.report.plots import check_plot_name
    from pipeline.report.sky_plot import sky_plot

    check_plot_name(plot)
    problems: list[Problem] = []
    limits, letters = shared.quality_limits(profile, job), shared.chosen_systems(systems)
    session, orbits = shared.read_session(file, problems), Orbits(shared.read_all(nav, problems))
    view = session_quality.session_sky(session, orbits, math.radians(mask), letters)
    problems += screening_problems(session, view, limits)
    epochs, gaps = epoch_table(view.epochs, limits), session_quality.gaps_of(session)
    document = {
        "rinex": session.summary(),
        "interval": number(session_quality.interval_of(session)),
        "completeness": session.count / (session.count + sum(gap["missing"] for gap in gaps)),
        "gaps": gaps,
        "position": position_document(view.position, session),
        "signals": json_rows(session_quality.signal_table(session, view, orbits)),
        "limits": limits,
        "passed": int(epochs["passed"].sum()),
        "epochs": json_rows(epochs) if as_json else [],
    }
    if out is not None:
        write_new(out, csv_bytes(epochs), force)
    if plot is not None:
        seen = view.seen[np.unique(view.knot_of, return_index=True)[1]]
        tracks = np.where(seen[..., None], view.local, np.nan)
        write_new(
            plot,
            sky_plot(plot, session.marker or file.name, view.names, tracks, view.epochs, limits),
            force,
        )
    if not as_json:
        _summarise(document)
        keys = ("satellites", "gdop", "pdop", "hdop", "vdop", "tdop")
        say_table(
            ["", *keys],
            [
                [
                    name,
                    *(shown(epochs[key].agg(how), 0 if key == "satellites" else 2) for key in keys),
                ]
                for name, how in (("least", "min"), ("median", "median"), ("most", "max"))
            ],
        )
    finish(document, problems, as_json, strict)


def _summarise(document: dict[str, Any]) -> None:
    file = document["rinex"]
    say(
        f"{file['marker'] or 'Unnamed'}: {document['passed']:,} of "
        f"{counted(file['epochs'], 'epoch')} meet the limits.",
        "bold",
    )
    say(
        f"{file['first'][:19]} to {file['last'][:19]} GPS time; "
        f"{counted(len(document['gaps']), 'gap')}, {document['completeness']:.1%} complete."
    )
    if place := document["position"]:
        say(
            f"Single-point position {place['latitude']:.6f}, {place['longitude']:.6f}, "
            f"{place['ellipsoid_height']:.1f} m."
        )
    say_table(
        ["Signal", "Complete, %", "Slips", "Strength", "Multipath, m"],
        [
            [
                f"{row['system']} {row['signal']}",
                shown(row["completeness"], 1, 100),
                shown(row["slips"], 0),
                shown(row["strength"], 1),
                shown(row["multipath"], 2),
            ]
            for row in document["signals"]
        ],
    )
