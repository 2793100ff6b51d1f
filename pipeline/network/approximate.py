"""The finder of approximate coordinates, for every observed point that lacks them."""

import cmath
import math
from collections import defaultdict, deque

import numpy as np

from pipeline.network.equations import Equations
from pipeline.network.growth import Frame
from pipeline.network.sightings import Sightings
from schemas.network import COORDINATES
from schemas.tables import Floats, floats

_NOMINAL_SIDE = 100.0


def approximate(equations: Equations) -> Floats:
    """North, east and height of each of the network's points; NaN where none are found."""
    network = equations.network
    places = floats(network.points, COORDINATES)
    for axis, kind in enumerate(COORDINATES):
        rows = np.flatnonzero(network.of_kind(kind))
        rows = rows[np.isnan(places[equations.end[rows], axis])]
        places[equations.end[rows], axis] = equations.values[rows]
    _trilaterate_in_space(equations, places)
    wanted = equations.is_observed[:, 0]
    if np.isnan(places[wanted, 0]).any():
        names = equations.names
        known = {
            names[index]: complex(*places[index, :2])
            for index in np.flatnonzero(wanted & np.isfinite(places[:, 0]))
        }
        is_free = bool((equations.roles[:, 0] == "datum").any())
        found = find_in_plan(Sightings(network.observations), known, can_turn=is_free)
        for index, name in enumerate(names):
            if name in found:
                places[index, :2] = found[name].real, found[name].imag
    if np.isnan(places[equations.is_observed[:, 2], 2]).any():
        _carry_heights(equations, places)
    return places


def find_in_plan(
    sightings: Sightings, known: dict[str, complex], can_turn: bool = False
) -> dict[str, complex]:
    """Every point that the observations place, as north + i east, with the known ones.

    What will not grow from the known points is built apart, and then fitted onto them. A network
    that `can_turn` is free, and takes any place and bearing that nothing else gives it.
    """
    main = Frame(sightings, known)
    main.grow(list(known))
    apart: list[Frame] = []
    while True:
        count = len(main.places)
        for start in list(sightings.neighbours):
            if start not in main.places and not any(start in frame.places for frame in apart):
                apart.append(_local_frame(sightings, start))
                _join(main, apart[-1], may_choose=False)
        for frame in apart:
            _join(main, frame, may_choose=False)
        if len(main.places) == count:
            main.settle_choices()
        if len(main.places) == count <= 1 and can_turn:
            for frame in sorted(apart, key=lambda frame: -len(frame.places)):
                _join(main, frame, may_choose=len(main.places) <= 1)
        if len(main.places) == count:
            return main.places


def _local_frame(sightings: Sightings, start: str) -> Frame:
    lengths = sightings.lengths[start]
    sighted = [
        name
        for bundle in sightings.at[start] + sightings.seeing[start]
        for name in (bundle.station, *bundle.readings)
        if name != start
    ]
    other = next((name for name in sighted if name in lengths), None) or next(
        iter([*lengths, *sighted]), start
    )
    frame = Frame(
        sightings,
        {other: complex(lengths.get(other, _NOMINAL_SIDE)), start: 0j},
        True,
        other in lengths,
    )
    frame.grow([start, other])
    if len(frame.places) == 2 and frame.choices and not frame.turns:
        # Distances alone have no handedness, so the first triangle may lie either way.
        name, (place, _) = next(iter(frame.choices.items()))
        frame.places[name] = place
        frame.grow([name])
    frame.settle_choices()
    return frame


