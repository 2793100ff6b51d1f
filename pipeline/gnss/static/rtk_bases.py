"""Moves an RTK base, with its shots, to where static baselines put the mark that it stood on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR, Base, group_by_base
from pipeline.gnss.rtk.one_base import selects, shifted
from pipeline.gnss.rtk.shared_marks import names_a_mark
from schemas.network import GEODETIC
from schemas.problems import Problem, warning
from schemas.settings import BaseRule
from schemas.tables import Floats, floats

# Metres. A base this near to the static position was started from it.
_SAME_PLACE = 0.030
_CONTROLLERS_OWN = ("controller_north", "controller_east", "controller_height")


@dataclass(frozen=True, eq=False)
class MovedBases:
    gnss: pd.DataFrame
    bases: pd.DataFrame
    problems: list[Problem]


def onto_static_marks(
    gnss: pd.DataFrame, bases: pd.DataFrame, marks: pd.DataFrame, rules: Sequence[BaseRule]
) -> MovedBases:
    """As if each base named for one of `marks` had been started from that mark's position.

    A base that read its own position is a metre or two from it, and so are all of its shots.
    A base that one of `rules` speaks for is left as it is.
    """
    places = dict(zip(marks["name"], floats(marks, GEODETIC), strict=True))
    shot_shifts = np.zeros((len(gnss), 3))
    base_shifts = np.zeros((len(bases), 3))
    problems = {}
    for group in group_by_base(gnss, bases)[0]:
        base = group.base
        if not names_a_mark(base) or base.name not in places:
            continue
        shift = _shift(base, places[base.name])
        is_out = np.linalg.norm(np.nan_to_num(shift)) > _SAME_PLACE
        stood_there = math.hypot(*shift[:2]) <= AUTONOMOUS_ERROR
        if not (is_out and stood_there) or any(selects(rule, group) for rule in rules):
            continue
        shot_shifts[group.rows] = shift
        lines = gnss["base_line"].iloc[group.rows]
        base_shifts[((bases["file"] == group.file) & bases["line"].isin(lines)).to_numpy()] = shift
        problems[group.file, base.line] = _problem(base, shift, group.file)
    if not problems:
        return MovedBases(gnss, bases, [])
    is_moved = np.asarray(shot_shifts.any(axis=1))
    latitude, longitude = floats(gnss, ["latitude", "longitude"])[is_moved][0]
    plane = SitePlane(latitude, longitude, 0.0)
    # The controller's own coordinates came from the wrong base, and would only repeat the warning.
    gnss = gnss.assign(**{key: gnss[key].mask(is_moved) for key in _CONTROLLERS_OWN})
    bases = shifted(bases, base_shifts, plane)
    bases = bases.assign(recorded_height=bases["recorded_height"] + base_shifts[:, 2])
    return MovedBases(shifted(gnss, shot_shifts, plane), bases, list(problems.values()))


def _shift(base: Base, mark: Floats) -> Floats:
    """North, east and up in metres. Up is NaN where the file does not give the mark's height."""
    latitude, longitude, height = mark
    chord = to_geocentric(latitude, longitude, height) - to_geocentric(
        base.latitude, base.longitude, height
    )
    return np.append(to_local(latitude, longitude, chord)[:2], height - base.mark_height)


def _problem(base: Base, shift: Floats, file: str) -> Problem:
    north, east, up = shift
    in_height = (
        "They have no heights, as the file does not give the height of the base's mark."
        if math.isnan(up)
        else f"Their heights were changed by {up:+.3f} m."
    )
    message = (
        f"The shots from base {base.name} were shifted by {north:+.3f} m north and {east:+.3f} m "
        f"east by true north, to agree with the static position of its mark. {in_height} Start "
        "the base from its position in points.csv before you stake."
    )
    return warning("base_shifted", message, file, base.line)
