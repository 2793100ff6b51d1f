"""Builds the options that `adjust`, `level`, `design` and `compare` share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, check_count, existing_file, settings_from
from schemas.norms import LevellingClass, Norms, class_named
from schemas.problems import SettingsError
from schemas.settings import FileSettings, JobSettings, TotalStationSettings

if TYPE_CHECKING:
    from pipeline.intake.networks import NetworkOptions
    from pipeline.network.relative_errors import Allowance

# By name: a height, (north, east), or (north, east, height).
Fixed = Mapping[str, float | Sequence[float]]
DEFAULT_LEVELLING_CLASS = "III"
_LARGEST_COORDINATE = 1e9
# Millimetres. A smaller allowance was more likely given in metres.
_LEAST_ALLOWANCE = 0.1


def norms_from(path: AnyPath | None) -> Norms:
    from pipeline.job.norms import load_norms

    return load_norms(existing_file(path))


def levelling_norm(norms: Norms, name: str | None, sigma: float | None) -> LevellingClass:
    """A stated `sigma`, in metres per set-up or per km, comes before any class."""
    if sigma is None:
        return class_named(
            norms.levelling_classes, name or DEFAULT_LEVELLING_CLASS, "--class", None
        )
    if not 1e-6 <= sigma < 0.1:
        raise SettingsError(
            "usage", f"A levelling sigma of {sigma:g} is not in metres. Write 0.3 mm as 0.0003."
        )
    return LevellingClass(source="the command line", setup_error=sigma, km_error=sigma)


def allowance_of(millimetres: float | None, ppm: float | None) -> "Allowance | None":
    from pipeline.network.relative_errors import Allowance

    ranges.ALLOWANCE_MM.check("--allowance-mm", millimetres)
    ranges.ALLOWANCE_PPM.check("--allowance-ppm", ppm)
    if millimetres is None and ppm is None:
        return None
    if not (millimetres or ppm) or 0 < (millimetres or 0) < _LEAST_ALLOWANCE:
        raise SettingsError("usage", "--allowance-mm is in millimetres. Write 2 cm as 20.")
    return Allowance((millimetres or 0) / 1000, ppm or 0.0)


def named_pairs(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    named = []
    for pair in pairs:
        check_count("--pair", pair, 2)
        named.append((str(pair[0]), str(pair[1])))
    return named


def instrument_errors(
    angle_sigma: float | None,
    distance_sigma: float | None,
    distance_ppm: float | None,
    centring_sigma: float | None,
) -> TotalStationSettings:
    """In arc seconds, metres, parts per million and metres; None takes the default."""
    return settings_from(
        TotalStationSettings,
        angle_sigma=angle_sigma,
        distance_sigma=distance_sigma,
        distance_ppm=distance_ppm,
        centring_sigma=centring_sigma,
    )


def network_options(
    *,
    levelling: LevellingClass,
    reading: FileSettings,
    instrument: TotalStationSettings | None = None,
    control: AnyPath | None = None,
    fixed: Fixed | None = None,
    control_sigma: float | None = None,
    is_free: bool = False,
) -> "NetworkOptions":
    from pipeline.intake.networks import NetworkOptions

    return NetworkOptions(
        settings=JobSettings(total_station=instrument or TotalStationSettings(), input=reading),
        levelling=levelling,
        control=existing_file(control),
        fixed={str(name): _held_place(name, given) for name, given in (fixed or {}).items()},
        control_sigma=control_sigma,
        is_free=is_free,
    )


def _held_place(name: str, given: float | Sequence[float]) -> tuple[float, float, float]:
    """North, east and height, with NaN for what is not held."""
    values = list(given) if isinstance(given, Iterable) else [given]
    if all(isinstance(value, Real) and abs(value) < _LARGEST_COORDINATE for value in values):
        match [float(value) for value in values]:
            case [height]:
                return math.nan, math.nan, height
            case [north, east]:
                return north, east, math.nan
            case [north, east, height]:
                return north, east, height
    raise SettingsError(
        "usage",
        f"--fixed {name}: {given!r} is not a place. Give a height, or north and east, or all "
        "three, as numbers in metres.",
    )
