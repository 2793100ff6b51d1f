"""The elements to set each design point out by, with its predicted error and verdict.

Every length and angle is the one to lay off on the ground.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from pipeline.design.alignment_pegs import Arc, PeggedAlignment
from pipeline.geodesy import curves, neighbours
from pipeline.geodesy.angles import wrap_positive
from pipeline.geodesy.cogo import inverse
from pipeline.network.instrument import Instrument
from pipeline.setting_out import method_errors
from pipeline.setting_out.tolerance import Tolerance
from schemas.layout import LevelSetup, StakeoutSettings
from schemas.limits import USUAL_STAFF
from schemas.network import COORDINATES, Scale
from schemas.norms import SIGMAS
from schemas.tables import Floats, floats
from schemas.verdicts import judge_each

# Nearer than this an instrument cannot focus, and a point is not set out from the station.
_NEAREST_SIGHT = 1.0
_LEAST_SINE = math.sin(math.radians(30))
# Metres. A site grid's own lengths are shown too if they differ from the ground's by this much.
_NOTICEABLE = 0.001
# An intersection's error from its two ranges, the sine of their crossing, and its base.
PairError = Callable[[Floats, Floats, Floats, float], Floats]


@dataclass(frozen=True, eq=False)
class Lines:
    """From a known point to others: the azimuths to sight, and the lengths on the ground."""

    azimuth: Floats
    length: Floats
    factor: Floats


@dataclass(frozen=True, eq=False)
class Sheets:
    """`known` gives stations, benchmarks and base line ends their north, east and height."""

    design: pd.DataFrame
    known: Mapping[str, Floats]
    instrument: Instrument
    settings: StakeoutSettings
    tolerance: Tolerance
    # The position error of a control point.
    control_error: float
    scale: Scale
    is_on_map_grid: bool

    @cached_property
    def places(self) -> Floats:
        return floats(self.design, COORDINATES)

    @property
    def ends(self) -> float:
        return math.hypot(self.control_error, self.instrument.settings.centring_sigma)

    def lines(self, start: Floats, targets: Floats) -> Lines:
        """For rows of north, east and height."""
        targets = np.atleast_2d(targets).copy()
        bearing, length = inverse(start[..., :2], targets[:, :2])
        # Nothing is laid off up a sight steeper than 45 degrees; such a level is a floor's own.
        is_steep = np.abs(targets[:, 2] - start[..., 2]) > length
        targets[is_steep, 2] = np.nan
        line = self.scale.along(start, targets)
        return Lines(bearing - line.arc_to_chord, length / line.factor, line.factor)

    @cached_property
    def _from_stations(self) -> dict[str, Lines]:
        return {}

    def to_design(self, station: str) -> Lines:
        if station not in self._from_stations:
            self._from_stations[station] = self.lines(self.known[station], self.places)
        return self._from_stations[station]

    @cached_property
    def _between_marks(self) -> dict[tuple[str, str], Lines]:
        return {}

    def between(self, start: str, end: str) -> Lines:
        if (start, end) not in self._between_marks:
            self._between_marks[start, end] = self.lines(self.known[start], self.known[end])
        return self._between_marks[start, end]

    def judged(
        self, columns: Mapping[str, object], error: Floats, limit: Floats, names: object = None
    ) -> pd.DataFrame:
        """A point with no predicted error cannot be set out by this method at all."""
        return pd.DataFrame(
            {
                "name": self.design["name"].to_numpy() if names is None else names,
                **columns,
                "predicted_error": error,
                "tolerance": limit,
                "verdict": np.where(
                    np.isnan(error), "unsuitable", judge_each(SIGMAS * error, limit)
                ),
            }
        )

    def with_grid(self, sheet: pd.DataFrame, factors: Mapping[str, Floats]) -> pd.DataFrame:
        """Adds these columns as lengths between the coordinates, and the first one's factor."""
        on_grid = {key: floats(sheet, key) * factor for key, factor in factors.items()}
        differs = any((np.abs(on_grid[key] - sheet[key]) >= _NOTICEABLE).any() for key in on_grid)
        if not (self.is_on_map_grid or differs):
            return sheet
        columns = {f"grid_{key}": lengths for key, lengths in on_grid.items()}
        return sheet.assign(**columns, scale_factor=next(iter(factors.values())))

    def polar(self, station: str, backsight: str) -> pd.DataFrame:
        back = self.between(station, backsight)
        fore = self.to_design(station)
        angle = wrap_positive(fore.azimuth - back.azimuth)
        error = method_errors.polar(
            fore.length,
            angle,
            float(back.length[0]),
            self.instrument.distance(fore.length),
            self.instrument.angle,
            self.ends,
            self.settings.marking_sigma,
        )
        columns = {
            "station": station,
            "backsight": backsight,
            "angle": angle,
            "distance": fore.length,
            "height_difference": self.places[:, 2] - self.known[station][2],
        }
        error = np.where(fore.length < _NEAREST_SIGHT, np.nan, error)
        sheet = self.judged(columns, error, self.tolerance.position(fore.length))
        return self.with_grid(sheet, {"distance": fore.factor})

    def base_line(self, start: str, end: str) -> pd.DataFrame:
        """The start is held, so only centring enters, and no error of the control."""
        fore = self.to_design(start)
        angle = fore.azimuth - self.between(start, end).azimuth
        chainage = fore.length * np.cos(angle)
        offset = fore.length * np.sin(angle)
        error = self._rectangular_error(chainage, offset, self.instrument.settings.centring_sigma)
        columns = {"from": start, "to": end, "chainage": chainage, "offset": offset}
        sheet = self.judged(columns, error, self.tolerance.position(fore.length))
        return self.with_grid(sheet, dict.fromkeys(("chainage", "offset"), fore.factor))

    def rectangular(self, origins: Mapping[str, Floats]) -> pd.DataFrame:
        """From the nearest origin, along the site's axes; the shorter leg is laid off square."""
        places = np.array(list(origins.values()))
        nearest = np.ravel(neighbours.nearest(places[:, :2], self.places[:, :2])[1])
        fore = self.lines(places[nearest], self.places)
        legs = (self.places - places[nearest])[:, :2] / fore.factor[:, None]
        error = self._rectangular_error(
            np.abs(legs).max(axis=1), np.abs(legs).min(axis=1), self.ends
        )
        columns = {
            "from": np.array(list(origins))[nearest],
            "delta_north": legs[:, 0],
            "delta_east": legs[:, 1],
        }
        sheet = self.judged(columns, error, self.tolerance.position(fore.length))
        return self.with_grid(sheet, dict.fromkeys(("delta_north", "delta_east"), fore.factor))

    def _rectangular_error(self, along: Floats, across: Floats, ends: float) -> Floats:
        return method_errors.rectangular(
            across,
            self.instrument.distance(np.abs(along)),
            self.instrument.distance(np.abs(across)),
            self.instrument.angle,
            ends,
            self.settings.marking_sigma,
        )

    def angle_intersection(self, stations: Sequence[str]) -> pd.DataFrame:
        """From each point's best pair of stations. Angles are clockwise from the other station."""

        def error(near: Floats, far: Floats, sine: Floats, base: float) -> Floats:
            marking = self.settings.marking_sigma
            return method_errors.angle_intersection(
                near, far, sine, base, self.instrument.angle, self.ends, marking
            )

        best = self._best_pairs(stations, error)
        return self._intersection_sheet(best, ["first", "second", "first_angle", "second_angle"])

    def distance_intersection(self, stations: Sequence[str]) -> pd.DataFrame:
        """From each point's best pair of stations. `side` is as seen from the first."""

        def error(near: Floats, far: Floats, sine: Floats, _: float) -> Floats:
            first, second = self.instrument.distance(near), self.instrument.distance(far)
            marking = self.settings.marking_sigma
            return method_errors.distance_intersection(first, second, sine, self.ends, marking)

        best = self._best_pairs(stations, error)
        turn = best["first_angle"]
        best["side"] = np.where(np.isnan(turn), "", np.where(turn < math.pi, "right", "left"))
        lengths = ["first_distance", "second_distance"]
        sheet = self._intersection_sheet(best, ["first", "second", *lengths, "side"])
        factors = best["first_factor"], best["second_factor"]
        return self.with_grid(sheet, dict(zip(lengths, factors, strict=True)))

    def _best_pairs(self, stations: Sequence[str], error_of: PairError) -> dict[str, np.ndarray]:
        count = len(self.design)
        best: dict[str, np.ndarray] = {
            key: np.full(count, "", dtype=object) for key in ("first", "second")
        }
        for part in ("angle", "distance", "factor"):
            best |= {f"{end}_{part}": np.full(count, np.nan) for end in ("first", "second")}
        best["error"] = np.full(count, np.inf)
        for first, second in combinations(stations, 2):
            near, far = self.to_design(first), self.to_design(second)
            there = self.between(first, second)
            back = self.between(second, first)
            sine = np.abs(np.sin(near.azimuth - far.azimuth))
            is_poor = (sine < _LEAST_SINE) | (np.minimum(near.length, far.length) < _NEAREST_SIGHT)
            base = max(float(there.length[0]), 1e-3)
            found = {
                "first": np.full(count, first, dtype=object),
                "second": np.full(count, second, dtype=object),
                "first_angle": wrap_positive(near.azimuth - there.azimuth),
                "second_angle": wrap_positive(far.azimuth - back.azimuth),
                "first_distance": near.length,
                "second_distance": far.length,
                "first_factor": near.factor,
                "second_factor": far.factor,
                "error": error_of(near.length, far.length, np.where(is_poor, np.nan, sine), base),
            }
            is_better = found["error"] < best["error"]
            for key, values in found.items():
                best[key][is_better] = values[is_better]
        return best

    def _intersection_sheet(self, best: Mapping[str, np.ndarray], keys: list[str]) -> pd.DataFrame:
        return self.judged(
            {key: best[key] for key in keys},
            np.where(np.isinf(best["error"]), np.nan, best["error"]),
            self.tolerance.position(np.maximum(best["first_distance"], best["second_distance"])),
        )

    def gnss(self, reach: Floats, line_error: float) -> pd.DataFrame:
        calibration = np.nan_to_num(floats(self.design, "predicted_error"))
        error = method_errors.by_gnss(
            line_error, calibration, self.settings.pole_sigma, self.settings.marking_sigma
        )
        return self.judged({}, error, self.tolerance.position(reach))

    def staff_readings(self, setup: LevelSetup, benchmark_height: float) -> pd.DataFrame:
        """What the staff reads when its foot is at the design level."""
        levelled = self.design[self.design["height"].notna()]
        reading = benchmark_height + setup.reading - floats(levelled, "height")
        error = method_errors.design_level(
            self.settings.level_sigma, self.settings.level_sigma, self.settings.marking_sigma
        )
        columns = {
            "benchmark": setup.benchmark,
            "backsight_reading": setup.reading,
            "height": floats(levelled, "height"),
            "staff_reading": reading,
        }
        on_staff = (reading >= 0) & (reading <= USUAL_STAFF)
        return self.judged(
            columns,
            np.where(on_staff, error, np.nan),
            np.full(len(reading), self.tolerance.level),
            levelled["name"].to_numpy(),
        )

    def curves(self, alignment: PeggedAlignment) -> list[pd.DataFrame]:
        pegs = np.array(list(alignment.pegs))
        arcs = [arc for arc in alignment.arcs if arc.end - arc.start > 0.001]
        return [self._curve(alignment, arc, pegs) for arc in arcs]

    def _curve(self, alignment: PeggedAlignment, arc: Arc, pegs: Floats) -> pd.DataFrame:
        """Offsets run from the nearer end of the curve; chords run on from its start.

        Chainages and the radius are the design's own, and are not laid off.
        """
        radius = 1 / abs(arc.curvature)
        start = arc.start
        end = arc.end
        chainage = pegs[(pegs > start + 0.0005) & (pegs < end + 0.0005)]
        names = alignment.names(chainage)
        from_start = chainage - start <= (end - start) / 2 + 1e-6
        along, across = curves.tangent_offsets(
            radius, np.where(from_start, chainage - start, end - chainage)
        )
        chords = curves.chord_of(radius, np.diff(chainage, prepend=start))
        places = floats(self.design.set_index("name").reindex(names), COORDINATES)
        factor = self.scale.along(places, places).factor
        lengths = {
            "along_tangent": along,
            "tangent_offset": across,
            "chord": chords,
            "chord_offset": curves.extended_chord_offsets(radius, chords),
        }
        columns = {
            "chainage": alignment.line.stationing.written(chainage),
            "radius": radius,
            "turns": "right" if arc.curvature > 0 else "left",
            "from": alignment.names(np.where(from_start, start, end)),
            **{key: on_grid / factor for key, on_grid in lengths.items()},
            "deflection": (chainage - start) / (2 * radius),
        }
        error = self._rectangular_error(along, across, self.instrument.settings.centring_sigma)
        sheet = self.judged(columns, error, self.tolerance.position(np.hypot(along, across)), names)
        return self.with_grid(sheet, dict.fromkeys(lengths, factor))
