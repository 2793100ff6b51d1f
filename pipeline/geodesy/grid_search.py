"""Finds a map grid in PROJ's database by words of its name."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType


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
