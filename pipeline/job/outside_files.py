"""Files that a result rests on, and that may lie outside the job: norms, a model, and PROJ's grids.

Each is kept in the ledger under a key from which its state can be found again without PROJ.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from pipeline.job.checksum import checksum, stamp
from pipeline.job.fingerprint import digest_of
from schemas.settings import JobSettings

# The start of a key that PROJ seeks from the working folder, and the end of a folder's key.
_FROM_HERE = "grid:"
_FOLDER = "/"
# As a PROJ string names grids, and as WKT does.
_GRIDS = re.compile(
    r'grids=("[^"]*"|\S+)|(?:PARAMETERFILE\["[^"]*"|EXTENSION\["PROJ4_GRIDS"),\s*"([^"]*)"',
    re.IGNORECASE,
)


def outside_files(folder: Path, settings: JobSettings) -> dict[str, str | None]:
    """By key, the state of each. A grid that is absent counts too, as it may be installed."""
    from pyproj.datadir import get_data_dir, get_user_data_dir  # type: ignore[attr-defined]

    keys = files_named(settings)
    if systems := systems_named(settings):
        folders = [*get_data_dir().split(os.pathsep), get_user_data_dir()]
        keys += [Path(own).resolve().as_posix() + _FOLDER for own in folders]
        for grid in grids_named(systems):
            keys += [_FROM_HERE + grid, *(Path(own, grid).as_posix() for own in folders)]
    return {key: state_of(folder, key) for key in keys}


def files_named(settings: JobSettings) -> list[str]:
    site = settings.site
    return [name for name in (site.norms, settings.quality.model, site.geoid) if name]


def systems_named(settings: JobSettings) -> list[str]:
    of_files = [own.crs for own in (settings.input, *settings.files.values())]
    return [crs for crs in (settings.site.crs, settings.site.gnss_crs, *of_files) if crs]


def state_of(folder: Path, key: str) -> str | None:
    if key.startswith(_FROM_HERE):
        return checksum(Path(key.removeprefix(_FROM_HERE)))
    if key.endswith(_FOLDER):
        # A full set of national grids is too large to hash on every idle run.
        return digest_of({path.name: stamp(path) for path in Path(key).glob("*")})
    return checksum(folder / key.replace("\\", "/"))


def described(key: str) -> str:
    """
    >>> described("grid:/srv/grids/geoid.gtx"), described("/usr/share/proj/")
    ('geoid.gtx', "PROJ's folder of datum and geoid grids")
    """
    if key.endswith(_FOLDER):
        return "PROJ's folder of datum and geoid grids"
    return PurePosixPath(key.removeprefix(_FROM_HERE).replace("\\", "/")).name


def grids_named(systems: Iterable[str]) -> list[str]:
    """
    >>> grids_named(["+proj=utm +nadgrids=@a.gsb,b.gsb +geoidgrids=c.gtx", "EPSG:5563"])
    ['a.gsb', 'b.gsb', 'c.gtx']
    """
    lists = [found[1] or found[2] for system in systems for found in _GRIDS.finditer(system)]
    return [name.lstrip("@") for names in lists for name in names.strip('"').split(",")]
