"""The quality of a session: its sky at each epoch, its gaps, and its signals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import (
    LIGHT,
    best_signals,
    codes_on,
    frequency,
    laid_out,
    names_of,
    numbers_in,
)
from pipeline.gnss.static.single_point import single_point
from schemas.rinex import SYSTEMS, Session
from schemas.tables import Flags, Floats, Indices, Row

# A satellite moves a quarter of a degree in this time, so nearer epochs share their directions.
_SKY_STEP = 30.0
_EPOCHS_AT_ONCE = 5_000
_IONOSPHERE_JUMP, _IONOSPHERE_RATE = 0.04, 0.002
_SHORTEST_ARC = 10
_LIMITED = {
    "min_satellites": "satellites",
    "max_hdop": "hdop",
    "max_vdop": "vdop",
    "max_pdop": "pdop",
}


@dataclass(frozen=True, eq=False)
class SessionSky:
    """`local` holds directions at the `knots`; `knot_of` gives each epoch's nearest one."""

    position: Floats | None
    names: list[str]
    local: Floats
    knot_of: Indices
    seen: Flags
    above: Flags
    epochs: pd.DataFrame

    @property
    def has_orbits(self) -> bool:
        return bool(np.isfinite(self.local).any())


def session_sky(
    session: Session, orbits: Orbits, mask: float, systems: str = SYSTEMS
) -> SessionSky:
    """A satellite with no orbit counts in no DOP; with no orbits at all, every one is counted."""
    every, names, columns = np.arange(session.count), [], [np.zeros((session.count, 0), dtype=bool)]
    for system, records in session.systems.items():
        if system in systems:
            numbers, has_any = numbers_in(records), np.zeros(len(records.epoch), dtype=bool)
            for code, values in records.values.items():
                has_any |= np.isfinite(values) & (code[0] in "CPL")
            names += names_of(system, numbers)
            columns.append(
                laid_out(session, system, has_any.astype(np.float64), every, numbers) == 1
            )
    seen, position = np.hstack(columns), single_point(session, orbits)
    _, knots, knot_of = np.unique(
        np.round(session.seconds / _SKY_STEP), return_index=True, return_inverse=True
    )
    middles = np.bincount(knot_of, session.seconds) / np.bincount(knot_of)
    place = position if position is not None else np.array(session.position or (np.nan,) * 3)
    local = (
        sky.directions(orbits, names, session.origin, middles, place)
        if names
        else np.empty((len(knots), 0, 3))
    )
    above = (
        (local[..., 2] >= math.sin(mask))[knot_of]
        if np.isfinite(local).any()
        else np.ones(seen.shape, dtype=bool)
    )
    used = seen & above
    parts = [
        pd.DataFrame(sky.dilutions(local[knot_of[rows]], used[rows] & np.isfinite(local).any()))
        for rows in np.array_split(every, 1 + len(every) // _EPOCHS_AT_ONCE)
    ]
    epochs = pd.concat(
        [
            pd.DataFrame(
                {"seconds": session.origin + session.seconds, "satellites": used.sum(axis=1)}
            ),
            pd.concat(parts, ignore_index=True),
        ],
        axis=1,
    )
    return SessionSky(position, names, local, knot_of, seen, above, epochs)


def breaches(epochs: pd.DataFrame, limits: Mapping[str, float]) -> dict[str, Flags]:
    """The epochs that break each of a profile's limits on satellites and DOP."""
    found = {}
    for key, column in _LIMITED.items():
        if key in limits:
            values = epochs[column].to_numpy(dtype=float)
            found[key] = values < limits[key] if key.startswith("min") else values > limits[key]
    return found


def passing(epochs: pd.DataFrame, limits: Mapping[str, float]) -> Flags:
    return np.asarray(
        ~np.any([np.zeros(len(epochs), dtype=bool), *breaches(epochs, limits).values()], axis=0)
    )


def runs(chosen: Flags) -> list[tuple[int, int]]:
    """The first and last index of each unbroken run."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], chosen, [False]])))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def interval_of(session: Session) -> float:
    return round(float(np.median(np.diff(session.seconds))), 2) if session.count > 1 else math.nan


def gaps_of(session: Session) -> list[Row]:
    steps, interval = np.diff(session.seconds), interval_of(session)
    return [
        {
            "from": clock_text(session.origin + session.seconds[at]),
            "to": clock_text(session.origin + session.seconds[at + 1]),
            "missing": round(steps[at] / max(interval, 0.01)) - 1,
        }
        for at in np.flatnonzero(steps > 1.5 * interval).tolist()
    ]


def signal_table(session: Session, view: SessionSky, orbits: Orbits) -> pd.DataFrame:
    """For each system's two best bands, above the mask. Multipath is the code's RMS, in metres."""
    rows, every = [], np.arange(session.count)
    steps = np.diff(session.seconds, prepend=-np.inf)[:, None]
    for system in dict.fromkeys(name[0] for name in view.names):
        records = session.systems[system]
        numbers, columns = numbers_in(records), [name[0] == system for name in view.names]
        above, signals = view.above[:, columns], best_signals(records, system)

        def table(
            values: Floats, system: str = system, numbers: Indices = numbers, above: Flags = above
        ) -> Floats:
            return np.where(above, laid_out(session, system, values, every, numbers), np.nan)

        channels = np.array(
            [
                session.glonass_channels.get(n, orbits.glonass_channel(f"R{n:02}"))
                if system == "R"
                else 0
                for n in numbers.tolist()
            ]
        )
        lengths = [
            LIGHT / np.array([frequency(system, code[1], channel) for channel in channels])
            for code, _ in signals
        ]
        phases = [
            table(records.values[phase]) * length
            for (_, phase), length in zip(signals, lengths, strict=True)
            if phase
        ]
        is_dual = len(phases) == 2
        is_close = steps < 2.5 * interval_of(session)
        jumps = (
            (
                np.abs(np.diff(phases[0] - phases[1], axis=0, prepend=np.nan))
                > _IONOSPHERE_JUMP + _IONOSPHERE_RATE * steps
            )
            & is_close
            if is_dual
            else np.zeros(above.shape, dtype=bool)
        )
        losses = [
            table((records.flags[phase] & 1).astype(np.float64)) == 1 if phase else jumps
            for _, phase in signals
        ]
        for index, (code, phase) in enumerate(signals):
            ranges, strength = (
                table(records.values[code]),
                next(iter(codes_on(records, "S", code[1])), None),
            )
            strength = f"S{code[1:]}" if f"S{code[1:]}" in records.values else strength
            was_tracked = np.isfinite(np.roll(ranges, 1, axis=0)) & is_close
            row: Row = {
                "system": system,
                "signal": code,
                "observations": int(np.isfinite(ranges).sum()),
            }
            row |= {
                "completeness": row["observations"] / max(int(above.sum()), 1)
                if view.has_orbits
                else math.nan
            }
            row |= {"slips": int(((losses[index] & was_tracked) | jumps).sum()) if phase else -1}
            row |= {
                "strength": _mean(table(records.values[strength])) if strength else math.nan,
                "multipath": math.nan,
            }
            if is_dual:
                factor = 2 / ((lengths[1 - index] / lengths[index]) ** 2 - 1)
                row["multipath"] = _scatter(
                    ranges - phases[index] - factor * (phases[index] - phases[1 - index]),
                    jumps | losses[0] | losses[1] | ~is_close,
                )
            rows.append(row)
    return pd.DataFrame(rows)


def _mean(values: Floats) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _scatter(values: Floats, breaks: Flags) -> float:
    """About each arc's own mean, which holds its ambiguities (Estey and Meertens 1999)."""
    begins = breaks | ~(np.abs(np.diff(values, axis=0, prepend=np.nan)) < 10)
    known = np.isfinite(values.T)
    arc, found = np.cumsum(begins.T[known]), values.T[known]
    counts = np.maximum(np.bincount(arc), 1)
    offsets = found - (np.bincount(arc, found) / counts)[arc]
    return math.sqrt(_mean(offsets[counts[arc] >= _SHORTEST_ARC] ** 2))
