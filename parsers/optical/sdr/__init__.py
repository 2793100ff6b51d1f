"""Sokkia SDR33 and SDR2x, as Sokkia, Nikon, Spectra and Trimble write them."""

from parsers.optical.sdr.reader import parse, recognise

__all__ = ["parse", "recognise"]
