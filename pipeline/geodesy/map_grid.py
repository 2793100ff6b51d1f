"""Map grids through PROJ, with one datum operation chosen, pinned and reported."""

import math
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pyproj.network
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation, GeographicCRS  # type: ignore[attr-defined]
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from pipeline.geodesy.ellipsoid import WGS84, Ellipsoid
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.plane import SitePlane
from schemas.problems import SettingsError, listing
from schemas.tables import Floats

_SHIFTS = ("helmert", "gridshift", "molodensky", "molobadekas", "geogoffset", "horner")
# Metres. The best national grid-shift files are rated at this or better.
_SURVEY_GRADE = 0.05
_MOST_GRIDS_NAMED = 3
# Degrees. A site near a zone's edge is often worked in the next zone.
ZONE_OVERLAP = 1.0
_GEOID_GRID = re.compile(r'vgridshift \+grids=("[^"]*"|\S+)')


def _refuse(message: str) -> SettingsError:
    return SettingsError("crs", message, "job.toml")


def parse_crs(text: str, key: str = "crs") -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except ProjError:
        raise _refuse(
            f'[site] {key} = "{text}" is not a coordinate system that PROJ knows. Give an EPSG '
            'code, such as "EPSG:5563", or a PROJ string.'
        ) from None
    if key == "crs" and not crs.is_projected:
        raise _refuse(
            f'[site] crs = "{text}" ({crs.name}) is not a map grid. Name a projected one.'
        )
    if key != "crs" and not crs.is_geographic:
        raise _refuse(f'[site] {key} = "{text}" must be a system of latitude and longitude.')
    return crs


def place_on_grid(crs: str, north: float, east: float) -> tuple[float, float]:
    """Roughly where grid coordinates in metres lie: latitude and longitude, in radians."""
    grid = parse_crs(crs).to_2d()
    to_grid = Transformer.from_crs("EPSG:4326", grid, always_xy=True)
    latitude, longitude = MapGrid(grid, to_grid, 0.0).unproject(np.array([north, east]))
    if np.isnan(latitude):
        raise _refuse(f"The control's coordinates are not in {grid.name}. Check [site] crs.")
    return float(latitude), float(longitude)


