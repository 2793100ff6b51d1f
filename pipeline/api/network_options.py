"""Builds the options that `adjust`, `level`, `design` and `compare` share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, existing_file, settings_from
from schemas.norms import LevellingClass, Norms, class_named
from schemas.problems import SettingsError
from schemas.settings import FileSettings, JobSettings, TotalStationSettings

if TYPE_CHECKING:
    from pipeline.intake.networks import NetworkOptions

# By name: a height, (north, east), or (north, east, height).
Fixed = Mapping[str, float | Sequence[float]]
_LARGEST_COORDINATE = 1e9


def norms_from(path: AnyPath | None) -> Norms:
    from pipeline.job.norms import load_norms

    return load_norms(existing_file(path))


def levelling_norm(norms: Norms, name: str | None, sigma: float | None) -> LevellingClass:
    """A stated `sigma`, in metres per set-up or per km, comes before any class."""
    if sigma is None:
        return class_named(norms.levelling_classes, name or "III", "--class", None)
    if not 1e-6 <= sigma < 0.1:
        raise SettingsError(
            "usage", f"A levelling sigma of {sigma:g} is not in metres. Write 0.3 mm as 0.0003."
        )
    return LevellingClass(source="the command line", setup_error=sigma, km_error=sigma)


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
