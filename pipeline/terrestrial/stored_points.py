"""The coordinates that instruments stored, and whether they are the job's or can be made so."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.geodesy.fits import IDENTITY, PlaneFit, fit_plane, width_across
from pipeline.terrestrial.known_points import CONTROLLER_COLUMNS, KnownPoint, places_of
from pipeline.terrestrial.setups import Setup, nowhere
from schemas.fieldwork import Fieldwork
from schemas.limits import MAP_GRID_SIZED
from schemas.settings import JobSettings
from schemas.tables import Floats

# Metres.
_AGREES = 0.05
_ON_SITE = 5_000.0
_LARGEST_SCALE_ERROR = 0.002


@dataclass(frozen=True, eq=False)
class FileFrame:
    """Takes one file's own coordinates to the job's."""

    fit: PlaneFit = IDENTITY
    height_shift: float = 0.0

    def to_job(self, places: Floats) -> Floats:
        return np.concatenate(
            [self.fit.apply(places[..., :2]), places[..., 2:] + self.height_shift], axis=-1
        )


@dataclass(frozen=True, eq=False)
class StoredPoints:
    """The setups, and each file's points, in the job's coordinates. An untied file has none."""

    setups: list[Setup]
    by_file: dict[str, dict[str, KnownPoint]]
    # From files of coordinates alone, such as a Geodimeter area, which serve the others.
    shared: dict[str, KnownPoint]

    def get(self, name: str, setup: Setup) -> KnownPoint | None:
        return self.by_file.get(setup.file, {}).get(name) or self.shared.get(name)

    def without(self, names: Collection[str]) -> "StoredPoints":
        """An instrument's copy of rejected control is as wrong as the list that it came from."""

        def kept(points: Mapping[str, KnownPoint]) -> dict[str, KnownPoint]:
            return {name: point for name, point in points.items() if name not in names}

        setups = [
            _in_frame(setup, None) if setup.name in names or setup.backsight in names else setup
            for setup in self.setups
        ]
        return StoredPoints(
            setups, {file: kept(own) for file, own in self.by_file.items()}, kept(self.shared)
        )


def as_stored(setups: Sequence[Setup], fieldwork: Fieldwork, settings: JobSettings) -> StoredPoints:
    """For a job whose coordinates are the instruments' own."""
    setups = _without_placeholders(setups)
    places = _places_by_file(setups, fieldwork)
    return _in_frames(setups, places, dict.fromkeys(places, FileFrame()), settings)


def tied_to(
    known: Mapping[str, KnownPoint],
    setups: Sequence[Setup],
    fieldwork: Fieldwork,
    settings: JobSettings,
) -> StoredPoints:
    """Each file through the points that it shares with those `known`."""
    setups = _without_placeholders(setups)
    places = _places_by_file(setups, fieldwork)
    shown: dict[str, dict[str, Floats]] = defaultdict(dict)
    for setup in setups:
        if math.isfinite(setup.stored[0]):
            shown[setup.file][setup.name] = setup.stored
    gnss = fieldwork.gnss[fieldwork.gnss["file"].isin(list(places))]
    by_gnss = {str(file): places_of(own, CONTROLLER_COLUMNS) for file, own in gnss.groupby("file")}
    frames = {
        file: FileFrame()
        if settings.for_file(file).site_coordinates
        else _frame_of(shown[file] | places[file] | by_gnss.get(file, {}), known)
        for file in places
    }
    return _in_frames(setups, places, frames, settings)


def _places_by_file(setups: Sequence[Setup], fieldwork: Fieldwork) -> dict[str, dict[str, Floats]]:
    """The points of a GNSS log with no setup are its shots' results, and are left out."""
    places: dict[str, dict[str, Floats]] = {setup.file: {} for setup in setups}
    points: pd.DataFrame = fieldwork.points
    only_gnss = set(fieldwork.gnss["file"].unique()) - set(places)
    points = points[~points["file"].isin(only_gnss)]
    return places | {str(file): places_of(own) for file, own in points.groupby("file")}


