"""Reduce total-station setups to points, and check them against control and GNSS."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.geodesy.cogo import along_and_across, inverse
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.slope import curvature_rise
from pipeline.intake.corrections import Observations
from pipeline.site.point_list import PointList
from pipeline.terrestrial import setups as gather
from pipeline.terrestrial.adjust import Adjusted, adjust_job, with_adjusted
from pipeline.terrestrial.comparisons import compare, mixed_base_lines
from pipeline.terrestrial.model import Instrument, Known, Placement, Setup
from pipeline.terrestrial.placing import Ground, Placer
from pipeline.terrestrial.points import against_instrument, determinations, merge
from pipeline.terrestrial.sets import add_sights, reduce_shots
from pipeline.terrestrial.traverses import close_traverses
from schemas.norms import Norms, class_named
from schemas.problems import Problem, counted, info, warning
from schemas.rejections import rejections
from schemas.result_tables import COMPARISONS, MARKS, REJECTED, STATIONS
from schemas.results import TotalStationResult
from schemas.settings import JobSettings
from schemas.tables import Row, floats, texts
from schemas.units import millimetres


@dataclass(frozen=True, eq=False)
class Surveyed:
    """`marks` are all the job's points, and `single` each total-station determination."""

    marks: pd.DataFrame
    single: pd.DataFrame = field(default_factory=MARKS.empty)
    stations: pd.DataFrame = field(default_factory=STATIONS.empty)
    comparisons: pd.DataFrame = field(default_factory=COMPARISONS.empty)
    rejected: pd.DataFrame = field(default_factory=REJECTED.empty)
    placer: Placer | None = None
    result: TotalStationResult | None = None
    adjusted: Adjusted = field(default_factory=Adjusted)
    problems: list[Problem] = field(default_factory=list)


def reduce_stations(
    observed: Observations,
    gnss: pd.DataFrame,
    marks: pd.DataFrame,
    calibrated: Calibrated,
    design: PointList | None,
    settings: JobSettings,
    norms: Norms,
    as_instrument: bool = False,
) -> Surveyed:
    """With `as_instrument`, a file is reduced as its instrument would, warnings and all."""
    options = settings.total_station
    class_named(norms.traverse, options.traverse_class, "[total_station] traverse_class")
    has_own_points = ~observed.points["file"].isin(observed.gnss["file"].unique())
    if (
        observed.shots.empty
        and observed.setups.empty
        and observed.levels.empty
        and not (has_own_points.any() or as_instrument)
    ):
        return Surveyed(marks)
    follows = calibrated.control is None and calibrated.frame is None
    primary = (
        gather.controller_points(marks, gnss)
        if follows
        else gather.primary_points(marks, calibrated, settings)
    )
    shots = reduce_shots(observed.shots, options.refraction)
    for _ in range(2):
        setups, shots = gather.gather_setups(observed.setups, shots)
        stored = gather.stored_points(
            setups, observed.points, gnss, None if follows else primary, settings
        )
        problems = add_sights(setups, shots, options)
        ground = Ground(
            primary,
            stored,
            Instrument(options),
            follows,
            as_instrument,
            _grid_scale(calibrated),
            settings.base_line,
            {
                name: Known(place, 0.0, "control")
                for name, place in gather.places_of(design.table).items()
            }
            if design and settings.base_line
            else {},
        )
        placer = Placer(setups, ground)
        placer.run()
        if not follows or "uncurved" in shots:
            break
        differences, flat_files = against_instrument(
            shots, setups, placer.placements, options.refraction
        )
        if not flat_files:
            break
        # Follow an instrument that left out curvature, so that its own stations still fit.
        bulge = curvature_rise(floats(shots, "horizontal"), options.refraction)
        shots = shots.assign(
            rise=shots["rise"] - np.where(shots["file"].isin(flat_files), bulge, 0), uncurved=True
        )
    problems += placer.problems + (differences if follows else _moved_stations(placer))

    pegs = set(design.names if design else ())
    adjusted = (
        Adjusted()
        if as_instrument
        else adjust_job(observed, marks, placer, calibrated, pegs, settings, norms)
    )
    placer.move(adjusted.placements)
    single = adjusted.without_blunders(determinations(placer.found))
    found, conflicts, conflict_problems = merge(
        single[~single["name"].isin(marks["name"])].reset_index(drop=True),
        settings.occupations,
        as_instrument,
    )
    if follows and primary:
        marks = _in_controller_coordinates(marks, primary)
        problems.append(
            info(
                "controller_coordinates",
                "With no control or crs, GNSS points have the controller's own coordinates.",
            )
        )
    unmeasured = _unmeasured(observed, placer, {*marks["name"], *single["name"]})
    marks = MARKS.join([marks, _with_geodetic(MARKS.join([found, unmeasured]), calibrated)])

    traverses, traverse_problems = close_traverses(
        setups, _traverse_ends(placer), norms.traverse, options.traverse_class, ground.grid_scale
    )
    comparisons, comparison_problems = compare(
        setups, placer.placements, _on_plane(marks, calibrated), ground.instrument
    )
    marks = _with_adjustment(marks, adjusted, calibrated, set(single["name"]))
    lost, lost_problems = _unplaced(shots, placer, set(marks["name"]) | set(single["name"]))
    result = TotalStationResult(
        setups=len(setups),
        placed=len(placer.placements),
        shots=len(observed.shots),
        traverses=traverses,
        line_rms=math.sqrt((comparisons["difference"] ** 2).mean()),
        angle_rms=math.degrees(math.sqrt((comparisons["delta_angle"] ** 2).mean())),
    )
    problems += [
        *lost_problems,
        *adjusted.problems,
        *_untied(observed, stored, setups),
        *conflict_problems,
        *traverse_problems,
        *comparison_problems,
        *mixed_base_lines(placer.placements, settings.base_line),
    ]
    stations = STATIONS.from_rows(
        [_station_row(setup, placer.placements.get(setup), ground) for setup in setups]
    )
    return Surveyed(
        marks,
        single,
        stations,
        comparisons,
        REJECTED.join([conflicts, lost, adjusted.rejected]),
        placer,
        result if setups else None,
        adjusted,
        problems,
    )


