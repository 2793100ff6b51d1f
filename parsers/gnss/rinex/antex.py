"""Receiver antennas' phase centres, from ANTEX 1.x."""

import re

import numpy as np

from parsers.collector import Collector
from schemas.rinex import Antennas, PhaseCentre, antenna_name

_FREQUENCY = re.compile(r"(?ms)^   (\w\d\d) +START OF FREQUENCY *\n(.*?)^[^\n]*END OF FREQUENCY")


def read_antex(text: str, is_cut: bool, out: Collector) -> Antennas:
    header, *blocks = text.replace("\r", "").split("START OF ANTENNA")
    models, line = {}, header.count("\n") + 1
    for block in blocks:
        try:
            title = _labelled(block, "TYPE / SERIAL NO")
            _labelled(block, "END OF ANTENNA")
            # One with a serial number is a satellite's, or a single antenna's own calibration.
            if not title[20:40].strip():
                models[antenna_name(title[:20])] = _frequencies(block)
        except ValueError:
            out.skipped("an antenna is damaged or cut short", line)
        line += block.count("\n")
    if is_cut:
        out.warn(
            "file_cut",
            "The file is cut short; the antennas before the cut were read. Copy it again.",
            line,
        )
    return Antennas(models)


def _labelled(block: str, label: str) -> str:
    end = block.index(label)
    return block[block.rfind("\n", 0, end) + 1 : end]


def _frequencies(block: str) -> dict[str, PhaseCentre]:
    first, last, step = map(float, _labelled(block, "ZEN1 / ZEN2 / DZEN").split())
    centres = {}
    for name, body in _FREQUENCY.findall(block):
        offset, *rows = body.splitlines()
        variations = np.array([row[8:].split() for row in rows[1:] or rows], dtype=float) / 1000
        if (
            variations.ndim != 2
            or step <= 0
            or variations.shape[1] != round((last - first) / step) + 1
        ):
            raise ValueError(name)
        zeniths = np.radians(np.linspace(first, last, variations.shape[1]))
        centres[name] = PhaseCentre(
            np.array([float(offset[at : at + 10]) for at in (0, 10, 20)]) / 1000,
            zeniths,
            variations,
        )
    return centres
