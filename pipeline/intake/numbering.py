"""Finds files that give the same names to different points, before any setup is placed on them.

The distances between one setup's targets need no coordinates, so they can be held against those
between their namesakes in another setup, a GNSS file or the design.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from pipeline.site.name_collisions import FEWEST, UNRELATED, collision_problem
from pipeline.site.point_list import PointList
from schemas.earth import MEAN_RADIUS
from schemas.fieldwork import Fieldwork
from schemas.problems import Problem
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.tables import flags, floats
from schemas.units import METRES_PER

# The share of a distance by which two figures may differ. It covers the 0.7% of taking a sphere.
_SHARE = 0.02
_MOST_COMPARED = 40
_MOST_RIVALS = 10
# One wrong name among three points spoils two distances in three, and must not count.
_MOST_AGREEING = 0.3

# Each name's north + east * 1j in metres, about any origin and turned any way.
Shape = dict[str, complex]
NamesByFile = dict[str, set[str]]


@dataclass(frozen=True, eq=False)
class _Figure:
    file: str
    is_optical: bool
    shape: Shape


def unlike_the_design(fieldwork: Fieldwork, design: PointList | None) -> NamesByFile:
    """Each file's names that are the design's too, but whose points do not lie as those do."""
    return _unlike(_figures(fieldwork), design)


def without_shared_numbers(
    fieldwork: Fieldwork, control: Collection[str], design: PointList | None
) -> tuple[Fieldwork, pd.DataFrame, list[Problem]]:
    """Leaves out the shots under names that another file uses for other points.

    A file keeps those that the design or a third file bears out. GNSS keeps its own against a
    total station, as setups may stand on them.
    """
    if len({*fieldwork.shots["file"].unique(), *fieldwork.gnss["file"].unique()}) < 2:
        return fieldwork, REJECTED.empty(), []
    figures = _figures(fieldwork)
    clashing, among_gnss, kept = _compared(figures, set(control))
    if not clashing:
        return fieldwork, REJECTED.empty(), []

    unlike = _unlike(figures, design)
    designed = set(design.names) if design else set()
    shots = fieldwork.shots
    gnss = fieldwork.gnss
    is_lost = np.zeros(len(shots), dtype=bool)
    is_lost_gnss = np.zeros(len(gnss), dtype=bool)
    for file, names in clashing.items():
        kept[file] = names & (kept[file] | (designed - unlike[file]))
        own = flags(shots["file"] == file)
        # The file's own stations and backsights place its other shots.
        needed = {*shots["station"][own], *shots["target"][own & flags(shots["kind"] != "")]}
        is_lost |= own & flags(shots["target"].isin(names - needed - kept[file]))
        is_lost_gnss |= flags(
            (gnss["file"] == file) & gnss["name"].isin(among_gnss[file] - kept[file])
        )
    first, *others = sorted(clashing, key=lambda file: (-len(kept[file]), file))
    files = [first, *([file for file in others if clashing[file] - kept[file]] or others)]
    reason = "another file has this name for another point"
    lost = (shots[is_lost].rename(columns={"target": "name"}), gnss[is_lost_gnss])
    fieldwork = _with_free_stations_apart(fieldwork, files, set(control))
    return (
        replace(
            fieldwork,
            shots=fieldwork.shots[~is_lost].reset_index(drop=True),
            gnss=gnss[~is_lost_gnss].reset_index(drop=True),
        ),
        REJECTED.join(rejections(records, "conflict", reason) for records in lost),
        [collision_problem(files, set().union(*clashing.values()))],
    )


def _compared(
    figures: list[_Figure], control: set[str]
) -> tuple[NamesByFile, NamesByFile, NamesByFile]:
    """The names that clash with another file's, those that do so in GNSS, and those that agree."""
    clashing: NamesByFile = defaultdict(set)
    among_gnss: NamesByFile = defaultdict(set)
    agreeing: NamesByFile = defaultdict(set)
    for first, second in _sharing_names(figures, control):
        shared = first.shape.keys() & second.shape.keys()
        names = shared - control
        if not _are_unrelated(first.shape, second.shape, names):
            findings = [agreeing]
        elif _are_unrelated(first.shape, second.shape, shared & control, fewest=2):
            # The control is out of shape too, so the readings are at fault and not the names.
            continue
        else:
            findings = (
                [clashing] if first.is_optical or second.is_optical else [clashing, among_gnss]
            )
        for found in findings:
            found[first.file] |= names
            found[second.file] |= names
    return clashing, among_gnss, agreeing


