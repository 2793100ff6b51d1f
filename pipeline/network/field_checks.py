"""A network's closures, each against its limit, with what to say about those that fail."""

from dataclasses import dataclass, field, replace

from pipeline.network.closures import Angles, Closure, angle_closures, vector_loops
from pipeline.network.traverses import Traverses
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
    if wanted and (seconds := norms.triangle_misclosure(wanted)):
        limit = seconds * ARCSECOND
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


def _traverses(network: Network) -> Traverses | None:
    """None where there is no fixed point for one to start from, or too many stations."""
    fixed = network.points[network.points["plan_role"] == "fixed"].dropna(subset="north")
    if fixed.empty or network.observations["from"].nunique() > _MOST_STATIONS:
        return None
    known = dict(zip(texts(fixed, "name"), floats(fixed, COORDINATES), strict=True))
    return Traverses(network.observations, known, network.scale)


def traverse_routes(network: Network) -> list[list[str]]:
    """Where the network is made of traverses, and not of triangles that happen to hold one."""
    traverses = _traverses(network)
    if traverses is None or any(Angles(network).triangles()):
        return []
    return list(traverses.routes())


def check_network(network: Network, norms: Norms, wanted: str | None) -> FieldChecks:
    """The figures, and the traverses between fixed points."""
    if wanted:
        class_named(norms.triangulation | norms.traverse_classes, wanted, "--class", None)
    checks = check_figures(network, norms, wanted)
    if (traverses := _traverses(network)) is None:
        return checks
    if wanted and wanted in norms.traverse_classes:
        results, failures = traverses.close(norms.traverse_table(wanted), wanted)
        return replace(checks, traverses=results, problems=[*checks.problems, *failures])
    return replace(checks, traverses=traverses.close(norms.traverse, list(norms.traverse)[-1])[0])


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
