"""Trimble's DC file, from Survey Controller, Access and the site controllers."""

from parsers.controllers.dc.reader import parse
from parsers.controllers.dc.records import recognise

__all__ = ["parse", "recognise"]
