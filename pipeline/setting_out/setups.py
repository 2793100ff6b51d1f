"""A crew's setups: each station with its checks, and its points in the order of turning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive
from pipeline.setting_out.sheets import Sheets
from pipeline.setting_out.stations import check_for, choose_sights
from schemas.network import COORDINATES
from schemas.tables import Floats, Indices


@dataclass(frozen=True, eq=False)
class Standing:
    """A station and its backsight, and the numbers of the design points that it might serve."""

    station: str
    backsight: str
    points: Indices


@dataclass(frozen=True)
class KnownSight:
    """What the instrument must read to a known mark, in radians and in metres on the ground."""

    name: str
    place: Floats
    angle: float
    distance: float
    # How far the mark may be found from there.
    limit: float


@dataclass(frozen=True, eq=False)
class PlannedSetup:
    """`points` are rows of the polar sheet with their coordinates, in order of angle."""

    station: str
    place: Floats
    backsight: KnownSight
    check: KnownSight | None
    points: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Polar:
    """`sights` is the polar sheet, and `chosen` its one row for each point, of setup `setup`."""

    standings: Sequence[Standing]
    are_named: bool
    sights: pd.DataFrame
    chosen: pd.DataFrame
    setup: Indices


def polar_sights(sheets: Sheets, standings: Sequence[Standing], *, are_named: bool) -> Polar:
    parts = [
        replace(sheets, design=sheets.design.iloc[own.points])
        .polar(own.station, own.backsight)
        .set_axis(own.points)
        for own in standings
    ]
    sights = pd.concat(parts)
    setup = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    rows = choose_sights(sights, setup, use_all=are_named)
    return Polar(standings, are_named, sights, sights.iloc[rows], setup[rows])


def plan_setups(
    sheets: Sheets, polar: Polar, methods: pd.DataFrame, control: Mapping[str, Floats]
) -> list[PlannedSetup]:
    """Those that have a point to set out, and any that the job names."""
    is_polar = (methods["method"] == "polar") & methods["predicted_error"].notna()
    points = polar.chosen.assign(
        **{key: sheets.design[key].to_numpy() for key in (*COORDINATES, "code")}, setup=polar.setup
    )[is_polar].sort_values(["angle", "distance"])
    rows = points.groupby("setup").indices
    return [
        _planned(sheets, standing, points.iloc[rows.get(number, [])], control)
        for number, standing in enumerate(polar.standings)
        if number in rows or polar.are_named
    ]


def _planned(
    sheets: Sheets, standing: Standing, points: pd.DataFrame, control: Mapping[str, Floats]
) -> PlannedSetup:
    station = sheets.known[standing.station]
    backsight = sheets.known[standing.backsight]
    zero = sheets.lines(station, backsight).azimuth

    def sight(name: str) -> KnownSight:
        line = sheets.lines(station, sheets.known[name])
        limit = min(
            sheets.instrument.settings.backsight_tolerance,
            float(sheets.tolerance.length(line.length)[0]),
        )
        angle = float(wrap_positive(line.azimuth - zero)[0])
        return KnownSight(name, sheets.known[name], angle, float(line.length[0]), limit)

    check = check_for(station, backsight, control)
    return PlannedSetup(
        standing.station,
        station,
        sight(standing.backsight),
        None if check is None else sight(check),
        points,
    )
