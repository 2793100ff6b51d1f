"""Carrier frequencies, and a session's observations laid out by epoch and satellite."""

import numpy as np

from schemas.rinex import Session, SystemRecords
from schemas.tables import Floats, Indices

# In metres per second.
LIGHT = 299_792_458.0
# Carriers by their RINEX 3.04 band number. BeiDou has its own carriers on two of the numbers.
_MEGAHERTZ = {"1": 1575.42, "2": 1227.60, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795}
_BEIDOU = _MEGAHERTZ | {"2": 1561.098, "6": 1268.52}
# GLONASS gives each satellite a channel: the carrier of channel 0, and the step between channels.
_GLONASS = {"1": (1602.0, 0.5625), "2": (1246.0, 0.4375)}
# Each system's bands, in the order in which they are taken.
BANDS = {"G": "125", "R": "12", "E": "157", "C": "26715", "J": "125"}
# The bit of RINEX's loss-of-lock indicator that says lock was lost since the last epoch.
LOST_LOCK = 1
# In hertz. Combining two carriers that are any nearer would magnify their noise too much.
_LEAST_SEPARATION = 1e8
# RINEX numbers satellites with two digits, so a table this long has room for every one.
_SATELLITE_NUMBERS = 256


def frequency(system: str, band: str, channel: float = 0.0) -> float:
    """A band's carrier frequency in hertz. Only GLONASS ("R") has a `channel`.

    >>> frequency("R", "1", channel=-4)
    1599750000.0
    """
    if system == "R":
        centre, step = _GLONASS[band]
        return (centre + channel * step) * 1e6
    return (_BEIDOU if system == "C" else _MEGAHERTZ)[band] * 1e6


def codes_on(records: SystemRecords, kinds: str, band: str) -> dict[str, int]:
    """The codes of these kinds on a band that hold anything, with their counts, fullest first."""
    counts = {
        code: int(np.isfinite(values).sum())
        for code, values in records.values.items()
        if code[0] in kinds and code[1:2] == band
    }
    fullest_first = sorted(counts, key=lambda code: -counts[code])
    return {code: counts[code] for code in fullest_first if counts[code]}


def best_signals(records: SystemRecords, system: str) -> list[tuple[str, str | None]]:
    """The range code, and the phase code if there is one, of at most two bands.

    They are the first bands that are well apart and have over half as many ranges as the fullest.
    """
    signals = {}
    counts = {}
    for band in BANDS[system]:
        if ranges := codes_on(records, "CP", band):
            code, counts[band] = next(iter(ranges.items()))
            signals[band] = (code, next(iter(codes_on(records, "L", band)), None))
    if not signals:
        return []
    first, *others = (band for band in signals if counts[band] > max(counts.values()) / 2)
    for band in others:
        if abs(frequency(system, band) - frequency(system, first)) > _LEAST_SEPARATION:
            return [signals[first], signals[band]]
    return [signals[first]]


def laid_out(
    session: Session, system: str, values: Floats, epochs: Indices, numbers: Indices
) -> Floats:
    """One code's values with a row for each of `epochs` and a column for each of `numbers`."""
    records = session.systems[system]
    rows = np.full(session.count, -1, dtype=np.int32)
    rows[epochs] = np.arange(len(epochs))
    columns = np.full(_SATELLITE_NUMBERS, -1, dtype=np.int16)
    columns[numbers] = np.arange(len(numbers))
    # What is not wanted lands in a spare last row and column.
    table = np.full((len(epochs) + 1, len(numbers) + 1), np.nan)
    table[rows[records.epoch], columns[records.number]] = values
    # An epoch that is asked for twice was filled in once.
    return table[rows[epochs], :-1]


def numbers_in(records: SystemRecords) -> Indices:
    """The numbers of the satellites that have records, in order."""
    return np.flatnonzero(np.bincount(records.number))


def names_of(system: str, numbers: Indices) -> list[str]:
    return [f"{system}{number:02}" for number in numbers.tolist()]