def _sharing_names(figures: list[_Figure], control: set[str]) -> Iterator[tuple[_Figure, _Figure]]:
    """The pairs from different files that share enough names to be compared, besides control.

    Where very many files have a name, each is held against those next to it in the list.
    """
    holders: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    counts = Counter(chain.from_iterable(figure.shape for figure in figures))
    repeated = {name for name, count in counts.items() if count > 1} - control
    for index, figure in enumerate(figures):
        for name in figure.shape.keys() & repeated:
            holders[name][figure.file].append(index)
    rivals: dict[tuple[str, str], list[list[int]]] = {}
    for name, by_file in holders.items():
        held = list(by_file.values())
        for at, file in enumerate(by_file if len(held) > 1 else ()):
            before = held[max(at - _MOST_RIVALS, 0) : at]
            rivals[name, file] = before + held[at + 1 : at + 1 + _MOST_RIVALS]
    for index, first in enumerate(figures):
        shared = Counter(
            other
            for name in first.shape.keys() & repeated
            for others in rivals.get((name, first.file), ())
            for other in others
        )
        for other in sorted(shared):
            if other > index and shared[other] >= FEWEST:
                yield first, figures[other]


def _with_free_stations_apart(
    fieldwork: Fieldwork, files: list[str], control: set[str]
) -> Fieldwork:
    """Files that share their numbering name their free stations alike too."""
    shots = fieldwork.shots
    setups = fieldwork.setups
    marked = control | on_known_points(fieldwork)
    taken: set[str] = set()
    for file in files:
        free = set(shots["station"][shots["file"] == file]) - marked - {""}
        names = {name: f"{name} ({file})" for name in free & taken}
        taken |= free
        shots = shots.assign(
            station=shots["station"].mask(shots["file"] == file, shots["station"].replace(names))
        )
        setups = setups.assign(
            name=setups["name"].mask(setups["file"] == file, setups["name"].replace(names))
        )
    return replace(fieldwork, shots=shots, setups=setups)


def on_known_points(fieldwork: Fieldwork) -> set[str]:
    """Stations other than free ones, which a file names for itself.

    A station that no file shoots or orients on a backsight can only have been resected.
    """
    oriented = fieldwork.setups[fieldwork.setups["backsight"] != ""]
    return {*oriented["name"], *fieldwork.shots["target"], *fieldwork.gnss["name"]}


def _unlike(figures: list[_Figure], design: PointList | None) -> NamesByFile:
    unlike: NamesByFile = defaultdict(set)
    if design is not None:
        table = design.table
        designed = _shape(
            table["name"].to_numpy(), floats(table, "north") + 1j * floats(table, "east")
        )
        for figure in figures:
            shared = figure.shape.keys() & designed.keys()
            if _are_unrelated(figure.shape, designed, shared):
                unlike[figure.file] |= shared
    return unlike


def _figures(fieldwork: Fieldwork) -> list[_Figure]:
    figures = []
    gnss = fieldwork.gnss
    latitudes, longitudes = floats(gnss, ["latitude", "longitude"]).T
    names = gnss["name"].to_numpy()
    for file, rows in sorted(gnss.groupby("file").indices.items()):
        latitude = latitudes[rows]
        east = np.unwrap(longitudes[rows]) * np.cos(latitude[0])
        figures.append(
            _Figure(str(file), False, _shape(names[rows], MEAN_RADIUS * (latitude + 1j * east)))
        )
    shots = fieldwork.shots[fieldwork.shots["kind"] != "unoriented"]
    for _, own in shots.groupby(["file", "setup"]):
        # In face 2 the sine is negative, which turns the direction back.
        sine = np.sin(np.nan_to_num(floats(own, "zenith"), nan=np.pi / 2))
        slope = floats(own, "slope_distance")
        reach = np.where(
            slope > 0, slope * sine, floats(own, "horizontal_distance") * np.sign(sine)
        )
        places = np.where(reach == 0, np.nan, reach) * np.exp(1j * floats(own, "direction"))
        figures.append(_Figure(own["file"].iloc[0], True, _shape(own["target"].to_numpy(), places)))
    return [figure for figure in figures if len(figure.shape) >= FEWEST]


def _shape(names: np.ndarray, places: np.ndarray) -> Shape:
    is_placed = np.isfinite(places) & (names != "")
    return dict(zip(names[is_placed].tolist(), places[is_placed].tolist(), strict=True))


def _are_unrelated(
    first: Shape, second: Shape, shared: Collection[str], fewest: int = FEWEST
) -> bool:
    """Whether the distances between the namesakes differ, and not by a unit's one ratio."""
    if len(shared) < fewest:
        return False
    names = sorted(shared)[:: 1 + len(shared) // _MOST_COMPARED]
    start, end = np.triu_indices(len(names), 1)
    places = np.array([[shape[name] for name in names] for shape in (first, second)])
    one, other = np.abs(places[:, start] - places[:, end])
    ratios = [1.0, *(ratio**sign for ratio in (METRES_PER["ft"], 0.001) for sign in (1, -1))]
    return all(
        (np.abs(one - ratio * other) <= UNRELATED + _SHARE * one).mean() < _MOST_AGREEING
        for ratio in ratios
    )
