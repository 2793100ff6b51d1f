"""The sketch on a setup's sheet: north is up, and the station and its points are to scale."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.setting_out.setups import PlannedSetup
from schemas.tables import Floats, floats, texts

# In the drawing's own units, of which a letter is about 5 wide and 9 high.
WIDTH = 400
HEIGHT = 200
_MARGIN = 26
_EDGE = 12
_LETTER = 5.2
_LINE = 9
_MOST_LABELS = 120
_Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Symbol:
    """`kind` is station, backsight, check or point. One that `is_beyond` is drawn at the edge."""

    kind: str
    x: float
    y: float
    is_beyond: bool = False
    # Degrees clockwise from north, as seen from the station.
    heading: float = 0.0


@dataclass(frozen=True)
class Label:
    text: str
    x: float
    y: float
    is_mark: bool


@dataclass(frozen=True)
class Sketch:
    """The station is the first symbol. The scale bar is `bar` long, and stands for `metres`."""

    symbols: list[Symbol]
    labels: list[Label]
    bar: float
    metres: float


def sketch_of(setup: PlannedSetup, most: int) -> Sketch:
    """Of the first `most` points."""
    points = setup.points[:most]
    sights = {"backsight": setup.backsight, "check": setup.check}
    places = floats(points, ["north", "east"])
    framed = np.vstack([setup.place[:2], places if len(places) else setup.backsight.place[:2]])
    low, high = framed.min(axis=0), framed.max(axis=0)
    room = np.array([HEIGHT, WIDTH]) - 2 * _MARGIN
    scale = float((room / np.maximum(high - low, 1.0)).min())

    def drawn(place: Floats) -> Floats:
        offset = (place[..., :2] - (low + high) / 2) * scale
        return np.stack([WIDTH / 2 + offset[..., 1], HEIGHT / 2 - offset[..., 0]], axis=-1)

    station = drawn(setup.place)
    named = [(setup.station, Symbol("station", *station.tolist()))]
    named += [
        (sight.name, _towards(kind, station, drawn(sight.place)))
        for kind, sight in sights.items()
        if sight
    ]
    named += [
        (name, Symbol("point", x, y))
        for name, (x, y) in zip(texts(points, "name"), drawn(places).tolist(), strict=True)
    ]
    longest = WIDTH / 5 / scale
    decade = 10 ** math.floor(math.log10(longest))
    metres = max(step * decade for step in (1, 2, 5) if step * decade <= longest * 1.001)
    return Sketch([symbol for _, symbol in named], _labels(named), metres * scale, metres)


def _towards(kind: str, station: Floats, mark: Floats) -> Symbol:
    """At the mark, or where the line to it leaves the frame."""
    step = mark - station
    room = np.where(step > 0, np.array([WIDTH, HEIGHT]) - _EDGE - station, station - _EDGE)
    share = min(1.0, float((room / np.maximum(np.abs(step), 1e-9)).min()))
    x, y = (station + share * step).tolist()
    return Symbol(kind, x, y, share < 1, math.degrees(math.atan2(step[0], -step[1])))


def _labels(named: list[tuple[str, Symbol]]) -> list[Label]:
    """A point's name is left out where it would cover another name, a symbol or a sight line."""
    centres = np.array([(symbol.x, symbol.y) for _, symbol in named])
    ends = [(own.x, own.y) for _, own in named[1:3] if own.kind != "point"]
    centres = np.vstack([centres, *(np.linspace(centres[0], end, WIDTH // 4) for end in ends)])
    taken: list[_Box] = []
    labels = []
    stride = math.ceil(len(named) / _MOST_LABELS)
    for name, symbol in named[:3] + named[3::stride]:
        is_mark = symbol.kind != "point"
        boxes = _boxes(
            symbol, len(name) * _LETTER * (1.25 if is_mark else 1), 7 if is_mark else 2.5
        )
        free = next((box for box in boxes if _is_free(box, taken, centres)), None)
        if box := free or (boxes[0] if is_mark and boxes else None):
            taken.append(box)
            labels.append(Label(name, (box[0] + box[2]) / 2, box[3] - 1.5, is_mark))
    return labels


def _boxes(symbol: Symbol, width: float, gap: float) -> list[_Box]:
    """Above, below, right and left of it, where that is in the frame: left, top, right, bottom.

    A long name goes only to a side: above a row of points, it could be any one's.
    """
    is_long = symbol.kind == "point" and width > 4 * _LETTER
    corners = (
        (symbol.x - width / 2, symbol.y - gap - _LINE),
        (symbol.x - width / 2, symbol.y + gap),
        (symbol.x + gap, symbol.y - _LINE / 2),
        (symbol.x - gap - width, symbol.y - _LINE / 2),
    )
    return [
        (left, top, left + width, top + _LINE)
        for left, top in (corners[2:] if is_long else corners)
        if 0 <= left <= WIDTH - width and 0 <= top <= HEIGHT - _LINE
    ]


def _is_free(box: _Box, taken: list[_Box], centres: Floats) -> bool:
    left, top, right, bottom = box
    is_covered = (centres > (left - 2, top - 2)) & (centres < (right + 2, bottom + 2))
    return not is_covered.all(axis=1).any() and not any(
        left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
        for other in taken
    )
