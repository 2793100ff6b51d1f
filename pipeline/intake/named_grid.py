"""Offers the map grid that a field file names, to a job that has none.

Controllers have names of their own, and some mislead: "LV03" may head LV95 numbers. So the name
only orders the EPSG grids of the place, and the file's stored coordinates choose among them.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np
import pandas as pd
from pyproj.aoi import AreaOfInterest
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from pipeline.geodesy.grid_search import SITE_NUMBERS, is_near
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from schemas.field_data import FieldData
from schemas.problems import Problem, SettingsError, info
from schemas.settings import JobSettings
from schemas.tables import floats

_STORED = ["controller_north", "controller_east"]
_SAMPLE = 50
_MOST_CANDIDATES = 25
# Metres, to allow for rounding.
_REPRODUCED = 0.02


@dataclass(frozen=True)
class NamedGrid:
    """`code` and `name` are EPSG's, and `called` is what `file` calls it."""

    code: str
    name: str
    called: str
    file: str
    gives_stored_coordinates: bool


def named_grid(files: Sequence[FieldData]) -> NamedGrid | None:
    # One search for each name, however many days' files give it.
    naming = {data.grid_name: data for data in files if data.grid_name and len(data.gnss)}
    for data in naming.values():
        shots = data.gnss.dropna(subset=_STORED)
        grid = _reproducing(data.grid_name, shots) if len(shots) else _of_same_name(data)
        if grid is not None:
            code = f"EPSG:{grid.code}"
            return NamedGrid(code, grid.name, data.grid_name, data.file, len(shots) > 0)
    return None


def named_codes(files: Sequence[FieldData]) -> Iterator[str]:
    """The named grid's code, if any. The search is slow, and waits until the code is wanted."""
    if grid := named_grid(files):
        yield grid.code


def offer_named_grid(files: Sequence[FieldData], settings: JobSettings) -> list[Problem]:
    if settings.site.crs is not None or (grid := named_grid(files)) is None:
        return []
    evidence = ", which gives its stored coordinates" if grid.gives_stored_coordinates else ""
    message = (
        f'The file names the map grid "{grid.called}". That is {grid.name}{evidence}. '
        f'For results in it, add crs = "{grid.code}" under [site] in job.toml, and '
        'coordinates = "grid" if the control and design are in it too.'
    )
    return [info("grid_named", message, grid.file)]


def _letters(name: str) -> str:
    """Of the horizontal part of a name, without the vertical datum after a plus."""
    return re.sub(r"\W", "", name.partition(" + ")[0].casefold())


def _candidates(name: str, shots: pd.DataFrame) -> list[CRSInfo]:
    """The grids in use at the shots, the likeliest name first."""
    latitude, longitude = np.degrees(np.median(floats(shots, ["latitude", "longitude"]), axis=0))
    longitude = math.remainder(longitude, 360)
    area = AreaOfInterest(longitude, latitude, longitude, latitude)
    grids = query_crs_info("EPSG", [PJType.PROJECTED_CRS], area)
    wanted = _letters(name)
    return sorted(grids, key=lambda grid: -SequenceMatcher(a=wanted, b=_letters(grid.name)).ratio())


def _of_same_name(data: FieldData) -> CRSInfo | None:
    grids = _candidates(data.grid_name, data.gnss)
    return next((grid for grid in grids if _letters(grid.name) == _letters(data.grid_name)), None)


def _reproducing(name: str, shots: pd.DataFrame) -> CRSInfo | None:
    """A tenth of the shots will do, since a job may be localized part-way."""
    shots = shots.iloc[:: math.ceil(len(shots) / _SAMPLE)]
    stored = floats(shots, _STORED)
    if np.abs(stored).max() < SITE_NUMBERS:
        return None
    latitude, longitude, height = floats(shots, ["latitude", "longitude", "recorded_height"]).T
    site = SitePlane(latitude[0], longitude[0], float(np.nan_to_num(height[0])))
    for grid in _candidates(name, shots)[:_MOST_CANDIDATES]:
        code = f"EPSG:{grid.code}"
        try:
            if not is_near(code, site, stored[0]):
                continue
            # The receiver may already give latitudes on the grid's own datum.
            for make in (MapGrid.projection_of, lambda crs: MapGrid.at(site, crs)):
                gaps = np.linalg.norm(make(code).project(latitude, longitude) - stored, axis=1)
                if np.mean(gaps < _REPRODUCED) >= 0.1:
                    return grid
        except (ProjError, SettingsError):
            continue
    return None
