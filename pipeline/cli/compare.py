"""`setout compare`."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown_mm
from schemas.problems import SettingsError, listing


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="CYCLE...", help="In order of time: point lists, job folders, or networks."
        ),
    ],
    reference: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="The marks that should be still.")
    ] = None,
    date: Annotated[
        list[datetime] | None,
        typer.Option(formats=["%Y-%m-%d"], help="One for each cycle; else from its name."),
    ] = None,
    sigma: Annotated[
        float, typer.Option(min=1e-6, max=10, help="Of a listed north or east, in metres.")
    ] = 0.002,
    sigma_height: Annotated[
        float | None,
        typer.Option(min=1e-6, max=10, help="Of a listed height; --sigma unless given."),
    ] = None,
    confidence: Annotated[
        float, typer.Option(min=0.5, max=0.99999, help="That a still mark is called still.")
    ] = 0.95,
    tower: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="BOTTOM TOP", help="The marks at a tower's foot and top, each as A,B,C."
        ),
    ] = None,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the displacements to this CSV file.")
    ] = None,
    plot: options.Plot = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compare survey cycles: which marks moved, how far and how fast."""
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.job.publish import write_new
    from pipeline.monitoring.cycles import load_cycle
    from pipeline.monitoring.displacements import monitor
    from pipeline.report.monitoring_plot import monitoring_plot
    from pipeline.report.plots import check_plot_name

    check_plot_name(plot)
    if len(files) < 2 or (date and len(date) != len(files)):
        raise SettingsError("usage", "Give two or more cycles, and a --date for each or for none.")
    references = _names(",".join(reference or ()))
    instrument = {
        "angle_sigma": angle_sigma,
        "distance_sigma": distance_sigma,
        "distance_ppm": distance_ppm,
        "centring_sigma": centring_sigma,
    }
    chosen = shared.network_options(
        shared.levelling_norm(shared.norms_from(None), None, level_sigma),
        instrument,
        {"encoding": encoding, "axis_order": axis_order},
    )
    days = [moment.date() for moment in date] if date else [None] * len(files)
    cycles = [
        load_cycle(
            path if path.is_dir() else options.existing(path),
            day,
            replace(chosen, is_free=bool(references)),
            (sigma, sigma_height or sigma),
        )
        for path, day in zip(files, days, strict=True)
    ]
    if any(
        later <= earlier for earlier, later in pairwise(cycle.day for cycle in cycles if cycle.day)
    ):
        raise SettingsError(
            "usage",
            "The cycles' dates do not rise. Give them in order of time, or correct them with "
            "--date.",
        )
    found = monitor(
        cycles,
        references,
        1 - confidence,
        tower and (_names(tower[0]) or [""], _names(tower[1]) or [""]),
    )
    if out is not None:
        write_new(out, csv_bytes(found.moves), force)
    if plot is not None:
        write_new(plot, monitoring_plot(plot, found.moves, [cycle.day for cycle in cycles]), force)
    document = {
        "confidence": confidence,
        "cycles": found.cycles,
        "displacements": json_rows(found.moves),
    }
    if not as_json:
        _show(document)
    finish(document, found.problems, as_json, strict)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _show(document: dict[str, Any]) -> None:
    last = document["cycles"][-1]
    rows = [row for row in document["displacements"] if row["cycle"] == len(document["cycles"])]
    say(
        f"Moved since the first cycle, at {document['confidence']:.1%} confidence: "
        f"{listing(last['moved']) or ('none' if rows else 'not known')}.",
        "bold",
    )
    titles = {
        "north": "north",
        "east": "east",
        "height": "height",
        "rate_horizontal": "plan a year",
        "rate_height": "height a year",
    }
    keys = [key for key in titles if any(row[key] is not None for row in rows)]
    say_table(
        ["Mark, mm", *(titles[key] for key in keys), ""],
        [
            [row["name"], *(shown_mm(row[key]) for key in keys), "MOVED" if row["moved"] else ""]
            for row in sorted(rows, key=lambda row: not row["moved"])
        ],
    )
    if settled := last["settlement"]:
        say(
            f"Settlement: mean {shown_mm(settled['mean'])} mm, largest "
            f"{shown_mm(settled['largest'])} mm, differential {shown_mm(settled['differential'])} "
            "mm."
        )
        if settled["tilt"] is not None:
            say(
                f"Tilt: {settled['tilt'] * 1000:.3f} mm/m, down towards "
                f"{settled['tilt_direction']:.0f} degrees."
            )
    for cycle in document["cycles"]:
        if lean := cycle["tower"]:
            say(
                f"Lean in {cycle['date'] or cycle['file']}: {shown_mm(lean['lean'])} mm towards "
                f"{lean['towards']:.0f} degrees."
            )