def _in_frames(
    setups: Sequence[Setup],
    places: Mapping[str, Mapping[str, Floats]],
    frames: Mapping[str, FileFrame | None],
    settings: JobSettings,
) -> StoredPoints:
    by_file = {}
    for file, own in places.items():
        if (frame := frames[file]) is not None:
            moved = frame.to_job(np.array(list(own.values())).reshape(-1, 3))
            by_file[file] = {
                name: KnownPoint(place, 0.0, "stored")
                for name, place in zip(own, moved, strict=True)
            }
    moved_setups = [_in_frame(setup, frames[setup.file]) for setup in setups]
    firsts = {setup.file: setup for setup in reversed(moved_setups)}
    for file, first in firsts.items():
        if (given := settings.for_file(file).first_station) is not None:
            moved_setups[first.number] = replace(
                first,
                stored=np.array(given),
                stored_orientation=float(np.nan_to_num(first.stored_orientation)),
                is_assumed=True,
            )
    shared = {
        name: point
        for file, own in by_file.items()
        if file not in firsts
        for name, point in own.items()
    }
    return StoredPoints(moved_setups, by_file, shared)


def _in_frame(setup: Setup, frame: FileFrame | None) -> Setup:
    if frame is None:
        return replace(
            setup, stored=nowhere(), stored_backsight=nowhere(), stored_orientation=math.nan
        )
    return replace(
        setup,
        stored=frame.to_job(setup.stored),
        stored_backsight=frame.to_job(setup.stored_backsight),
        stored_orientation=setup.stored_orientation + frame.fit.rotation,
    )


def _frame_of(stored: Mapping[str, Floats], known: Mapping[str, KnownPoint]) -> FileFrame | None:
    """From the points that both the file and the job have; None if nothing ties the two."""
    if not known:
        return None
    shared = [name for name in stored if name in known]
    site = np.array([point.place for point in known.values()])
    no_shift = math.nan if np.isfinite(site[:, 2]).any() else 0.0
    if not shared:
        return FileFrame(IDENTITY, no_shift) if _is_on_site(stored, site) else None
    own = np.array([stored[name] for name in shared])
    job = np.array([known[name].place for name in shared])
    rises = (job - own)[:, 2]
    shift = float(np.nanmedian(rises)) if np.isfinite(rises).any() else no_shift
    shift = 0.0 if abs(shift) < _AGREES else shift
    if np.median(np.linalg.norm((job - own)[:, :2], axis=1)) < _AGREES:
        return FileFrame(IDENTITY, shift)
    if len(shared) < 3 or width_across(own[:, :2])[1] < 1:
        return None
    fit = fit_plane("helmert", own[:, :2], job[:, :2])
    misses = np.linalg.norm(fit.apply(own[:, :2]) - job[:, :2], axis=1)
    fits = misses.max() < _AGREES and abs(fit.scale - 1) < _LARGEST_SCALE_ERROR
    return FileFrame(fit, shift) if fits else None


def _is_on_site(stored: Mapping[str, Floats], site: Floats) -> bool:
    centre = np.median(site[:, :2], axis=0)
    own = np.array([place[:2] for place in stored.values()]).reshape(-1, 2)
    near = np.sum(np.linalg.norm(own - centre, axis=1) < _ON_SITE)
    return bool(2 * near > len(own) and np.linalg.norm(centre) > MAP_GRID_SIZED)


def _without_placeholders(setups: Sequence[Setup]) -> list[Setup]:
    """Crews that reduce in the office leave the first station's coordinates on every other."""
    first_at: dict[tuple[str, float, float], str] = {}
    kept = []
    for setup in setups:
        north, east = setup.stored[:2].tolist()
        if (
            math.isfinite(north)
            and first_at.setdefault((setup.file, north, east), setup.name) != setup.name
        ):
            setup = replace(setup, stored=nowhere(), stored_orientation=math.nan)
        kept.append(setup)
    return kept
