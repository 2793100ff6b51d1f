"""Leica GSI-8 and GSI-16, from total stations and digital levels."""

from parsers.optical.gsi.reader import parse, recognise

__all__ = ["parse", "recognise"]
