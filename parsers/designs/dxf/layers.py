"""Which layers are read, and what each one yielded."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

from parsers.designs.dxf.shapes import Contents
from schemas.drawing_layer import DrawingLayer, LayerState


class Layers:
    """`patterns` is the `layers` setting. CAD ignores case in a layer's name."""

    def __init__(self, drawing: Any, patterns: Sequence[str]) -> None:
        self._patterns = [pattern.casefold() for pattern in patterns]
        self._hidden: dict[str, LayerState] = {
            layer.dxf.name.casefold(): "frozen" if layer.is_frozen() else "off"
            for layer in drawing.layers
            if layer.is_off() or layer.is_frozen()
        }

    def is_wanted(self, layer: str) -> bool:
        if self._patterns:
            return any(fnmatchcase(layer.casefold(), pattern) for pattern in self._patterns)
        return layer.casefold() not in self._hidden

    def is_read(self, layer: str, kind: str) -> bool:
        """Freezing a block's layer hides all of it. Switching it off spares its other layers."""
        state = self._hidden.get(layer.casefold())
        if state is None or (kind == "INSERT" and state == "off"):
            return True
        return kind not in ("TEXT", "MTEXT") and self.is_wanted(layer)

    def state(self, layer: str) -> LayerState:
        if self.is_wanted(layer):
            return "read"
        return self._hidden.get(layer.casefold(), "not chosen")


def account(
    layers: Layers, found: Contents, others: Counter[tuple[str, str]]
) -> tuple[DrawingLayer, ...]:
    """`others` counts what the layers yielded besides points and lines, by layer and kind."""
    yielded = Counter((mark.layer, str(mark.kind)) for mark in found.marks) + others
    lines = [outline for outline in found.outlines if not outline.is_circle]
    yielded.update((line.layer, "line") for line in lines if line.is_wanted)
    unused = found.left + Counter((line.layer, "line") for line in lines if not line.is_wanted)
    gave: dict[str, dict[str, int]] = defaultdict(dict)
    left: dict[str, dict[str, int]] = defaultdict(dict)
    for tally, by_layer in ((yielded, gave), (unused, left)):
        for (layer, kind), count in tally.items():
            by_layer[layer][kind] = count
    points = Counter(mark.layer for mark in found.marks)
    return tuple(
        DrawingLayer(
            name=name,
            state=layers.state(name),
            points=points[name],
            yielded=gave[name],
            left=left[name],
        )
        for name in sorted(gave.keys() | left.keys())
    )
