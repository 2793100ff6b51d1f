"""A session's position from its code ranges alone, good to a few metres."""

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import (
    LIGHT,
    best_signals,
    frequency,
    laid_out,
    names_of,
    numbers_in,
)
from schemas.rinex import SYSTEMS, Session
from schemas.tables import Floats

_LEAST_SINE = 0.17
_WILD = 30.0


def single_point(session: Session, orbits: Orbits, most_epochs: int = 200) -> Floats | None:
    """Of the antenna, from epochs spread over the session; ionosphere-free where it can be."""
    epochs = np.unique(np.linspace(0, session.count - 1, most_epochs).astype(int))
    names, columns = [], []
    for system, records in session.systems.items():
        if system not in SYSTEMS or not (signals := best_signals(records, system)):
            continue
        numbers = numbers_in(records)
        ranges = [
            laid_out(session, system, records.values[code], epochs, numbers) for code, _ in signals
        ]
        squares = [frequency(system, code[1]) ** 2 for code, _ in signals]
        columns.append(
            ranges[0]
            if len(ranges) == 1
            else (squares[0] * ranges[0] - squares[1] * ranges[1]) / (squares[0] - squares[1])
        )
        names += names_of(system, numbers)
    if not names:
        return None
    measured = np.hstack(columns)
    states = sky.at_transmission(orbits, names, session.origin, session.seconds[epochs], measured)
    row, column = np.nonzero(np.isfinite(states[..., 3]))
    states, measured = states[row, column], measured[row, column]
    clock = np.unique(
        row * 256 + np.array([ord(name[0]) for name in names])[column], return_inverse=True
    )[1]
    place, weights = np.array(session.position or (0.0, 0.0, 0.0)), np.ones(len(row))
    is_near, passes = False, 0
    for _ in range(15 if len(row) else 0):
        lengths, lines = sky.sight_lines(states, place)
        misses = measured + LIGHT * states[:, 3] - lengths
        if is_near:
            sines = lines @ sky.axes_at(place)[2]
            misses, weights = (
                misses - sky.troposphere(place, sines),
                weights * (sines > _LEAST_SINE),
            )
        table = np.column_stack([-lines, misses])
        totals = np.maximum(np.bincount(clock, weights), 1e-12)
        table -= np.column_stack([np.bincount(clock, weights * part) / totals for part in table.T])[
            clock
        ]
        root = np.sqrt(weights)[:, None]
        step, _, rank, _ = np.linalg.lstsq(
            table[:, :3] * root, table[:, 3] * root[:, 0], rcond=1e-4
        )
        if rank < 3:
            return None
        place, passes = place + step, passes + is_near
        if passes >= 2 and np.linalg.norm(step) < 0.5:
            return place if 6.3e6 < np.linalg.norm(place) < 6.4e6 else None
        is_near = bool(np.linalg.norm(step) < 1000)
        weights = (
            1 / (1 + ((table[:, 3] - table[:, :3] @ step) / _WILD) ** 2)
            if is_near
            else np.ones(len(row))
        )
    return None
