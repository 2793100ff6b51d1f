"""Baselines and angles between points, against their design values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.geodesy.angles import azimuth, wrap_positive, wrap_signed
from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList
from pipeline.site.scale import ground_lengths
from schemas.problems import Problem, error, listing, warning
from schemas.result_tables import ANGLES, BASELINES
from schemas.settings import JobSettings
from schemas.tables import POINTS, Floats, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, judge_each

# Above this many control points, each is joined only to its nearest neighbours.
_ALL_PAIRS_UP_TO = 30
_NEIGHBOURS = 6
# A shorter line has no direction to speak of.
_SHORTEST = 0.001

Line = tuple[str, str]
Corner = tuple[str, str, str]


@dataclass(frozen=True, eq=False)
class Measured:
    baselines: pd.DataFrame
    angles: pd.DataFrame
    problems: list[Problem]


def measure(
    marks: pd.DataFrame,
    shots: pd.DataFrame,
    control: ControlRegister,
    calibrated: Calibrated,
    design: PointList | None,
    settings: JobSettings,
) -> Measured:
    """Among the control, and for the lines and angles that the job names."""
    wanted = settings.measure
    named = {name for names in (*wanted.lines, *wanted.angles) for name in names}
    control_names = texts(control.listed.table.dropna(subset="north"), "name")
    marks = marks[marks["source"] != "control"]
    marks = marks[marks["name"].isin([*named, *control_names])].set_index("name", drop=False)
    lists = [points.table for points in (control.listed, design) if points and points.axes != "xy"]
    given = POINTS.join(lists).drop_duplicates("name").set_index("name")
    geometry = _Geometry(marks, given, calibrated)

    lines = _control_lines([name for name in control_names if name in marks.index], geometry)
    corners = _corners_between(lines, geometry)
    missing = sorted(named - set(marks.index))
    named_lines = [line for line in wanted.lines if not set(line) & set(missing)]
    named_corners = [corner for corner in wanted.angles if not set(corner) & set(missing)]
    baselines = geometry.baselines(list(dict.fromkeys([*lines, *named_lines])))
    angles = geometry.angles(list(dict.fromkeys([*corners, *named_corners])))

    problems = _out_of_tolerance(geometry.baselines(named_lines), wanted.tolerance)
    if missing:
        message = (
            f"[measure] names {listing(missing)}, with no usable measurement, so those lines and "
            "angles are left out. Check the names, and rejected.csv."
        )
        problems.append(
            (error if wanted.tolerance else warning)("line_unmeasured", message, "job.toml")
        )
    return Measured(_with_predicted_errors(baselines, shots), angles, problems)


def _with_predicted_errors(baselines: pd.DataFrame, shots: pd.DataFrame) -> pd.DataFrame:
    """By the accuracy model, for lines with RTK shots at both ends."""
    shots = shots[shots["name"].isin({*baselines["from"], *baselines["to"]})]
    by_name = shots.groupby("name")[["line_error", "extrapolated"]].mean()
    mean = sum(
        floats(by_name.reindex(baselines[end]), ["line_error", "extrapolated"])
        for end in ("from", "to")
    ) / np.full((1, 2), 2)
    return baselines.assign(
        predicted_error=mean[:, 0], extrapolated=np.isfinite(mean[:, 0]) & (mean[:, 1] > 0)
    )


@dataclass(frozen=True, eq=False)
class _Geometry:
    marks: pd.DataFrame
    given: pd.DataFrame
    calibrated: Calibrated

    def offsets(self, starts: Sequence[str], ends: Sequence[str]) -> tuple[Floats, Floats]:
        """North, east and up on the ground, and north and east along the site's axes.

        Without site coordinates, the axes are those of true north at each line's start.
        """
        start, end = self.marks.loc[list(starts)], self.marks.loc[list(ends)]
        columns = ["north", "east", "height"]
        site = floats(end, columns) - floats(start, columns)
        ground = self._on_ground(start, end)
        ground = np.where(np.isnan(ground[:, :1]), site, ground)
        rise = np.where(np.isnan(site[:, 2]), ground[:, 2], site[:, 2])
        return np.column_stack([ground[:, :2], rise]), np.where(
            np.isnan(site[:, :2]), ground[:, :2], site[:, :2]
        )

    def _at(self, names: Sequence[str], columns: str | list[str]) -> Floats:
        rows = [self.marks.index.get_loc(name) for name in names]
        return floats(self.marks, columns)[np.array(rows, dtype=np.int64)]

    def _on_ground(self, start: pd.DataFrame, end: pd.DataFrame) -> Floats:
        first, second = (floats(side, ["latitude", "longitude"]).T for side in (start, end))
        heights = [
            np.where(side["height_at"] == "mark", side["ellipsoid_height"], np.nan)
            for side in (start, end)
        ]
        # At the site plane's height, where design lengths hold.
        level = self.calibrated.plane.height if self.calibrated.plane else 0.0
        chord = to_geocentric(second[0], second[1], level) - to_geocentric(
            first[0], first[1], level
        )
        return np.column_stack(
            [to_local(first[0], first[1], chord)[:, :2], heights[1] - heights[0]]
        )

    def slope(self, starts: Sequence[str], ends: Sequence[str], ground: Floats) -> Floats:
        columns = ["latitude", "longitude", "ellipsoid_height"]
        start, end = (to_geocentric(*self._at(names, columns).T) for names in (starts, ends))
        chord = np.linalg.norm(end - start, axis=1)
        return np.asarray(
            np.where(np.isnan(chord + ground[:, 2]), np.linalg.norm(ground, axis=1), chord)
        )

    def designed(self, starts: Sequence[str], ends: Sequence[str]) -> Floats:
        columns = ["north", "east", "height"]
        return floats(self.given.reindex(list(ends)), columns) - floats(
            self.given.reindex(list(starts)), columns
        )

    def sigma(self, names: Sequence[str], column: str) -> Floats:
        return self._at(names, column)

    def plan_sigma(self, names: Sequence[str]) -> Floats:
        return np.asarray(
            np.hypot(self.sigma(names, "sd_north"), self.sigma(names, "sd_east")) / np.sqrt(2)
        )

    def baselines(self, lines: Sequence[Line]) -> pd.DataFrame:
        starts, ends = [line[0] for line in lines], [line[1] for line in lines]
        ground, on_site = self.offsets(starts, ends)
        designed = self.designed(starts, ends)
        horizontal = np.linalg.norm(ground[:, :2], axis=1)
        if self.calibrated.is_on_map_grid and lines:
            ends_on_grid = (
                self._at(names, ["north", "east", "height"]) for names in (starts, ends)
            )
            horizontal = ground_lengths(self.calibrated.scale, *ends_on_grid)
        grid_columns = ["grid_north", "grid_east"]
        grid = np.linalg.norm(
            self._at(ends, grid_columns) - self._at(starts, grid_columns),
            axis=1,
        )
        length = np.where(horizontal < _SHORTEST, np.nan, horizontal)
        bearing = np.where(np.isnan(length), np.nan, azimuth(on_site))
        sd_plan = np.hypot(self.plan_sigma(starts), self.plan_sigma(ends))
        sd_rise = np.hypot(self.sigma(starts, "sd_height"), self.sigma(ends, "sd_height"))
        design_length = np.linalg.norm(designed[:, :2], axis=1)
        on_site_axes = ~np.isnan(self._at(starts, "north"))
        return BASELINES.from_columns(
            len(lines),
            **{"from": starts, "to": ends},
            horizontal=horizontal,
            slope=self.slope(starts, ends, ground),
            azimuth=bearing,
            grid=grid,
            height_difference=ground[:, 2],
            sd_horizontal=sd_plan,
            sd_slope=np.hypot(sd_plan * length, sd_rise * ground[:, 2])
            / np.hypot(length, ground[:, 2]),
            sd_azimuth=sd_plan / length,
            sd_height_difference=sd_rise,
            design_horizontal=design_length,
            design_azimuth=azimuth(designed[:, :2]),
            design_height_difference=designed[:, 2],
            delta_horizontal=(grid if self.calibrated.is_on_map_grid else horizontal)
            - design_length,
            delta_azimuth=np.where(
                on_site_axes, wrap_signed(bearing - azimuth(designed[:, :2])), np.nan
            ),
            delta_height_difference=ground[:, 2] - designed[:, 2],
        )

    def angles(self, corners: Sequence[Corner]) -> pd.DataFrame:
        at, back, fore = ([corner[part] for corner in corners] for part in range(3))
        arms = [self.offsets(at, ends)[1] for ends in (back, fore)]
        squares = [np.sum(arm**2, axis=1) for arm in arms]
        squares = [np.where(square < _SHORTEST**2, np.nan, square) for square in squares]
        opposite = np.sum((arms[1] - arms[0]) ** 2, axis=1)
        variance = (
            self.plan_sigma(back) ** 2 / squares[0]
            + self.plan_sigma(fore) ** 2 / squares[1]
            + self.plan_sigma(at) ** 2 * opposite / (squares[0] * squares[1])
        )
        has_arms = np.isfinite(squares[0]) & np.isfinite(squares[1])
        angle = np.where(has_arms, wrap_positive(azimuth(arms[1]) - azimuth(arms[0])), np.nan)
        designed = wrap_positive(
            azimuth(self.designed(at, fore)[:, :2]) - azimuth(self.designed(at, back)[:, :2])
        )
        return ANGLES.from_columns(
            len(corners),
            **{"at": at, "from": back, "to": fore},
            angle=angle,
            sd_angle=np.sqrt(variance),
            design_angle=designed,
            delta_angle=wrap_signed(angle - designed),
        )


def _control_lines(names: list[str], geometry: _Geometry) -> list[Line]:
    if len(names) <= _ALL_PAIRS_UP_TO:
        return [(start, end) for at, start in enumerate(names) for end in names[at + 1 :]]
    places = geometry.offsets(names[:1] * len(names), names)[1]
    nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)
    pairs = {
        (min(at, other), max(at, other))
        for at, others in enumerate(nearest[:, : _NEIGHBOURS + 1].tolist())
        for other in others
        if other != at
    }
    return [(names[start], names[end]) for start, end in sorted(pairs)]


def _corners_between(lines: Sequence[Line], geometry: _Geometry) -> list[Corner]:
    """At each point, the clockwise angles under half a turn between neighbouring lines."""
    rays = [*lines, *((end, start) for start, end in lines)]
    bearings = azimuth(geometry.offsets([ray[0] for ray in rays], [ray[1] for ray in rays])[1])
    fans = defaultdict(list)
    for (at, target), bearing in zip(rays, bearings.tolist(), strict=True):
        fans[at].append((bearing, target))
    corners = []
    for at, fan in fans.items():
        fan.sort()
        for (start, back), (end, fore) in zip(fan, [*fan[1:], fan[0]], strict=True):
            if back != fore and wrap_positive(end - start) <= np.pi:
                corners.append((at, back, fore))
    return corners


def _out_of_tolerance(baselines: pd.DataFrame, tolerance: float | None) -> list[Problem]:
    if tolerance is None:
        return []
    verdicts = judge_each(baselines["delta_horizontal"], tolerance)
    problems = [
        error(
            "line_tolerance",
            f"The line {row['from']}-{row['to']} differs from its design length by "
            f"{millimetres(row['delta_horizontal'])}, over the tolerance of "
            f"{millimetres(tolerance)}. Check both marks.",
        )
        for row in rows_of(baselines[verdicts == FAIL])
    ]
    if unjudged := [
        f"{row['from']}-{row['to']}" for row in rows_of(baselines[verdicts == NOT_JUDGED])
    ]:
        message = (
            f"Lines {listing(unjudged)} were not judged against the tolerance, as they have no "
            "design length or no measured one. List both ends in the design or the control."
        )
        problems.append(warning("not_judged", message, "job.toml"))
    return problems
