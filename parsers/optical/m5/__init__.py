"""Trimble and Zeiss M5 and its narrower relatives R4, R5 and REC500: total stations and DiNi."""

from parsers.optical.m5.reader import parse, recognise

__all__ = ["parse", "recognise"]
