"""Walks the model space and the blocks in it, nested, arrayed, scaled and mirrored."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from parsers.designs.dxf.attributes import read_attributes
from parsers.designs.dxf.entities import read_entity
from parsers.designs.dxf.layers import Layers
from parsers.designs.dxf.loading import lines_of_handles, too_large
from parsers.designs.dxf.numbering import Slot, slots_of
from parsers.designs.dxf.shapes import Contents
from parsers.designs.dxf.symbols import as_inserted
from parsers.source import Source
from schemas.limits import MAX_BLOCK_DEPTH, MAX_DRAWING_OBJECTS
from schemas.problems import InputError
from schemas.tables import Floats

MISSING_BLOCK = "INSERT of a missing block or an external reference"


class Walker:
    def __init__(self, source: Source, drawing: Any, layers: Layers, metres: float) -> None:
        self._source = source
        self._drawing = drawing
        self._layers = layers
        self._metres = metres
        self._lines = lines_of_handles(source)
        self._blocks: dict[tuple[str, str], Contents] = {}
        self.slots: list[Slot] = []

    def model_space(self) -> Contents:
        """In metres."""
        found = self._contents(self._drawing.modelspace(), "0", 0)
        return found if self._metres == 1 else found.placed(np.diag([*[self._metres] * 3, 1.0]))

    def _contents(self, entities: Any, inherited: str, depth: int) -> Contents:
        found = Contents()
        for entity in entities:
            kind, layer = entity.dxftype(), entity.dxf.get("layer", "0")
            # In a block, layer 0 stands for the layer that the block is inserted on.
            layer = inherited if layer == "0" else layer
            if (depth and kind == "ATTDEF") or entity.dxf.get("invisible", 0):
                found.left[layer, "invisible"] += kind != "ATTDEF"
                continue
            if not self._layers.is_read(layer, kind):
                found.left[layer, "hidden"] += 1
                continue
            if kind == "INSERT":
                own = self._insert(entity, layer, depth)
            else:
                own = read_entity(entity, layer, self._metres)
            self._stamp(own, entity, layer)
            if not depth and self._layers.is_wanted(layer) and self._layers.is_read(layer, "POINT"):
                self.slots += slots_of(entity, own.marks, layer, self._metres)
            found.add(own)
            self._check_size(len(found))
        return found

    def _stamp(self, own: Contents, entity: Any, layer: str) -> None:
        """An object is wanted if its own layer is, or that of a block around it."""
        is_wanted = self._layers.is_wanted(layer)
        is_insert = entity.dxftype() == "INSERT"
        line = self._lines.get(entity.dxf.handle, -1)
        for mark in own.marks:
            mark.is_wanted = is_wanted or (is_insert and mark.is_wanted)
            mark.line = line
        for outline in own.outlines:
            outline.is_wanted = is_wanted or (is_insert and outline.is_wanted)
            outline.line = line
        for face in own.faces:
            face.is_wanted = is_wanted or (is_insert and face.is_wanted)

    def _check_size(self, count: int) -> None:
        if count > MAX_DRAWING_OBJECTS:
            finding = f"has over {MAX_DRAWING_OBJECTS:,} objects, counting those in its blocks"
            raise too_large(self._source, finding)

    def _insert(self, insert: Any, layer: str, depth: int) -> Contents:
        found = Contents()
        block = insert.block()
        if block is None or block.block.is_xref:
            found.left[layer, MISSING_BLOCK] += 1
            return found
        if depth >= MAX_BLOCK_DEPTH:
            message = (
                f'Block "{block.name}" contains itself, or lies over {MAX_BLOCK_DEPTH} blocks '
                "deep. Audit the drawing in CAD, or explode the block."
            )
            raise InputError("damaged_drawing", message, self._source.name)
        if (block.name, layer) not in self._blocks:
            self._blocks[block.name, layer] = self._contents(block, layer, depth + 1)
        inside = self._blocks[block.name, layer]
        attributes = read_attributes(insert)
        is_hidden = not self._layers.is_read(layer, "POINT") or (
            not len(inside) and any(kind == "hidden" for _, kind in inside.left)
        )
        if not is_hidden:
            inside = as_inserted(inside, insert, layer, attributes, self._metres)
        self._check_size(insert.mcount * max(len(inside), 1))
        for matrix in _copies(insert):
            found.add(inside.placed(matrix))
        if depth or insert.mcount > 1:
            for mark in found.marks:
                mark.is_declared = False
        if insert.mcount > 1 and attributes.name:
            # Every copy in an array shows the same attribute, so it names the array.
            for mark in found.marks:
                mark.name = ""
                mark.group = attributes.name
        found.left.update((layer, f"attribute {tag}") for tag in attributes.unused)
        return found


def _copies(insert: Any) -> Iterator[Floats]:
    """The matrix of each copy. An array turns with its block, but its spacing is not scaled."""
    dxf = insert.dxf
    matrix = np.array(list(insert.matrix44().rows()))
    if insert.mcount == 1:
        yield matrix
        return
    ocs = insert.ocs()
    cosine, sine = np.cos(np.radians(dxf.rotation)), np.sin(np.radians(dxf.rotation))
    to_next_column = np.array(ocs.to_wcs((cosine, sine, 0)).xyz) * dxf.column_spacing
    to_next_row = np.array(ocs.to_wcs((-sine, cosine, 0)).xyz) * dxf.row_spacing
    for row in range(dxf.row_count if dxf.row_spacing else 1):
        for column in range(dxf.column_count if dxf.column_spacing else 1):
            moved = matrix.copy()
            moved[3, :3] += row * to_next_row + column * to_next_column
            yield moved
