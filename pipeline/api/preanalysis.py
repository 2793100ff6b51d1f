"""`design`: what a survey will give, before it is measured."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, existing_file, plot_path, settings_from
from pipeline.api.network_options import (
    instrument_errors,
    levelling_norm,
    network_options,
    norms_from,
)
from schemas.answers.base import JsonObject
from schemas.answers.preanalysis import DesignAnswer
from schemas.norms import Norms, class_named
from schemas.problems import Problem, SettingsError
from schemas.settings import FileSettings
from schemas.units import ARCSECOND, AxisOrder

if TYPE_CHECKING:
    from pipeline.intake.networks import NetworkOptions
    from pipeline.preanalysis.answers import Demands
    from schemas.tables import Floats

_MOST_STAGES = 10


def design(
    network: AnyPath | None = None,
    *,
    class_: str | None = None,
    ratio: float | None = None,
    target: float | None = None,
    sides: int | None = None,
    mean_side: float | None = None,
    budget: float | None = None,
    stages: int | Sequence[str] = 3,
    stage_ratio: float = 2,
    unit_error: float = 0.02,
    monte_carlo: int | None = None,
    seed: int = 1,
    sigma: float = 0.005,
    points: AnyPath | None = None,
    free: bool = False,
    angle_sigma: float | None = None,
    distance_sigma: float | None = None,
    distance_ppm: float | None = None,
    centring_sigma: float | None = None,
    level_sigma: float | None = None,
    norms: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
) -> DesignAnswer:
    """Tell whether a planned network or method will meet its class, and what accuracy it needs.

    Give a `network`; or `sides`, `mean_side` and `ratio`; or a `budget`.

    Args:
        network: A typed plan, Gama's XML, a list of control for a calibration, or a .toml plan
            of erection work: plumbing, alignment, heights and dimension chains.
        class_: The class to meet, such as "rank-1", or "II" in levelling.
        ratio: Meet 1 in this: a traverse's limit, or the weakest side.
        target: The largest standard error of a point, in metres.
        sides: The number of a traverse's sides, to find what it needs.
        mean_side: Their mean length, in metres.
        budget: An error to split between stages, in metres.
        stages: How many, or their levelling classes, such as ["II", "III", "IV"].
        stage_ratio: How many times coarser each stage is than the one before.
        unit_error: Metres per coordinate and root km, for traverses known only by length.
        monte_carlo: Simulate and adjust the survey this many times.
        seed: Of the simulation.
        sigma: A control coordinate's standard error in metres, for a calibration.
        points: Judge a calibration at the points of this list; at the control unless given.
        free: Let the held points define the datum, without fixing them.
        angle_sigma: Arc seconds, where the file gives none; 3 unless given.
        distance_sigma: Metres, where the file gives none; 0.002 unless given.
        distance_ppm: Parts per million, added to `distance_sigma`; 2 unless given.
        centring_sigma: Metres, at each end of a sight; 0.001 unless given.
        level_sigma: Metres per set-up, or per km for lines without set-ups.
        norms: Your own norm tables, in TOML.
        plot: Draw the network in this .png, .svg or .pdf file.
        force: Replace a file that exists.
        encoding: The text's encoding, such as "windows-1251".
        axis_order: For a file that does not say which is north.

    >>> planned = design("fixtures/examples/triangulation.csv", class_="class-4")
    >>> planned.type, planned.passed
    ('triangulation', True)
    >>> [round(stage.error, 3) for stage in design(budget=0.03, stages=2).budget]
    [0.013, 0.027]
    """
    from pipeline.intake.networks import is_point_list, load_network
    from pipeline.job.publish import write_new
    from pipeline.preanalysis.answers import Demands, analyse, analyse_calibration
    from pipeline.preanalysis.budget import share_budget

    ranges.POSITIVE.check("--ratio", ratio)
    ranges.POSITIVE.check("--target", target)
    ranges.SIDES.check("--sides", sides)
    ranges.POSITIVE.check("--mean-side", mean_side)
    ranges.POSITIVE.check("--budget", budget)
    ranges.STAGE_RATIO.check("--stage-ratio", stage_ratio)
    ranges.POSITIVE.check("--unit-error", unit_error)
    ranges.TRIALS.check("--monte-carlo", monte_carlo)
    ranges.SEED.check("--seed", seed)
    ranges.POSITIVE.check("--sigma", sigma)
    plot = plot_path(plot)
    tables = norms_from(norms)
    network = existing_file(network)
    if network is not None and network.suffix.lower() == ".toml":
        for_networks = {
            "--ratio": ratio,
            "--sides": sides,
            "--mean-side": mean_side,
            "--budget": budget,
            "--monte-carlo": monte_carlo,
            "--points": points,
            "--angle-sigma": angle_sigma,
            "--distance-sigma": distance_sigma,
            "--distance-ppm": distance_ppm,
            "--centring-sigma": centring_sigma,
            "--level-sigma": level_sigma,
            "--plot": plot,
        }
        _refuse_for_erection(for_networks)
        return _erection_plan(network, tables, class_, target)
    instrument = instrument_errors(angle_sigma, distance_sigma, distance_ppm, centring_sigma)
    levelling_class = class_ if class_ in tables.levelling_classes else None
    options = network_options(
        levelling=levelling_norm(tables, levelling_class, level_sigma),
        instrument=instrument,
        reading=settings_from(FileSettings, encoding=encoding, axis_order=axis_order),
        is_free=free,
    )
    demands = Demands(
        wanted=class_,
        ratio=ratio,
        target=target,
        one_set=instrument.angle_sigma * ARCSECOND,
        unit_error=unit_error,
        trials=monte_carlo,
        seed=seed,
    )
    fields: JsonObject = {}
    problems: list[Problem] = []
    if network is not None and is_point_list(network, options):
        control, problems = _plan_places(network, options)
        checked, of_points = _plan_places(existing_file(points or network), options)
        problems += of_points
        fields = analyse_calibration(control, checked, sigma, demands)
    elif network is not None:
        fields, problems, picture = analyse(load_network([network], options), demands, tables, plot)
        if plot and picture:
            write_new(plot, picture, force)
    elif sides and mean_side and (ratio or class_):
        fields = _traverse_needs(sides, mean_side, demands, tables)
    elif budget is None:
        raise SettingsError(
            "usage", "Give a network; or --sides, --mean-side and --ratio; or --budget."
        )
    if budget is not None:
        fields["budget"] = share_budget(budget, _km_limits(stages, tables), stage_ratio)
    return DesignAnswer(**fields, problems=problems)


def _refuse_for_erection(options: Mapping[str, object]) -> None:
    if given := [flag for flag, value in options.items() if value is not None]:
        raise SettingsError(
            "usage",
            f"{given[0]} is not for a plan of erection work. Leave it out, and put each method's "
            "figures in the plan.",
        )


def _erection_plan(
    path: Path, norms: Norms, class_: str | None, target: float | None
) -> DesignAnswer:
    from pipeline.job.toml_file import read_toml, validated
    from pipeline.preanalysis.erection_plan import Limits, judge_plan
    from schemas.works import Works

    plan = validated(Works, *read_toml(path, path.name), path.name)
    return judge_plan(plan, Limits(norms, class_, target), path.name)


def _plan_places(path: Path, options: "NetworkOptions") -> tuple["Floats", list[Problem]]:
    import numpy as np

    from pipeline.intake.networks import listed_points

    points, problems = listed_points(path, options)
    places = np.array(list(points.values())).reshape(-1, 3)[:, :2]
    return places[np.isfinite(places[:, 0])], problems


def _traverse_needs(sides: int, mean_side: float, demands: "Demands", norms: Norms) -> JsonObject:
    from pipeline.preanalysis.class_checks import needs
    from pipeline.preanalysis.formulas import traverse_needs

    ratio = demands.ratio
    if ratio is None:
        norm = class_named(norms.traverse_classes, demands.wanted or "", "--class", None)
        ratio = norm.relative_misclosure
    angle_sigma, distance_sigma = traverse_needs(sides, mean_side, ratio)
    return {
        "needs": needs(angle_sigma, distance_sigma, demands.one_set),
        # The limiting misclosure is twice the standard error of the end.
        "longest_traverse": demands.target and 2 * demands.target * ratio,
    }


def _km_limits(stages: int | Sequence[str], norms: Norms) -> list[float | None]:
    """Each stage's permitted misclosure per root km, where it has a class."""
    if isinstance(stages, str):
        stages = [stages]
    if isinstance(stages, Sequence) and stages:
        classes = norms.levelling_classes
        return [class_named(classes, name, "--stages", None).km_limit for name in stages]
    if isinstance(stages, int) and 0 < stages <= _MOST_STAGES:
        return [None] * stages
    raise SettingsError("usage", f"--stages: give from 1 to {_MOST_STAGES}.")
