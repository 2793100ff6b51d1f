"""DXF drawings: points, piles, outlines and building axes, with their names."""

from parsers.designs.dxf.entities import APPLICATION
from parsers.designs.dxf.loading import recognise
from parsers.designs.dxf.reader import parse

__all__ = ["APPLICATION", "parse", "recognise"]
