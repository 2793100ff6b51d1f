"""Which of a job's observations are adjusted together, and where the adjustment puts its setups.

Only stations and points with more than one observation enter. Side shots then hang from the
adjusted stations, and a peg is never averaged with its earlier position.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.network.adjustment import Adjustment
from pipeline.network.builder import build_network, position_observations
from pipeline.network.instrument import Instrument
from pipeline.terrestrial.chain import Placed
from pipeline.terrestrial.known_points import KnownPoint, places_of
from pipeline.terrestrial.orientation import Placement
from schemas.network import COORDINATES, NETWORK_POINTS, OBSERVATIONS, Network, Scale
from schemas.problems import InputError
from schemas.tables import Flags, Floats, flags, rows_of

# Metres. A sight further than this from its point's other determinations is to another point.
_ANOTHER_POINT = 0.5
# The adjustment may orient a setup this many times worse than its backsights did, or to this.
_WEAKER = 10
_ARC_MINUTE = math.radians(1 / 60)
_ADJUSTED_METHODS = ("known", "traverse", "resection")


def stations_as_placed(
    placed: Placed, known: Mapping[str, KnownPoint], tolerance: float
) -> list[str]:
    """Each setup's point in the network: a name that was resected at two places is two points."""
    places = {name: point.place for name, point in known.items()}
    placements = placed.placements
    names = [setup.name or setup.label for setup in placed.setups]
    for number, placement in placements.items():
        first = places.setdefault(names[number], placement.place)
        if (
            placement.method == "resection"
            and math.dist(first[:2], placement.place[:2]) > tolerance
        ):
            names[number] = placed.setups[number].label
    return names


