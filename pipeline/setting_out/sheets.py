"""The elements to set each design point out by, with its predicted error and verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from pipeline.design import layouts
from pipeline.geodesy import curves
from pipeline.geodesy.angles import wrap_positive
from pipeline.geodesy.cogo import along_and_across, inverse
from pipeline.setting_out import method_errors
from pipeline.setting_out.tolerance import SIGMAS, Tolerance
from pipeline.terrestrial.model import Instrument
from schemas.layout import Alignment, LevelSetup, StakeoutSettings
from schemas.tables import Floats, floats

# Nearer than this an instrument cannot focus, and a point is not set out from the station.
_NEAREST_SIGHT = 1.0
_LEAST_SINE = math.sin(math.radians(30))
_LONGEST_STAFF = 5.0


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

    @property
    def places(self) -> Floats:
        return floats(self.design, ["north", "east"])

    @property
    def ends(self) -> float:
        return math.hypot(self.control_error, self.instrument.settings.centring_sigma)

    def judged(
        self, columns: Mapping[str, object], error: Floats, limit: Floats, names: object = None
    ) -> pd.DataFrame:
        verdict = np.where(
            np.isnan(error), "unsuitable", np.where(SIGMAS * error <= limit, "pass", "fail")
        )
        names = self.design["name"].to_numpy() if names is None else names
        return pd.DataFrame(
            {
                "name": names,
                **columns,
                "predicted_error": error,
                "tolerance": limit,
                "verdict": verdict,
            }
        )

    def polar(self, station: str, backsight: str) -> pd.DataFrame:
        at = self.known[station][:2]
        zero, base = inverse(at, self.known[backsight][:2])
        bearing, distance = inverse(at, self.places)
        angle = wrap_positive(bearing - zero)
        error = method_errors.polar(
            distance,
            angle,
            float(base),
            self.instrument.distance(distance),
            self.instrument.angle,
            self.ends,
            self.settings.marking_sigma,
        )
        rise = floats(self.design, "height") - self.known[station][2]
        columns = {
            "station": station,
            "backsight": backsight,
            "angle": angle,
            "distance": distance,
            "height_difference": rise,
        }
        return self.judged(
            columns,
            np.where(distance < _NEAREST_SIGHT, np.nan, error),
            self.tolerance.position(distance),
        )

    def base_line(self, start: str, end: str) -> pd.DataFrame:
        """The start is held, so only centring enters, and no error of the control."""
        origin = self.known[start][:2]
        chainage, offset = along_and_across(
            self.places - origin, inverse(origin, self.known[end][:2])[0]
        )
        error = self._rectangular_error(chainage, offset, self.instrument.settings.centring_sigma)
        columns = {"from": start, "to": end, "chainage": chainage, "offset": offset}
        return self.judged(columns, error, self.tolerance.position(np.hypot(chainage, offset)))

    def rectangular(self, origins: Mapping[str, Floats]) -> pd.DataFrame:
        """From the nearest origin, along the site's axes; the shorter leg is laid off square."""
        from scipy.spatial import KDTree

        places = np.array([place[:2] for place in origins.values()])
        nearest = np.ravel(KDTree(places).query(self.places)[1])
        legs = self.places - places[nearest]
        error = self._rectangular_error(
            np.abs(legs).max(axis=1), np.abs(legs).min(axis=1), self.ends
        )
        columns = {
            "from": np.array(list(origins))[nearest],
            "delta_north": legs[:, 0],
            "delta_east": legs[:, 1],
        }
        return self.judged(columns, error, self.tolerance.position(np.linalg.norm(legs, axis=1)))

    def _rectangular_error(self, along: Floats, across: Floats, ends: float) -> Floats:
        sigmas = (self.instrument.distance(np.abs(leg)) for leg in (along, across))
        return method_errors.rectangular(
            across,
            next(sigmas),
            next(sigmas),
            self.instrument.angle,
            ends,
            self.settings.marking_sigma,
        )

    def intersection(self, stations: Sequence[str], by_angles: bool) -> pd.DataFrame:
        """From each point's best pair of stations. Angles are clockwise from the other station."""
        points, marking = self.places, self.settings.marking_sigma
        rays = {name: inverse(self.known[name][:2], points) for name in stations}
        best, values = np.full(len(points), np.inf), np.full((len(points), 4), np.nan)
        pair = np.full((len(points), 2), "", dtype=object)
        for first, second in combinations(stations, 2):
            bearing, base = inverse(self.known[first][:2], self.known[second][:2])
            (to_first, near), (to_second, far) = rays[first], rays[second]
            sine = np.abs(np.sin(to_first - to_second))
            sine = np.where(
                (sine < _LEAST_SINE) | (np.minimum(near, far) < _NEAREST_SIGHT), np.nan, sine
            )
            if by_angles:
                error = method_errors.angle_intersection(
                    near,
                    far,
                    sine,
                    max(float(base), 1e-3),
                    self.instrument.angle,
                    self.ends,
                    marking,
                )
            else:
                error = method_errors.distance_intersection(
                    self.instrument.distance(near),
                    self.instrument.distance(far),
                    sine,
                    self.ends,
                    marking,
                )
            better = error < best
            best[better], pair[better] = error[better], (first, second)
            values[better] = np.column_stack(
                [
                    wrap_positive(to_first - bearing),
                    wrap_positive(to_second - bearing + math.pi),
                    near,
                    far,
                ]
            )[better]
        columns: dict[str, object] = {"first": pair[:, 0], "second": pair[:, 1]}
        if by_angles:
            columns |= {"first_angle": values[:, 0], "second_angle": values[:, 1]}
        else:
            side = np.where(
                np.isnan(values[:, 0]), "", np.where(values[:, 0] < math.pi, "right", "left")
            )
            columns |= {
                "first_distance": values[:, 2],
                "second_distance": values[:, 3],
                "side": side,
            }
        return self.judged(
            columns,
            np.where(np.isinf(best), np.nan, best),
            self.tolerance.position(values[:, 2:].max(axis=1)),
        )

    def gnss(self, reach: Floats, line_error: float) -> pd.DataFrame:
        calibration = np.nan_to_num(floats(self.design, "predicted_error"))
        error = method_errors.by_gnss(
            line_error, calibration, self.settings.pole_sigma, self.settings.marking_sigma
        )
        return self.judged({}, error, self.tolerance.position(reach))

    def staff_readings(self, setup: LevelSetup) -> pd.DataFrame:
        """What the staff reads when its foot is at the design level."""
        levelled = self.design[self.design["height"].notna()]
        sight_line = self.known[setup.benchmark][2] + setup.reading
        reading = sight_line - floats(levelled, "height")
        error = method_errors.design_level(
            self.settings.level_sigma, self.settings.level_sigma, self.settings.marking_sigma
        )
        columns = {
            "benchmark": setup.benchmark,
            "backsight_reading": setup.reading,
            "height": floats(levelled, "height"),
            "staff_reading": reading,
        }
        on_staff = (reading >= 0) & (reading <= _LONGEST_STAFF)
        return self.judged(
            columns,
            np.where(on_staff, error, np.nan),
            np.full(len(reading), self.tolerance.level),
            levelled["name"].to_numpy(),
        )

    def curves(self, alignment: Alignment) -> list[pd.DataFrame]:
        """Offsets run from the nearer end of each curve; chords run on from its start."""
        route = layouts.route_of(alignment)
        pegs = np.array(list(layouts.pegged_chainages(alignment, route)))
        sheets = []
        for stretch in route:
            if stretch.curve is None:
                continue
            radius, start, end = (
                stretch.curve.radius,
                stretch.chainage,
                stretch.chainage + stretch.length,
            )
            chainage = pegs[(pegs > start + 0.0005) & (pegs < end + 0.0005)]
            from_start = chainage - start <= stretch.length / 2 + 1e-6
            along, across = curves.tangent_offsets(
                radius, np.where(from_start, chainage - start, end - chainage)
            )
            chords = curves.chord_of(radius, np.diff(chainage, prepend=start))
            columns = {
                "chainage": chainage,
                "radius": radius,
                "turns": "right" if stretch.curve.deflection > 0 else "left",
                "from": [
                    layouts.chainage_name(alignment, start if near else end) for near in from_start
                ],
                "along_tangent": along,
                "tangent_offset": across,
                "chord": chords,
                "chord_offset": curves.extended_chord_offsets(radius, chords),
                "deflection": (chainage - start) / (2 * radius),
            }
            error = self._rectangular_error(along, across, self.instrument.settings.centring_sigma)
            names = [layouts.chainage_name(alignment, value) for value in chainage.tolist()]
            sheets.append(
                self.judged(columns, error, self.tolerance.position(np.hypot(along, across)), names)
            )
        return sheets


def recommend(candidates: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """For each point, the method and stations with the least predicted error."""
    table = np.array([floats(sheet, "predicted_error") for _, sheet in candidates])
    best = np.nan_to_num(table, nan=np.inf).argmin(axis=0)
    parts = []
    for index, (method, sheet) in enumerate(candidates):
        chosen = sheet[best == index]
        ends = [
            chosen[key]
            for key in ("station", "backsight", "from", "to", "first", "second")
            if key in sheet
        ]
        stations = [" ".join(names) for names in zip(*ends, strict=True)] if ends else ""
        parts.append(
            chosen[["name"]]
            .assign(method=method, stations=stations)
            .join(chosen[["predicted_error", "tolerance", "verdict"]])
        )
    return pd.DataFrame(pd.concat(parts)).sort_index()
