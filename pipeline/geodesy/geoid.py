"""A geoid model: a grid file that PROJ reads, or the vertical part of a coordinate system."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from schemas.file_names import SETTINGS_FILE
from schemas.problems import SettingsError
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Geoid:
    """`transformer` takes degrees and an ellipsoidal height to a height of `unit` metres."""

    name: str
    transformer: Transformer
    unit: float = 1.0
    # Holds a copy of the grid for as long as PROJ may read it.
    copy: TemporaryDirectory[str] | None = None
    # The grid file, as PROJ opens it.
    grid: str = ""

    @classmethod
    def from_file(cls, path: Path, name: str) -> Self:
        """A grid of the geoid's heights above the ellipsoid, in metres."""
        if not path.is_file():
            raise _refuse(f'[site] geoid = "{name}" is not in the job folder. Copy the grid there.')
        copy = None
        path = path.resolve()
        # PROJ splits a list of grids at every comma, and has no way to quote one.
        if any(character in str(path) for character in ',"@'):
            copy = TemporaryDirectory(ignore_cleanup_errors=True)
            plain = re.sub('[,"@]', "_", path.name)
            path = Path(shutil.copyfile(path, Path(copy.name) / plain))
        try:
            transformer = Transformer.from_pipeline(
                "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
                f'+step +proj=vgridshift +grids="{path.as_posix()}" +multiplier=-1 '
                "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
            )
        except ProjError:
            raise _refuse(
                f'[site] geoid = "{name}" is not a grid that PROJ reads. Give a .gtx file, or a '
                "GeoTIFF as PROJ publishes them; a controller's .ggf or .gsf must be converted."
            ) from None
        return cls(name, transformer, copy=copy, grid=path.as_posix())

    def separation(self, latitude: Floats, longitude: Floats) -> Floats:
        """Ellipsoidal less orthometric height in metres, from radians; NaN outside the grid."""
        zero = np.zeros(np.shape(latitude))
        height = np.asarray(
            self.transformer.transform(np.degrees(longitude), np.degrees(latitude), zero)[2]
        )
        return np.where(np.isfinite(height), -height * self.unit, np.nan)

    def require_cover(self, latitude: float, longitude: float) -> None:
        if np.isnan(self.separation(np.array(latitude), np.array(longitude))):
            raise _refuse(
                f"The geoid {self.name} has no value at the site, {np.degrees(latitude):.4f}, "
                f"{np.degrees(longitude):.4f}. Give a grid that covers it in [site] geoid."
            )


def _refuse(message: str) -> SettingsError:
    return SettingsError("geoid", message, SETTINGS_FILE)