def _with_adjustment(
    marks: pd.DataFrame, adjusted: Adjusted, calibrated: Calibrated, sighted: set[str]
) -> pd.DataFrame:
    if adjusted.adjustment is None:
        return marks
    marks, others = with_adjusted(marks, adjusted, sighted)
    others = MARKS.from_columns(
        len(others), **{key: others[key].to_numpy() for key in MARKS.columns if key in others}
    )
    marks = MARKS.join([marks, others])
    moved = marks["adjusted"] & marks["north"].notna()
    return pd.concat([marks[~moved], _with_geodetic(marks[moved], calibrated)]).sort_index()


def _grid_scale(calibrated: Calibrated) -> float:
    frame, plane = calibrated.frame, calibrated.plane
    if frame is None or plane is None:
        return 1.0
    return (
        frame.surface.scale(plane) if isinstance(frame.surface, MapGrid) else 1.0
    ) / frame.fit.scale


def _in_controller_coordinates(marks: pd.DataFrame, known: Mapping[str, Known]) -> pd.DataFrame:
    north, east, height = np.array(
        [known[name].place if name in known else [math.nan] * 3 for name in texts(marks, "name")]
    ).T
    return marks.assign(north=north, east=east, height=height)


def _with_geodetic(marks: pd.DataFrame, calibrated: Calibrated) -> pd.DataFrame:
    if calibrated.frame is None or marks.empty:
        return marks
    latitude, longitude, height = calibrated.frame.to_geodetic(
        floats(marks, ["north", "east", "height"])
    )
    marks = marks.assign(
        latitude=latitude, longitude=longitude, ellipsoid_height=height, height_at="mark"
    )
    if calibrated.grid is None:
        return marks
    grid_north, grid_east = calibrated.grid.project(latitude, longitude).T
    return marks.assign(grid_north=grid_north, grid_east=grid_east)


def _on_plane(marks: pd.DataFrame, calibrated: Calibrated) -> dict[str, Known]:
    marks = marks[marks["source"] == "gnss"]
    if calibrated.plane is None or marks.empty:
        return {}
    places = calibrated.plane.project(floats(marks, "latitude"), floats(marks, "longitude"))
    return gather.gnss_points(marks, dict(zip(texts(marks, "name"), places, strict=True)))


def _unmeasured(observed: Observations, placer: Placer, measured: set[str]) -> pd.DataFrame:
    """Points that were stood on, sighted or stored, but that no observation determines."""
    rows: dict[str, Row] = {}
    for setup, placement in placer.placements.items():
        for name in (setup.name, *placement.backsights):
            known = placer.ground.primary.get(name)
            if known is not None and name not in measured:
                rows.setdefault(name, _mark_row(name, known, setup.file, setup.line))
    last = observed.points.drop_duplicates(["file", "name"], keep="last")
    for name, file, line, code in last[["name", "file", "line", "code"]].itertuples(
        index=False, name=None
    ):
        known = placer.ground.stored.get(file, {}).get(name)
        if known is not None and name not in measured:
            rows.setdefault(name, _mark_row(name, known, file, line) | {"code": code})
    return MARKS.from_rows(list(rows.values()))


def _mark_row(name: str, known: Known, file: str, line: int) -> Row:
    place = dict(zip(("north", "east", "height"), known.place, strict=True))
    return {"name": name, **place, "source": known.origin, "file": file, "line": line}


