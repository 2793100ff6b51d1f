"""RTK results that are listed in map-grid or geocentric coordinates, as GNSS records."""

from dataclasses import replace

import numpy as np

from parsers.gnss import position_list
from parsers.lists import point_list
from parsers.source import Source
from pipeline.calibration.geocentric import looks_geocentric
from pipeline.geodesy.ellipsoid import to_geodetic
from pipeline.geodesy.map_grid import MapGrid
from schemas.field_data import FieldData
from schemas.network import COORDINATES
from schemas.problems import Problem, error, info, warning
from schemas.settings import FileSettings
from schemas.tables import GNSS, POINTS, Floats, floats
from schemas.units import METRES_PER

# Metres from the ellipsoid, within which any mark lies.
_ON_THE_SURFACE = 10_000.0
# What a point list says of its columns no longer holds once they are read as shots.
_ABOUT_COLUMNS = ("axis_order", "column_unused")
_CONTROLLER = [f"controller_{key}" for key in COORDINATES]


def is_geocentric(data: FieldData) -> bool:
    """Whether a point list's three numbers are X, Y and Z on the Earth's surface."""
    if data.format != "points" or data.points.empty:
        return False
    return looks_geocentric(floats(data.points, COORDINATES))


def geocentric_shots(source: Source) -> FieldData:
    # X, Y and Z have one order, whatever is said of the plane lists beside them.
    source = with_settings(source, axis_order=None)
    shots = listed_shots(source, is_geocentric=True)
    latitude, longitude, height = to_geodetic(floats(shots.gnss, _CONTROLLER))
    is_placed = np.abs(height) < _ON_THE_SURFACE
    gnss = shots.gnss.assign(recorded_height=height, ellipsoid_height=height)
    if source.settings.height_at == "antenna":
        gnss["ellipsoid_height"] -= gnss["pole_height"].fillna(0.0)
    note = info("coordinate_shots", "X, Y and Z were taken as geocentric.", source.name)
    shots = replace(shots, gnss=gnss, problems=(*shots.problems, note))
    return _placed(shots, np.where(is_placed, latitude, np.nan), longitude, "on the Earth")


def grid_shots(shots: FieldData, grid: MapGrid, swap: bool) -> FieldData:
    """`shots` are those of `listed_shots`. `swap` says that their X is east."""
    plan = floats(shots.gnss, _CONTROLLER[:2])
    latitude, longitude = grid.unproject(plan[:, ::-1] if swap else plan)
    return _placed(shots, latitude, longitude, f"in {grid.crs.name}")


def listed_shots(source: Source, is_geocentric: bool = False) -> FieldData:
    """A point list's rows as GNSS records that have its coordinates, and no latitudes yet."""
    own = source.settings.columns
    of_points = {key: own[key] for key in own.keys() & point_list.LAYOUT.meanings.keys()}
    of_points.pop("ellipsoid_height", None)
    listed = point_list.parse(with_settings(source, columns=of_points))
    points = listed.points.dropna(subset=["north", "east"])
    coordinates = {f"controller_{key}": points[key].to_numpy() for key in COORDINATES}
    problems = [problem for problem in listed.problems if problem.code not in _ABOUT_COLUMNS]
    # The list reader knows more ways to state a unit, such as a title.
    unit = (listed.lists[0].unit or "").rpartition(" ")[2]
    source = with_settings(source, distance_unit=unit) if unit in METRES_PER else source
    if not position_list.has_more_than_coordinates(source):
        heights = points["height"].to_numpy()
        gnss = GNSS.from_columns(
            len(points),
            **{key: points[key].to_numpy() for key in ("name", "code", "file", "line")},
            **coordinates,
            recorded_height=heights,
            ellipsoid_height=heights,
            height_at=source.settings.height_at or "mark",
        )
        if not is_geocentric and np.isfinite(heights).any():
            problems.append(_height_assumed(listed))
        return replace(
            listed, format="positions", points=POINTS.empty(), gnss=gnss, problems=tuple(problems)
        )
    shots = position_list.parse_without_latitudes(source)
    by_line = points.set_index("line")
    gnss = shots.gnss[shots.gnss["line"].isin(by_line.index)].reset_index(drop=True)
    rows = by_line.loc[gnss["line"]]
    gnss = gnss.assign(
        name=rows["name"].to_numpy(),
        **{f"controller_{key}": rows[key].to_numpy() for key in COORDINATES},
    )
    lines = {problem.line for problem in shots.problems}
    problems = [own for own in problems if own.severity != "info" and own.line not in lines]
    problems += [
        own for own in shots.problems if not (is_geocentric and own.code == "height_assumed")
    ]
    return replace(shots, gnss=gnss, axes=listed.axes, problems=tuple(problems))


def with_settings(source: Source, **changes: object) -> Source:
    settings: FileSettings = source.settings.model_copy(update=changes)
    return source if settings == source.settings else Source(source.name, source.data, settings)


def _height_assumed(listed: FieldData) -> Problem:
    message = (
        f'The column "{listed.lists[0].columns.get("height")}" was taken as ellipsoidal height. If '
        "it is, head it ellipsoid_height."
    )
    return warning("height_assumed", message, listed.file)


def _placed(shots: FieldData, latitude: Floats, longitude: Floats, where: str) -> FieldData:
    """The coordinates are the measurement itself, and no second opinion to hold it against."""
    gnss = shots.gnss.assign(latitude=latitude, longitude=longitude)
    gnss[_CONTROLLER] = np.nan
    lost = gnss[np.isnan(latitude)]
    problems = [
        error(
            "bad_record",
            f'The coordinates of "{name}" are not {where}. Correct or remove the row.',
            shots.file,
            line,
            point=name,
        )
        for name, line in zip(lost["name"], lost["line"].tolist(), strict=True)
    ]
    return replace(
        shots,
        gnss=gnss.drop(lost.index).reset_index(drop=True),
        axes="stated",
        problems=(*shots.problems, *problems),
    )
