"""The listing of `compare`: the verdict, the last cycle, and each mark's history."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.report.listings.page import AS_FIGURE, Figure, Listing, Part, listing_style
from pipeline.report.monitoring_plot import monitoring_plot, movement_plan
from pipeline.report.tables import Table, Unit
from pipeline.report.words import Words
from schemas.answers.base import Record
from schemas.answers.monitoring import CompareAnswer, CycleSummary, as_ratio
from schemas.tables import Floats, Row
from schemas.units import SECONDS_PER
from schemas.wording import listing

# As many as fit across a printed page.
_CYCLES_ACROSS = 7
_MOST_HISTORY_CYCLES = 70


def monitoring_listing(
    answer: CompareAnswer,
    moves: pd.DataFrame,
    moments: Sequence[date | None],
    places: Mapping[str, Floats],
    language: str,
) -> Listing:
    style = listing_style(language, "monitoring")
    words = style.words
    units = _units(words, answer.rate_period)
    last = answer.cycles[-1]
    latest = moves[moves["cycle"] == len(answer.cycles)]
    confidence = f"{answer.confidence * 100:g}"
    figures = []
    if len(moves):
        drawing = monitoring_plot(AS_FIGURE, moves, moments, words)
        figures.append(Figure(drawing, words("series_caption")))
    # References stand far off, and would make the structure small.
    placed = latest[latest["name"].isin(list(places)) & ~latest["is_reference"]]
    if len(placed) > 1:
        drawing = movement_plan(AS_FIGURE, placed, places, words)
        figures.append(Figure(drawing, words("plan_caption")))
    parts = [
        Part("limits", [_limits(last, words)], note=words("limits_note")),
        Part("last_cycle", _marks(latest, units), note=words("marks_note", confidence=confidence)),
        Part("drawings", figures=figures),
        Part("structure", _structure(answer.cycles, units, words), note=words("structure_note")),
        Part("history", [_cycles(answer.cycles, words), *_history(moves, answer.cycles, words)]),
    ]
    verdict = _verdict(answer, len(latest), words)
    return Listing(style, words("title"), verdict, parts, _key_figures(answer, latest, words))


def _units(words: Words, period: str) -> dict[str, Unit]:
    millimetres = Unit(words("mm"), 1000, 1)
    years = SECONDS_PER[period] / SECONDS_PER["year"]
    per_period = f"{words('mm')}/{words(period)}"
    decimals = 1 if period == "year" else 2
    lengths = "north east horizontal settlement step mean largest differential lean"
    tilts = "tilt sd_tilt tilt_along tilt_across steepest"
    return (
        dict.fromkeys(lengths.split(), millimetres)
        | dict.fromkeys(tilts.split(), Unit(f"{words('mm')}/{words('m')}", 1000, 2))
        | dict.fromkeys(("azimuth", "dip"), Unit("°", math.degrees(1)))
        | dict.fromkeys(("twist", "sd_twist"), Unit("″", 3600, 1))
        | {
            "towards": Unit("°"),
            "rate": Unit(per_period, 1000 * years, decimals),
            "acceleration": Unit(f"{per_period}²", 1000 * years**2, 2 * decimals - 1),
        }
    )


def _verdict(answer: CompareAnswer, compared: int, words: Words) -> str:
    last = answer.cycles[-1]
    if not compared:
        movement = words("nothing_compared")
    elif last.moved:
        movement = words("marks_moved", names=listing(last.moved, 20))
    else:
        movement = words("none_moved")
    return f"{words('verdict_' + (answer.verdict or 'none').replace(' ', '_'))} {movement}"


def _key_figures(
    answer: CompareAnswer, latest: pd.DataFrame, words: Words
) -> list[tuple[str, str]]:
    last = answer.cycles[-1]
    sizes = {"largest_displacement": latest["horizontal"][~latest["is_reference"]].max()}
    if last.settlement:
        sizes["largest_settlement"] = last.settlement.largest
        sizes["column_differential"] = last.settlement.differential
    if last.tower:
        sizes[f"lean_by_{last.tower.method}"] = last.tower.lean
    millimetres = Unit("", 1000, 1)
    figures = [("cycle_count", str(len(answer.cycles)))]
    if last.when:
        figures.append(("last_cycle", last.when))
    return figures + [
        (key, f"{millimetres.text(size)} {words('mm')}")
        for key, size in sizes.items()
        if not math.isnan(size)
    ]


def _limits(last: CycleSummary, words: Words) -> Table:
    rows = [
        {
            "quantity": words(f"limit_{check.quantity}"),
            "worst": check.shown(check.value, words),
            "sd_worst": check.shown(check.sd_value, words),
            "at": words.value(check.at or "") if check.quantity == "twist" else check.at,
            "limit": check.shown(check.limit, words),
            "verdict": check.verdict,
        }
        for check in last.limits
    ]
    return Table("limits_table", pd.DataFrame(rows))


def _marks(latest: pd.DataFrame, units: Mapping[str, Unit]) -> list[Table]:
    """Heights are shown as settlements, so their steps and rates change sign too."""
    # A negative count is shown as an empty cell.
    since = latest["first_cycle"].where(latest["first_cycle"] > 1, -1)
    marks = latest[["name", "is_reference"]].assign(since=since)
    in_height = marks.assign(
        settlement=latest["settlement"],
        sd_settlement=latest["sd_height"],
        step=-latest["step_height"],
        rate=-latest["latest_rate_height"],
        acceleration=-latest["acceleration_height"],
        moved=latest["significance_height"] > 1,
    )
    in_plan = marks.join(latest[["north", "sd_north", "east", "sd_east"]]).assign(
        moved=latest["significance_plan"] > 1
    )
    vectors = latest[["name", "horizontal", "azimuth", "dip"]].assign(
        rate=latest["latest_rate_horizontal"], acceleration=latest["acceleration_horizontal"]
    )
    return [
        Table("marks_in_height", in_height.dropna(subset="settlement"), units=units),
        Table("marks_in_plan", in_plan.dropna(subset="north"), units=units),
        Table("vectors", vectors.dropna(subset="horizontal"), units=units),
    ]


def _structure(
    cycles: Sequence[CycleSummary], units: Mapping[str, Unit], words: Words
) -> list[Table]:
    makers = {
        "settlements": _settlements,
        "foundation": _foundation,
        "axis_tilts": _axes,
        "leans": _lean,
        "twists": _twists,
    }
    tables = []
    for key, rows_of in makers.items():
        rows = [
            {"cycle": number, "date": cycle.when} | row
            for number, cycle in enumerate(cycles, 1)
            for row in rows_of(cycle, words)
        ]
        tables.append(Table(key, pd.DataFrame(rows), units=units))
    return tables


def _fields(record: Record, names: str) -> Row:
    return {name: getattr(record, name) for name in names.split()}


def _settlements(cycle: CycleSummary, words: Words) -> Iterator[Row]:
    if settled := cycle.settlement:
        steepest = settled.steepest.tilt if settled.steepest else None
        yield _fields(settled, "mean largest differential") | {"steepest": steepest}


def _foundation(cycle: CycleSummary, words: Words) -> Iterator[Row]:
    if (settled := cycle.settlement) and settled.tilt is not None:
        others = {"towards": settled.tilt_direction, "as_ratio": as_ratio(settled.tilt)}
        yield _fields(settled, "tilt sd_tilt tilt_along tilt_across") | others


def _axes(cycle: CycleSummary, words: Words) -> Iterator[Row]:
    for axis in cycle.axes:
        sizes = _fields(axis, "to length difference tilt sd_tilt")
        yield {"from": axis.from_} | sizes | {"as_ratio": as_ratio(axis.tilt)}


def _lean(cycle: CycleSummary, words: Words) -> Iterator[Row]:
    if tower := cycle.tower:
        ratio = "" if tower.tilt is None else as_ratio(tower.tilt)
        yield _fields(tower, "lean sd_lean towards along across method") | {"as_ratio": ratio}


def _twists(cycle: CycleSummary, words: Words) -> Iterator[Row]:
    for twist in cycle.twists:
        section = words.value(twist.section)
        yield {"section": section, "twist": twist.angle, "sd_twist": twist.sd_angle}


def _cycles(cycles: Sequence[CycleSummary], words: Words) -> Table:
    rows = [
        {
            "cycle": number,
            "date": cycle.when,
            "file": Path(cycle.file).name if cycles[0].file != cycles[-1].file else "",
            "stable_plan": listing(cycle.stable.plan or []) if cycle.stable else "",
            "stable_height": listing(cycle.stable.height or []) if cycle.stable else "",
            "verdict": cycle.verdict,
        }
        for number, cycle in enumerate(cycles, 1)
    ]
    return Table("cycles", pd.DataFrame(rows))


def _history(moves: pd.DataFrame, cycles: Sequence[CycleSummary], words: Words) -> list[Table]:
    """A row for each mark and a column for each of the latest cycles, as such sheets are kept."""
    numbers = range(2, len(cycles) + 1)[-_MOST_HISTORY_CYCLES:]
    headings = {f"cycle_{n}": cycles[n - 1].when or f"{words('column_cycle')} {n}" for n in numbers}
    tables = []
    for key in ("settlement", "horizontal"):
        own = moves.dropna(subset=key)
        sheet = own.pivot(index="name", columns="cycle", values=key).reindex(own["name"].unique())
        for start in range(0, len(numbers), _CYCLES_ACROSS):
            block = sheet.reindex(columns=numbers[start : start + _CYCLES_ACROSS])
            data = block.dropna(how="all").add_prefix("cycle_").reset_index()
            units = dict.fromkeys(headings, Unit("", 1000, 1))
            tables.append(Table(f"history_{key}", data, units=units, headings=headings))
    return tables
