"""A lining's centre, radius and shape from points in its own plane. Lengths are in metres.

A loaded ring squats into an oval, r = R + a cos 2t + b sin 2t. That shape is no error of the
measurement, so a stray point is one that the oval does not explain either.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.geodesy.circles import Circle, fit_circle
from pipeline.geodesy.error_ellipses import worst_error
from pipeline.geodesy.statistics import chi_square_limit, normal_limit, student_limit
from schemas.tables import Flags, Floats

# Radians. Under this, a slight oval cannot be told from another centre and radius.
SHORT_ARC = math.radians(150)
# Radians. Under this, the points fix no centre at all unless the radius is given.
_LEAST_ARC = math.radians(20)
_FEWEST_FOR_AN_OVAL = 7
_RISK = 0.003
# A point nearer than this to the lining's shape is part of it: segments step by as much.
_LEAST_STRAY = 0.020
# In shares of the points' extent: further than any oval lies from its circle.
_GROSS = 0.05
# More points than this show their own scatter, and are sifted all at once.
_A_SCAN = 100
_SIFTINGS = 4
# A normal error's standard deviation over the median of its size.
_PER_MEDIAN = 1.4826
_MOST_TRIALS = 300
_MOST_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Shape:
    """There is a residual, outward from the circle, for every point, stray or not.

    `sd_centre` is in the worst direction. `sd_radius` is NaN where the design's radius was held.
    `ovality` is the largest diameter less the least, and NaN where the points do not show it.
    """

    centre: Floats
    radius: float
    residuals: Floats
    is_stray: Flags
    arc: float
    sd_centre: float
    sd_radius: float
    ovality: float


def ring_shape(points: Floats, sigma: float, design_radius: float | None) -> Shape | None:
    """None if the points lie on no circle. `sigma` is a coordinate's standard error.

    The errors are those of `sigma`, or of the points' scatter where that is more.
    """
    is_near = _near_one_circle(points)
    is_kept = (_without_clutter if len(points) > _A_SCAN else _without_strays)(
        points, is_near, sigma
    )
    kept = points[is_kept]
    circle = fit_circle(kept)
    if circle is None:
        return None
    is_held = design_radius is not None and circle.arc < SHORT_ARC
    if is_held and (held := fit_circle(kept, design_radius)) and _fits_as_well(held, circle, sigma):
        circle = held
    else:
        is_held = False
    if (circle.arc < _LEAST_ARC and not is_held) or circle.residuals.std() > _gross(kept) / 2:
        return None

    centre = circle.centre
    radius = circle.radius
    freedom = len(kept) - (2 if is_held else 3)
    squares = float(circle.residuals @ circle.residuals)
    cofactors = circle.cofactors
    ovality = math.nan
    if _shows_an_oval(circle):
        terms, left, oval_cofactors = _oval(kept, centre)
        variance = max(sigma**2, float(left @ left) / (len(kept) - 5))
        # Where part of an oval is hidden, the circle through the rest is off its centre.
        if squares - left @ left > chi_square_limit(2, _RISK) * variance:
            centre = centre + terms[:2]
            terms, left, _ = _oval(kept, centre)
            centre = centre + terms[:2]
            radius = float(terms[2])
            freedom = len(kept) - 5
            squares = float(left @ left)
            cofactors = oval_cofactors
        ovality = 4 * math.hypot(*terms[3:])
    variance = max(sigma**2, squares / max(freedom, 1))
    return Shape(
        centre,
        radius,
        residuals=np.linalg.norm(points - centre, axis=1) - radius,
        is_stray=~is_kept,
        arc=circle.arc,
        sd_centre=worst_error(variance * cofactors),
        sd_radius=math.nan if is_held else math.sqrt(variance * cofactors[2, 2]),
        ovality=ovality,
    )


def _fits_as_well(held: Circle, free: Circle, sigma: float) -> bool:
    """A design radius that misses the points by more than a lining can is of something else."""
    return bool(held.residuals.std() <= free.residuals.std() + max(sigma, _LEAST_STRAY / 2))


def _gross(points: Floats) -> float:
    reach = np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    return max(_GROSS * float(reach), _LEAST_STRAY)


def _shows_an_oval(circle: Circle) -> bool:
    """It takes points in enough directions: four that were each shot twice do not show it."""
    sectors = np.arctan2(*circle.outward.T) // math.radians(10)
    return circle.arc >= SHORT_ARC and len(np.unique(sectors)) >= _FEWEST_FOR_AN_OVAL


def _harmonics(outward: Floats) -> Floats:
    """A row of cos t, sin t, 1, cos 2t and sin 2t for each unit vector."""
    cosine, sine = outward.T
    return np.column_stack([outward, np.ones(len(outward)), cosine**2 - sine**2, 2 * cosine * sine])


def _oval(points: Floats, centre: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre's shift, R, a and b; what they leave of each distance; and their cofactors."""
    distances = np.linalg.norm(points - centre, axis=1)
    design = _harmonics((points - centre) / distances[:, None])
    gain = np.linalg.pinv(design)
    terms = gain @ distances
    return terms, distances - design @ terms, gain @ gain.T


