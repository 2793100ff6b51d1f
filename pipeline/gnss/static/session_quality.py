"""The quality of a session: its sky at each epoch, its gaps, and its signals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import (
    LIGHT,
    LOST_LOCK,
    best_signals,
    codes_on,
    frequency,
    laid_out,
    names_of,
    numbers_in,
)
from pipeline.gnss.static.single_point import rough_position
from schemas.problems import Problem, info, listing
from schemas.rinex import GAP_IN_INTERVALS, SYSTEMS, Session, SystemRecords
from schemas.tables import Flags, Floats, Indices, Row
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, Verdicts

# A satellite moves a quarter of a degree in this time, so nearer epochs share their directions.
_SKY_STEP = 30.0
# Bounds the memory that the DOPs of a long session take.
_EPOCHS_AT_ONCE = 5_000
# A step in the geometry-free phase is a slip if it is more than the ionosphere could make: this
# many metres, and this many more for each second between the epochs.
_IONOSPHERE_JUMP = 0.04
_IONOSPHERE_RATE = 0.002
# A step of under this many logging intervals misses at most one epoch, and counts as continuous.
_CONTINUOUS = 2.5
# In seconds. Intervals are rounded to this, so it stands in for one that rounds to zero.
_LEAST_INTERVAL = 0.01
# In metres. A larger step in the multipath combination is a slip or a clock jump.
_MULTIPATH_JUMP = 10
# The mean of an arc with fewer epochs would absorb much of its multipath.
_SHORTEST_ARC = 10
# The limits of a quality profile that apply to a session, and the column that each is for.
_LIMITED = {
    "min_satellites": "satellites",
    "max_hdop": "hdop",
    "max_vdop": "vdop",
    "max_pdop": "pdop",
}


@dataclass(frozen=True, eq=False)
class SessionSky:
    """The satellites over a session, and its `position` from code ranges, geocentric in metres.

    `local` has unit vectors (north, east, up) by time and satellite, for times `_SKY_STEP` apart,
    and `knot_of` gives each epoch's row in it. `seen` and `above` flag, by epoch and satellite,
    what was tracked and what was above the mask. `epochs` has each epoch's time, satellite count
    and DOPs. The directions are from `place`, at `knot_seconds`, and the `mask` is in radians.
    """

    position: Floats | None
    names: list[str]
    local: Floats
    knot_of: Indices
    seen: Flags
    above: Flags
    epochs: pd.DataFrame
    place: Floats
    knot_seconds: Floats
    mask: float

    @property
    def has_orbits(self) -> bool:
        return bool(np.isfinite(self.local).any())


def session_sky(
    session: Session, orbits: Orbits, mask: float, systems: str = SYSTEMS
) -> SessionSky:
    """The sky at each epoch, above an elevation `mask` in radians.

    A satellite with no orbit is not counted. If none has an orbit, every tracked satellite is
    counted and the DOPs are NaN.
    """
    names, seen = _tracked(session, systems)
    position = rough_position(session, orbits)
    _, knot_of = np.unique(np.round(session.seconds / _SKY_STEP), return_inverse=True)
    knot_seconds = np.bincount(knot_of, session.seconds) / np.bincount(knot_of)
    place = position if position is not None else np.array(session.position or (np.nan,) * 3)
    if names:
        local = sky.directions(orbits, names, session.origin, knot_seconds, place)
    else:
        local = np.empty((len(knot_seconds), 0, 3))
    has_orbits = np.isfinite(local).any()
    above = (local[..., 2] >= math.sin(mask))[knot_of] if has_orbits else np.ones_like(seen)
    used = seen & above
    batches = np.array_split(np.arange(session.count), 1 + session.count // _EPOCHS_AT_ONCE)
    dops = [
        pd.DataFrame(sky.dilutions(local[knot_of[rows]], used[rows] & has_orbits))
        for rows in batches
    ]
    counts = {"seconds": session.origin + session.seconds, "satellites": used.sum(axis=1)}
    epochs = pd.concat([pd.DataFrame(counts), pd.concat(dops, ignore_index=True)], axis=1)
    return SessionSky(
        position, names, local, knot_of, seen, above, epochs, place, knot_seconds, mask
    )


def _tracked(session: Session, systems: str) -> tuple[list[str], Flags]:
    """The satellites' names, and by epoch and satellite whether there is a range or a phase."""
    every_epoch = np.arange(session.count)
    names = []
    columns = [np.zeros((session.count, 0), dtype=bool)]
    for system, records in session.systems.items():
        if system not in systems:
            continue
        numbers = numbers_in(records)
        has_any = np.zeros(len(records.epoch), dtype=bool)
        for code, values in records.values.items():
            if code[0] in "CPL":
                has_any |= np.isfinite(values)
        names += names_of(system, numbers)
        table = laid_out(session, system, has_any.astype(np.float64), every_epoch, numbers)
        columns.append(table == 1)
    return names, np.hstack(columns)


