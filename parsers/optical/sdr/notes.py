"""SDR notes that describe a job and change none of its numbers."""

import re

from parsers.collector import Collector
from parsers.fixed_fields import report_note

# By origin: corrections in force, the prism constant already applied, the job's settings, the
# view sent, a job copied from, a line set out, a tolerance exceeded, and a set's heading.
_HARMLESS_ORIGINS = frozenset({"CP", "PC", "JS", "OO", "CJ", "LN", "TL", "SC"})
# What Nikon and Spectra instruments write of their settings and resections.
_HARMLESS_TEXT = re.compile(
    r".*<JOB>|.*:dHA=|Std Dev of Coords|Zero azimuth: North|Zero VA: Zenith"
    r"|(?:Software|Instrument|Angle Units|Coord Order|Client|Description|Tilt Correction"
    r"|Projection correction|C&R correction):"
)


def report(line: str, out: Collector) -> None:
    text = line[4:].strip()
    if line[2:4] in _HARMLESS_ORIGINS or _HARMLESS_TEXT.match(text):
        return
    if text.startswith(("Zero azimuth:", "Zero VA:")):
        out.unused("note", text, effect="an unusual zero of a circle")
    elif line[2:4] not in ("NM", "OS") and ":" in text:
        # As Trimble's "Deleted point: 12", whose shot is not in the file. One label counts them.
        out.unused("note", text.partition(":")[0])
    else:
        report_note(line, out)
