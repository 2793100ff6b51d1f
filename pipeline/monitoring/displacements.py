"""The table of displacements: a row for each mark in each cycle after its first."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import azimuth
from pipeline.monitoring.cycles import PARTS
from pipeline.monitoring.moments import Moment
from pipeline.monitoring.rates import mark_rates
from pipeline.monitoring.tracks import Track
from schemas.answers.monitoring import Displacement
from schemas.tables import floats


def displacement_table(
    tracks: Mapping[str, Track], moments: Sequence[Moment | None], references: Collection[str]
) -> pd.DataFrame:
    """The columns of `Displacement`, in metres, years and radians. Cycles count from 1.

    With dS = sqrt(dN^2 + dE^2) and the settlement s = -dH, the total is sqrt(dS^2 + s^2), and the
    dip below the horizontal is atan(s / dS).
    """
    plan = _rows_of(tracks["plan"], moments)
    height = _rows_of(tracks["height"], moments)
    table = pd.concat([plan, height], axis=1).reset_index()
    table = table.sort_values("cycle", kind="stable", ignore_index=True)

    offsets = floats(table, PARTS["plan"])
    horizontal = np.linalg.norm(offsets, axis=1)
    settlement = 0.0 - floats(table, "height")
    # Movements in plan and in height make one vector only if they began together.
    is_one_vector = table["first_plan"] == table["first_height"]
    total = np.where(is_one_vector, np.hypot(horizontal, settlement), np.nan)
    table = table.assign(
        horizontal=horizontal,
        azimuth=azimuth(offsets),
        total=total,
        settlement=settlement,
        dip=np.where(total > 0, np.arctan2(settlement, horizontal), np.nan),
        moved=(table["significance_plan"] > 1) | (table["significance_height"] > 1),
        is_reference=table["name"].isin(list(references)),
        first_cycle=np.fmin(table["first_plan"], table["first_height"]).astype(int),
    )
    return table[list(Displacement.model_fields)]


def _rows_of(track: Track, moments: Sequence[Moment | None]) -> pd.DataFrame:
    """One part's columns, indexed by cycle and name."""
    compared = ~np.isnan(track.significance)
    cycles, marks = np.nonzero(compared)
    columns = {
        f"significance_{track.part}": track.significance[compared],
        f"first_{track.part}": track.first[marks] + 1.0,
    }
    for axis, key in enumerate(PARTS[track.part]):
        columns[key] = track.shifts[compared][:, axis]
        columns[f"sd_{key}"] = track.sigmas[compared][:, axis]

    rates = mark_rates(track.shifts, moments)
    direction = "horizontal" if track.part == "plan" else "height"
    columns[f"step_{direction}"] = rates.step[compared]
    columns[f"rate_{direction}"] = rates.mean[compared]
    columns[f"latest_rate_{direction}"] = rates.latest[compared]
    columns[f"acceleration_{direction}"] = rates.acceleration[compared]
    columns[f"sd_latest_rate_{direction}"] = (track.step_sigmas / rates.interval)[compared]
    names = np.array(track.names, dtype=object)[marks]
    index = pd.MultiIndex.from_arrays([cycles + 1, names], names=["cycle", "name"])
    return pd.DataFrame(columns, index)