@dataclass(frozen=True)
class MapGrid:
    """Latitude and longitude to grid north and east in metres, at one site's height.

    The height matters because a datum shift moves a point 2 mm more for each 100 m of it.
    """

    crs: CRS
    transformer: Transformer
    height: float
    geoid: Geoid | None = None
    # Other operations that PROJ offers here, and how far from this one they put the site.
    alternatives: tuple[tuple[str, float], ...] = ()
    # Grid files that PROJ lacks, with which it would offer a better operation.
    missing_grids: tuple[str, ...] = ()
    # Latitudes and longitudes pass unchanged to another ellipsoid, whose datum is not known.
    is_ballpark: bool = False

    @classmethod
    def at(
        cls,
        site: SitePlane,
        crs: str,
        gnss_crs: str | None = None,
        operation: str | None = None,
        geoid: Geoid | None = None,
    ) -> Self:
        """A `geoid` that is given stands in for the one that a vertical datum would need."""
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        target = parse_crs(crs)
        horizontal = target.sub_crs_list[0] if target.is_compound else target.to_2d()
        source = parse_crs(gnss_crs or "EPSG:4326", "gnss_crs").to_2d()
        place = (math.degrees(site.longitude), math.degrees(site.latitude))
        offered, missing, is_ballpark = _operations(source, horizontal, place)
        chosen = _choose(offered, horizontal, operation)
        here = chosen.transform(*place)
        if not all(map(math.isfinite, here)):
            raise _refuse(f"{horizontal.name} does not reach this site. Check [site] crs.")
        unit = horizontal.axis_info[0].unit_conversion_factor
        alternatives = tuple(
            (_datum_step(other), math.dist(here, other.transform(*place)) * unit)
            for other in offered
            if other is not chosen
        )
        if geoid is None and target.is_compound:
            geoid = _geoid(source, target, place)
        better = [op for op in missing if not 0 <= chosen.accuracy <= op.accuracy]
        return cls(
            horizontal, chosen, site.height, geoid, alternatives, _grid_files(better), is_ballpark
        )

    @classmethod
    @lru_cache(maxsize=8)
    def projection_of(cls, crs: str) -> Self:
        """The projection alone: its latitudes and longitudes are on the grid's own datum."""
        grid = parse_crs(crs).to_2d()
        geographic = grid.geodetic_crs
        # PROJ finds its way from the grid's own latitudes at once, but they may be in grads.
        if geographic is None or geographic.axis_info[0].unit_name != "degree":
            geographic = GeographicCRS(datum=grid.datum)
        return cls(grid, Transformer.from_crs(geographic, grid, always_xy=True), 0.0)

    @property
    def ellipsoid(self) -> Ellipsoid:
        """That of the grid's own datum."""
        own = self.crs.ellipsoid
        if own is None:
            return WGS84
        return Ellipsoid(
            own.semi_major_metre, 1 - (own.semi_minor_metre / own.semi_major_metre) ** 2
        )

    @property
    def operation(self) -> str:
        return "ballpark (no datum shift)" if self.is_ballpark else _datum_step(self.transformer)

    @property
    def accuracy(self) -> float | None:
        """Metres, as PROJ rates the datum operation; None where that is not known."""
        is_rated = self.transformer.accuracy >= 0 and not self.is_ballpark
        return self.transformer.accuracy if is_rated else None

    @property
    def is_survey_grade(self) -> bool:
        """Whether latitudes and longitudes can be staked through it with no control to fit."""
        return self.accuracy is not None and self.accuracy <= _SURVEY_GRADE

    @property
    def steps(self) -> list[str]:
        """Of a PROJ pipeline from degrees to what `project` gives, but with east first."""
        steps = (self.transformer.to_proj4() or "").split(" +step ")[1:]
        if self._north_east == [0, 1]:
            steps.append("+proj=axisswap +order=2,1")
        if self._unit != 1:
            steps.append(f"+proj=affine +s11={self._unit!r} +s22={self._unit!r}")
        return steps

    def covers(self, latitude: float, longitude: float, margin: float = 0.5) -> bool:
        """Whether a place, in radians, is within `margin` degrees of the grid's area of use."""
        area = self.crs.area_of_use
        if area is None:
            return True
        width = (area.east - area.west) % 360 or 360
        eastward = (math.degrees(longitude) - area.west + margin) % 360
        return (
            eastward <= width + 2 * margin
            and area.south - margin <= math.degrees(latitude) <= area.north + margin
        )

    def holds(self, north_east: Floats, margin: float) -> bool:
        """Whether grid coordinates, in metres, are within `margin` degrees of its area of use."""
        latitude, longitude = self.unproject(north_east)
        # Far from its zone, a projection's inverse may give any place at all.
        is_real = np.abs(self.project(latitude, longitude) - north_east).max() < 1
        return bool(is_real) and self.covers(float(latitude), float(longitude), margin)

    def project(self, latitude: Floats, longitude: Floats, height: Floats | None = None) -> Floats:
        """At the site's height, unless each point's ellipsoidal `height` is given in metres."""
        heights = np.full(np.shape(latitude), self.height if height is None else height)
        x, y, _ = self.transformer.transform(np.degrees(longitude), np.degrees(latitude), heights)
        grid = np.stack([x, y], axis=-1)[..., self._north_east] * self._unit
        return np.where(np.isfinite(grid), grid, np.nan)

    def unproject(self, north_east: Floats, height: Floats | None = None) -> tuple[Floats, Floats]:
        # PROJ's inverse of a datum shift misses by up to a millimetre, so aim off by its miss.
        first = self._inverse(north_east)
        return self._inverse(2 * north_east - self.project(*first, height))

    def _inverse(self, north_east: Floats) -> tuple[Floats, Floats]:
        x, y = np.moveaxis(north_east[..., self._north_east] / self._unit, -1, 0)
        longitude, latitude, _ = self.transformer.transform(
            x, y, np.full(np.shape(x), self.height), direction=TransformDirection.INVERSE
        )
        found = np.isfinite(latitude)
        return np.radians(np.where(found, latitude, np.nan)), np.radians(
            np.where(found, longitude, np.nan)
        )

    @property
    def _unit(self) -> float:
        return self.crs.axis_info[0].unit_conversion_factor

    @property
    def _north_east(self) -> list[int]:
        """PROJ puts east first, except on grids that count south and then west."""
        directions = [axis.direction for axis in self.crs.axis_info[:2]]
        return [0, 1] if directions == ["south", "west"] else [1, 0]


