"""Whether the coordinates that a file stores are the job's, or can be brought to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.fits import IDENTITY, PlaneFit, fit_plane, width_across
from pipeline.terrestrial.model import Known, Setup, nowhere
from schemas.tables import Floats

_AGREES = 0.05
# Coordinates this far from zero do not land on the site by chance, as 1000, 1000 does.
_MAP_GRID_SIZED = 100_000.0
_ON_SITE = 5_000.0


@dataclass(frozen=True, eq=False)
class FileFrame:
    fit: PlaneFit = IDENTITY
    height_shift: float = 0.0

    def to_job(self, places: Floats) -> Floats:
        return np.concatenate(
            [self.fit.apply(places[..., :2]), places[..., 2:] + self.height_shift], axis=-1
        )


def frame_of(stored: Mapping[str, Floats], primary: Mapping[str, Known]) -> FileFrame | None:
    """From the points that both the file and the job have; None if nothing ties the two."""
    shared = [name for name in stored if name in primary]
    site = np.array([known.place for known in primary.values()])
    no_shift = math.nan if np.isfinite(site[:, 2]).any() else 0.0
    if not shared:
        centre = np.median(site[:, :2], axis=0)
        own = np.array([place[:2] for place in stored.values()]).reshape(-1, 2)
        on_site = 2 * np.sum(np.linalg.norm(own - centre, axis=1) < _ON_SITE) > len(own)
        return (
            FileFrame(IDENTITY, no_shift)
            if on_site and np.linalg.norm(centre) > _MAP_GRID_SIZED
            else None
        )
    own, job = (
        np.array([stored[name] for name in shared]),
        np.array([primary[name].place for name in shared]),
    )
    rises = (job - own)[:, 2][np.isfinite((job - own)[:, 2])]
    shift = float(np.median(rises)) if len(rises) else no_shift
    shift = 0.0 if abs(shift) < _AGREES else shift
    if np.median(np.linalg.norm((job - own)[:, :2], axis=1)) < _AGREES:
        return FileFrame(IDENTITY, shift)
    if len(shared) < 3 or width_across(own[:, :2])[1] < 1:
        return None
    fit = fit_plane("helmert", own[:, :2], job[:, :2])
    misses = np.linalg.norm(fit.apply(own[:, :2]) - job[:, :2], axis=1)
    return FileFrame(fit, shift) if misses.max() < _AGREES and abs(fit.scale - 1) < 0.002 else None


def drop_placeholders(setups: Sequence[Setup]) -> None:
    """Crews that reduce in the office leave the first station's coordinates on every other."""
    first_at: dict[tuple[float, ...], str] = {}
    for setup in setups:
        place = tuple(setup.stored[:2].tolist())
        if math.isfinite(place[0]) and first_at.setdefault(place, setup.name) != setup.name:
            setup.stored, setup.stored_orientation = nowhere(), math.nan


def bring_to_job(setups: Sequence[Setup], frame: FileFrame | None) -> None:
    for setup in setups:
        if frame is None:
            setup.stored, setup.stored_backsight = nowhere(), nowhere()
            setup.stored_orientation = math.nan
        else:
            setup.stored, setup.stored_backsight = map(
                frame.to_job, (setup.stored, setup.stored_backsight)
            )
            setup.stored_orientation += frame.fit.rotation
