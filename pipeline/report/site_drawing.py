"""The site plan: where each symbol goes, in the units of a picture 1000 wide with north up."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.report.cut_and_fill import coloured_points, level_band
from pipeline.report.design_lines import design_pieces, line_path
from pipeline.report.outcome import Outcome
from schemas.tables import Floats, flags, floats, rows_of

WIDTH = 1000
# Symbols and vectors are sized in screen pixels, so that they stay legible at any zoom.
VECTOR_PIXELS = 40
_LONGEST_VECTOR = 75
_MOST_SYMBOLS = 600
_MOST_DOTS = 12_000
_MOST_SIGHTS = 1_500
_MARGIN = 0.1


@dataclass(frozen=True)
class Symbol:
    kind: str
    name: str
    x: float
    y: float
    # Pixels right and down, and whether it was too long to draw in full.
    vector: tuple[float, float, bool] | None = None
    # Semi-axes in pixels, and the major one's azimuth in degrees.
    ellipse: tuple[float, float, float] | None = None


@dataclass
class Plan:
    height: int
    metres_per_unit: float
    vector_millimetres: float
    symbols: list[Symbol] = field(default_factory=list)
    dots: dict[str, str] = field(default_factory=dict)
    sights: str = ""
    design_lines: str = ""
    is_thinned: bool = False
    outside: int = 0
    # How near its surface a point is drawn as on level.
    level_millimetres: float = 0.0
    # The north and east of the picture's middle.
    centre: Floats = field(default_factory=lambda: np.zeros(2))
    # The names of each kind that is drawn as dots, and where every one of them lies.
    dotted: list[tuple[list[str], Floats]] = field(default_factory=list)

    def drawn(self, north_east: Floats) -> Floats:
        north, east = ((north_east - self.centre) / self.metres_per_unit).T
        return np.column_stack([WIDTH / 2 + east, self.height / 2 - north]).round(3)

    def nearest_dot(self, x: float, y: float) -> str | None:
        gaps = [(np.hypot(*(at - [x, y]).T), names) for names, at in self.dotted]
        return min(((own.min(), names[own.argmin()]) for own, names in gaps), default=(0, None))[1]

    def add_lines(self, pieces: Floats) -> None:
        """Each row is north and east of a piece's start, then of its end."""
        ends = self.drawn(pieces.reshape(-1, 2)).reshape(-1, 4)
        self.design_lines = line_path(ends, WIDTH, self.height)

    @property
    def kinds(self) -> set[str]:
        return {symbol.kind for symbol in self.symbols} | {
            kind for kind, dots in self.dots.items() if dots
        }

    @property
    def scale_bar(self) -> tuple[float, float]:
        """Its length in metres, and in per cent of the picture's width."""
        metres = round_down(self.metres_per_unit * WIDTH / 4)
        return metres, metres / self.metres_per_unit / WIDTH * 100


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten.

    >>> round_down(37), round_down(0.7)
    (20.0, 0.5)
    """
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def site_plan(outcome: Outcome) -> Plan | None:
    layers = _layers(outcome)
    places = {kind: floats(table, ["north", "east"]) for kind, table in layers.items()}
    if not any(map(len, places.values())):
        return None
    plan = _plan_of(layers, *_extent(places))
    plan.add_lines(design_pieces(outcome))
    plan.level_millimetres = level_band(outcome) * 1000
    for kind, table in coloured_points(outcome).items():
        if len(table):
            _add_dots(plan, kind, plan.drawn(floats(table, ["north", "east"])))
    ends = plan.drawn(_sight_lines(outcome).reshape(-1, 2)).reshape(-1, 4)
    plan.sights = "".join("M{:.2f} {:.2f}L{:.2f} {:.2f}".format(*line) for line in ends.tolist())
    return plan


def plan_of_lists(lists: dict[str, pd.DataFrame], pieces: Floats) -> Plan | None:
    """Lists of points by their kind of symbol, and lines, with nothing left outside the picture."""
    columns = ["name", "north", "east", "vector_north", "vector_east", "major"]
    layers = {
        kind: table.reindex(columns=columns).dropna(subset=["north", "east"])
        for kind, table in lists.items()
    }
    places = [floats(table, ["north", "east"]) for table in layers.values()]
    everything = np.vstack([*places, pieces.reshape(-1, 2)])
    if not len(everything):
        return None
    plan = _plan_of(layers, everything.min(axis=0), everything.max(axis=0))
    plan.add_lines(pieces)
    return plan


def _plan_of(layers: dict[str, pd.DataFrame], low: Floats, high: Floats) -> Plan:
    span = np.maximum(high - low, 1.0) * (1 + 2 * _MARGIN)
    height = int(np.clip(WIDTH * span[0] / span[1], 420, 820))
    scale = max(span[1] / WIDTH, span[0] / height)
    good = [
        np.hypot(*floats(table, ["vector_north", "vector_east"]).T)
        for kind, table in layers.items()
        if kind in ("control", "pass")
    ]
    longest = np.nanmax(np.concatenate([*good, [0.004]]))
    plan = Plan(height, scale, round_down(longest * 2500), centre=(low + high) / 2)
    pixels_per_metre = VECTOR_PIXELS / (plan.vector_millimetres / 1000)
    for kind, table in layers.items():
        at = plan.drawn(floats(table, ["north", "east"]))
        plan.outside += int(
            np.sum((np.abs(at - [WIDTH / 2, height / 2]) > [WIDTH / 2, height / 2]).any(axis=1))
        )
        if len(table) <= _MOST_SYMBOLS:
            plan.symbols += [
                _symbol(kind, row, x, y, pixels_per_metre)
                for row, (x, y) in zip(rows_of(table), at.tolist(), strict=True)
            ]
        else:
            _add_dots(plan, kind, at)
            plan.dotted.append((table["name"].tolist(), at))
    return plan


def _add_dots(plan: Plan, kind: str, at: Floats) -> None:
    shown = at[:: math.ceil(len(at) / _MOST_DOTS)]
    plan.dots[kind] = "".join(f"M{x:.2f} {y:.2f}h0" for x, y in shown.tolist())
    plan.is_thinned |= len(shown) < len(at)


def _extent(places: dict[str, Floats]) -> tuple[Floats, Floats]:
    """The site, less any stray point so far off that it would shrink the rest to a dot."""
    everything = np.vstack(list(places.values()))
    distance = np.linalg.norm(everything - np.median(everything, axis=0), axis=1)
    near = everything[distance <= 10 * max(np.quantile(distance, 0.75), 10.0)]
    return near.min(axis=0), near.max(axis=0)


def _symbol(
    kind: str, row: dict[str, float], x: float, y: float, pixels_per_metre: float
) -> Symbol:
    vector = ellipse = None
    length = math.hypot(row["vector_north"], row["vector_east"]) * pixels_per_metre
    if length > 0:
        factor = pixels_per_metre * min(1, _LONGEST_VECTOR / length)
        vector = (
            round(row["vector_east"] * factor, 1),
            round(-row["vector_north"] * factor, 1),
            length > _LONGEST_VECTOR,
        )
    if kind not in ("point", "design") and 0 < row["major"] * pixels_per_metre < _LONGEST_VECTOR:
        ellipse = (
            round(row["major"] * pixels_per_metre, 1),
            round(row["minor"] * pixels_per_metre, 1),
            round(math.degrees(row["major_azimuth"]), 1),
        )
    return Symbol(kind, str(row["name"]), x, y, vector, ellipse)


def _layers(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Each kind's points, the most important first, as they take the labels' room first."""
    marks, calibrated = outcome.marks, outcome.calibrated
    if (
        marks["north"].isna().all()
        and not outcome.control.defines_plan
        and calibrated.plane is not None
    ):
        north, east = calibrated.plane.project(
            floats(marks, "latitude"), floats(marks, "longitude")
        ).T
        marks = marks.assign(north=north, east=east)
    control = outcome.control.listed.table
    residuals = {r.name: r for r in calibrated.result.residuals} if calibrated.result else {}
    control = control.assign(
        **{
            f"vector_{key}": [
                getattr(residuals.get(name), key, math.nan) for name in control["name"]
            ]
            for key in ("north", "east")
        }
    )
    rejected = flags(control["name"].isin(outcome.control.untrusted("plan")))
    pegs = outcome.checked.points.assign(
        vector_north=outcome.checked.points["delta_north"],
        vector_east=outcome.checked.points["delta_east"],
    )
    layers = {
        "rejected": control[rejected],
        "fail": pegs[pegs["verdict"] == "fail"],
        "control": control[~rejected],
        "station": outcome.surveyed.stations.drop_duplicates("name", keep="last"),
        "pass": pegs[pegs["verdict"] == "pass"],
        "backsight": marks[marks["name"].isin(_backsights(outcome))],
        "design": outcome.design.points.table if outcome.design.points else marks[:0],
        "point": marks[~marks["name"].isin(pegs["measured_as"])],
    }
    taken = set[str]()
    for kind, table in layers.items():
        is_placed = ~np.isnan(floats(table, ["north", "east"])).any(axis=1)
        table = table.reindex(columns=["name", "north", "east", "vector_north", "vector_east"])
        table = table[is_placed & ~flags(table["name"].isin(taken))]
        if kind != "point":
            taken |= set(table["name"].tolist())
        layers[kind] = table
    drawn = {kind: table for kind, table in layers.items() if len(table) <= _MOST_SYMBOLS}
    ellipses = _ellipses(outcome, {name for table in drawn.values() for name in table["name"]})
    return layers | {kind: table.join(ellipses, on="name") for kind, table in drawn.items()}


