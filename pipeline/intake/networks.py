"""A network from whatever files a user has: Gama's XML, a typed table, or raw field files."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from parsers import registry
from parsers.networks import gama, observation_table
from parsers.source import Source
from pipeline.calibration.axis_order import refusal
from pipeline.calibration.calibrate import calibrate, place_marks
from pipeline.geodesy.cogo import direct, inverse
from pipeline.gnss.rtk.occupations import occupation_numbers, reduce_occupations
from pipeline.gnss.rtk.screen import screen
from pipeline.intake.corrections import Observations, apply_corrections
from pipeline.intake.ingest import FileReading, ingest
from pipeline.network import observed
from pipeline.network.adjustment import with_all_points
from pipeline.network.approximate import approximate
from pipeline.network.equations import Equations
from pipeline.network.levelling import level_observations
from pipeline.site.point_list import as_point_list
from pipeline.terrestrial import setups as gather
from pipeline.terrestrial.model import Instrument, Setup
from pipeline.terrestrial.sets import add_sights, reduce_shots
from schemas.field_data import FieldData
from schemas.network import COORDINATES, NETWORK_POINTS, Network
from schemas.norms import LevellingClass
from schemas.problems import (
    InputError,
    Problem,
    SettingsError,
    info,
    listing,
    raise_first_error,
    warning,
)
from schemas.results import FileResult
from schemas.settings import FileSettings, JobSettings
from schemas.tables import Row, floats, rows_of


@dataclass(frozen=True)
class NetworkOptions:
    """`fixed` gives coordinates to hold, by name; NaN for any that is not held."""

    settings: JobSettings
    levelling: LevellingClass
    control: Path | None = None
    fixed: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    control_sigma: float | None = None
    is_free: bool = False


def load_network(paths: Sequence[Path], options: NetworkOptions) -> Network:
    sources = [
        registry.load(
            path, str(path), options.settings.input, gama.recognise, observation_table.recognise
        )
        for path in paths
    ]
    described = [
        source
        for source in sources
        if gama.recognise(source) or observation_table.recognise(source)
    ]
    if described and len(sources) > 1:
        raise SettingsError(
            "usage",
            "A network file is adjusted by itself. Give it alone, or give only field files.",
            described[0].name,
        )
    held = held_points(options)
    if not described:
        network = _from_field([registry.parse(source) for source in sources], held, options)
    elif gama.recognise(source := described[0]):
        return with_all_points(_with_datum(gama.parse(source), held, options))
    else:
        network = _typed(source, options.levelling)
    network = with_all_points(_with_datum(network, held, options))
    if network.observations["sigma"].notna().all() or network.of_kind("traverse").any():
        return network
    places = (
        approximate(Equations(network))
        if network.observations["value"].notna().all()
        else floats(network.points, COORDINATES)
    )
    return observed.with_instrument_sigmas(
        network,
        Instrument(options.settings.total_station),
        *observed.sight_lengths(network, places),
    )


def is_point_list(path: Path, options: NetworkOptions) -> bool:
    source = registry.load(
        path, str(path), options.settings.input, gama.recognise, observation_table.recognise
    )
    return not (
        gama.recognise(source) or observation_table.recognise(source)
    ) and registry.recognise(source).name in ("points", "dxf")


def _typed(source: Source, norm: LevellingClass) -> Network:
    return observation_table.parse(
        source, (norm.setup_error or math.nan, norm.km_error or math.nan)
    )


def held_points(options: NetworkOptions) -> dict[str, tuple[float, float, float]]:
    held: dict[str, tuple[float, float, float]] = {}
    if options.control is not None:
        points, problems = as_point_list(
            registry.read(
                options.control, FileSettings(axis_order=options.settings.input.axis_order)
            )
        )
        raise_first_error([*problems, *([refusal(points)] if points.axes == "xy" else [])])
        held = {
            row["name"]: (row["north"], row["east"], row["height"]) for row in rows_of(points.table)
        }
    return held | dict(options.fixed)


def _with_datum(
    network: Network, held: Mapping[str, tuple[float, float, float]], options: NetworkOptions
) -> Network:
    points = {row["name"]: row for row in rows_of(network.points)}
    names = set(network.observations[["from", "back", "to"]].to_numpy().ravel()) if held else set()
    if absent := [name for name in options.fixed if name not in names] or (
        [] if names & set(held) else list(held)
    ):
        raise SettingsError(
            "no_such_point",
            f"No observation names {listing(absent)}. Check the names with `setout read`.",
        )
    for name, place in held.items():
        if name in names:
            given = {
                key: value
                for key, value in zip(COORDINATES, place, strict=True)
                if math.isfinite(value)
            }
            roles = {
                role: "fixed"
                for role, key in (("plan_role", "north"), ("height_role", "height"))
                if key in given
            }
            points[name] = points.get(name, {"name": name}) | given | roles
    table = NETWORK_POINTS.from_rows(list(points.values()))
    if options.is_free:
        return replace(
            network,
            points=table.replace(
                {"plan_role": {"fixed": "datum"}, "height_role": {"fixed": "datum"}}
            ),
        )
    network = replace(network, points=table)
    return (
        network
        if options.control_sigma is None
        else observed.with_weighted_control(network, options.control_sigma, options.control_sigma)
    )


def field_observations(
    files: Sequence[FieldData], settings: JobSettings
) -> tuple[Observations, list[Problem]]:
    readings = [
        FileReading(
            FileResult(path=data.file, sha256=data.file, format=data.format, status="read"), data
        )
        for data in files
    ]
    if lists := [data.file for data in files if data.is_list]:
        raise InputError(
            "no_records",
            "This is a list of points, with no observations. Give it as --control.",
            lists[0],
        )
    inputs = ingest(
        readings,
        settings.model_copy(update={"site": settings.site.model_copy(update={"control": None})}),
    )
    found = apply_corrections(inputs, inputs.settings)
    return found, [*inputs.problems, *found.problems]


def _from_field(
    files: Sequence[FieldData],
    held: Mapping[str, tuple[float, float, float]],
    options: NetworkOptions,
) -> Network:
    settings = options.settings
    found, problems = field_observations(files, settings)
    setups, shots = gather.gather_setups(
        found.setups, reduce_shots(found.shots, settings.total_station.refraction)
    )
    problems += add_sights(setups, shots, settings.total_station)
    rows, stations = [], _station_names(setups)
    for number, (setup, station) in enumerate(zip(setups, stations, strict=True)):
        rows += observed.sight_rows(setup, station, number, observed.sights_of(setup))
    rows, unfixed = _without_single_rays(rows, {*held, *found.gnss["name"]})
    positions, gnss_problems = _gnss_positions(found, options)
    sections, _ = observed.level_sections(found.levels, found.level_setups, {*held, *stations})
    observations = observed.as_observations(
        rows, observed.position_rows(positions, 0), level_observations(sections, options.levelling)
    )
    is_unheld = not held and positions.empty
    start = _starting_points(setups, stations, rows) if is_unheld else []
    return Network(
        NETWORK_POINTS.from_rows(start),
        observations,
        problems=(*problems, *unfixed, *gnss_problems),
    )


def _station_names(setups: Sequence[Setup]) -> list[str]:
    """A resected name is often used again for the next free station, which is another place."""
    seen: Counter[str] = Counter()
    latest: dict[str, str] = {}
    names = []
    for setup in setups:
        if setup.is_resection or not setup.name or setup.name not in latest:
            seen[setup.name] += 1
            latest[setup.name] = (
                setup.name
                if setup.name and seen[setup.name] == 1
                else f"{setup.name or 'station'} (line {setup.line})"
            )
        names.append(latest[setup.name])
    return names


def _without_single_rays(rows: list[Row], known: set[str]) -> tuple[list[Row], list[Problem]]:
    counts = Counter(row[end] for row in rows if row["kind"] != "dh" for end in ("from", "to"))
    lone = [
        row
        for row in rows
        if row["kind"] != "dh" and counts[row["to"]] == 1 and row["to"] not in known
    ]
    if not lone:
        return rows, []
    names = {row["to"]: None for row in lone}
    message = (
        f"Not adjusted, being sighted once and without a distance: {listing(list(names))}. Give "
        "their coordinates with --control if they are known."
    )
    kept = [row for row in rows if row["kind"] == "dh" or row["to"] not in names]
    return kept, [warning("shots_unused", message, lone[0]["file"], lone[0]["line"])]


def _starting_points(setups: Sequence[Setup], stations: list[str], rows: list[Row]) -> list[Row]:
    """Puts a free network where the instrument had its first station, facing as it did."""
    for setup, station in zip(setups, stations, strict=True):
        for sight in observed.sights_of(setup):
            if math.isfinite(setup.stored[0] + sight.direction + sight.horizontal):
                backsight = (
                    float(inverse(setup.stored[:2], setup.stored_backsight[:2])[0])
                    - setup.backsight_circle
                )
                turn = np.nan_to_num(
                    backsight if math.isnan(setup.stored_orientation) else setup.stored_orientation
                )
                north, east = direct(setup.stored[:2], sight.direction + turn, sight.horizontal)
                return [
                    {"name": station, **dict(zip(COORDINATES, setup.stored, strict=True))},
                    {"name": sight.target, "north": north, "east": east},
                ]
    return []


def _gnss_positions(
    found: Observations, options: NetworkOptions
) -> tuple[pd.DataFrame, list[Problem]]:
    """Each occupation on its own: through the control if there is any, else on the site plane."""
    settings = options.settings
    screened = screen(found.gnss, found.vectors, settings.quality)
    gnss = screened.kept
    visits = reduce_occupations(
        gnss.assign(
            name=[
                f"{name}\0{n}"
                for name, n in zip(gnss["name"], occupation_numbers(gnss), strict=True)
            ]
        ),
        settings.occupations,
    ).marks
    if visits.empty:
        return visits, screened.problems
    visits = visits.assign(name=[name.partition("\0")[0] for name in visits["name"]])
    control = (
        as_point_list(
            registry.read(options.control, FileSettings(axis_order=settings.input.axis_order))
        )[0]
        if options.control
        else None
    )
    calibrated = calibrate(
        reduce_occupations(gnss, settings.occupations).marks, gnss, control, settings, True
    )
    if control is not None:
        raise_first_error(calibrated.problems)
        return place_marks(visits, calibrated)[0], [*screened.problems, *calibrated.problems]
    if any(math.isfinite(place[0]) for place in options.fixed.values()):
        raise SettingsError(
            "usage",
            "GNSS positions are tied to site coordinates by a calibration. Give the points as "
            "--control.",
        )
    assert calibrated.plane is not None
    north, east = calibrated.plane.project(
        floats(visits, "latitude"), floats(visits, "longitude")
    ).T
    height = visits["ellipsoid_height"].where((visits["height_at"] == "mark") & (not options.fixed))
    centre = (
        f"{math.degrees(calibrated.plane.latitude):.8f}, "
        f"{math.degrees(calibrated.plane.longitude):.8f}"
    )
    note = info(
        "site_plane",
        f"With no --control, north and east are from {centre}, and GNSS heights are ellipsoidal.",
    )
    return visits.assign(north=north, east=east, height=height), [*screened.problems, note]
