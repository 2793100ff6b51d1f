"""A network's closures, each against its limit, with what to say about those that fail."""

import math
from dataclasses import dataclass, field, replace

from pipeline.network.closures import Angles, Closure, angle_closures, vector_loops
from pipeline.network.sightings import Sightings
from pipeline.terrestrial.model import Known, Setup, Sight
from pipeline.terrestrial.traverses import close_traverses
from schemas.network import COORDINATES, Network
from schemas.norms import Norms, class_named
from schemas.problems import Problem, error, info, listing, warning
from schemas.results import TraverseResult
from schemas.tables import floats, texts
from schemas.units import ARCSECOND, millimetres

# Beyond this, closures run to tens of thousands and say less than the adjustment's own tests.
_MOST_STATIONS = 1_000


@dataclass(frozen=True)
class FieldChecks:
    closures: list[Closure] = field(default_factory=list)
    traverses: list[TraverseResult] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def check_figures(network: Network, norms: Norms, wanted: str | None) -> FieldChecks:
    """With a class, its limit applies to triangles and a failure is an error."""
    if network.observations["from"].nunique() > _MOST_STATIONS:
        return FieldChecks(
            problems=[
                info(
                    "closures_skipped",
                    f"Closures are not listed for over {_MOST_STATIONS:,} stations.",
                )
            ]
        )
    closures = [*angle_closures(network), *vector_loops(network)]
    if wanted in norms.triangulation:
        limit = norms.triangulation[str(wanted)].triangle_misclosure * ARCSECOND
        closures = [replace(c, limit=limit) if c.kind == "triangle" else c for c in closures]
    failed = sorted(
        (c for c in closures if not c.passed), key=lambda c: c.limit / abs(c.misclosure)
    )
    message = (
        f"{len(failed)} of {len(closures)} closures are over their limits: "
        f"{listing(list(map(_described, failed)), 5)}. Check the observations that they share."
    )
    return FieldChecks(
        closures, [], [(error if wanted else warning)("closure", message)] if failed else []
    )


def _known_points(network: Network) -> dict[str, Known]:
    fixed = network.points[network.points["plan_role"] == "fixed"].dropna(subset="north")
    if network.observations["from"].nunique() > _MOST_STATIONS:
        return {}
    return {
        name: Known(place, 0.0, "control")
        for name, place in zip(texts(fixed, "name"), floats(fixed, COORDINATES), strict=True)
    }


def traverse_routes(network: Network, norms: Norms) -> list[list[str]]:
    """Where the network is made of traverses, and not of triangles that happen to hold one."""
    known = _known_points(network)
    if not known or any(Angles(network).triangles()):
        return []
    return [
        found.stations
        for found in close_traverses(
            _setups(network), known, norms.traverse, next(iter(norms.traverse)), 1.0
        )[0]
    ]


def check_network(network: Network, norms: Norms, wanted: str | None) -> FieldChecks:
    """The figures, and the traverses between fixed points."""
    if wanted:
        class_named(norms.triangulation | norms.traverse, wanted, "--class", None)
    checks = check_figures(network, norms, wanted)
    if not (known := _known_points(network)):
        return checks
    judged = wanted if wanted in norms.traverse else list(norms.traverse)[-1]
    traverses, problems = close_traverses(_setups(network), known, norms.traverse, str(judged), 1.0)
    return replace(
        checks,
        traverses=traverses,
        problems=[*checks.problems, *(problems if wanted in norms.traverse else [])],
    )


def _setups(network: Network) -> list[Setup]:
    sightings, setups = Sightings(network), []
    first = network.observations.drop_duplicates("from").set_index("from")
    for station, bundles in sightings.at.items():
        file, line = str(first["file"][station]), int(first["line"][station])
        for bundle in bundles:
            sights = [
                Sight(
                    target,
                    reading,
                    sightings.lengths[station].get(target, math.nan),
                    math.nan,
                    1,
                    False,
                    "",
                    line,
                )
                for target, reading in bundle.readings.items()
            ]
            setups.append(Setup(station, file, line, sights=sights))
    return setups


def shown_closure(closure: Closure, value: float) -> str:
    if closure.kind == "loop":
        return millimetres(value)
    return f"{value * 1e6:.0f} ppm" if closure.kind == "pole" else f'{value / ARCSECOND:.1f}"'


def _described(closure: Closure) -> str:
    sizes = (
        f"{shown_closure(closure, closure.misclosure)} (limit "
        f"{shown_closure(closure, closure.limit)})"
    )
    return f"{closure.kind} {'-'.join(closure.points)} {sizes}"
