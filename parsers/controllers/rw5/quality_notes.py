"""The notes after a GPS record that say how good it is."""

import math
import re

from parsers.collector import Collector
from parsers.gnss.solution_status import is_status_word, solution_status
from parsers.numbers import BadRecordError, number, quoted
from schemas.tables import Row

_LABELS = {
    "hrms": "HRMS|HSDV|HSIG|HSD|RMSH|H RMS|СКО ПЛАН|СКП ПЛАН",
    "vrms": "VRMS|VSDV|VSIG|VSD|RMSV|V RMS|СКО ВЫС|СКП ВИС",
    "north_rms": "NRMS|NSDV|NSIG",
    "east_rms": "ERMS|ESDV|ESIG",
    "satellites": "SATS|SAT|SVS|SATELLITES|SATELITES|SATÉLITES|SATELLITI|SATELLITEN|СПУТНИКИ|"
    "СУПУТНИКИ|NUMBER OF SATELLITES",
    "age": "AGE|EDAD|IDADE|ÂGE|ALTER|ETÀ|LATENCY|ВОЗРАСТ|ВІК",
    "hdop": "HDOP",
    "vdop": "VDOP",
    "pdop": "PDOP",
    "status": "STATUS|ESTADO|ESTATUS|STATUT|ETAT|ÉTAT|STATO|DURUM|СТАТУС|СТАН|РЕШЕНИЕ|РІШЕННЯ",
}
_COLUMN = {label: column for column, labels in _LABELS.items() for label in labels.split("|")}
_HARMLESS = frozenset({"TDOP", "GDOP"})
_NOT_RECORDED = frozenset({"", "N/A", "NA", "-", "--"})
_AVERAGE = re.compile(r"(.+?) (?:AVG|AVERAGE|PROM|PROMEDIO|MEDIA|MÉDIA|MOY|MITTEL)\.?$")
_READINGS = {
    "VALID READINGS": "epochs",
    "LECTURAS VALIDAS": "epochs",
    "LECTURAS VÁLIDAS": "epochs",
    "FIXED READINGS": "fixed_epochs",
    "LECTURAS FIJAS": "fixed_epochs",
}
_FIRST_COUNT = re.compile(r"\s*(?:XY:\s*)?(\d{1,7})(?:\s|/|$)")


def read_quality(note: str, shot: Row, out: Collector) -> bool:
    """Add what `note` (less its dashes) says to `shot`; False if it is no quality note.

    Where a point has both, the averages win over the one-line note, which is its last epoch's.
    """
    label, _, rest = note.partition(":")
    label = label.strip().upper()
    if label in _READINGS:
        found = _FIRST_COUNT.match(rest)
        if found is None:
            raise BadRecordError(f"the count of readings {quoted(rest)} is not a number")
        shot[_READINGS[label]] = float(found[1])
    elif label in _COLUMN or ("DOP" in rest and "," in rest):
        _read_one_line(note, shot, out)
    elif (average := _AVERAGE.match(label)) and average[1] in _COLUMN:
        text = rest.split(maxsplit=1)[0] if rest.strip() else ""
        shot[_COLUMN[average[1]]] = _value(text, average[1])
    else:
        return False
    if "north_rms" in shot and "east_rms" in shot:
        shot.setdefault("hrms", math.hypot(shot["north_rms"], shot["east_rms"]))
    return True


def forget_working_values(shot: Row) -> None:
    shot.pop("north_rms", None)
    shot.pop("east_rms", None)


def _read_one_line(note: str, shot: Row, out: Collector) -> None:
    for piece in note.split(","):
        label, colon, text = piece.partition(":")
        column = _COLUMN.get(label.strip().upper())
        if column == "status":
            shot["status"] = solution_status(text)
        elif column is not None:
            if column not in shot:
                shot[column] = _value(text, label.strip())
        elif not colon and piece.strip().isdigit():
            raise BadRecordError(f"the value {quoted(piece)} has no label")
        elif not text[-1:].isdigit() and is_status_word(text):
            shot["status"] = solution_status(text)
        elif text.strip() and label.strip().upper() not in _HARMLESS:
            out.unused("quality value", label)


def _value(text: str, label: str) -> float:
    try:
        value = number(text, label)
    except BadRecordError:
        if text.strip().upper() in _NOT_RECORDED:
            return math.nan
        raise
    if value < 0:
        raise BadRecordError(f"{label} {quoted(text)} is negative")
    return value
