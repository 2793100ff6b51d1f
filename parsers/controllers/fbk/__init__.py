"""Autodesk's field book (.fbk): a file of Civil 3D's survey commands."""

from parsers.controllers.fbk.reader import parse, recognise

__all__ = ["parse", "recognise"]
