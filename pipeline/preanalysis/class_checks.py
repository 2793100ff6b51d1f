"""A planned network against its class, and the accuracy that would just meet it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.network.adjustment import Adjustment
from pipeline.network.closures import Angles
from pipeline.network.snooping import UNCHECKED
from pipeline.preanalysis import formulas
from schemas.network import VECTOR_KINDS, Network
from schemas.norms import Norms, SiteClass, TraverseClass, TrilaterationClass, class_named
from schemas.problems import InputError
from schemas.tables import Row, floats, rows_of
from schemas.units import ARCSECOND

# The usual rules for GNSS control: three known points, and dual-frequency vectors up to 50 km.
_FEWEST_KNOWN_FOR_GNSS = 3
_LONGEST_VECTOR = 50_000.0
# Stands in for a value of zero, so that its margin is finite.
_LEAST_VALUE = 1e-12
# A value that equals its limit but for rounding passes.
_MARGIN_ROUNDING = 1e-9


@dataclass(frozen=True)
class Check:
    """A predicted `value` and its `limit`, both in the unit that `what` names.

    The limit is a maximum, or a minimum if `is_least`. `follows_errors` marks a value that better
    measurement would improve in proportion, unlike a length or a count.
    """

    what: str
    value: float
    limit: float
    is_least: bool = False
    follows_errors: bool = False

    @property
    def margin(self) -> float:
        """How many times better than its limit the value is: 1 at the limit, NaN if unknown."""
        if self.is_least:
            return self.value / self.limit
        return self.limit / max(self.value, _LEAST_VALUE)

    @property
    def passed(self) -> bool:
        return self.margin >= 1 - _MARGIN_ROUNDING


def network_type(network: Network, has_traverses: bool) -> str:
    """The kind of network, which decides the table of classes that it is held to."""
    kinds = set(network.observations["kind"])
    if has_traverses:
        return "traverse"
    if kinds & {"angle", "direction"}:
        return "triangulation"
    if kinds & set(VECTOR_KINDS):
        return "gnss"
    if kinds & {"distance", "slope_distance"}:
        return "trilateration"
    return "levelling"


def class_checks(
    predicted: Adjustment, traverses: list[Row], norms: Norms, wanted: str
) -> list[Check]:
    """Every check that the class named `wanted` makes of this kind of network."""
    kind = network_type(predicted.solution.equations.network, bool(traverses))
    if kind == "levelling":
        return list(_levelling_checks(predicted, norms, wanted))
    tables: dict[str, Mapping[str, object]] = {
        "traverse": norms.traverse,
        "trilateration": norms.trilateration,
    }
    own = tables.get(kind, norms.triangulation)
    class_named({**own, **norms.site_classes}, wanted, "--class", None)
    if wanted not in own:
        checks = list(_site_checks(predicted, traverses, norms.site_classes[wanted]))
        return [*checks, *_gnss_checks(predicted)] if kind == "gnss" else checks
    if kind == "traverse":
        norm = norms.traverse[wanted]
        return [
            *_angle_check(predicted, norm.angle_error),
            *(check for traverse in traverses for check in _traverse_checks(traverse, norm)),
        ]
    if kind == "trilateration":
        return list(_figure_checks(predicted, norms.trilateration[wanted]))
    figure = norms.triangulation[wanted]
    if kind == "triangulation":
        return [*_angle_check(predicted, figure.angle_error), *_figure_checks(predicted, figure)]
    return [*side_check(predicted, figure.weakest_side), *_gnss_checks(predicted)]


def _site_checks(predicted: Adjustment, traverses: list[Row], norm: SiteClass) -> Iterator[Check]:
    """Angles and distances as measured, sides as adjusted, and any traverses and levelled lines."""
    yield from _angle_check(predicted, norm.angle_error)
    observed = predicted.observations
    distances = observed[observed["kind"].isin(["distance", "slope_distance"])]
    sides = predicted.lines.dropna(subset="sd_horizontal")
    for what, table, length, error in (
        ("distance", distances, "value", "sigma"),
        ("adjusted side", sides, "horizontal", "sd_horizontal"),
    ):
        if table.empty:
            continue
        errors = floats(table, error)
        limits = np.maximum(norm.length, floats(table, length) / norm.ratio)
        worst = int(np.argmax(errors / limits))
        title = f"{what} {table['from'].iloc[worst]}-{table['to'].iloc[worst]}, error in m"
        yield Check(title, float(errors[worst]), float(limits[worst]), follows_errors=True)
    for traverse in traverses:
        yield from _traverse_checks(traverse, norm.as_traverse())
    yield from _km_check(predicted, norm.km_error)


def _gnss_checks(predicted: Adjustment) -> Iterator[Check]:
    # The classes are of plan control, so a known point needs no height.
    known_points = int((predicted.solution.equations.roles[:, 0] == "fixed").sum())
    yield Check("known points", known_points, _FEWEST_KNOWN_FOR_GNSS, is_least=True)
    # A vector is three observations, so one of its components stands for it.
    vectors = predicted.observations[predicted.observations["kind"] == "delta_north"]
    checked_share = float((vectors["redundancy"] > UNCHECKED).mean())
    yield Check("share of vectors in closed figures", checked_share, 1, is_least=True)
    yield Check("longest vector, m", float(predicted.lines["horizontal"].max()), _LONGEST_VECTOR)


def side_check(predicted: Adjustment, ratio: float) -> Iterator[Check]:
    """The weakest side's relative error against 1:`ratio`, if the network has sides."""
    if side := predicted.weakest_side:
        what = f"weakest side {side['from']}-{side['to']}, 1 in"
        yield Check(what, side["relative"], ratio, is_least=True, follows_errors=True)


