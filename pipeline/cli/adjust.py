"""`setout adjust`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown, shown_mm
from schemas.problems import SettingsError, counted

if TYPE_CHECKING:
    from pipeline.network.adjustment import Adjustment


def adjust(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="NETWORK...", help="Field files, a typed table, or Gama's XML."),
    ],
    reject: Annotated[
        bool, typer.Option("--reject", help="Leave out blunders, one at a time.")
    ] = False,
    control: shared.Control = None,
    fixed: shared.Fixed = None,
    control_sigma: Annotated[
        float | None,
        typer.Option(min=1e-6, max=1e3, help="Weight the held points by this error, in metres."),
    ] = None,
    free: shared.Free = False,
    wanted: shared.Class = None,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    norms: shared.NormsFile = None,
    out: Annotated[Path | None, typer.Option(help="Write the points to this CSV file.")] = None,
    gama: Annotated[
        Path | None, typer.Option(help="Write the network to this file as Gama's XML.")
    ] = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    angle_unit: options.Angles = None,
    distance_unit: options.Distances = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Check a network's closures, adjust it by least squares, and find its blunders."""
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.gama import gama_xml
    from pipeline.export.network_documents import adjustment_document
    from pipeline.intake.networks import load_network
    from pipeline.job.publish import write_new
    from pipeline.network import adjustment as engine
    from pipeline.network.field_checks import check_network

    if free and control_sigma:
        raise SettingsError("usage", "Give --free or --control-sigma, not both.")
    tables = shared.norms_from(norms)
    chosen = shared.network_options(
        shared.levelling_norm(tables, None, level_sigma),
        {
            "angle_sigma": angle_sigma,
            "distance_sigma": distance_sigma,
            "distance_ppm": distance_ppm,
            "centring_sigma": centring_sigma,
        },
        {
            "encoding": encoding,
            "angle_unit": angle_unit,
            "distance_unit": distance_unit,
            "axis_order": axis_order,
        },
        control,
        fixed,
    )
    network = load_network(
        list(map(options.existing, files)),
        replace(chosen, control_sigma=control_sigma, is_free=free),
    )
    adjustment = engine.adjust(network, reject)
    checks = check_network(network, tables, wanted)
    if gama is not None:
        write_new(gama, gama_xml(engine.as_solved(adjustment)), force)
    if out is not None:
        write_new(out, csv_bytes(adjustment.points), force)
    if not as_json:
        summarise(adjustment)
        if checks.closures or checks.traverses:
            say(
                f"Closures: {sum(c.passed for c in checks.closures)} of {len(checks.closures)} "
                "within their limits."
            )
        for traverse in checks.traverses[:10]:
            say(
                f"Traverse {'-'.join(traverse.stations)}: 1:{traverse.relative or 0:,.0f}, meets "
                f"{traverse.meets or 'no class'}"
            )
    finish(
        adjustment_document(adjustment, checks) if as_json else {},
        [*adjustment.problems, *checks.problems],
        as_json,
        strict,
    )


def summarise(adjustment: "Adjustment") -> None:
    from schemas.tables import rows_of

    ratio = (
        f"; residuals are {adjustment.sigma_ratio:.2f} of the stated errors"
        if adjustment.sigma_ratio > 0
        else ""
    )
    say(
        f"{counted(len(adjustment.solution.residuals), 'observation')}, {adjustment.freedom:,} "
        f"redundant{ratio}.",
        "bold",
    )
    points = adjustment.points.dropna(axis=1, how="all")
    keys = [key for key in ("north", "east", "height") if key in points]
    say_table(
        ["Point", *(key.capitalize() for key in keys), *(f"sd {key}, mm" for key in keys)],
        [
            [
                row["name"],
                *(shown(row[key]) for key in keys),
                *("fixed" if row["fixed"] else shown_mm(row[f"sd_{key}"]) for key in keys),
            ]
            for row in rows_of(points)
        ],
    )
    if side := adjustment.weakest_side:
        say(
            f"Weakest side: {side['from']}-{side['to']}, {shown_mm(side['sd_horizontal'])} mm, "
            f"1:{side['relative']:,.0f}."
        )
