"""A job's placed setups as a network, and the adjusted network as placements."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.network import observed
from pipeline.network.adjustment import Adjustment, with_all_points
from pipeline.terrestrial.model import Placement, Setup
from pipeline.terrestrial.placing import Placer
from schemas.network import COORDINATES, NETWORK_POINTS, Network
from schemas.problems import InputError
from schemas.tables import Floats, floats, rows_of

# A sight further than this from its point's other determinations is to another point.
_ANOTHER_POINT = 0.5
_WEAKER, _ARC_MINUTE = 10, math.radians(1 / 60)
_ADJUSTED_METHODS = ("known", "traverse", "resection")


class JobNetwork:
    def __init__(self, placer: Placer, pegs: set[str], levelled: set[str]) -> None:
        self.placer = placer
        is_tied = not placer.ground.follows_instrument
        self.setups = {
            setup: placed
            for setup, placed in placer.placements.items()
            # One oriented by the instrument alone would lose that orientation in a network.
            if is_tied and placed.method in _ADJUSTED_METHODS and placed.backsights
        }
        self.places: dict[str, Floats] = {
            name: known.place for name, known in placer.ground.primary.items()
        }
        self.stations = {
            setup: self._station(setup, placed) for setup, placed in self.setups.items()
        }
        backsights = {name for placed in self.setups.values() for name in placed.backsights}
        counts = Counter(sight.target for setup in self.setups for sight in setup.sights)
        stood_on = {*self.stations.values(), *backsights}
        self.wanted = stood_on | {
            name
            for name in counts
            if name not in pegs and (counts[name] > 1 or name in self.places or name in levelled)
        }
        # What a base line or the instrument's own coordinates gave stays as it was given.
        self.held = {
            name: known.place
            for setup, _, name, known in placer.found
            if setup not in self.setups and name in stood_on and name not in placer.ground.primary
        }
        for setup, placed in self.setups.items():
            for name in placed.backsights:
                stored = placer.ground.stored.get(setup.file, {}).get(name)
                if stored and name not in self.places and name not in placer.computed:
                    self.held[name] = stored.place
        self.places |= self.held
        found: dict[str, list[Floats]] = {}
        for _, _, name, known in placer.found:
            if name in self.wanted and name not in self.places:
                found.setdefault(name, []).append(known.place)
        for name, places in found.items():
            if np.ptp(np.array(places)[:, :2], axis=0).max() < _ANOTHER_POINT or name in backsights:
                self.places[name] = places[-1]

    def _station(self, setup: Setup, placed: Placement) -> str:
        """A name that was stood on at two places is two stations."""
        place = self.places.setdefault(setup.name, placed.place)
        is_elsewhere = (
            math.dist(place[:2], placed.place[:2]) > self.placer.tolerance
            and placed.method == "resection"
        )
        name = (
            f"{setup.name} ({setup.file}:{setup.line})"
            if is_elsewhere or not setup.name
            else setup.name
        )
        self.places.setdefault(name, placed.place)
        return name

    def network(
        self,
        levels: pd.DataFrame,
        marks: pd.DataFrame,
        control: dict[str, Floats],
        heights: dict[str, float],
    ) -> Network | None:
        rows = []
        for number, (setup, placed) in enumerate(self.setups.items()):
            sights = [
                sight
                for sight in observed.sights_of(setup)
                if sight.target in self.wanted and sight.target in self.places
            ]
            rows += observed.sight_rows(setup, self.stations[setup], number, sights, placed.scale)
        levelled = {*levels["from"], *levels["to"]}
        in_plan = {row[end] for row in rows for end in ("from", "to")}
        gnss = marks[marks["name"].isin(in_plan | levelled) & (marks["source"] == "gnss")]
        gnss = gnss.assign(
            **{
                key: gnss[key].where(gnss["name"].isin(in_plan - set(control)))
                for key in ("north", "east")
            },
            height=gnss["height"].where(~gnss["name"].isin(heights)),
        )
        fixed_heights = {
            name: place[2] for name, place in self.held.items() if math.isfinite(place[2])
        } | heights
        if not (in_plan | levelled) & {*fixed_heights, *gnss["name"][gnss["height"].notna()]}:
            rows, levels = [row for row in rows if row["kind"] != "dh"], levels[:0]
        if not rows and levels.empty:
            return None
        points = [
            {
                "name": name,
                **dict(
                    zip(
                        COORDINATES,
                        self.places.get(name, ()) if name in in_plan else (),
                        strict=False,
                    )
                ),
            }
            | (
                {"plan_role": "fixed"}
                if name in in_plan and (name in control or name in self.held)
                else {}
            )
            | (
                {"height": fixed_heights[name], "height_role": "fixed"}
                if name in fixed_heights
                else {}
            )
            for name in sorted(in_plan | levelled)
        ]
        network = with_all_points(
            Network(
                NETWORK_POINTS.from_rows(points),
                observed.as_observations(rows, observed.position_rows(gnss, 0), levels),
            )
        )
        lengths = observed.sight_lengths(network, floats(network.points, COORDINATES))
        return observed.with_instrument_sigmas(network, self.placer.ground.instrument, *lengths)

    def placements(self, adjustment: Adjustment) -> dict[Setup, Placement]:
        solution, points = (
            adjustment.solution,
            {row["name"]: row for row in rows_of(adjustment.points)},
        )
        equations, moved = solution.equations, {}
        columns = equations.coordinates + np.arange(len(equations.sets))
        errors = np.sqrt(solution.cofactors(columns, columns)) * adjustment.scale
        turns = dict(
            zip(
                equations.sets.tolist(),
                zip(solution.orientations.tolist(), errors.tolist(), strict=True),
                strict=True,
            )
        )
        for number, (setup, placed) in enumerate(self.setups.items()):
            point = points.get(self.stations[setup])
            if point and number in turns and math.isfinite(point["north"]):
                allowed = max(_WEAKER * placed.sd_orientation, _ARC_MINUTE)
                if placed.method != "resection" and turns[number][1] > allowed:
                    raise InputError(
                        "singular",
                        f"{setup.title} would be poorly oriented by the observations alone. Sight "
                        "a further control point from it.",
                        setup.file,
                        setup.line,
                    )
                place = np.array([point[key] for key in COORDINATES])
                place = np.where(np.isnan(place), placed.place, place)
                moved[setup] = replace(
                    placed,
                    place=place,
                    orientation=turns[number][0],
                    sd_orientation=turns[number][1],
                    sd_position=point["sd_position"] or placed.sd_position,
                )
        return moved
