"""A network from whatever files a user has: Gama's XML, a typed table, or raw field files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from parsers import registry
from parsers.networks import gama, observation_table
from parsers.source import Source
from pipeline.calibration.calibrate import no_height_for_scale
from pipeline.geodesy.map_grid import place_on_grid
from pipeline.intake.control import read_control, read_known_points, require_axes, require_matched
from pipeline.intake.field_network import field_network
from pipeline.intake.geocentric_network import has_geocentric_parts, in_site_coordinates
from pipeline.network.builder import build_network, with_weighted_control
from pipeline.network.faces import in_face_one, without_face_errors
from pipeline.network.instrument import Instrument
from pipeline.site.control import ControlRegister
from pipeline.site.grid_checks import area_problems
from pipeline.site.look_alikes import look_alikes, pairing_problems
from pipeline.site.scale import UniformScale, scale_of_grid
from schemas.network import COORDINATES, Network
from schemas.norms import LevellingClass
from schemas.problems import Problem, SettingsError, raise_first_error
from schemas.settings import JobSettings
from schemas.tables import Floats


@dataclass(frozen=True)
class NetworkOptions:
    """`fixed` gives coordinates to hold, by name; NaN for any that is not held.

    `settings` give the map grid, if there is one. Otherwise `scale` is a length between the
    coordinates over the same length on the ground.
    """

    settings: JobSettings
    levelling: LevellingClass
    control: Path | None = None
    fixed: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    control_sigma: float | None = None
    is_free: bool = False
    scale: float = 1.0

    def read_control(self) -> tuple[ControlRegister, list[Problem]]:
        return read_control(self.control, self.settings.input, self.fixed)


def load_network(paths: Sequence[Path], options: NetworkOptions) -> Network:
    sources = [_load(path, options) for path in paths]
    described = [source for source in sources if _is_described(source)]
    if described and len(sources) > 1:
        raise SettingsError(
            "usage",
            "A network file is adjusted by itself. Give it alone, or give only field files.",
            described[0].name,
        )
    control, problems = options.read_control()
    is_cartesian = bool(described) and gama.recognise(described[0])
    if described:
        draft = _gama(described[0], options) if is_cartesian else _typed(described[0], options)
        if draft.observations.empty:
            raise_first_error(draft.problems)
        draft = _with_names_of(control, draft)
    else:
        files = [registry.parse(source) for source in sources]
        draft, control = field_network(files, control, options.settings, options.levelling)
    require_axes(control)
    require_matched(control, options.fixed, draft.observed_names())

    draft = replace(draft, problems=(*problems, *draft.problems))
    if has_geocentric_parts(draft):
        draft = in_site_coordinates(draft, control.held(), options.settings.site, options.scale)
    instrument = None if is_cartesian else Instrument(options.settings.total_station)
    network = build_network(draft, control.held(), instrument, is_free=options.is_free)
    if not is_cartesian:
        network = _on_the_earth(network, options)
    if options.control_sigma is None:
        return network
    return with_weighted_control(network, options.control_sigma, options.control_sigma)


def listed_points(path: Path, options: NetworkOptions) -> tuple[dict[str, Floats], list[Problem]]:
    """Any list of known points, read as the control is."""
    control, problems = read_known_points(path, options.settings.input)
    require_axes(control)
    return control.held(), problems


def is_point_list(path: Path, options: NetworkOptions) -> bool:
    source = _load(path, options)
    return not _is_described(source) and registry.recognise(source).name in ("points", "dxf")


def _load(path: Path, options: NetworkOptions) -> Source:
    return registry.load(path, str(path), options.settings.input, _is_described)


def _is_described(source: Source) -> bool:
    return gama.recognise(source) or observation_table.recognise(source)


def _gama(source: Source, options: NetworkOptions) -> Network:
    if options.settings.site.crs is not None or options.scale != 1:
        raise SettingsError(
            "usage",
            "Gama's XML is Cartesian, with its observations already reduced. Leave out --crs and "
            "--scale, or give the observations as a typed table.",
            source.name,
        )
    return in_face_one(gama.parse(source))[0]


def _typed(source: Source, options: NetworkOptions) -> Network:
    norm = options.levelling
    level_sigmas = norm.setup_error or math.nan, norm.km_error or math.nan
    return without_face_errors(*in_face_one(observation_table.parse(source, level_sigmas)))


def _with_names_of(control: ControlRegister, network: Network) -> Network:
    """A name that only looks like a control point's takes its spelling, unless both are in use."""
    observed = network.observed_names() if control.names else set()
    pairs = look_alikes(set(control.names) - observed, sorted(observed - set(control.names)))
    if not pairs:
        return network
    return replace(
        network,
        points=network.points.replace({"name": pairs}),
        observations=network.observations.replace(dict.fromkeys(("from", "back", "to"), pairs)),
        geocentric_places={
            pairs.get(name, name): place for name, place in network.geocentric_places.items()
        },
        problems=(*network.problems, *pairing_problems(pairs)),
    )


def _on_the_earth(network: Network, options: NetworkOptions) -> Network:
    """With its refraction and its scale. GNSS in the files has given the scale already."""
    site = options.settings.site
    network = replace(network, refraction=options.settings.total_station.refraction)
    north, east, height = network.points[COORDINATES].median().tolist()
    if site.crs is not None and not math.isnan(north):
        outside = area_problems(site.crs, north, east)
        network = replace(network, problems=(*network.problems, *outside))
    if network.scale is not None and options.scale == 1:
        return network
    if site.crs is None:
        return replace(network, scale=UniformScale(options.scale))
    if math.isnan(north):
        raise SettingsError(
            "usage", "--crs needs a point's place in that grid. Give one with --control or --fixed."
        )
    place_on_grid(site.crs, north, east)
    problems = [no_height_for_scale(None)] if math.isnan(height) else []
    scale = scale_of_grid(site.crs, 0.0 if math.isnan(height) else height, site.geoid_height)
    return replace(network, scale=scale, problems=(*network.problems, *problems))
