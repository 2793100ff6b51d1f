"""Carrier frequencies, and a session's observations laid out by epoch and satellite."""

import numpy as np

from schemas.rinex import Session, SystemRecords
from schemas.tables import Floats, Indices

LIGHT = 299_792_458.0
_MEGAHERTZ = {"1": 1575.42, "2": 1227.60, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795}
_BEIDOU = {"2": 1561.098, "6": 1268.52}
_GLONASS = {"1": (1602.0, 0.5625), "2": (1246.0, 0.4375)}
# Each system's bands, in the order in which they are taken.
BANDS = {"G": "125", "R": "12", "E": "157", "C": "26715", "J": "125"}


def frequency(system: str, band: str, channel: float = 0.0) -> float:
    if system == "R":
        return (_GLONASS[band][0] + channel * _GLONASS[band][1]) * 1e6
    return (_MEGAHERTZ | _BEIDOU if system == "C" else _MEGAHERTZ)[band] * 1e6


def codes_on(records: SystemRecords, kinds: str, band: str) -> dict[str, int]:
    """The codes of these kinds on a band that hold anything, with their counts, fullest first."""
    counts = {
        code: int(np.isfinite(values).sum())
        for code, values in records.values.items()
        if code[0] in kinds and code[1:2] == band
    }
    return dict(
        sorted(
            ((code, count) for code, count in counts.items() if count), key=lambda item: -item[1]
        )
    )


def best_signals(records: SystemRecords, system: str) -> list[tuple[str, str | None]]:
    """The range code and phase code of the two best bands."""
    found = [
        (next(iter(ranges.items())), next(iter(codes_on(records, "L", band)), None))
        for band in BANDS[system]
        if (ranges := codes_on(records, "CP", band))
    ]
    most = max((count for (_, count), _ in found), default=0)
    signals = [(code, phase) for (code, count), phase in found if count > most / 2]
    return (
        signals[:1]
        + [
            signal
            for signal in signals[1:]
            if abs(frequency(system, signal[0][1]) - frequency(system, signals[0][0][1])) > 1e8
        ][:1]
    )


def laid_out(
    session: Session, system: str, values: Floats, epochs: Indices, numbers: Indices
) -> Floats:
    """One code's values with a row for each of `epochs` and a column for each of `numbers`."""
    records = session.systems[system]
    rows, columns = np.full(session.count, -1, dtype=np.int32), np.full(256, -1, dtype=np.int16)
    rows[epochs], columns[numbers] = np.arange(len(epochs)), np.arange(len(numbers))
    # What is not wanted lands in a spare last row and column.
    table = np.full((len(epochs) + 1, len(numbers) + 1), np.nan)
    table[rows[records.epoch], columns[records.number]] = values
    return table[:-1, :-1]


def numbers_in(records: SystemRecords) -> Indices:
    return np.flatnonzero(np.bincount(records.number))


def names_of(system: str, numbers: Indices) -> list[str]:
    return [f"{system}{number:02}" for number in numbers.tolist()]
