"""The calibration's fit and checks, for two point lists instead of a job."""

from dataclasses import replace

import numpy as np

from pipeline.calibration.axis_order import order_by_fit
from pipeline.calibration.geocentric import calibrate_geocentric, looks_geocentric
from pipeline.calibration.heights import calibrate_heights
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.site.look_alikes import look_alikes, pairing_problems
from pipeline.site.point_list import PointList
from schemas.problems import InputError, Problem, has_errors, info, listing, warning
from schemas.results import CalibrationResult, GeocentricResult
from schemas.settings import CalibrationSettings


def fit_lists(
    source: PointList, target: PointList, settings: CalibrationSettings, geocentric: bool | None
) -> tuple[CalibrationResult | GeocentricResult, list[Problem]]:
    """`geocentric` asks for the seven-parameter fit; None leaves it to the coordinates."""
    return fit_settled_lists(source, target, settings, geocentric)[:2]


def fit_settled_lists(
    source: PointList, target: PointList, settings: CalibrationSettings, geocentric: bool | None
) -> tuple[CalibrationResult | GeocentricResult, list[Problem], list[bool | None]]:
    """Also whether each list's X was taken as east; None for one that is not headed X and Y."""
    source, target, problems = paired(source, target)
    swaps: list[bool | None] = [None, None]
    on_earth = len(source.names) > 0 and all(
        looks_geocentric(p.coordinates) for p in (source, target)
    )
    if geocentric or (geocentric is None and on_earth):
        whole = np.isfinite(source.coordinates[:, 2] + target.coordinates[:, 2])
        if not whole.all():
            lacking = list(source.table["name"][~whole])
            problems.append(
                warning("no_coordinates", f"Left out for want of Z: {listing(lacking)}.")
            )
        names = list(source.table["name"][whole])
        result, found = calibrate_geocentric(
            names, source.coordinates[whole], target.coordinates[whole], settings
        )
        return result, problems + found, swaps
    if on_earth:
        raise InputError(
            "geocentric_lists",
            f"The lists hold geocentric X, Y, Z, which a {settings.method} fit in plan would "
            "distort. Use --method seven.",
        )

    def fit(given: PointList, measured: PointList) -> PlanCalibration:
        return calibrate_plan(
            source.names, given.coordinates[:, :2], measured.coordinates[:, :2], settings
        )

    swap: bool | None = False
    if source.axes == "xy":
        swap, problem = order_by_fit(source, lambda given: fit(given, target))
        problems.append(problem)
        source = source.settled(bool(swap))
        swaps = [swap, False if target.axes == "xy" else None]
        if target.axes == "xy":
            message = (
                "Both lists are headed X and Y. The target's X was taken as north; if it is east, "
                "give --axis-order east-north."
            )
            swap, problems[-1] = bool(swap), warning("axis_order", message, target.file)
    elif target.axes == "xy":
        swap, problem = order_by_fit(target, lambda measured: fit(source, measured))
        problems.append(problem)
        target = target.settled(bool(swap))
        swaps = [None, swap]
    if swap is None:
        return CalibrationResult(method=settings.method, passed=False), problems, swaps
    plan = fit(source, target)
    problems += plan.problems
    if not plan.result.passed:
        return plan.result, problems, swaps
    given, measured = source.coordinates, target.coordinates
    heights = calibrate_heights(source.names, given[:, :2], given[:, 2], measured[:, 2], settings)
    problems += heights.problems
    update = {"heights": heights.result, "passed": not has_errors(problems)}
    return plan.result.model_copy(update=update), problems, swaps


def paired(source: PointList, target: PointList) -> tuple[PointList, PointList, list[Problem]]:
    """Both lists cut to the names that they share, in the source's order."""
    exact = set(target.names)
    alike = look_alikes(source.names, target.names)
    wanted = list(alike.values())
    pairs = {name: to for name, to in alike.items() if to not in exact and wanted.count(to) == 1}
    table = target.table.assign(name=[pairs.get(name, name) for name in target.names])
    shared = source.table[source.table["name"].isin(table["name"])]
    problems = pairing_problems(pairs)
    for points, names in ((source, source.table["name"]), (target, table["name"])):
        if alone := list(names[~names.isin(shared["name"])]):
            problems.append(
                info("unpaired", f"In this list only, and not used: {listing(alone)}.", points.file)
            )
    table = table.set_index("name", drop=False).loc[shared["name"]].reset_index(drop=True)
    return (
        replace(source, table=shared.reset_index(drop=True)),
        replace(target, table=table),
        problems,
    )
