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
from schemas.rinex import START_MOVING, SYSTEMS, Session
from schemas.tables import Floats, Indices

# An elevation mask of about 10 degrees, below which the troposphere's model is poor.
_LEAST_SINE = 0.17
# A range that misses by this many metres has half weight.
_WILD = 30.0
# Enough to converge from the Earth's centre, where a file with no position starts.
_MOST_ITERATIONS = 15
# Steps in metres. After one under the first, elevations mean something. After one under the second
# the position has settled, if the mask and the weights have had two passes to act.
_NEAR = 1000
_CONVERGED = 0.5
_FEWEST_NEAR_PASSES = 2
# A singular value below this share of the largest means that the sky fixes no position.
_SINGULAR = 1e-4
# Stands in for the total weight of a clock whose satellites are all masked.
_LEAST_WEIGHT = 1e-12
# The Earth's surface lies between these distances from its centre, in metres.
_LEAST_RADIUS = 6.3e6
_MOST_RADIUS = 6.4e6


def single_point(
    session: Session, orbits: Orbits, most_epochs: int = 200, part: tuple[float, float] = (0, 1)
) -> Floats | None:
    """The antenna's geocentric X, Y and Z in metres, or None if the ranges give no position.

    This is point positioning by least squares (Hofmann-Wellenhof, Lichtenegger and Wasle 2008,
    GNSS), with one position for epochs spread over the session, and a receiver clock for each
    epoch and system. `part` has the shares of the session at which those epochs start and end.
    """
    epochs = np.unique((np.linspace(*part, most_epochs) * (session.count - 1)).astype(int))
    names, columns = _code_ranges(session, epochs)
    if not names:
        return None
    ranges = np.hstack(columns)
    states = sky.at_transmission(orbits, names, session.origin, session.seconds[epochs], ranges)
    row, column = np.nonzero(np.isfinite(states[..., 3]))
    if not len(row):
        return None
    letters, system = np.unique([name[0] for name in names], return_inverse=True)
    _, clock = np.unique(row * len(letters) + system[column], return_inverse=True)
    start = np.array(session.position or (0.0, 0.0, 0.0))
    return _iterate(start, states[row, column], ranges[row, column], clock)


def rough_position(session: Session, orbits: Orbits, most_epochs: int = 200) -> Floats | None:
    """As `single_point`. No one place fits a rover that travels, so it gets that of one epoch.

    That is the middle epoch, if it can be.
    """
    has_left = any(event.flag == START_MOVING for event in session.events)
    is_carried = has_left and session.moved_at is not None
    if not is_carried and (whole := single_point(session, orbits, most_epochs)) is not None:
        return whole
    places = (single_point(session, orbits, 1, (at, at)) for at in (0.5, 0.25, 0.75, 0, 1))
    return next((place for place in places if place is not None), None)


def _code_ranges(session: Session, epochs: Indices) -> tuple[list[str], list[Floats]]:
    """The satellites' names, and each system's ranges in metres by epoch and satellite.

    Two bands give the ionosphere-free range, (f1^2 P1 - f2^2 P2) / (f1^2 - f2^2).
    """
    names = []
    columns = []
    for system, records in session.systems.items():
        if system not in SYSTEMS or not (signals := best_signals(records, system)):
            continue
        numbers = numbers_in(records)
        names += names_of(system, numbers)
        ranges = [
            laid_out(session, system, records.values[code], epochs, numbers) for code, _ in signals
        ]
        if len(ranges) == 1:
            columns.append(ranges[0])
        else:
            first, second = (frequency(system, code[1]) ** 2 for code, _ in signals)
            columns.append((first * ranges[0] - second * ranges[1]) / (first - second))
    return names, columns


def _iterate(place: Floats, states: Floats, ranges: Floats, clock: Indices) -> Floats | None:
    """Gauss-Newton from `place`. Each range has its satellite's state and its clock's number."""
    weights = np.ones(len(ranges))
    is_near = False
    near_passes = 0
    for _ in range(_MOST_ITERATIONS):
        lengths, lines = sky.sight_lines(states, place)
        misses = ranges + LIGHT * states[:, 3] - lengths
        if is_near:
            near_passes += 1
            sines = lines @ sky.axes_at(place)[2]
            misses = misses - sky.troposphere(place, sines)
            weights = np.where(sines > _LEAST_SINE, weights, 0.0)
        table = without_clocks(np.column_stack([-lines, misses]), weights, clock)
        design = table[:, :3]
        misses = table[:, 3]
        root = np.sqrt(weights)
        step, _, rank, _ = np.linalg.lstsq(design * root[:, None], misses * root, rcond=_SINGULAR)
        if rank < 3:
            return None
        place = place + step
        if near_passes >= _FEWEST_NEAR_PASSES and np.linalg.norm(step) < _CONVERGED:
            return place if _LEAST_RADIUS < np.linalg.norm(place) < _MOST_RADIUS else None
        is_near = bool(np.linalg.norm(step) < _NEAR)
        residuals = misses - design @ step
        weights = 1 / (1 + (residuals / _WILD) ** 2) if is_near else np.ones(len(ranges))
    return None


def without_clocks(table: Floats, weights: Floats, clock: Indices) -> Floats:
    """Eliminate the clocks, by taking from each row the weighted mean of those on its clock."""
    totals = np.maximum(np.bincount(clock, weights), _LEAST_WEIGHT)
    means = np.column_stack([np.bincount(clock, weights * column) / totals for column in table.T])
    return np.asarray(table - means[clock])
