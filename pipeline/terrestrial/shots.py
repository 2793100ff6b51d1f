"""Each shot as a direction in face 1, a horizontal ground distance and a rise."""

import math

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive
from pipeline.geodesy.slope import reduce_slope
from schemas.problems import Problem, counted, listing, warning
from schemas.rejections import rejections
from schemas.tables import Floats, floats


def reduce_shots(shots: pd.DataFrame, refraction: float) -> pd.DataFrame:
    """Adds `face2`, `turned` (the direction in face 1), `horizontal` and `rise`, mark to mark.

    A record that holds both faces becomes two shots.
    """
    paired = shots[shots["direction_face2"].notna()]
    second_faces = paired.assign(direction=paired["direction_face2"])
    shots = pd.concat([shots, second_faces]).sort_index(kind="stable")
    zenith = wrap_positive(floats(shots, "zenith"))
    face2 = (zenith > math.pi) | shots.index.duplicated()
    zenith = np.where(zenith > math.pi, math.tau - zenith, zenith)

    horizontal, rise = reduce_slope(_slope_distances(shots, zenith), zenith, refraction)
    rise = rise + floats(shots, "instrument_height") - floats(shots, "target_height")
    is_trigonometric = np.isfinite(rise)
    horizontal = np.where(np.isnan(horizontal), _stated_horizontal(shots), horizontal)
    rise = np.where(is_trigonometric, rise, floats(shots, "height_difference"))

    along = horizontal + np.nan_to_num(floats(shots, "offset_along"))
    across = np.nan_to_num(floats(shots, "offset_across"))
    turned = floats(shots, "direction") - math.pi * face2 + np.nan_to_num(np.arctan2(across, along))
    return shots.assign(
        face2=face2,
        folded_zenith=zenith,
        turned=np.where(shots["kind"] == "unoriented", np.nan, wrap_positive(turned)),
        horizontal=np.hypot(along, across),
        rise=rise,
        is_trigonometric=is_trigonometric,
    ).reset_index(drop=True)


def _measured(shots: pd.DataFrame, column: str) -> Floats:
    """A distance of zero means that none was measured."""
    return np.where(shots[column] > 0, shots[column], np.nan)


def _slope_distances(shots: pd.DataFrame, zenith: Floats) -> Floats:
    """S (1 + ppm / 1e6) + prism constant, in metres; or else from the horizontal distance."""
    scale = 1 + np.nan_to_num(floats(shots, "ppm")) * 1e-6
    constant = np.nan_to_num(floats(shots, "prism_constant"))
    slope = _measured(shots, "slope_distance") * scale + constant
    from_horizontal = _measured(shots, "horizontal_distance") / np.maximum(np.sin(zenith), 1e-9)
    return np.where(np.isnan(slope), from_horizontal, slope)


def _stated_horizontal(shots: pd.DataFrame) -> Floats:
    """For a shot with no zenith angle: as the file gives it, or from its slope and rise."""
    stated = _measured(shots, "horizontal_distance")
    slope = floats(shots, "slope_distance")
    slope += np.nan_to_num(floats(shots, "prism_constant")) * (slope > 0)
    squares = slope**2 - floats(shots, "height_difference") ** 2
    return np.where(np.isnan(stated), np.sqrt(np.abs(squares)), stated)


def without_own_station(shots: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[Problem]]:
    """The shots less those named as their own station; the rejections; and what to say."""
    is_own = (shots["target"] == shots["station"]) & (shots["target"] != "")
    own = shots[is_own].drop_duplicates(["file", "line"]).rename(columns={"target": "name"})
    rejected = rejections(own, "name", "it is named as the station that it was shot from")
    # Without a distance it is only the circle being set, and no point is lost.
    lost = own[own["horizontal"].notna()]
    if lost.empty:
        return shots[~is_own].reset_index(drop=True), rejected, []
    names = list(lost["name"].unique())
    message = (
        f"{counted(len(lost), 'shot')} left out, being named as the station itself: "
        f"{listing(names)}. A point cannot be sighted from itself; give the shot its own name with "
        "a [[rename]] of its file and line."
    )
    problem = warning(
        "stray_shot", message, lost["file"].iloc[0], int(lost["line"].iloc[0]), point=names[0]
    )
    return shots[~is_own].reset_index(drop=True), rejected, [problem]