def breaches(epochs: pd.DataFrame, limits: Mapping[str, float]) -> dict[str, Flags]:
    """The epochs that break each of a profile's limits on satellites and DOP."""
    found = {}
    for key, column in _LIMITED.items():
        if key in limits:
            values = epochs[column].to_numpy(dtype=float)
            found[key] = values < limits[key] if key.startswith("min") else values > limits[key]
    return found


def passing(epochs: pd.DataFrame, limits: Mapping[str, float]) -> Flags:
    """The epochs that screening keeps: those not known to break a limit.

    An unknown DOP is not judged, and costs no epoch. So this is not a verdict that an epoch passed.
    """
    is_rejected = np.zeros(len(epochs), dtype=bool)
    for broken in breaches(epochs, limits).values():
        is_rejected |= broken
    return ~is_rejected


def verdicts(epochs: pd.DataFrame, limits: Mapping[str, float]) -> Verdicts:
    """An epoch that breaks no limit, but lacks a value that one tests, is not judged."""
    tested = [column for key, column in _LIMITED.items() if key in limits]
    is_known = epochs[tested].notna().all(axis=1).to_numpy()
    return np.select([~passing(epochs, limits), is_known], [FAIL, PASS], NOT_JUDGED)


def runs(chosen: Flags) -> list[tuple[int, int]]:
    """The first and last index of each unbroken run."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], chosen, [False]])))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def interval_of(session: Session) -> float:
    """The usual seconds between epochs, to a hundredth; NaN for a single epoch."""
    return round(float(np.median(np.diff(session.seconds))), 2) if session.count > 1 else math.nan


def gaps_of(session: Session) -> list[Row]:
    """Each break in the logging: the epochs either side of it, and how many are missing."""
    steps = np.diff(session.seconds)
    interval = interval_of(session)
    return [
        {
            "from": clock_text(session.origin + session.seconds[at]),
            "to": clock_text(session.origin + session.seconds[at + 1]),
            "missing": round(steps[at] / max(interval, _LEAST_INTERVAL)) - 1,
        }
        for at in np.flatnonzero(steps > GAP_IN_INTERVALS * interval).tolist()
    ]


def never_tracked(session: Session, view: SessionSky, orbits: Orbits) -> dict[str, int]:
    """The healthy satellites of the logged systems that the file lacks altogether.

    Each has the number of epochs at which it stood above the mask.
    """
    systems = {name[0] for name in view.names}
    names = [name for name in orbits.names if name[0] in systems and name not in view.names]
    if not names or not view.has_orbits:
        return {}
    local = sky.directions(orbits, names, session.origin, view.knot_seconds, view.place)
    counts = np.bincount(view.knot_of) @ (local[..., 2] >= math.sin(view.mask))
    return {name: count for name, count in zip(names, counts.tolist(), strict=True) if count}


def untracked_problems(session: Session, untracked: Mapping[str, int]) -> list[Problem]:
    message = (
        f"Never tracked, though healthy and above the mask: {listing(list(untracked))}. They count "
        "against completeness. Look for an obstruction, or at the receiver's settings."
    )
    return [info("satellites_untracked", message, session.file)] if untracked else []


def signal_table(
    session: Session, view: SessionSky, orbits: Orbits, untracked: Mapping[str, int]
) -> pd.DataFrame:
    """A row for each of each system's two best bands, from the observations above the mask.

    `completeness` is the share of the possible ranges that were logged, with those of the
    `untracked` satellites among the possible. `slips` is -1 for a band with no phase. `strength`
    is in the file's unit, usually dB-Hz. `multipath` is an RMS in metres.
    """
    systems = dict.fromkeys(name[0] for name in view.names)
    return pd.DataFrame(
        [
            row
            for system in systems
            for row in _signal_rows(session, system, view, orbits, untracked)
        ]
    )


def _signal_rows(
    session: Session, system: str, view: SessionSky, orbits: Orbits, untracked: Mapping[str, int]
) -> Iterator[Row]:
    records = session.systems[system]
    numbers = numbers_in(records)
    above = view.above[:, [name[0] == system for name in view.names]]
    signals = best_signals(records, system)

    def table(values: Floats) -> Floats:
        whole = laid_out(session, system, values, np.arange(session.count), numbers)
        return np.where(above, whole, np.nan)

    wavelengths = [_wavelengths(session, orbits, system, code[1], numbers) for code, _ in signals]
    phases = [
        table(records.values[phase]) * wavelength
        for (_, phase), wavelength in zip(signals, wavelengths, strict=True)
        if phase
    ]
    is_dual = len(phases) == 2
    steps = np.diff(session.seconds, prepend=-np.inf)[:, None]
    is_continuous = steps < _CONTINUOUS * interval_of(session)
    jumps = np.zeros(above.shape, dtype=bool)
    if is_dual:
        geometry_free_steps = np.abs(np.diff(phases[0] - phases[1], axis=0, prepend=np.nan))
        jumps = is_continuous & (geometry_free_steps > _IONOSPHERE_JUMP + _IONOSPHERE_RATE * steps)
    losses = {
        phase: table((records.flags[phase] & LOST_LOCK).astype(np.float64)) == 1
        for _, phase in signals
        if phase
    }
    missed = sum(count for name, count in untracked.items() if name[0] == system)
    possible = max(int(above.sum()) + missed, 1) if view.has_orbits else math.nan

    for own, (code, phase) in enumerate(signals):
        ranges = table(records.values[code])
        observations = int(np.isfinite(ranges).sum())
        was_tracked = np.isfinite(np.roll(ranges, 1, axis=0)) & is_continuous
        strength = _strength_code(records, code)
        multipath = math.nan
        if is_dual:
            other = 1 - own
            first_lost, second_lost = losses.values()
            combination = _multipath(
                ranges, phases[own], phases[other], wavelengths[other] / wavelengths[own]
            )
            multipath = _scatter(combination, jumps | first_lost | second_lost | ~is_continuous)
        yield {
            "system": system,
            "signal": code,
            "observations": observations,
            "completeness": observations / possible,
            "slips": int(((losses[phase] & was_tracked) | jumps).sum()) if phase else -1,
            "strength": _mean(table(records.values[strength])) if strength else math.nan,
            "multipath": multipath,
        }


def _wavelengths(
    session: Session, orbits: Orbits, system: str, band: str, numbers: Indices
) -> Floats:
    """Each satellite's wavelength in metres; NaN for a GLONASS one whose channel is unknown."""
    channels = [0.0] * len(numbers)
    if system == "R":
        channels = [
            session.glonass_channels.get(number, orbits.glonass_channel(f"R{number:02}"))
            for number in numbers.tolist()
        ]
    frequencies: Floats = np.array([frequency(system, band, channel) for channel in channels])
    return LIGHT / frequencies


