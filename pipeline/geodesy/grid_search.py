"""Finds a map grid in PROJ's database by words of its name, or by its numbers."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyproj import Proj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from pipeline.geodesy.plane import SitePlane
from schemas.tables import Floats

# Metres. Coordinates below this are a site's own, whatever a file's header says.
SITE_NUMBERS = 10_000.0
# Metres. No two datums differ by more, so a grid that comes this near is the right projection.
WIDEST_DATUM_SHIFT = 1000.0


@dataclass(frozen=True)
class KnownGrid:
    code: str
    name: str
    area: str


def search_grids(words: str, place: tuple[float, float] | None) -> list[KnownGrid]:
    """Those with every word in their code, name or area; the most local first.

    With a `place`, latitude and longitude in radians, only those that cover it.

    >>> lviv = (math.radians(49.84), math.radians(24.03))
    >>> [grid.code for grid in search_grids("wgs 84 utm", lviv)]
    ['EPSG:32635']
    """
    wanted = _words(words)
    degrees = place and (round(math.degrees(place[0]), 3), round(math.degrees(place[1]), 3))

    def has_every_word(text: str) -> bool:
        own = _words(text)
        return all(any(word.startswith(start) for word in own) for start in wanted)

    grids = _grids_at(degrees)
    by_name = [grid for grid in grids if has_every_word(f"{grid.code} {grid.name}")]
    return by_name or [grid for grid in grids if has_every_word(f"{grid.name} {grid.area}")]


def is_near(code: str, site: SitePlane, coordinates: Floats) -> bool:
    """Whether the grid gives the site such numbers, in metres, in either order and of either sign.

    This quick look spares most grids the search for a datum operation.
    """
    projection = Proj(code, preserve_units=False)
    place = projection(math.degrees(site.longitude), math.degrees(site.latitude))
    return math.dist(sorted(np.abs(place)), sorted(np.abs(coordinates))) < WIDEST_DATUM_SHIFT


def _words(text: str) -> list[str]:
    """Letters and digits part, so that "utm35" finds "UTM zone 35N"."""
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


@lru_cache(maxsize=4)
def _grids_at(degrees: tuple[float, float] | None) -> list[KnownGrid]:
    area = degrees and AreaOfInterest(degrees[1], degrees[0], degrees[1], degrees[0])
    found = query_crs_info("EPSG", PJType.PROJECTED_CRS, area_of_interest=area)
    sized = [
        (
            ((use.east - use.west) % 360 or 360) * (use.north - use.south),
            KnownGrid(f"EPSG:{own.code}", own.name, use.name or ""),
        )
        for own in found
        # A system of zones is no one grid.
        if (use := own.area_of_use) and "Zoned" not in (own.projection_method_name or "")
    ]
    return [grid for _, grid in sorted(sized, key=lambda pair: (pair[0], pair[1].name))]
