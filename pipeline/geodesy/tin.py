"""Heights on a triangulated irregular network (TIN), for many points at once.

The faces are halved again and again, and each group gets a box that is turned to lie along its
faces. A point is tried only against the groups whose boxes hold it. Square cells would not do: a
long thin face, as along a road's batter, crosses any number of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats, Indices

# Metres. A point that is designed on a surface's edge may be rounded to just outside it.
EDGE = 0.001
# Metres. Faces over one place that differ by more than this leave its height in doubt.
_SAME_HEIGHT = 0.002
# Square metres. A face with less area in plan is a wall, which has no one height.
_LEAST_AREA = 1e-10
_WEIGHT_ROUNDING = 1e-9
_FACES_IN_A_LEAF = 4
# Few enough pairs of a point and a box to stay in the processor's cache.
_PAIRS_AT_ONCE = 16_384


@dataclass(frozen=True, eq=False)
class Heights:
    """`height` is NaN outside the surface, and where it `is_overlapped` by faces that disagree."""

    height: Floats
    is_overlapped: Flags


def heights_on(faces: Floats, places: Floats) -> Heights:
    """The height of the face over each place.

    `faces[i, j]` is north, east and height, and `places[k]` north and east, all in metres.

    >>> face = np.array([[[0, 0, 10], [10, 0, 11], [0, 10, 12.0]]])
    >>> heights_on(face, np.array([[5, 2.5], [6, 6]])).height.tolist()
    [11.0, nan]
    """
    lowest = np.full(len(places), np.inf)
    highest = np.full(len(places), -np.inf)
    area = _cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]) / 2
    faces = faces[np.abs(area) > _LEAST_AREA]
    if len(faces) and len(places):
        # Map-grid coordinates would spend half the digits on the distance to the site.
        origin = np.array([*faces[0, 0, :2], 0.0])
        tree = _Tree(faces - origin)
        places = places - origin[:2]
        for height_of in (_within_face, _beside_face):
            for points, near in tree.candidates(places, np.flatnonzero(np.isinf(lowest))):
                heights = height_of(near, places[points])
                is_found = ~np.isnan(heights)
                np.minimum.at(lowest, points[is_found], heights[is_found])
                np.maximum.at(highest, points[is_found], heights[is_found])
    is_overlapped = highest - lowest > _SAME_HEIGHT
    return Heights(np.where(np.isinf(highest) | is_overlapped, np.nan, highest), is_overlapped)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _within_face(faces: Floats, places: Floats) -> Floats:
    """H = H0 + u (H1 - H0) + v (H2 - H0), where u and v are barycentric; NaN off the face."""
    first = faces[:, 1] - faces[:, 0]
    second = faces[:, 2] - faces[:, 0]
    offset = places - faces[:, 0, :2]
    whole = _cross(first, second)
    u = _cross(offset, second) / whole
    v = _cross(first, offset) / whole
    is_inside = np.minimum(np.minimum(u, v), 1 - u - v) >= -_WEIGHT_ROUNDING
    return np.where(is_inside, faces[:, 0, 2] + u * first[:, 2] + v * second[:, 2], np.nan)


def _beside_face(faces: Floats, places: Floats) -> Floats:
    """The height of the nearest place on each face's outline; NaN if that is beyond EDGE."""
    sides = np.roll(faces, -1, axis=1) - faces
    plan = sides[..., :2]
    offsets = places[:, None] - faces[..., :2]
    share = np.clip((offsets * plan).sum(axis=2) / (plan**2).sum(axis=2), 0, 1)
    gaps = np.linalg.norm(offsets - share[..., None] * plan, axis=2)
    heights = faces[..., 2] + share * sides[..., 2]
    nearest = heights[np.arange(len(faces)), gaps.argmin(axis=1)]
    return np.where(gaps.min(axis=1) <= EDGE, nearest, np.nan)


class _Tree:
    """Group g of one level is made of groups 2g and 2g + 1 of the next."""

    def __init__(self, faces: Floats) -> None:
        depth = max(0, math.ceil(math.log2(len(faces) / _FACES_IN_A_LEAF)))
        leaves = 2**depth
        # Some faces are repeated, so that every group halves exactly.
        count = leaves * math.ceil(len(faces) / leaves)
        order = np.arange(count) * len(faces) // count
        # Each place is north + i east, so that a multiplication turns it.
        corners = np.ascontiguousarray((faces[order, :, 0] + 1j * faces[order, :, 1]).T)
        # Squaring doubles a side's azimuth, so that opposite sides add up and do not cancel.
        grain = ((corners - np.roll(corners, 1, axis=0)) ** 2).sum(axis=0)
        # For each level and group: the cosine and sine of its azimuth, and its box's four limits.
        self.boxes: list[Floats] = []
        for level in range(depth + 1):
            groups = 2**level
            azimuth = np.angle(grain.reshape(groups, -1).sum(axis=1)) / 2
            turned = corners.reshape(3, groups, -1) * np.exp(-1j * azimuth)[:, None]
            along = _Spread(turned.real)
            across = _Spread(turned.imag)
            columns = [np.cos(azimuth), np.sin(azimuth), *along.limits, *across.limits]
            self.boxes.append(np.column_stack(columns))
            if level < depth:
                is_long = along.faces_abreast > across.faces_abreast
                middles = np.where(is_long[:, None], along.middles, across.middles)
                size = count // groups
                halved = np.argpartition(middles, size // 2, axis=1)
                moves = (halved + size * np.arange(groups)[:, None]).ravel()
                corners = corners.take(moves, axis=1)
                grain = grain[moves]
                order = order[moves]
        self.leaves = faces[order].reshape(leaves, -1, 3, 3)

    def candidates(self, places: Floats, points: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Batches of rows of `places`, each beside a face that it may lie on."""
        pending = [(0, points, np.zeros_like(points))]
        while pending:
            level, points, groups = pending.pop()
            if len(points) > _PAIRS_AT_ONCE:
                half = len(points) // 2
                pending.append((level, points[:half], groups[:half]))
                pending.append((level, points[half:], groups[half:]))
                continue
            is_held = _holds(self.boxes[level].take(groups, axis=0), places.take(points, axis=0))
            points = points[is_held]
            groups = groups[is_held]
            if level == len(self.boxes) - 1:
                yield points.repeat(self.leaves.shape[1]), self.leaves[groups].reshape(-1, 3, 3)
            elif len(points):
                halves = np.concatenate([2 * groups, 2 * groups + 1])
                pending.append((level + 1, np.tile(points, 2), halves))


class _Spread:
    """How each group's faces lie along one axis, from `values[corner, group, face]`."""

    def __init__(self, values: Floats) -> None:
        low = values.min(axis=0)
        high = values.max(axis=0)
        self.middles = (low + high) / 2
        self.limits = (low.min(axis=1) - EDGE, high.max(axis=1) + EDGE)
        # The halves overlap least when they are parted along the axis with more faces abreast.
        self.faces_abreast = (self.limits[1] - self.limits[0]) / ((high - low).mean(axis=1) + EDGE)


def _holds(boxes: Floats, places: Floats) -> Flags:
    cosine, sine, start, end, left, right = boxes.T
    north, east = places.T
    along = north * cosine + east * sine
    across = east * cosine - north * sine
    return np.asarray((start <= along) & (along <= end) & (left <= across) & (across <= right))