def _strength_code(records: SystemRecords, range_code: str) -> str | None:
    """The code of the strength logged with a range, or else of the fullest one on its band."""
    same_tracking = f"S{range_code[1:]}"
    if same_tracking in records.values:
        return same_tracking
    return next(iter(codes_on(records, "S", range_code[1])), None)


def _multipath(ranges: Floats, phases: Floats, other_phases: Floats, ratio: Floats) -> Floats:
    """The code's multipath and noise in metres, plus a constant for each arc.

    It is P - L - 2 (L - L_other) / (ratio^2 - 1), where `ratio` is the other band's wavelength over
    this one's. Estey and Meertens (1999), "TEQC: the multi-purpose toolkit for GPS/GLONASS data".
    """
    return np.asarray(ranges - phases - 2 / (ratio**2 - 1) * (phases - other_phases))


def _mean(values: Floats) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _scatter(values: Floats, breaks: Flags) -> float:
    """The RMS of a table by epoch and satellite about each arc's own mean."""
    is_smooth = np.abs(np.diff(values, axis=0, prepend=np.nan)) < _MULTIPATH_JUMP
    begins = breaks | ~is_smooth
    # Transposed, so that each satellite's epochs follow one another.
    known = np.isfinite(values.T)
    arc = np.cumsum(begins.T[known])
    found = values.T[known]
    counts = np.maximum(np.bincount(arc), 1)
    offsets = found - (np.bincount(arc, found) / counts)[arc]
    return math.sqrt(_mean(offsets[counts[arc] >= _SHORTEST_ARC] ** 2))
