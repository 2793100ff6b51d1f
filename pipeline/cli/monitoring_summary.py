"""What `setout compare` prints of the last cycle."""

from typing import TYPE_CHECKING

from pipeline.cli.console import say, say_table, shown, shown_mm
from schemas.units import SECONDS_PER
from schemas.wording import listing

if TYPE_CHECKING:
    from schemas.answers.monitoring import CompareAnswer, CycleSummary, Settlement

_MOST_LEANS = 12


def show_comparison(answer: "CompareAnswer") -> None:
    last = answer.cycles[-1]
    _show_displacements(answer)
    if last.settlement:
        _show_settlement(last.settlement)
    for axis in last.axes:
        say(
            f"Tilt from {axis.from_} to {axis.to}: {_per_metre(axis.tilt)} +/- "
            f"{_per_metre(axis.sd_tilt)} mm/m, which is {shown_mm(axis.difference)} mm in "
            f"{axis.length:.2f} m."
        )
    for cycle in answer.cycles[-_MOST_LEANS:]:
        _show_lean(cycle)
    for twist in last.twists:
        # Any marks give a twist, so one within its errors is not worth a line.
        if abs(twist.angle) > 2 * twist.sd_angle:
            say(
                f'Twist of the {twist.section}: {twist.angle * 3600:.1f}" +/- '
                f'{twist.sd_angle * 3600:.1f}", positive clockwise.'
            )
    if last.limits:
        rows = [
            [
                own.quantity,
                own.shown(own.value),
                own.shown(own.sd_value),
                own.at or "",
                own.shown(own.limit),
                own.verdict,
            ]
            for own in last.limits
        ]
        say_table(["Limit on", "largest", "error", "at", "limit", ""], rows)
        say(f"Verdict: {answer.verdict}.", "bold")


def _show_displacements(answer: "CompareAnswer") -> None:
    marks = [mark for mark in answer.displacements if mark.cycle == len(answer.cycles)]
    moved = listing(answer.cycles[-1].moved) or ("none" if marks else "not known")
    since = "the" if all(mark.first_cycle == 1 for mark in marks) else "each mark's"
    say(f"Moved since {since} first cycle, at {answer.confidence:.1%} confidence: {moved}.", "bold")

    period = answer.rate_period
    per_period = 1000 * SECONDS_PER[period] / SECONDS_PER["year"]
    each = "an hour" if period == "hour" else f"a {period}"
    decimals = 1 if period == "year" else 2
    columns = {
        "north": [shown_mm(mark.north) for mark in marks],
        "east": [shown_mm(mark.east) for mark in marks],
        "height": [shown_mm(mark.height) for mark in marks],
        f"plan {each}": [shown(mark.rate_horizontal, decimals, per_period) for mark in marks],
        f"height {each}": [shown(mark.rate_height, decimals, per_period) for mark in marks],
        "from cycle": [str(mark.first_cycle) if mark.first_cycle > 1 else "-" for mark in marks],
    }
    filled = {title: cells for title, cells in columns.items() if set(cells) - {"-"}}
    rows = [
        [mark.name, *(cells[row] for cells in filled.values()), "MOVED" if mark.moved else ""]
        for row, mark in enumerate(marks)
    ]
    say_table(["Mark, mm", *filled, ""], sorted(rows, key=lambda cells: not cells[-1]))
    if len(answer.cycles) > 2 and any(title.endswith(each) for title in filled):
        say("The rates are means since the first cycle. --listing gives the latest ones.")


def _per_metre(tilt: float | None) -> str:
    return shown(tilt, 3, 1000)


def _show_settlement(settled: "Settlement") -> None:
    say(
        f"Settlement: mean {shown_mm(settled.mean)} mm, largest {shown_mm(settled.largest)} mm, "
        f"differential {shown_mm(settled.differential)} mm."
    )
    if settled.tilt is not None:
        say(
            f"Tilt: {_per_metre(settled.tilt)} +/- {_per_metre(settled.sd_tilt)} mm/m, down "
            f"towards {round(settled.tilt_direction or 0) % 360} degrees."
        )
    if settled.tilt_along is not None:
        say(
            f"Along the building it is {_per_metre(settled.tilt_along)} mm/m, and across it, down "
            f"to the right, {_per_metre(settled.tilt_across)} mm/m."
        )


def _show_lean(cycle: "CycleSummary") -> None:
    tower = cycle.tower
    if tower is None or tower.sd_lean == tower.lean == 0:
        return
    what = "Lean" if tower.method == "centres" else f"Lean gained since cycle {tower.since_cycle},"
    say(
        f"{what} in {cycle.when or cycle.file}: {shown_mm(tower.lean)} +/- "
        f"{shown_mm(tower.sd_lean)} mm towards {round(tower.towards) % 360} degrees."
    )
