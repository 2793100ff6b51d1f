"""RW5 raw files of Carlson, TDS and their imitators."""

from parsers.controllers.rw5.reader import parse, recognise

__all__ = ["parse", "recognise"]