def _join(main: Frame, local: Frame, may_choose: bool) -> None:
    """`may_choose` lets a free network take whatever place and bearing nothing else gives it."""
    shared = [name for name in local.places if name in main.places]
    if len(shared) == len(local.places):
        return
    here, there = (
        np.array([frame.places[name] for name in shared], dtype=complex) for frame in (local, main)
    )
    places = np.array(list(local.places.values()))
    turns = [
        bundle.readings[target] - cmath.phase(local.places[target] - local.places[station])
        for station in local.places
        for bundle in main.sightings.at[station]
        if bundle.is_oriented
        for target in bundle.readings
        if target in local.places
    ]
    is_handed = bool(local.turns) or len(places) < 3
    if len(shared) > 1 and np.ptp(here) != 0:
        fits = [_similarity(here, there, places), _similarity(here.conj(), there, places.conj())]
        if not is_handed and abs(fits[0][0] - fits[1][0]) < 1e-3 * np.abs(here - here[0]).max():
            return
        placed = (fits[0] if is_handed or fits[0][0] < fits[1][0] else fits[1])[1]
    elif (may_choose and len(shared) == len(main.places)) or (
        shared and turns and local.has_scale and is_handed
    ):
        origin = (here[0], there[0]) if shared else (0j, 0j)
        placed = origin[1] + (places - origin[0]) * cmath.rect(1, turns[0] if turns else 0)
    else:
        return
    new = {
        name: complex(place)
        for name, place in zip(local.places, placed, strict=True)
        if name not in main.places
    }
    main.places |= new
    main.grow([*shared, *new])


def _similarity(
    here: np.ndarray, there: np.ndarray, places: np.ndarray
) -> tuple[float, np.ndarray]:
    """The largest miss of the best fit of `here` to `there`, and `places` taken through it."""
    source, target = here - here.mean(), there - there.mean()
    factor = np.vdot(source, target) / np.vdot(source, source)
    return float(np.abs(factor * source - target).max()), there.mean() + factor * (
        places - here.mean()
    )


def _carry_heights(equations: Equations, places: Floats) -> None:
    network, start, end = equations.network, equations.start, equations.end
    level = np.linalg.norm(places[end, :2] - places[start, :2], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        rises = np.where(
            network.of_kind("zenith"),
            level / np.tan(equations.values),
            equations.values,
        )
    rises -= equations.lift
    links = defaultdict(list)
    for row in np.flatnonzero(network.of_kind("dh", "delta_height", "zenith") & np.isfinite(rises)):
        links[start[row]].append((end[row], rises[row]))
        links[end[row]].append((start[row], -rises[row]))
    heights = places[:, 2]
    if links and np.isnan(heights[list(links)]).all() and (equations.roles[:, 2] == "datum").any():
        heights[max(links, key=lambda point: len(links[point]))] = 0.0
    waiting = deque(np.flatnonzero(np.isfinite(heights)))
    while waiting:
        point = waiting.popleft()
        for other, rise in links[point]:
            if math.isnan(heights[other]):
                heights[other] = heights[point] + rise
                waiting.append(other)


def _trilaterate_in_space(equations: Equations, places: Floats) -> None:
    """Points that have only slope distances, four or more of them to points out of one plane."""
    network, start, end = equations.network, equations.start, equations.end
    rows = np.flatnonzero(network.of_kind("slope_distance"))
    levelled = network.of_kind("zenith", "dh", "delta_height")
    lacking = set(np.concatenate([start[rows], end[rows]]).tolist()) - {
        *start[levelled].tolist(),
        *end[levelled].tolist(),
    }
    while True:
        count = np.isnan(places).sum()
        for point in sorted(point for point in lacking if np.isnan(places[point]).any()):
            own = rows[(start[rows] == point) | (end[rows] == point)]
            centres = places[start[own] + end[own] - point]
            is_known = np.isfinite(centres).all(axis=1)
            if is_known.sum() >= 4:
                middle = centres[is_known].mean(axis=0)
                offsets = centres[is_known] - middle
                right = np.sum(offsets**2, axis=1) - equations.values[own][is_known] ** 2
                solved, _, rank, _ = np.linalg.lstsq(2 * offsets, right - right.mean(), rcond=1e-4)
                if rank == 3:
                    places[point] = np.where(
                        np.isnan(places[point]), middle + solved, places[point]
                    )
        if np.isnan(places).sum() == count:
            return
