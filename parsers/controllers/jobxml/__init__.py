"""Trimble JobXML: a log of records linked by IDs, in metres and decimal degrees."""

from parsers.controllers.jobxml.reader import parse, recognise

__all__ = ["parse", "recognise"]