def _operations(
    source: CRS, target: CRS, place: tuple[float, float]
) -> tuple[list[Transformer], list[CoordinateOperation], bool]:
    """Those that PROJ offers, those that lack a grid file, and whether it can only guess."""
    missing: list[CoordinateOperation] = []
    with warnings.catch_warnings():
        # pyproj warns when a better operation needs a grid file, which is reported with the datum.
        warnings.simplefilter("ignore")
        for area in (AreaOfInterest(*place, *place), None):
            group = TransformerGroup(
                source, target, always_xy=True, area_of_interest=area, allow_ballpark=False
            )
            missing = missing if area is None else group.unavailable_operations
            if group.transformers:
                return group.transformers, missing, False
        if "unknown" in (target.datum.name.lower() if target.datum else ""):
            # A bare PROJ string names an ellipsoid and no datum. On the receiver's own ellipsoid it
            # is a projection and no more; on another, the datum's shift of about 100 m is missing.
            projection = Transformer.from_crs(target.geodetic_crs, target, always_xy=True)
            return [projection], [], not _share_an_ellipsoid(source, target)
    files = _grid_files(missing)
    needs = (
        f"without {listing(files)}. Put that in PROJ's data folder; or, if"
        if files
        else "at all. If"
    )
    raise _refuse(
        f"PROJ has no datum operation from {source.name} to {target.name} {needs} "
        "the receiver already works in that grid's datum, name it in [site] gnss_crs."
    )


def _share_an_ellipsoid(first: CRS, second: CRS) -> bool:
    """To a millimetre, which takes WGS 84 and GRS 80 as one."""
    axes = [
        (own.semi_major_metre, own.semi_minor_metre)
        for own in (first.ellipsoid, second.ellipsoid)
        if own
    ]
    return len(axes) == 2 and math.dist(*axes) < 0.001


def _grid_files(operations: list[CoordinateOperation]) -> tuple[str, ...]:
    """Those of the best operation first."""
    rated = sorted(operations, key=lambda op: op.accuracy if op.accuracy >= 0 else math.inf)
    names = (grid.short_name for op in rated for grid in op.grids if not grid.available)
    return tuple(dict.fromkeys(names))[:_MOST_GRIDS_NAMED]


def _choose(offered: list[Transformer], target: CRS, wanted: str | None) -> Transformer:
    if wanted is not None:
        for candidate in offered:
            if wanted.casefold() in _datum_step(candidate).casefold():
                return candidate
        raise _refuse(
            f'[site] datum_operation = "{wanted}" is not offered for {target.name} here. Choose '
            f"from: {listing([_datum_step(candidate) for candidate in offered])}."
        )
    # A datum that EPSG equates with WGS 84 is one that RTK networks broadcast in, so the
    # receiver's positions are in it already. A shift to true WGS 84 would add a metre of error.
    unshifted = (t for t in offered if not any(step in t.definition for step in _SHIFTS))
    return next(unshifted, offered[0])


def _datum_step(transformer: Transformer) -> str:
    steps = [
        operation.name
        for operation in transformer.operations or ()
        if operation.type_name != "Conversion"
    ]
    return " + ".join(steps) or "none (same datum)"


def _geoid(source: CRS, target: CRS, place: tuple[float, float]) -> Geoid:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        group = TransformerGroup(
            source.to_3d(),
            target,
            always_xy=True,
            area_of_interest=AreaOfInterest(*place, *place),
            allow_ballpark=False,
        )
    for candidate in group.transformers:
        if "vgridshift" in candidate.definition and math.isfinite(
            candidate.transform(*place, 0)[2]
        ):
            unit = target.axis_info[2].unit_conversion_factor
            grid = _GEOID_GRID.search(candidate.to_proj4() or "")
            path = grid[1].strip('"') if grid else ""
            return Geoid(candidate.description, candidate, unit, grid=path)
    files = _grid_files(group.unavailable_operations)
    raise _refuse(
        f"Heights in {target.sub_crs_list[1].name} need a geoid grid that PROJ does not have "
        f"here{f' ({listing(files)})' if files else ''}, and without it they would stay "
        "ellipsoidal. Put the grid in the job folder and name it in [site] geoid, or name the "
        "horizontal system alone and give control heights."
    )
