"""Repeats an instrument's own computation, for a file or job that has no other coordinates.

Each setup stands where the instrument had it and faces as it did, and each shot is compared with
the coordinates stored beside it.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.geodesy.slope import curvature_rise
from pipeline.site.scale import UniformScale
from pipeline.terrestrial.chain import Chain, Placed
from pipeline.terrestrial.known_points import CONTROLLER_COLUMNS, INDEPENDENT, KnownPoint, LookUp
from pipeline.terrestrial.observations import StationWork
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.setups import Setup
from pipeline.terrestrial.stationing import Stationed, Stationing
from schemas.problems import Problem, counted, info, warning
from schemas.tables import Floats, floats
from schemas.units import millimetres

# Metres.
_MATCHES_INSTRUMENT = 0.003


class Replay(Chain):
    def run(self, must_agree: Collection[str]) -> Placed:
        """A backsight that is far out refuses its setup only if it is one that `must_agree`."""
        self.must_agree = must_agree
        self.advance()
        while self.find_more() and self.advance():
            pass
        return self.placed

    def is_refused(self, stationed: Stationed) -> bool:
        if stationed.wrong_backsight:
            return stationed.wrong_backsight in self.must_agree
        return bool(stationed.refusal)

    def look_up(self, setup: Setup) -> LookUp:
        return lambda name: (
            self.independent.get(name) or self.stored_point(name, setup) or self.computed.get(name)
        )

    def station(self, setup: Setup) -> Stationed | None:
        stationing = Stationing(self.instrument, UniformScale(setup.stored_scale))
        look_up = self.look_up(setup)
        seen = self.backsights(setup, look_up)
        is_named = seen.sights.is_backsight
        if (station := self._standing_on(setup, look_up)) is None:
            best = seen[seen.is_independent | is_named]
            return self.free_station(setup, stationing, look_up, best, seen)
        is_traverse = station.origin in ("total station", "network")
        if is_named.any() or math.isfinite(setup.stored_orientation):
            seen = seen[is_named]
        elif is_traverse:
            seen = self.from_behind(seen)
        turn = self.stored_orientation(setup, station, look_up)
        if math.isfinite(turn) and not (is_traverse and len(seen)):
            return stationing.as_oriented(setup, station, turn, seen)
        return stationing.on_point(setup, station, seen)

    def _standing_on(self, setup: Setup, look_up: LookUp) -> KnownPoint | None:
        known = look_up(setup.name) if setup.name else None
        if known is not None and known.origin in INDEPENDENT:
            return known
        # A resected name is often used again for the next free station.
        is_stale = setup.is_resection and known is not None and known.origin == "total station"
        return self.stored_station(setup) or (None if is_stale else known)


def against_instrument(
    work: StationWork, placed: Placed, refraction: float
) -> tuple[list[Problem], set[str]]:
    """What to say of the stored coordinates, and the files whose heights leave out curvature."""
    problems = []
    flat_files = set()
    shots = work.shots[work.shots["controller_north"].notna()]
    for file, own in shots.groupby("file"):
        misses = _located(own, placed.setups, placed.placements) - floats(own, CONTROLLER_COLUMNS)
        in_height = np.abs(misses[:, 2])
        if_flat = np.abs(misses[:, 2] - curvature_rise(floats(own, "horizontal"), refraction))
        if np.sum(in_height > _MATCHES_INSTRUMENT) > 2 * np.sum(if_flat > _MATCHES_INSTRUMENT):
            flat_files.add(str(file))
            in_height = if_flat
            message = (
                "The instrument left curvature and refraction out of its heights, and these follow "
                "it. With control in the job they are applied."
            )
            problems.append(info("curvature_left_out", message, str(file)))
        gaps = np.fmax(np.linalg.norm(misses[:, :2], axis=1), in_height)
        if (differs := gaps > _MATCHES_INSTRUMENT).any():
            message = (
                f"{counted(int(differs.sum()), 'shot')} of {np.isfinite(gaps).sum():,} differ from "
                "the coordinates that the file stores for them, by up to "
                f"{millimetres(gaps[differs].max())}. The observations were used; check whether "
                "the station, heights or points were edited."
            )
            line = int(own["line"].to_numpy()[differs][0])
            problems.append(warning("instrument_differs", message, str(file), line))
    return problems, flat_files


def without_curvature(work: StationWork, files: Collection[str], refraction: float) -> StationWork:
    """As an instrument that left it out had the rises, so that its own stations still fit."""
    observed = work.observations
    is_distance = observed["kind"] == "distance"
    lengths = observed["sight"].map(observed[is_distance].set_index("sight")["value"])
    is_flat = (observed["kind"] == "dh") & observed["file"].isin(files)
    bulge = np.nan_to_num(curvature_rise(lengths.to_numpy(dtype=float), refraction)) * is_flat
    return replace(work, observations=observed.assign(value=observed["value"] - bulge))


def _located(
    shots: pd.DataFrame, setups: Sequence[Setup], placements: Mapping[int, Placement]
) -> Floats:
    """Each shot on its own, less the collimation that the instrument takes off a single face."""
    places = np.full((len(shots), 3), np.nan)
    values = floats(shots, ["turned", "horizontal", "rise"])
    sense = np.where(shots["face2"], -1, 1)
    for number, rows in shots.groupby("setup").indices.items():
        setup = setups[int(str(number))]
        if placement := placements.get(setup.number):
            direction, horizontal, rise = values[rows].T
            direction = direction - np.nan_to_num(setup.stored_collimation) * sense[rows]
            places[rows] = placement.polar(direction, horizontal * setup.stored_scale, rise)
    return places
