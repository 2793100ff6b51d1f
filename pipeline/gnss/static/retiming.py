"""A base's observations moved to the times of a rover that logged between its epochs."""

from dataclasses import replace

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import BANDS, LIGHT, frequency, laid_out, names_of, numbers_in
from schemas.rinex import Session, SystemRecords
from schemas.tables import Floats

# In seconds. Between epochs further apart, the satellites' clocks wander by centimetres.
LONGEST_STEP = 30.0
# A signal's usual time of travel, in seconds.
_TRAVEL = 0.075
# The bits of RINEX's loss-of-lock indicator for lost lock and for a doubtful half cycle.
_BROKEN_PHASE = 3


def at_times_of(rover: Session, base: Session, place: Floats, orbits: Orbits) -> Session:
    """Each base epoch moved on to the rover's next, if that comes before the base's own next.

    An observation is interpolated linearly, and the curve of the geometric range is added back:
    x(t) = (1 - w) x0 + w x1 + r(t) - (1 - w) r0 - w r1, with w = (t - t0) / (t1 - t0). Steady
    drifts of the clocks and the atmosphere are so followed exactly. The base's geocentric `place`
    need be good to tens of metres only.
    """
    times = rover.seconds + (rover.origin - base.origin)
    lags = np.append(times, np.inf)[np.searchsorted(times, base.seconds)] - base.seconds
    steps = np.diff(base.seconds, append=np.inf)
    is_moved = (lags < steps) & (steps.round(1) <= LONGEST_STEP)
    lags = np.where(is_moved, lags, 0.0)
    steps = np.where(is_moved, steps, 1.0)
    systems = {
        system: _moved(base, system, place, orbits, lags, steps)
        for system in base.systems
        if system in BANDS
    }
    return replace(base, seconds=base.seconds + lags, systems=systems)


def _moved(
    base: Session, system: str, place: Floats, orbits: Orbits, lags: Floats, steps: Floats
) -> SystemRecords:
    """One system's ranges and phases, `lags` seconds into the `steps` to the next epoch."""
    records = base.systems[system]
    numbers = numbers_in(records)
    names = names_of(system, numbers)
    column = np.searchsorted(numbers, records.number)
    shares = lags / steps

    def range_after(seconds: Floats) -> Floats:
        states = orbits.states(names, base.origin, base.seconds, _TRAVEL - seconds[:, None])
        return sky.sight_lines(states, place)[0][records.epoch, column]

    def at_next_epoch(values: Floats) -> Floats:
        table = laid_out(base, system, values, np.arange(base.count), numbers)
        return np.asarray(table[np.minimum(records.epoch + 1, base.count - 1), column])

    share = shares[records.epoch]
    first = range_after(np.zeros(base.count))
    curve = range_after(lags) - first - share * (range_after(steps) - first)
    channels = [
        base.glonass_channels.get(number, orbits.glonass_channel(name)) if system == "R" else 0.0
        for number, name in zip(numbers.tolist(), names, strict=True)
    ]
    values = {}
    for code, own in records.values.items():
        if code[0] in "CP":
            moved = own + share * (at_next_epoch(own) - own) + curve
        elif code[0] == "L" and code[1] in BANDS[system]:
            hertz = np.array([frequency(system, code[1], channel) for channel in channels])
            following = at_next_epoch(np.where(records.flags[code] & _BROKEN_PHASE, np.nan, own))
            moved = own + share * (following - own) + curve * hertz[column] / LIGHT
        else:
            continue
        values[code] = np.where(share > 0, moved, own)
    return replace(records, values=values)