def _angle_check(predicted: Adjustment, limit: float) -> Iterator[Check]:
    if (sigma := float(predicted.solution.equations.network.angle_sigmas.max())) > 0:
        yield Check("angle error, arc seconds", sigma / ARCSECOND, limit, follows_errors=True)


def _traverse_checks(traverse: Row, norm: TraverseClass) -> Iterator[Check]:
    title = f"{traverse['stations'][0]}-{traverse['stations'][-1]}"
    yield Check(
        f"{title}: limiting error, 1 in",
        traverse["relative"],
        norm.relative_misclosure,
        is_least=True,
        follows_errors=True,
    )
    # The length allowed depends on how many of the two ends are nodes rather than known points.
    longest_by_nodes = (norm.longest, norm.longest_to_node, norm.longest_between_nodes)
    longest = longest_by_nodes[traverse.get("nodes", 0)]
    for key, what, limit in (
        ("length", "length, m", longest),
        ("sides", "sides", norm.most_sides),
        ("longest_side", "longest side, m", norm.longest_side),
        ("shortest_side", "shortest side, m", norm.shortest_side),
    ):
        if limit and key in traverse:
            yield Check(f"{title}: {what}", traverse[key], limit, is_least=key == "shortest_side")


def _figure_checks(predicted: Adjustment, norm: TrilaterationClass) -> Iterator[Check]:
    yield from side_check(predicted, norm.weakest_side)
    lengths = predicted.lines["horizontal"].dropna()
    if norm.longest_side and len(lengths):
        yield Check("longest side, m", float(lengths.max()), norm.longest_side)
    if norm.shortest_side and len(lengths):
        yield Check("shortest side, m", float(lengths.min()), norm.shortest_side, is_least=True)
    if corners := _corners(predicted):
        least, at = min(corners)
        yield Check(
            f"least angle, at {at}, degrees", math.degrees(least), norm.least_angle, is_least=True
        )


