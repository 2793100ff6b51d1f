"""A total station's shots as rows of the observation table: a direction, distance and rise each."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.network.instrument import Instrument
from pipeline.site.peg_moves import REASON
from pipeline.terrestrial.reshot_pegs import without_moved_pegs
from pipeline.terrestrial.sets import judge_sets, mean_sights
from pipeline.terrestrial.setups import Setup, gather_setups, station_names
from pipeline.terrestrial.shots import reduce_shots, without_own_station
from schemas.fieldwork import Fieldwork
from schemas.network import OBSERVATIONS
from schemas.problems import Problem
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.settings import TotalStationSettings
from schemas.tables import floats

_KINDS = np.array(["direction", "distance", "dh"], dtype=object)
_CARRIED = "setup shots code is_backsight is_trigonometric file line time order".split()


@dataclass(frozen=True, eq=False)
class StationWork:
    """`shots` are reduced one by one, and `observations` are their means, with no errors yet."""

    setups: list[Setup]
    shots: pd.DataFrame
    observations: pd.DataFrame
    # By each setup's number: its worst collimation, index error and scatter.
    set_errors: pd.DataFrame
    rejected: pd.DataFrame
    problems: list[Problem]


def observe(
    fieldwork: Fieldwork, settings: TotalStationSettings, pegs: Collection[str] = ()
) -> StationWork:
    shots = reduce_shots(fieldwork.shots, settings.refraction)
    setups, shots = gather_setups(fieldwork.setups, shots)
    shots, rejected, problems = without_own_station(shots)
    shots, moved = without_moved_pegs(shots, pegs, Instrument(settings))
    earlier = rejections(moved.rename(columns={"target": "name"}), "superseded", REASON)
    rejected = REJECTED.join([rejected, earlier])
    means = mean_sights(shots)
    set_errors, set_problems = judge_sets(setups, means, settings)
    # The files were joined by name, and the setups are numbered by time.
    sights = _with_circle_settings(means, setups).sort_values("setup", kind="stable")
    observations = _as_rows(sights, station_names(setups))
    return StationWork(setups, shots, observations, set_errors, rejected, problems + set_problems)


def _with_circle_settings(means: pd.DataFrame, setups: Sequence[Setup]) -> pd.DataFrame:
    """Where the circle was set on a backsight and no direction to it was stored, that is one."""
    named = np.array([setup.backsight for setup in setups], dtype=object)[means["setup"]]
    is_named = (means["target"] == named) & (means["target"] != "")
    means = means.assign(is_backsight=means["is_backsight"] | is_named)
    directed = set(means["setup"][is_named & means["direction"].notna()].tolist())
    # Such a shot was taken before the circle was set.
    undirected = dict(zip(means["setup"][is_named].tolist(), means.index[is_named], strict=True))
    added = []
    for setup in setups:
        is_set = setup.backsight not in ("", setup.name) and math.isfinite(setup.backsight_circle)
        if not is_set or setup.number in directed:
            continue
        if setup.number in undirected:
            means.loc[undirected[setup.number], "direction"] = setup.backsight_circle
            continue
        added.append(
            {key: getattr(setup, key) for key in ("file", "line", "time", "order")}
            | {
                "setup": setup.number,
                "target": setup.backsight,
                "direction": setup.backsight_circle,
            }
            | {"shots": 0, "code": "", "is_backsight": True, "is_trigonometric": False}
        )
    if not added:
        return means
    joined = pd.concat([means, pd.DataFrame(added)]) if len(means) else pd.DataFrame(added)
    return joined.reindex(columns=means.columns)


def _as_rows(means: pd.DataFrame, stations: Sequence[str]) -> pd.DataFrame:
    values = floats(means, ["direction", "horizontal", "rise"])
    sight, kind = np.nonzero(np.isfinite(values))
    columns = {key: means[key].to_numpy()[sight] for key in _CARRIED}
    # The rise is from mark to mark already. A distance keeps the heights that it was measured at.
    for key in ("instrument_height", "target_height"):
        columns[key] = np.where(_KINDS[kind] == "dh", np.nan, floats(means, key)[sight])
    return OBSERVATIONS.from_columns(
        len(sight),
        kind=_KINDS[kind],
        **{"from": np.array(stations, dtype=object)[columns["setup"]]},
        to=means["target"].to_numpy()[sight],
        value=values[sight, kind],
        set=np.where(_KINDS[kind] == "direction", columns["setup"], -1),
        sight=sight,
        **columns,
    )