def _near_one_circle(points: Floats) -> Flags:
    """All but the gross strays, which would drag a fit too far to be found from it.

    Of the circles through three points, the best leaves the least median miss (Rousseeuw 1984).
    """
    count = len(points)
    is_near = np.ones(count, dtype=bool)
    whole = fit_circle(points)
    if count < 5 or (whole and np.abs(whole.residuals).max() <= _gross(points) / 2):
        return is_near
    random = np.random.default_rng(0)
    offsets = points - points.mean(axis=0)
    sample = offsets[random.permutation(count)[:_MOST_SAMPLED]]
    if math.comb(len(sample), 3) <= _MOST_TRIALS:
        triples = sample[np.array(list(combinations(range(len(sample)), 3)))]
    else:
        triples = sample[random.integers(len(sample), size=(_MOST_TRIALS, 3))]
    # A circle's centre c has 2 (p - p0) c = |p|^2 - |p0|^2 for each of its points.
    squares = np.sum(triples**2, axis=2, keepdims=True)
    sides = 2 * (triples[:, 1:] - triples[:, :1])
    centres = (np.linalg.pinv(sides) @ (squares[:, 1:] - squares[:, :1]))[:, :, 0]
    radii = np.linalg.norm(triples[:, 0] - centres, axis=1)
    misses = np.abs(np.linalg.norm(sample - centres[:, None], axis=2) - radii[:, None])
    best = np.sort(misses, axis=1)[:, len(sample) // 2 + 1].argmin()
    found = np.abs(np.linalg.norm(offsets - centres[best], axis=1) - radii[best]) <= _gross(points)
    # With more left out than this, the points are of some other shape.
    return found if 3 * (~found).sum() <= count else is_near


def _without_strays(points: Floats, is_near: Flags, sigma: float) -> Flags:
    """The worst points are taken out in turn, and all up to the last that stands out are strays.

    So two strays cannot hide each other (Rosner 1983). A point stands out if its residual, over
    the root of its redundancy, exceeds what the scatter of the others allows.
    """
    is_kept = is_near.copy()
    is_left = is_near.copy()
    risk = _RISK / len(points)
    for _ in range(math.ceil(len(points) / 5)):
        circle = fit_circle(points[is_left])
        if circle is None:
            break
        design = _harmonics(circle.outward)[:, : 5 if _shows_an_oval(circle) else 3]
        freedom = len(design) - design.shape[1] - 1
        if freedom < 2:
            break
        gain = np.linalg.pinv(design)
        left = circle.residuals - design @ (gain @ circle.residuals)
        redundancy = np.maximum(1 - np.einsum("ia,ai->i", design, gain), 1e-6)
        sizes = np.abs(left) / np.sqrt(redundancy)
        worst = sizes.argmax()
        if abs(left[worst]) / redundancy[worst] < _LEAST_STRAY:
            break
        is_left[np.flatnonzero(is_left)[worst]] = False
        of_others = max(left @ left - sizes[worst] ** 2, 0.0)
        limit = normal_limit(risk) * sigma
        if of_others > chi_square_limit(freedom, _RISK) * sigma**2:
            limit = student_limit(freedom, risk) * math.sqrt(of_others / freedom)
        if sizes[worst] > limit:
            is_kept = is_left.copy()
    return is_kept


def _without_clutter(points: Floats, is_near: Flags, sigma: float) -> Flags:
    """A scan less its cables and pockets, by the median of the points' misses from the oval."""
    is_kept = is_near
    for _ in range(_SIFTINGS):
        circle = fit_circle(points[is_kept])
        if circle is None:
            break
        distances = np.linalg.norm(points - circle.centre, axis=1)
        design = _harmonics((points - circle.centre) / distances[:, None])
        terms = np.linalg.lstsq(design[is_kept], distances[is_kept])[0]
        misses = np.abs(distances - design @ terms)
        scatter = max(_PER_MEDIAN * float(np.median(misses)), sigma)
        is_kept = misses <= max(normal_limit(_RISK / len(points)) * scatter, _LEAST_STRAY)
    return is_kept
