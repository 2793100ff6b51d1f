"""`setout design`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown, shown_mm
from schemas.norms import Norms, class_named
from schemas.problems import Problem, SettingsError
from schemas.units import ARCSECOND

Document = dict[str, Any]


def _positive(text: str) -> Any:
    return typer.Option(min=1e-6, max=1e9, help=text)


def design(
    network: Annotated[
        Path | None,
        typer.Argument(help="A typed plan, Gama's XML, or a list of control.", show_default=False),
    ] = None,
    wanted: shared.Class = None,
    ratio: Annotated[
        float | None, _positive("Meet 1 in this: a traverse's limit, or the weakest side.")
    ] = None,
    target: Annotated[
        float | None, _positive("The largest standard error of a point, in metres.")
    ] = None,
    sides: Annotated[
        int | None, typer.Option(min=1, help="With --mean-side and --ratio: what a traverse needs.")
    ] = None,
    mean_side: Annotated[float | None, _positive("In metres.")] = None,
    budget: Annotated[
        float | None, _positive("Split this error, in metres, between stages.")
    ] = None,
    stages: Annotated[
        str, typer.Option(help="How many, or their levelling classes: II,III,IV.")
    ] = "3",
    stage_ratio: Annotated[
        float, typer.Option(min=1, max=10, help="How much coarser each stage is.")
    ] = 2,
    unit_error: Annotated[
        float, _positive("Per coordinate and km, for traverses known by length.")
    ] = 0.02,
    monte_carlo: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Simulate and adjust it this many times.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulation.")] = 1,
    sigma: Annotated[float, _positive("A control coordinate's error, for a calibration.")] = 0.005,
    points: Annotated[
        Path | None, typer.Option(help="Judge a calibration at these points.")
    ] = None,
    free: shared.Free = False,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    norms: shared.NormsFile = None,
    plot: options.Plot = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Tell whether a planned network will meet its class, and what accuracy it needs."""
    import numpy as np

    from pipeline.intake.networks import held_points, is_point_list, load_network
    from pipeline.job.publish import write_new
    from pipeline.preanalysis.answers import Demands, analyse, analyse_calibration
    from pipeline.preanalysis.class_checks import needs
    from pipeline.preanalysis.formulas import traverse_needs
    from pipeline.report.plots import check_plot_name

    check_plot_name(plot)
    tables = shared.norms_from(norms)
    instrument = {
        "angle_sigma": angle_sigma,
        "distance_sigma": distance_sigma,
        "distance_ppm": distance_ppm,
        "centring_sigma": centring_sigma,
    }
    levelling = shared.levelling_norm(
        tables, wanted if wanted in tables.levelling else None, level_sigma
    )
    chosen = shared.network_options(
        levelling, instrument, {"encoding": encoding, "axis_order": axis_order}
    )
    demands = Demands(
        wanted,
        ratio,
        target,
        chosen.settings.total_station.angle_sigma * ARCSECOND,
        unit_error,
        monte_carlo,
        seed,
    )
    document: Document = {}
    problems: list[Problem] = []
    if network is not None and is_point_list(options.existing(network), chosen):
        control, checked = (
            np.array(
                list(held_points(replace(chosen, control=options.existing(path))).values())
            ).reshape(-1, 3)[:, :2]
            for path in (network, points or network)
        )
        document = analyse_calibration(control, checked, sigma, demands)
    elif network is not None:
        document, problems, picture = analyse(
            load_network([network], replace(chosen, is_free=free)), demands, tables, plot
        )
        if plot and picture:
            write_new(plot, picture, force)
    elif sides and mean_side and (ratio or wanted):
        limit = (
            ratio or class_named(tables.traverse, wanted or "", "--class", None).relative_misclosure
        )
        document = {
            "needs": needs(*traverse_needs(sides, mean_side, limit), demands.one_set),
            "longest_traverse": target and 2 * target * limit,
        }
    elif budget is None:
        raise SettingsError(
            "usage", "Give a network; or --sides, --mean-side and --ratio; or --budget."
        )
    if budget is not None:
        document["budget"] = _budget(budget, stages, stage_ratio, tables)
    if not as_json:
        _show_network(document)
        _show_answers(document)
    finish(document, problems, as_json, strict)


def _budget(total: float, stages: str, step: float, norms: Norms) -> list[Document]:
    from pipeline.preanalysis.formulas import longest_level_line, split_budget

    if stages.isdecimal() and not 0 < int(stages) <= 10:
        raise SettingsError("usage", "--stages: give from 1 to 10.")
    limits = (
        [None] * int(stages)
        if stages.isdecimal()
        else [
            class_named(norms.levelling, name.strip(), "--stages", None).km_limit
            for name in stages.split(",")
        ]
    )
    return [
        {"error": error, "longest_line": limit and longest_level_line(error, limit)}
        for error, limit in zip(split_budget(total, len(limits), step), limits, strict=True)
    ]


