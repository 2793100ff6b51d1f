"""DXF drawings: points, piles, outlines and building axes, with their names."""

from parsers.designs.dxf.loading import APPLICATION, recognise
from parsers.source import Source
from schemas.field_data import FieldData

__all__ = ["APPLICATION", "parse", "recognise"]


def parse(source: Source) -> FieldData:
    # The reader is large, and most jobs have no drawing.
    from parsers.designs.dxf import reader

    return reader.parse(source)
