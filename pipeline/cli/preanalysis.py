"""`setout design`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from pipeline.cli.erection_plans import show_plan
from schemas.units import millimetres

if TYPE_CHECKING:
    from schemas.answers.networks import AdjustedPoint
    from schemas.answers.preanalysis import (
        ClassCheck,
        DesignAnswer,
        MethodErrors,
        Needs,
        PlannedTraverse,
        Simulation,
        Stage,
        UnseenBlunder,
    )

_VERDICTS = {
    True: "It meets what was asked.",
    False: "It FALLS SHORT.",
    None: "Add --class for a verdict.",
}
_POINT_ERRORS = ("sd_north", "sd_east", "sd_position", "major", "minor", "sd_height")


def design(
    network: Annotated[
        Path | None,
        typer.Argument(
            help="A typed plan, Gama's XML, a list of control, or erection work in TOML.",
            show_default=False,
        ),
    ] = None,
    class_: shared.Class = None,
    ratio: Annotated[
        float | None,
        options.within(ranges.POSITIVE, "Meet 1 in this: a traverse's limit, or the weakest side."),
    ] = None,
    target: Annotated[
        float | None,
        options.within(ranges.POSITIVE, "The largest standard error of a point, in metres."),
    ] = None,
    sides: Annotated[
        int | None,
        options.within(ranges.SIDES, "With --mean-side and --ratio: what a traverse needs."),
    ] = None,
    mean_side: Annotated[float | None, options.within(ranges.POSITIVE, "In metres.")] = None,
    budget: Annotated[
        float | None,
        options.within(ranges.POSITIVE, "Split this error, in metres, between stages."),
    ] = None,
    stages: Annotated[
        str, typer.Option(help="How many, or their levelling classes: II,III,IV.")
    ] = "3",
    stage_ratio: Annotated[
        float, options.within(ranges.STAGE_RATIO, "How much coarser each stage is.")
    ] = 2,
    unit_error: Annotated[
        float,
        options.within(ranges.POSITIVE, "Per coordinate and km, for traverses known by length."),
    ] = 0.02,
    monte_carlo: Annotated[
        int | None,
        options.within(ranges.TRIALS, "Simulate and adjust it this many times.", metavar="N"),
    ] = None,
    seed: Annotated[int, options.within(ranges.SEED, "Of the simulation.")] = 1,
    sigma: Annotated[
        float, options.within(ranges.POSITIVE, "A control coordinate's error, for a calibration.")
    ] = 0.005,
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
    """Tell whether a planned network or method will meet its class, and what accuracy it needs."""
    answer = api.design(
        network,
        class_=class_,
        ratio=ratio,
        target=target,
        sides=sides,
        mean_side=mean_side,
        budget=budget,
        stages=_parse_stages(stages),
        stage_ratio=stage_ratio,
        unit_error=unit_error,
        monte_carlo=monte_carlo,
        seed=seed,
        sigma=sigma,
        points=points,
        free=free,
        angle_sigma=angle_sigma,
        distance_sigma=distance_sigma,
        distance_ppm=distance_ppm,
        centring_sigma=centring_sigma,
        level_sigma=level_sigma,
        norms=norms,
        plot=plot,
        force=force,
        encoding=encoding,
        axis_order=axis_order,
    )
    conclude(answer, _show, as_json, strict)


def _parse_stages(text: str) -> int | list[str]:
    return int(text) if text.isdecimal() else [name.strip() for name in text.split(",")]


def _show(answer: "DesignAnswer") -> None:
    show_plan(answer)
    if answer.points is not None:
        say(
            f"A {answer.type} network with {answer.degrees_of_freedom:,} redundant "
            f"observations. {_VERDICTS[answer.passed]}",
            "bold",
        )
        _show_points(list(answer.points))
    if side := answer.weakest_side:
        say(f"Weakest side     {side.from_}-{side.to}, 1:{side.relative:,.0f}")
    if side := answer.weakest_bearing:
        say(f'Weakest bearing  {side.from_}-{side.to}, {shown(side.sd_azimuth, 1, 3600)}"')
    if answer.unseen_blunders:
        _show_worst_unseen(answer.unseen_blunders)
    if answer.traverses:
        _show_traverses(answer.traverses)
    if answer.checks:
        _show_checks(answer.checks)
    if answer.monte_carlo:
        _show_simulation(answer.monte_carlo)
    if answer.needs:
        _show_needs(answer.needs)
    if longest := answer.longest_traverse:
        say(f"A traverse may be {longest:,.0f} m long before its end error passes the target.")
    if answer.budget:
        _show_budget(answer.budget)
    if answer.methods:
        say(
            f"Position errors of a calibration in {answer.trials:,} simulated surveys, if the "
            "control is undistorted:",
            "bold",
        )
        _show_methods(answer.methods)


def _show_points(points: "Sequence[AdjustedPoint]") -> None:
    keys = [key for key in _POINT_ERRORS if any(getattr(point, key) for point in points)]
    rows = [
        [point.name, *(shown_mm(getattr(point, key)) for key in keys)]
        for point in points
        if not point.fixed
    ]
    say_table(["Errors, mm", *(key.removeprefix("sd_") for key in keys)], rows)


def _show_worst_unseen(blunders: "Sequence[UnseenBlunder]") -> None:
    """One of unbounded size is a warning, and is shown with the problems."""
    from schemas.network import ANGULAR_KINDS

    worst = next((blunder for blunder in blunders if blunder.size), None)
    if worst is None or worst.size is None:
        return
    size = f'{worst.size * 3600:,.1f}"' if worst.kind in ANGULAR_KINDS else millimetres(worst.size)
    say(
        f"Could go unseen  {size} in the {worst.observation}, moving {worst.point} by "
        f"{shown_mm(worst.shift)} mm"
    )


def _show_traverses(traverses: "Sequence[PlannedTraverse]") -> None:
    rows = []
    for traverse in traverses:
        ends = f"{traverse.stations[0]}-{traverse.stations[-1]}"
        title = f"{ends} (bent)" if traverse.is_bent else ends
        errors = (traverse.straight_formula, traverse.bent_formula, traverse.end_error)
        rows.append([title, *map(shown_mm, errors), f"{traverse.relative:,.0f}"])
    say_table(["End error, mm", "straight", "bent", "rigorous", "Limit, 1 in"], rows)


def _show_checks(checks: "Sequence[ClassCheck]") -> None:
    def figure(value: float) -> str:
        return f"{value:,.0f}" if value > 99 else f"{value:.3g}"

    rows = [
        [check.what, figure(check.value), figure(check.limit), "pass" if check.passed else "FAIL"]
        for check in checks
    ]
    say_table(["Check", "Planned", "Limit", ""], rows)


def _show_simulation(simulation: "Simulation") -> None:
    say(
        f"{simulation.trials:,} simulated surveys; chance alone moves each true error by "
        f"{simulation.sampling_error:.1%}."
    )
    points = list(simulation.points)
    titles = {}
    for axis in ("north", "east", "height"):
        if any(getattr(point, f"true_{axis}") for point in points):
            titles[f"sd_{axis}"] = f"predicted {axis}"
            titles[f"true_{axis}"] = f"true {axis}"
    rows = [[point.name, *(shown_mm(getattr(point, key)) for key in titles)] for point in points]
    say_table(["mm", *titles.values()], rows)


def _show_needs(needs: "Needs") -> None:
    parts = []
    if needs.factor is not None:
        parts.append(f"errors {needs.factor:.2f} times those planned")
    if needs.angle_sigma:
        seconds = needs.angle_sigma * 3600
        parts.append(f'angles to {seconds:.1f}" (sets at --angle-sigma: {needs.sets})')
    if needs.distance_sigma:
        parts.append(f"distances to {shown_mm(needs.distance_sigma)} mm")
    instrument = f" Instrument class: {needs.instrument}." if needs.instrument else ""
    say(f"It needs {', '.join(parts)}.{instrument}")


def _show_budget(stages: "Sequence[Stage]") -> None:
    rows = [
        [str(number), shown_mm(stage.error), shown(stage.longest_line, 1, 0.001)]
        for number, stage in enumerate(stages, 1)
    ]
    say_table(["Stage", "Error, mm", "Longest line, km"], rows)


def _show_methods(methods: "Sequence[MethodErrors]") -> None:
    rows = [
        [row.method, *map(shown_mm, (row.predicted, row.true, row.worst_point))] for row in methods
    ]
    say_table(["Method", "Predicted, mm", "True, mm", "Worst point, mm"], rows)
