"""A planned network against its class, and the accuracy that would just meet it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.network.adjustment import Adjustment
from pipeline.network.closures import Angles
from pipeline.network.snooping import UNCHECKED
from pipeline.preanalysis import formulas
from schemas.network import VECTOR_KINDS, Network
from schemas.norms import Norms, TraverseClass, TrilaterationClass, class_named
from schemas.tables import Row, floats, rows_of
from schemas.units import ARCSECOND

_FEWEST_KNOWN_FOR_GNSS = 3
_LONGEST_VECTOR = 50_000.0


@dataclass(frozen=True)
class Check:
    """`follows_errors` is for a figure that better measurement would improve in proportion."""

    what: str
    value: float
    limit: float
    is_least: bool = False
    follows_errors: bool = False

    @property
    def margin(self) -> float:
        return self.value / self.limit if self.is_least else self.limit / max(self.value, 1e-12)

    @property
    def passed(self) -> bool:
        return self.margin >= 1 - 1e-9


def network_type(network: Network, has_traverses: bool) -> str:
    kinds = set(network.observations["kind"])
    if has_traverses:
        return "traverse"
    if kinds & {"angle", "direction"}:
        return "triangulation"
    return (
        "gnss"
        if kinds & set(VECTOR_KINDS)
        else "trilateration"
        if kinds & {"distance", "slope_distance"}
        else "levelling"
    )


def class_checks(
    predicted: Adjustment, traverses: list[Row], norms: Norms, wanted: str
) -> list[Check]:
    kind = network_type(predicted.solution.equations.network, bool(traverses))
    if kind == "traverse":
        norm = class_named(norms.traverse, wanted, "--class", None)
        return [
            *_angle_check(predicted, norm.angle_error),
            *(check for traverse in traverses for check in _traverse_checks(traverse, norm)),
        ]
    if kind == "levelling":
        return list(_levelling_checks(predicted, norms, wanted))
    if kind == "trilateration":
        return list(
            _figure_checks(predicted, class_named(norms.trilateration, wanted, "--class", None))
        )
    figure = class_named(norms.triangulation, wanted, "--class", None)
    if kind == "triangulation":
        return [*_angle_check(predicted, figure.angle_error), *_figure_checks(predicted, figure)]
    vectors = predicted.observations[predicted.observations["kind"] == "delta_north"]
    return [
        *side_check(predicted, figure.weakest_side),
        Check(
            "known points",
            int(predicted.points["fixed"].sum()),
            _FEWEST_KNOWN_FOR_GNSS,
            is_least=True,
        ),
        Check(
            "share of vectors in closed figures",
            float((vectors["redundancy"] > UNCHECKED).mean()),
            1,
            is_least=True,
        ),
        Check("longest vector, m", float(predicted.lines["horizontal"].max()), _LONGEST_VECTOR),
    ]


def side_check(predicted: Adjustment, ratio: float) -> Iterator[Check]:
    if side := predicted.weakest_side:
        yield Check(
            f"weakest side {side['from']}-{side['to']}, 1 in", side["relative"], ratio, True, True
        )


def _angle_check(predicted: Adjustment, limit: float) -> Iterator[Check]:
    if (sigma := float(predicted.solution.equations.network.angle_sigmas.max())) > 0:
        yield Check("angle error, arc seconds", sigma / ARCSECOND, limit, follows_errors=True)


def _traverse_checks(traverse: Row, norm: TraverseClass) -> Iterator[Check]:
    title = f"{traverse['stations'][0]}-{traverse['stations'][-1]}"
    yield Check(
        f"{title}: limiting error, 1 in", traverse["relative"], norm.relative_misclosure, True, True
    )
    longest = (norm.longest, norm.longest_to_node, norm.longest_between_nodes)[
        traverse.get("nodes", 0)
    ]
    for key, what, limit in (
        ("length", "length, m", longest),
        ("sides", "sides", norm.most_sides),
        ("longest_side", "longest side, m", norm.longest_side),
        ("shortest_side", "shortest side, m", norm.shortest_side),
    ):
        if limit and key in traverse:
            yield Check(f"{title}: {what}", traverse[key], limit, key == "shortest_side")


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
    """Of the triangles whose three sides are sighted, measured or fixed."""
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
    return [
        (abs(float(np.angle((places[b] - places[at]) / (places[c] - places[at])))), at)
        for at in list(linked)
        for b in linked[at] | (fixed - {at} if at in fixed else set())
        for c in linked[at] & (linked[b] | (fixed - {b} if b in fixed else set()))
    ]


def _levelling_checks(predicted: Adjustment, norms: Norms, wanted: str) -> Iterator[Check]:
    norm = class_named(norms.levelling, wanted, "--class", None)
    fixed = set(predicted.points["name"][predicted.points["fixed"]])
    yield Check(
        "share of lines in loops or between benchmarks",
        float((predicted.observations["redundancy"] > UNCHECKED).mean()),
        1,
        is_least=True,
    )
    lines = predicted.observations.dropna(subset="length")
    if norm.km_error and len(lines):
        yield Check(
            "error per km, m",
            float((floats(lines, "sigma") / np.sqrt(floats(lines, "length") / 1000)).max()),
            norm.km_error,
            follows_errors=True,
        )
    for row in rows_of(lines):
        if (
            limit := norm.longest
            if {row["from"], row["to"]} & fixed
            else norm.longest_between_nodes
        ):
            yield Check(f"{row['from']}-{row['to']}: length, m", row["length"], limit)


def needs(angle_sigma: float, distance_sigma: float, one_set: float) -> Row:
    """`one_set` is the error of an angle from one set with the instrument at hand."""
    return {
        "angle_sigma": math.degrees(angle_sigma) if angle_sigma > 0 else None,
        "distance_sigma": distance_sigma if distance_sigma > 0 else None,
        "sets": formulas.sets_needed(one_set, angle_sigma) if angle_sigma > 0 else None,
        "instrument": formulas.instrument_class(angle_sigma, distance_sigma)
        if angle_sigma > 0 or distance_sigma > 0
        else None,
    }


def network_needs(network: Network, checks: list[Check], one_set: float) -> Row | None:
    """Every planned error, scaled alike until the tightest check is just met."""
    if not (margins := [check.margin for check in checks if check.follows_errors]):
        return None
    distance = float(
        network.observations["sigma"][network.of_kind("distance", "slope_distance")].max()
    )
    return {
        "factor": min(margins),
        **needs(float(network.angle_sigmas.max()) * min(margins), distance * min(margins), one_set),
    }