class JobNetwork:
    """`observations` are the total station's sound ones, from its `stations`' names.

    `single` are the determinations from the setups as they were placed, and `wanted` the points
    that even one sight ties to something else, such as benchmarks.
    """

    def __init__(
        self,
        placed: Placed,
        stations: list[str],
        observations: pd.DataFrame,
        single: pd.DataFrame,
        known: Mapping[str, KnownPoint],
        pegs: Collection[str],
        wanted: Collection[str],
    ) -> None:
        self.placed = placed
        self.stations = stations
        # One oriented by the instrument alone would lose that orientation in a network.
        self.members = {
            number: placement
            for number, placement in placed.placements.items()
            if placement.method in _ADJUSTED_METHODS and placement.backsights
        }
        observations = observations[observations["setup"].isin(list(self.members))]
        backsights = {name for placement in self.members.values() for name in placement.backsights}
        stood_on = backsights | {stations[number] for number in self.members}
        observations = observations[~self._only_checks(observations, pegs, known)]
        self.pegs = pegs
        counts = observations.drop_duplicates("sight")["to"].value_counts()
        tied = {*counts.index[counts > 1], *(name for name in [*known, *wanted] if name in counts)}
        names = stood_on | {name for name in tied if name and name not in pegs}

        self.given = self._given(single[single["name"].isin(stood_on - set(known))])
        self.places = (
            _agreed_places(single[single["name"].isin(names)], backsights)
            | {stations[number]: own.place for number, own in reversed(self.members.items())}
            | {name: known[name].place for name in names if name in known}
            | self.given
        )
        self.observations = observations[observations["to"].isin(names & set(self.places))]

    def _only_checks(
        self, observations: pd.DataFrame, pegs: Collection[str], known: Collection[str]
    ) -> Flags:
        """Sights to a GNSS peg from setups that it did not place, though it may place others."""
        is_peg = flags(observations["to"].isin(set(pegs) & set(known)))
        sights = observations[is_peg]
        is_peg[is_peg] = [
            name not in self.members[setup].backsights
            for setup, name in zip(sights["setup"], sights["to"], strict=True)
        ]
        return is_peg

    def _given(self, single: pd.DataFrame) -> dict[str, Floats]:
        """What a base line or the instrument's own coordinates gave stays as it was given."""
        given = places_of(single[~single["setup"].isin(list(self.members))])
        for number in self.members:
            used = self.placed.stationed[number].fit.used
            stored = used[used.origin == "stored"]
            given |= dict(zip(stored.names, stored.places, strict=True))
        return given

    def network(
        self,
        levels: pd.DataFrame,
        marks: pd.DataFrame,
        control: Mapping[str, Floats],
        instrument: Instrument,
        scale: Scale,
    ) -> Network | None:
        """With the levelled lines, and the GNSS `marks` of its points. None if nothing is left."""
        in_plan = {*self.observations["from"], *self.observations["to"]}
        names = in_plan | {*levels["from"], *levels["to"]}
        held = {name: place.copy() for name, place in self.given.items() if name in names}
        for name in names & set(control):
            held[name] = np.where(np.isnan(control[name]), held.get(name, np.nan), control[name])
        for name in set(held) - in_plan:
            held[name][:2] = np.nan

        # GNSS of what is held has been used already, in the calibration.
        gnss = marks[marks["name"].isin(names)]
        # Nor does GNSS of a peg bend the levelling that checks it, where that has other heights.
        is_checked = gnss["name"].isin(self.pegs) & ~gnss["name"].isin(in_plan)
        levelled = {*levels["from"], *levels["to"]}
        if levelled & {*held, *gnss["name"][~is_checked]}:
            gnss = gnss[~is_checked]
        is_open = np.isnan([held.get(name, np.full(3, np.nan)) for name in gnss["name"]]).reshape(
            -1, 3
        )
        is_open[:, :2] &= gnss["name"].isin(in_plan).to_numpy()[:, None]
        gnss = gnss.assign(
            **{key: gnss[key].where(is_open[:, axis]) for axis, key in enumerate(COORDINATES)}
        )

        observations = OBSERVATIONS.join([self.observations, position_observations(gnss), levels])
        has_height = gnss["height"].notna().any() or any(math.isfinite(p[2]) for p in held.values())
        if not has_height:
            observations = observations[observations["kind"] != "dh"].reset_index(drop=True)
        if not (observations["from"] != "").any():
            return None
        first_places = [
            {"name": name}
            | (dict(zip(COORDINATES, self.places[name], strict=True)) if name in in_plan else {})
            for name in sorted(names)
        ]
        draft = Network(
            NETWORK_POINTS.from_rows(first_places),
            observations,
            scale=scale,
            refraction=instrument.settings.refraction,
        )
        return build_network(draft, held, instrument)

    def placements(self, adjustment: Adjustment) -> dict[int, Placement]:
        """Of the setups that the adjustment moved."""
        solution = adjustment.solution
        equations = solution.equations
        points = {row["name"]: row for row in rows_of(adjustment.points)}
        columns = equations.coordinates + np.arange(len(equations.sets))
        errors = np.sqrt(solution.cofactors(columns, columns)) * adjustment.scale
        moved = {}
        for number, turn, error in zip(
            equations.sets.tolist(), solution.orientations, errors, strict=True
        ):
            placement = self.members[number]
            point = points.get(self.stations[number])
            if point is None or math.isnan(point["north"]):
                continue
            allowed = max(_WEAKER * placement.sd_orientation, _ARC_MINUTE)
            if placement.method != "resection" and error > allowed:
                setup = self.placed.setups[number]
                message = (
                    f"{setup.title} would be poorly oriented by the observations alone. Sight a "
                    "further control point from it."
                )
                raise InputError("singular", message, setup.file, setup.line)
            place = np.array([point[key] for key in COORDINATES])
            moved[number] = replace(
                placement,
                place=np.where(np.isnan(place), placement.place, place),
                orientation=float(turn),
                sd_orientation=float(error),
                sd_position=point["sd_position"] or placement.sd_position,
            )
        return moved


def _agreed_places(single: pd.DataFrame, backsights: Collection[str]) -> dict[str, Floats]:
    """The last determination of each name that is not used for two places."""
    by_name = single.groupby("name")[["north", "east"]]
    spread = (by_name.transform("max") - by_name.transform("min")).max(axis=1)
    return places_of(single[(spread < _ANOTHER_POINT) | single["name"].isin(backsights)])