def _show_network(document: Document) -> None:
    from pipeline.network.adjustment import shown_size
    from schemas.network import ANGULAR_KINDS

    if "points" not in document:
        return
    verdict = {
        True: "It meets what was asked.",
        False: "It FALLS SHORT.",
        None: "Add --class for a verdict.",
    }[document["passed"]]
    say(
        f"A {document['type']} network with {document['degrees_of_freedom']:,} redundant "
        f"observations. {verdict}",
        "bold",
    )
    keys = [
        key
        for key in ("sd_north", "sd_east", "sd_position", "major", "minor", "sd_height")
        if any(point[key] for point in document["points"])
    ]
    say_table(
        ["Errors, mm", *(key.removeprefix("sd_") for key in keys)],
        [
            [point["name"], *(shown_mm(point[key]) for key in keys)]
            for point in document["points"]
            if not point["fixed"]
        ],
    )
    if side := document["weakest_side"]:
        say(f"Weakest side     {side['from']}-{side['to']}, 1:{side['relative']:,.0f}")
    if side := document["weakest_bearing"]:
        say(f'Weakest bearing  {side["from"]}-{side["to"]}, {side["sd_azimuth"] * 3600:.1f}"')
    for row in [row for row in document["unseen_blunders"] if row["size"]][:1]:
        size = shown_size(
            row["kind"], math.radians(row["size"]) if row["kind"] in ANGULAR_KINDS else row["size"]
        )
        say(
            f"Could go unseen  {size} in the {row['observation']}, moving {row['point']} by "
            f"{shown_mm(row['shift'])} mm"
        )
    if traverses := document["traverses"]:
        keys = ["straight_formula", "bent_formula", "end_error"]
        say_table(
            ["End error, mm", "straight", "bent", "rigorous", "Limit, 1 in"],
            [
                [
                    f"{t['stations'][0]}-{t['stations'][-1]}" + " (bent)" * t.get("is_bent", 0),
                    *(shown_mm(t.get(key)) for key in keys),
                    f"{t['relative']:,.0f}",
                ]
                for t in traverses
            ],
        )
    if checks := document["checks"]:
        say_table(
            ["Check", "Planned", "Limit", ""],
            [
                [
                    check["what"],
                    *(
                        f"{check[key]:,.0f}" if check[key] > 99 else f"{check[key]:.3g}"
                        for key in ("value", "limit")
                    ),
                    "pass" if check["passed"] else "FAIL",
                ]
                for check in checks
            ],
        )
    if simulated := document.get("monte_carlo"):
        keys = [
            f"{of}_{axis}"
            for axis in ("north", "east", "height")
            if any(point[f"true_{axis}"] for point in simulated["points"])
            for of in ("sd", "true")
        ]
        say(
            f"{simulated['trials']:,} simulated surveys; chance alone moves each true error by "
            f"{simulated['sampling_error']:.1%}."
        )
        say_table(
            ["mm", *(key.replace("sd_", "predicted ").replace("_", " ") for key in keys)],
            [
                [point["name"], *(shown_mm(point[key]) for key in keys)]
                for point in simulated["points"]
            ],
        )


def _show_answers(document: Document) -> None:
    if needs := document.get("needs"):
        parts = [f"errors {needs['factor']:.2f} times those planned"] if "factor" in needs else []
        parts += (
            [
                f'angles to {needs["angle_sigma"] * 3600:.1f}" (sets at --angle-sigma: '
                f"{needs['sets']})"
            ]
            if needs["angle_sigma"]
            else []
        )
        parts += (
            [f"distances to {shown_mm(needs['distance_sigma'])} mm"]
            if needs["distance_sigma"]
            else []
        )
        say(
            f"It needs {', '.join(parts)}."
            + (f" Instrument class: {needs['instrument']}." if needs["instrument"] else "")
        )
    if longest := document.get("longest_traverse"):
        say(f"A traverse may be {longest:,.0f} m long before its end error passes the target.")
    if budget := document.get("budget"):
        say_table(
            ["Stage", "Error, mm", "Longest line, km"],
            [
                [str(number), shown_mm(stage["error"]), shown(stage["longest_line"], 1, 0.001)]
                for number, stage in enumerate(budget, 1)
            ],
        )
    if methods := document.get("methods"):
        say(
            f"Position errors of a calibration in {document['trials']:,} simulated surveys, if the "
            "control is undistorted:",
            "bold",
        )
        say_table(
            ["Method", "Predicted, mm", "True, mm", "Worst point, mm"],
            [
                [
                    row["method"],
                    *(shown_mm(row[key]) for key in ("predicted", "true", "worst_point")),
                ]
                for row in methods
            ],
        )