def _backsights(outcome: Outcome) -> set[str]:
    return {name for placement, _ in outcome.surveyed.sighted for name in placement.backsights}


def _ellipses(outcome: Outcome, names: set[str]) -> pd.DataFrame:
    """By name. Where only a point's two standard errors are known, they are its semi-axes."""
    marks = outcome.marks[outcome.marks["name"].isin(names)].set_index("name")
    ellipses = pd.DataFrame(
        {"major": marks["sd_north"], "minor": marks["sd_east"], "major_azimuth": 0.0}
    )
    if (adjustment := outcome.surveyed.adjusted.adjustment) is not None:
        points = adjustment.points[adjustment.points["major"] > 0].set_index("name")
        ellipses = points[list(ellipses)].combine_first(ellipses)
    return ellipses


def _sight_lines(outcome: Outcome) -> Floats:
    """To backsights and other stations always; to every target if they are few."""
    sighted = outcome.surveyed.sighted
    if not sighted:
        return np.empty((0, 4))
    marks = outcome.marks[outcome.marks["north"].notna()]
    places = dict(
        zip(marks["name"].tolist(), floats(marks, ["north", "east"]).tolist(), strict=True)
    )
    stations = set(outcome.surveyed.stations["name"])
    shows_all = sum(len(targets) for _, targets in sighted) <= 150
    lines = [
        [*placement.place[:2], *places[target]]
        for placement, targets in sighted
        for target in targets
        if target in places and (shows_all or target in stations or target in placement.backsights)
    ]
    return np.array(lines[:_MOST_SIGHTS]).reshape(-1, 4)
