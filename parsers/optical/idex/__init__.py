"""Leica's IDEX (.idx), from TPS300 to 800, Builder and FlexLine instruments."""

from parsers.optical.idex.reader import parse, recognise

__all__ = ["parse", "recognise"]
