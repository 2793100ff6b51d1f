"""Prints what `design` answers for a plan of erection work."""

from typing import TYPE_CHECKING

from pipeline.cli.console import say, say_table, shown, shown_mm

if TYPE_CHECKING:
    from schemas.answers.preanalysis import DesignAnswer
    from schemas.answers.works import DimensionChain, PlannedMethod


def show_plan(answer: "DesignAnswer") -> None:
    for method in answer.erection_methods or ():
        _show_method(method)
    if answer.parts:
        rows = [
            [part.name, *map(shown_mm, (part.smallest, part.largest, part.tolerance, part.error))]
            for part in answer.parts
        ]
        say_table(["Part, mm", "smallest", "largest", "tolerance", "error"], rows)
    for chain in answer.chains or ():
        _show_chain(chain)


def _fine_mm(metres: float) -> str:
    """Machinery is aligned to hundredths of a millimetre."""
    return f"{shown(metres, 2, 1000)} mm"


def _show_method(method: "PlannedMethod") -> None:
    limit = f"{_fine_mm(method.allowed)} allowed" if method.allowed else "no tolerance or class"
    say(f"{method.name}: error {_fine_mm(method.error)}, {limit}: {method.verdict}", "bold")
    terms = (f"{key} {_fine_mm(size)}" for key, size in method.terms.items() if size)
    say(f"  {', '.join(terms)}")
    if method.largest_station_offset is not None:
        say(f"  Stand within {method.largest_station_offset:.3f} m of the axis.")
    if method.sag is not None:
        say(f"  It sags {shown_mm(method.sag)} mm, and bears {method.greatest_tension:.1f} kg.")


def _show_chain(chain: "DimensionChain") -> None:
    say(f"{chain.name}: {chain.verdict}" if chain.planned else chain.name, "bold")
    if chain.building:
        say(
            f"  Making {shown_mm(chain.making)} mm and erection {shown_mm(chain.erection)} mm "
            f"give {shown_mm(chain.building)} mm."
        )
    if allowed := chain.allowed:
        say(
            f"  The survey may have {shown_mm(allowed.error)} mm: axes to {shown_mm(allowed.axes)} "
            f"mm (1:{allowed.axes_ratio:,.0f}), and plumbing to {shown_mm(allowed.plumbing)} mm "
            f"(1:{allowed.plumbing_ratio:,.0f})."
        )
    if chain.planned:
        say(f"  As planned, it has {shown_mm(chain.planned.error)} mm.")
