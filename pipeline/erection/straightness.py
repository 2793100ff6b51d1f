"""How far the points of a row or rail lie from a straight line. Lengths are in metres."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.cogo import along_and_across
from pipeline.setting_out.decision import decide
from schemas.erection_tables import STRAIGHTNESS
from schemas.problems import InputError, Problem, counted, error, listing, warning
from schemas.tables import Floats, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, all_of_each

# The design's line, the line through the two end points, or the line of least squares.
Reference = Literal["design", "ends", "fit"]

_MOST_LISTED = 50
_SHORTEST = 0.01
# A point this far from the line belongs to something else, such as the other rail.
_ELSEWHERE = 0.5


@dataclass(frozen=True)
class RowLimits:
    """The tolerances in plan and in height, and the standard error of a coordinate or reading."""

    tolerance: float | None
    height_tolerance: float | None
    sigma: float


@dataclass(frozen=True, eq=False)
class Straightness:
    table: pd.DataFrame
    problems: list[Problem]


def placed_along(points: pd.DataFrame, line: Floats | None, reference: Reference) -> pd.DataFrame:
    """The points with a `chainage` and an `offset` to the right of `line`, two rows of places.

    With no line they are measured along their own, from the end where the list begins.
    """
    places = floats(points, ["north", "east"])
    start, end = _own_line(places, reference) if line is None else line
    if math.dist(start, end) < _SHORTEST:
        message = "The line's two points are the same, so it has no direction. Check them."
        raise InputError("same_point", message)
    chainage, offset = along_and_across(places - start, azimuth(end - start))
    return points.assign(chainage=chainage, offset=offset)


def _own_line(places: Floats, reference: Reference) -> Floats:
    middle = places.mean(axis=0)
    direction = np.linalg.svd(places - middle, full_matrices=False)[2][0]
    along = (places - middle) @ direction
    ends = [along.argmin(), along.argmax()][:: 1 if along[0] <= along[-1] else -1]
    return places[ends] if reference == "ends" else middle + along[ends, None] * direction


def check_row(points: pd.DataFrame, reference: Reference, limits: RowLimits) -> Straightness:
    """`points` have a chainage, an offset and a height. Only the design's line needs no chainage.

    Heights have no design here, so they are held against their ends unless a fit is asked for.
    """
    points = points.sort_values("chainage", kind="stable", ignore_index=True)
    chainage = floats(points, "chainage")
    deviation = floats(points, "offset")
    cofactor = np.ones(len(points))
    if reference != "design":
        deviation, cofactor = from_own_line(chainage, deviation, reference)
        if np.isnan(deviation).all():
            message = "A row needs three points at different chainages, or the design's line."
            raise InputError("too_few_points", message, points["file"].iloc[0])
        if message := _far_points(points, deviation):
            raise InputError("off_the_row", message, points["file"].iloc[0])
    rise, rise_cofactor = from_own_line(chainage, floats(points, "height"), reference)
    sigma = limits.sigma * np.sqrt(cofactor)
    rise_sigma = limits.sigma * np.sqrt(rise_cofactor)
    in_plan = _verdicts(deviation, limits.tolerance, sigma)
    in_height = _verdicts(rise, limits.height_tolerance, rise_sigma)
    asked = [in_plan] if limits.tolerance or not limits.height_tolerance else []
    table = STRAIGHTNESS.from_columns(
        len(points),
        **{key: points[key].to_numpy() for key in ("name", "chainage", "file", "line")},
        verdict=all_of_each(*asked, *([in_height] if limits.height_tolerance else [])),
        deviation=deviation,
        sd_deviation=sigma,
        height_deviation=rise,
        sd_height_deviation=rise_sigma,
        plan_verdict=in_plan,
        height_verdict=in_height if limits.height_tolerance else "",
    )
    return Straightness(table, _findings(table, reference, limits))


def from_own_line(chainage: Floats, values: Floats, reference: Reference) -> tuple[Floats, Floats]:
    """Each value less the row's own line, and that difference's variance over a value's.

    At the share t of the way between the end values v1 and vn, their line is (1 - t) v1 + t vn,
    and the variance is 1 + (1 - t)^2 + t^2. From the line of least squares it is
    1 - 1/n - x^2 / sum(x^2), with x counted from the mean chainage. Under three values give NaN.

    >>> from_own_line(np.array([0.0, 5, 10]), np.array([1.0, 5, 3]), "ends")
    (array([0., 3., 0.]), array([0. , 1.5, 0. ]))
    """
    deviation = np.full(len(values), np.nan)
    cofactor = deviation.copy()
    known = np.flatnonzero(np.isfinite(chainage + values))
    x = chainage[known]
    v = values[known]
    if len(known) < 3 or np.ptp(x) < _SHORTEST:
        return deviation, cofactor
    if reference == "fit":
        x = x - x.mean()
        deviation[known] = v - v.mean() - x * (x @ v) / (x @ x)
        cofactor[known] = np.maximum(1 - 1 / len(x) - x**2 / (x @ x), 0)
        return deviation, cofactor
    first = x.argmin()
    last = x.argmax()
    t = (x - x[first]) / (x[last] - x[first])
    deviation[known] = v - (1 - t) * v[first] - t * v[last]
    cofactor[known] = 1 + (1 - t) ** 2 + t**2
    cofactor[known[[first, last]]] = 0
    return deviation, cofactor


def _verdicts(deviation: Floats, tolerance: float | None, sigma: Floats) -> np.ndarray:
    limits = np.full(len(deviation), tolerance or math.nan)
    # Readings to the millimetre may meet the tolerance exactly, and must not miss it by rounding.
    return decide(deviation.round(9), limits, sigma, np.zeros(len(deviation))).verdicts


def _far_points(points: pd.DataFrame, deviation: Floats) -> str:
    """What to say of points that are not of this row; nothing if there are none."""
    if not (far := texts(points[np.abs(deviation) > _ELSEWHERE], "name")):
        return ""
    return (
        f"Over {_ELSEWHERE:g} m from the line: {listing(far)}. If the list holds two rows or "
        "other points, check each row from a list of its own. If the row runs beside its axis, "
        "give --offset."
    )


def _findings(table: pd.DataFrame, reference: Reference, limits: RowLimits) -> list[Problem]:
    problems = _failures(table, limits)
    file = table["file"].iloc[0]
    if message := _far_points(table, floats(table, "deviation")):
        problems.append(warning("off_the_row", message, file))
    elif reference == "ends" and (end := _end_at_fault(table, limits)):
        message = (
            f"The line runs through the end point {end}, and without that point the row is "
            "straight. Check it before moving the others."
        )
        problems.append(warning("off_the_row", message, file, point=end))
    lacks_height = (table["height_verdict"] == NOT_JUDGED) & table["height_deviation"].isna()
    if names := texts(table[lacks_height], "name"):
        message = f"Not judged in height, for want of heights: {listing(names)}. Level them."
        problems.append(warning("not_judged", message, file))
    is_open = (table["height_verdict"] == NOT_JUDGED) & ~lacks_height
    is_open |= (table["plan_verdict"] == NOT_JUDGED) & bool(limits.tolerance)
    if names := texts(table[is_open], "name"):
        message = (
            f"{counted(len(names), 'point')} not judged ({listing(names)}): measured to "
            f"{millimetres(limits.sigma)}, each could lie on either side of the tolerance. "
            "Measure more finely, or give --sigma if they were."
        )
        problems.append(warning("check_too_coarse", message, file))
    return problems


def _failures(table: pd.DataFrame, limits: RowLimits) -> list[Problem]:
    failing = table[table["verdict"] == FAIL]
    problems = []
    for row in rows_of(failing.head(_MOST_LISTED)):
        place = row["file"], row["line"]
        if limits.tolerance and row["plan_verdict"] == FAIL:
            message = (
                f"Point {row['name']} is {millimetres(abs(row['deviation']))} off the line, "
                f"over the tolerance of {millimetres(limits.tolerance)}."
            )
            problems.append(error("row_out", message, *place, point=row["name"]))
        if limits.height_tolerance and row["height_verdict"] == FAIL:
            rise = row["height_deviation"]
            message = (
                f"Point {row['name']} is {millimetres(abs(rise))} too "
                f"{'high' if rise > 0 else 'low'}, over the "
                f"tolerance of {millimetres(limits.height_tolerance)}."
            )
            problems.append(error("row_out", message, *place, point=row["name"]))
    if more := texts(failing[_MOST_LISTED:], "name"):
        problems.append(error("row_out", f"More points are off the line: {listing(more)}."))
    return problems


def _end_at_fault(table: pd.DataFrame, limits: RowLimits) -> str | None:
    """An end that is out swings the line, and so fails the sound points that are near it."""
    failed = np.flatnonzero(table["plan_verdict"] == FAIL)
    if not len(failed):
        return None
    for end in (0, len(table) - 1):
        rest = table.drop(index=end)
        deviation, cofactor = from_own_line(
            floats(rest, "chainage"), floats(rest, "deviation"), "ends"
        )
        verdicts = _verdicts(deviation, limits.tolerance, limits.sigma * np.sqrt(cofactor))
        is_explained = np.abs(deviation).max() <= table["deviation"].abs().max() / 2
        if len(rest) > 3 and is_explained and (verdicts == PASS).all():
            return str(table["name"][end])
    return None