def _corners(predicted: Adjustment) -> list[tuple[float, str]]:
    """Each angle in radians, with its point, of the triangles whose sides are observed or fixed."""
    equations = predicted.solution.equations
    places = {
        name: complex(*place[:2])
        for name, place in zip(equations.names, predicted.solution.places, strict=True)
    }
    linked = Angles(equations.network).linked
    for row in rows_of(predicted.lines.dropna(subset="horizontal")):
        linked[row["from"]].add(row["to"])
        linked[row["to"]].add(row["from"])
    fixed = {
        name
        for name, role in zip(equations.names, equations.roles[:, 0], strict=True)
        if role == "fixed"
    }

    def neighbours(name: str) -> set[str]:
        """The line between two fixed points is a known side, though nobody observes it."""
        return linked[name] | (fixed - {name} if name in fixed else set())

    def angle(at: str, first: str, second: str) -> float:
        return abs(float(np.angle((places[first] - places[at]) / (places[second] - places[at]))))

    return [
        (angle(at, first, second), at)
        for at in list(linked)
        for first in neighbours(at)
        for second in linked[at] & neighbours(first)
    ]


def _km_check(predicted: Adjustment, limit: float | None) -> Iterator[Check]:
    observed = predicted.observations
    lines = observed[observed["kind"] == "dh"].dropna(subset="length")
    if limit and len(lines):
        km_errors = floats(lines, "sigma") / np.sqrt(floats(lines, "length") / 1000)
        yield Check("error per km, m", float(km_errors.max()), limit, follows_errors=True)


def _levelling_checks(predicted: Adjustment, norms: Norms, wanted: str) -> Iterator[Check]:
    norm = class_named(norms.levelling_classes, wanted, "--class", None)
    checked_share = float((predicted.observations["redundancy"] > UNCHECKED).mean())
    yield Check("share of lines in loops or between benchmarks", checked_share, 1, is_least=True)
    if norm.setup_error is None and predicted.observations["length"].isna().any():
        raise InputError(
            "bad_sigma",
            f'The class "{wanted}" limits the error per kilometre, and some lines have no length. '
            "Add length_km, or choose another class.",
        )
    yield from _km_check(predicted, norm.km_error)
    lines = predicted.observations.dropna(subset="length")
    benchmarks = set(predicted.points["name"][predicted.points["fixed"]])
    for row in rows_of(lines):
        reaches_benchmark = row["from"] in benchmarks or row["to"] in benchmarks
        limit = norm.longest if reaches_benchmark else norm.longest_between_nodes
        if limit:
            yield Check(f"{row['from']}-{row['to']}: length, m", row["length"], limit)


def needs(angle_sigma: float, distance_sigma: float, one_set: float) -> Row:
    """What it takes to reach an angle error in radians and a distance error in metres.

    Either is NaN if the network does not measure it. `one_set` is the error of an angle from one
    set with the instrument at hand, in radians. The result gives the angle error in degrees.
    """
    has_angles = angle_sigma > 0
    has_distances = distance_sigma > 0
    instrument = None
    if has_angles or has_distances:
        instrument = formulas.instrument_class(angle_sigma, distance_sigma)
    return {
        "angle_sigma": math.degrees(angle_sigma) if has_angles else None,
        "distance_sigma": distance_sigma if has_distances else None,
        "sets": formulas.sets_needed(one_set, angle_sigma) if has_angles else None,
        "instrument": instrument,
    }


def network_needs(network: Network, checks: list[Check], one_set: float) -> Row | None:
    """The `needs` when every planned error is scaled alike until the tightest check is just met.

    None if no check depends on the errors of measurement.
    """
    margins = [check.margin for check in checks if check.follows_errors]
    if not margins:
        return None
    factor = min(margins)
    is_distance = network.of_kind("distance", "slope_distance")
    distance_sigma = float(network.observations["sigma"][is_distance].max())
    angle_sigma = float(network.angle_sigmas.max())
    return {"factor": factor, **needs(angle_sigma * factor, distance_sigma * factor, one_set)}