def _traverse_ends(placer: Placer) -> dict[str, Known]:
    """The primary points, and in an instrument's own coordinates the points it started from."""
    ends = dict(placer.ground.primary)
    if placer.ground.follows_instrument and placer.placements:
        setup, placement = next(iter(placer.placements.items()))
        ends.setdefault(setup.name, Known(placement.place, 0.0, "stored"))
    return ends


def _moved_stations(placer: Placer) -> list[Problem]:
    return [
        warning(
            "station_differs",
            f"{setup.title} is {millimetres(gap)} from where the instrument had it, so points set "
            "out from it on the day are that far out. Check them.",
            setup.file,
            setup.line,
        )
        for setup, placement in placer.placements.items()
        if (gap := math.dist(setup.stored[:2], placement.place[:2])) > placer.tolerance
    ]


def _unplaced(
    shots: pd.DataFrame, placer: Placer, located: set[str]
) -> tuple[pd.DataFrame, list[Problem]]:
    problems, reasons = [], {}
    for index, setup in enumerate(placer.setups):
        if setup in placer.placements or not setup.sights:
            continue
        reasons[index] = placer.refusals.get(
            setup, "nothing known gives its position and orientation"
        )
        remedy = (
            "Correct the names with a [[rename]], or remeasure"
            if setup in placer.refusals
            else (
                "List its station and backsight, or two of its targets, in control.csv; or, under "
                f'[files."{setup.file}"] in job.toml, set site_coordinates or first_station'
            )
        )
        message = (
            f"{setup.title} was not placed, nor {counted(len(setup.sights), 'target')} from it: "
            f"{reasons[index]}. {remedy}."
        )
        problems.append(warning("setup_unplaced", message, setup.file, setup.line))
    shots = shots.drop_duplicates(["file", "line", "target"]).rename(columns={"target": "name"})
    unplaced = shots["owner"].isin(list(reasons))
    backsights = {(at, s.backsight) for at, s in enumerate(placer.setups)}
    idle = shots[~unplaced & ~shots["name"].isin(located) & (shots["kind"] == "")]
    idle = idle[
        np.array(
            [key not in backsights for key in zip(idle["owner"], idle["name"], strict=True)],
            dtype=bool,
        )
    ]
    if len(idle):
        message = (
            f"{counted(len(idle), 'shot')} without a name or a distance gave no point. "
            "rejected.csv lists them."
        )
        problems.append(
            warning("shots_unused", message, idle["file"].iloc[0], int(idle["line"].iloc[0]))
        )
    why = [f"its setup was not placed: {reasons[owner]}" for owner in shots["owner"][unplaced]]
    return REJECTED.join(
        [
            rejections(shots[unplaced], "unplaced", why),
            rejections(idle, "incomplete", "it has no name, or no distance and no second ray"),
        ]
    ), problems


def _untied(
    observed: Observations, stored: Mapping[str, object], setups: Sequence[Setup]
) -> list[Problem]:
    measuring = {*(setup.file for setup in setups if setup.sights), *observed.gnss["file"].unique()}
    return [
        warning(
            "coordinates_untied",
            "Nothing shows that this file's coordinates are the job's, so they were not used. If "
            f'they are, under [files."{file}"] in job.toml, set site_coordinates = true.',
            file,
        )
        for file in observed.points["file"].unique()
        if file not in stored and file not in measuring
    ]


def _station_row(setup: Setup, placement: Placement | None, ground: Ground) -> Row:
    row: Row = {
        key: getattr(setup, key)
        for key in ("name", "file", "line", "collimation", "index_error", "scatter")
    }
    row["shots"] = sum(sight.shots for sight in setup.sights)
    if placement is None:
        return row
    if placement.base_line is not None:
        ends = [
            (ground.design.get(name) or ground.primary.get(name)) for name in placement.base_line
        ]
        row["base_line"] = "-".join(placement.base_line)
        if ends[0] is not None and ends[1] is not None:
            start, end = ends[0].place[:2], ends[1].place[:2]
            row["chainage"], row["offset"] = map(
                float, along_and_across(placement.place[:2] - start, inverse(start, end)[0])
            )
    return row | {
        "method": placement.method,
        **dict(zip(("north", "east", "height"), placement.place, strict=True)),
        "sd_position": placement.sd_position or math.nan,
        "orientation": placement.orientation % math.tau,
        "sd_orientation": placement.sd_orientation or math.nan,
        "backsights": " ".join(placement.backsights),
        **dict(
            zip(
                ("backsight_along", "backsight_across", "backsight_height"),
                placement.checks,
                strict=True,
            )
        ),
        "instrument_offset": math.dist(setup.stored[:2], placement.place[:2]),
    }
