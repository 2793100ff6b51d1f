"""Which of RW5's records, fields and notes are known, so that any other is reported.

A log repeats a few shapes many times, so a record is judged by its set of tags alone.
"""

import re

from parsers.collector import Collector
from parsers.controllers.rw5.optical import SHOT_RECORDS
from parsers.controllers.rw5.record import Fields
from parsers.leftovers import sounds_moving

_PLACE = "N E EL"
# The tags that each record's reader takes; and, after the bar, those that change no coordinate.
_TAGS = {
    "JB": "DT TM | NM",
    "MO": "AD UN SF AU EO | EC",
    "LS": "HI HR",
    "OC": f"OP {_PLACE}",
    "BK": "BP BS BC | OP",
    "DP": "PN",
    "AH": "DC MA RA | ME",
    "GPS": "PN LA LN EL ET HT CL",
    "EP": "TM LA LN EL ET HT RH RN RE RV DH DV GM CL",
    "BP": "PN LA LN EL ET HT AG PA AT SR | SG",
    "GT": "PN SW ST | EW ET",
    "G1": "BP PN DX DY DZ",
    "G2": "VX VY VZ",
    "G3": "XY XZ YZ",
    **dict.fromkeys(("SP", "AP", "GS"), f"PN {_PLACE} CL"),
    **dict.fromkeys(SHOT_RECORDS, "OP FP BP AR AL DR DL AZ BR ZE VA SD HD CE HR | FE"),
}
_KNOWN_TAGS = {
    kind: frozenset({"", *(tag.ljust(2) for tag in tags.split() if tag != "|")})
    for kind, tags in _TAGS.items()
}
_MOVING_TAGS = {
    "HI": "an instrument height",
    "HR": "a pole height",
    "PC": "a prism constant",
    **dict.fromkeys(("OL", "LR", "VD"), "an offset"),
}
# Equipment, the map grid, attributes, and stake-out reports.
HARMLESS_RECORDS = frozenset(
    "G4 CS ES EQ RX ST CG PJ PE DT DG AT FC CF DE DL OE GK SD SL SR HCAT HCBS HCDP HCRV".split()
)
# Known, but not used: what each is, and what it holds that could move a coordinate.
UNUSED_RECORDS = {
    **dict.fromkeys(("HA", "VA", "CT", "RP"), ("controller's calibration in record", "")),
    **dict.fromkeys(("BL", "CV"), ("vector in record", "")),
    # The shot that goes with it holds the result.
    "OF": ("pointing for an offset shot in record", ""),
    "EE": ("record", "an edit of a GNSS point"),
}
_HARMLESS_NOTE = re.compile(
    "|".join(
        (
            # The software and the equipment.
            r"(?:\w+ )?(?:Surv(?:CE|PC|X|Star|Pad)|LandStar|Cube-?a|FieldGenius|Survey Pro)",
            r"Version |\w+ RW5 format|CRD:|Equipment|Antenna|RTK Method|EDM Mode|SIMULATED",
            r"GNSSLOG|GPS Log File|Base Configuration|Set Collection|Entered .*H[RI]|MO,",
            # The controller's way to its grid, which setout makes for itself.
            r"Locali[sz]ation|Number of Locali|Geoid Sep|Grid Adjustment",
            r"(?:GPS|TS) Scale|Scale Point",
            # What the shot beside the note already holds.
            r"P\.C\. mm Applied|Measured Offset|(?:Left|Right|In|Out|Up|Down) Offset",
            # Statistics, a bubble's readings, and reports of checks and of stake-out.
            r"(?:Nor|Eas|Elv) (?:Min|Avg)|StdDev|Averaged |Pole Incline|Incline adj|GSR[DL],",
            r"Calculated|Measured:|Delta|Residuals|Closure|Points Used|CTS[A-Z]\d|Stake",
        )
    ),
    re.IGNORECASE,
)
_DISABLED_RECORD = re.compile(r"([A-Z][A-Z\d]{1,5}),(?:[A-Z]{2}|[NE] )")
_LABEL = re.compile(r"[^:=]*?(?=\s*[:=]|\s+[-+]?\d|$)")
_DECIMAL = re.compile(r"\d+(?:\.\d+)?")


def report_fields(kind: str, fields: Fields, out: Collector) -> None:
    """Report the record's fields that its reader does not know."""
    known = _KNOWN_TAGS[kind]
    if fields.keys() <= known:
        return
    for tag in sorted(fields.keys() - known):
        effect = _MOVING_TAGS.get(tag, "") if re.search("[1-9]", fields[tag]) else ""
        out.unused(f"{kind} field", tag, effect=effect)


def report_note(note: str, out: Collector) -> None:
    """Report a note that no reader took, unless it is known to be harmless."""
    note = note.strip("- ")
    if not note or _HARMLESS_NOTE.match(note):
        return
    if record := _DISABLED_RECORD.match(note):
        out.unused("record in a note", record[1])
        return
    found = _LABEL.match(note[:80])
    label = found[0] if found and found[0] else note
    # An offset of zero or a scale of one changes nothing.
    has_amount = any(float(text) not in (0, 1) for text in _DECIMAL.findall(note, len(label)))
    is_suspect = has_amount and sounds_moving(label)
    out.unused("note", label, effect="what may be a correction" if is_suspect else "")
