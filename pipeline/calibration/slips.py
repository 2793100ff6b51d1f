"""The usual slips behind control that does not fit, recognised by name."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from pipeline.calibration.consensus import RIVAL_MARGIN, Consensus, Model, find_consensus
from pipeline.geodesy import fits
from pipeline.geodesy.fits import PlaneFit
from schemas.problems import Problem, error
from schemas.tables import Flags, Floats
from schemas.units import METRES_PER

_UNIT_RATIOS = {"feet": METRES_PER["ft"], "millimetres": 0.001, "centimetres": 0.01}
_MOST_POINTS_TO_EXCHANGE = 12


def plane_model(method: str, given: Floats, measured: Floats, sigma: float) -> Model:
    misses = partial(fits.subset_misses, method, given, measured)
    return Model(misses, len(given), 2, fits.PARAMETERS[method], sigma)


def unit_slip(scale: float) -> Problem | None:
    """A scale (measured length over given length) that is really a mistake of unit."""
    for unit, ratio in _UNIT_RATIOS.items():
        for value, which in ((ratio, "given"), (1 / ratio, "measured")):
            if math.isclose(scale, value, rel_tol=0.005):
                return error(
                    "feet_for_metres" if unit == "feet" else "wrong_unit",
                    f"Measured lengths are {scale:.4f} times the given ones: the {which} "
                    f"coordinates seem to be in {unit}, not metres. Convert them, or set "
                    "distance_unit for the file in job.toml.",
                )
    return None


SWAPPED_AXES = error(
    "axes_swapped",
    "The control fits only as a mirror image: north and east are swapped. Exchange the two "
    "columns, or for a list without a header set axis_order in job.toml, and check the design "
    "for the same slip.",
)


def whole_list_slips(
    method: str,
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    model: Model,
    found: Consensus,
) -> list[Problem]:
    """Mistakes in the list as a whole that explain it better than `found` does."""
    if found.settled and found.kept.all():
        return []

    def explains(other_method: str, points: Floats, price: float) -> Consensus | None:
        other = find_consensus(plane_model(other_method, points, measured, model.sigma))
        better = other.cost + price + RIVAL_MARGIN < found.cost
        return other if other.settled and better else None

    problems = []
    if len(names) > 2 and explains(method, given[:, ::-1], model.critical / 2):
        problems.append(SWAPPED_AXES)
    elif model.parameters == 3:
        # Two points fit any scale, so there only a change of unit is worth naming.
        price = model.critical if found.settled else 0.0
        for points in (given, given[:, ::-1]):
            if scaled := explains("helmert", points, price):
                scale = fits.fit_plane("helmert", points[scaled.kept], measured[scaled.kept]).scale
                if slip := unit_slip(scale) or (len(names) > 2 and _scale_problem(scale)):
                    problems += [slip] if points is given else [slip, SWAPPED_AXES]
                break
    if not found.settled and 3 <= len(names) <= _MOST_POINTS_TO_EXCHANGE:
        problems += _exchanged_pairs(method, names, given, measured, model)
    return problems


def _scale_problem(scale: float) -> Problem:
    return error(
        "scale_mismatch",
        f"The control agrees only at a scale of {(scale - 1) * 1e6:+,.0f} ppm, as map-grid "
        'coordinates would. If it is in a map grid, set [site] crs and coordinates = "grid"; '
        'to accept the scale, use the method "helmert".',
    )


def _exchanged_pairs(
    method: str, names: Sequence[str], given: Floats, measured: Floats, model: Model
) -> list[Problem]:
    problems = []
    for first, second in combinations(range(len(names)), 2):
        exchanged = given.copy()
        exchanged[[first, second]] = given[[second, first]]
        everything = np.ones((1, len(names)), dtype=bool)
        squares = plane_model(method, exchanged, measured, model.sigma).squares(everything)
        if squares.max() < model.critical:
            problems.append(
                error(
                    "names_exchanged",
                    f"The control fits if the names {names[first]} and {names[second]} are "
                    "exchanged. If they were, correct the list or add a [[rename]] for each.",
                )
            )
    return problems


def point_slip(
    index: int,
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    fit: PlaneFit,
    kept: Flags,
    near: float,
) -> tuple[str, str]:
    """A code and a likely cause for one rejected point.

    `given` and `measured` are north and east, and `near` is how close counts as a match, all in
    metres.
    """
    found = fit.invert(measured)
    at = np.linalg.norm(given - found[index], axis=1) < near
    at[index] = False
    if at.any():
        other = int(np.argmax(at))
        if math.dist(found[other], given[index]) < near:
            return "names_exchanged", f"its name seems exchanged with {names[other]}"
        return "control_rejected", f"it was measured at the place of {names[other]}"
    if math.dist(given[index, ::-1], found[index]) < near:
        return "axes_swapped", "its north and east seem swapped"
    if math.dist(given[index] * METRES_PER["ft"], found[index]) < near:
        return "feet_for_metres", "its coordinates seem to be in feet, not metres"
    moves = found - given
    together = ~kept & (np.linalg.norm(moves - moves[index], axis=1) < near / 2)
    together[index] = False
    if together.any():
        return "control_rejected", f"it moved together with {names[int(np.argmax(together))]}"
    return "control_rejected", ""
