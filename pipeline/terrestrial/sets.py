"""Faces and sets to one mean sight for each target of a setup, and what they show of the set."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.geodesy.angles import wrap_positive, wrap_signed
from pipeline.geodesy.repeats import first_rows, total
from pipeline.network.builder import NOMINAL_SIGHT
from pipeline.terrestrial.setups import Setup
from schemas.problems import Problem, once_for_each, warning
from schemas.settings import TotalStationSettings
from schemas.tables import Flags, Floats, Indices, flags, floats, rows_of
from schemas.units import ARCSECOND, millimetres

# Shots of one name further apart than this are not a set, but another point.
_ANOTHER_POINT = 0.1
_SAME_SHIFT = math.radians(2 / 60)
# The rises of one target may spread by this many metres, and this share of its distance.
_RISES_AGREE = 0.03
_RISES_AGREE_PER_METRE = 1e-4
# On a short sight a prism is not pointed better than this, whatever the angle.
_POINTING = 0.001
_MOST_LISTED = 50
_OF_FIRST_SHOT = "setup target code file line time order instrument_height target_height".split()
_REMEDIES = {
    "collimation": "Two faces cancel it, but single-face shots do not: adjust the instrument",
    "index_error": "Two faces cancel it, but single-face heights do not: adjust the instrument",
    "scatter": "Check that the tripod stood firm, and repeat the set",
}
SET_ERRORS = list(_REMEDIES)


def mean_sights(shots: pd.DataFrame) -> pd.DataFrame:
    """A row for each target of each setup, from reduced shots. The two faces count equally.

    Beside its `direction`, `horizontal` and `rise`, each has the `SET_ERRORS` in radians: half the
    difference of its faces in direction and in zenith, and its worst shot's miss of its face's
    mean.
    """
    group = shots.groupby(["setup", "target"], sort=False).ngroup().to_numpy().astype(np.int64)
    direction, face2 = on_one_circle(shots, group)
    horizontal = floats(shots, "horizontal")
    rise = floats(shots, "rise")
    reach = _by_group(horizontal, group, "median")
    reach = np.where(np.isnan(reach), NOMINAL_SIGHT, np.maximum(reach, 0.01))
    group = _without_other_points(group, direction, horizontal, reach)

    starts = first_rows(group)
    zero = _by_group(direction, group, "first")
    offset = wrap_signed(direction - zero)
    offsets, horizontals, rises, zeniths = (
        _face_means(values, group, face2)
        for values in (offset, horizontal, rise, floats(shots, "folded_zenith"))
    )
    own_face = group, face2.astype(int)
    count = np.bincount(group)
    spread = 2 * _worst(rise - rises[own_face], group)
    is_spread = spread > _RISES_AGREE + _RISES_AGREE_PER_METRE * reach[starts]
    return (
        shots.iloc[starts][_OF_FIRST_SHOT]
        .reset_index(drop=True)
        .assign(
            direction=wrap_positive(zero[starts] + _mean_of_faces(offsets)),
            horizontal=_mean_of_faces(horizontals),
            rise=np.where(is_spread, np.nan, _mean_of_faces(rises)),
            shots=count,
            is_backsight=total(group, flags(shots["kind"].isin(("backsight", "resection")))) > 0,
            is_trigonometric=total(group, flags(shots["is_trigonometric"])) > 0,
            reach=reach[starts],
            rise_spread=np.where(is_spread, spread, np.nan),
            collimation=(offsets[:, 0] - offsets[:, 1]) / 2,
            index_error=(zeniths[:, 0] - zeniths[:, 1]) / 2,
            scatter=np.where(count > 1, _worst(offset - offsets[own_face], group), np.nan),
        )
    )


def judge_sets(
    setups: Sequence[Setup], means: pd.DataFrame, settings: TotalStationSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    """Each setup's worst `SET_ERRORS`, by its number, and a warning for each over its limit."""
    worst = pd.DataFrame(np.nan, range(len(setups)), SET_ERRORS)
    problems = []
    for name, remedy in _REMEDIES.items():
        limit = getattr(settings, f"max_{name}") * ARCSECOND
        own = means[means[name].notna()]
        if own.empty:
            continue
        own = own.assign(excess=own[name].abs() / np.maximum(limit, _POINTING / own["reach"]))
        own = own.loc[own.groupby("setup")["excess"].idxmax()]
        worst.loc[own["setup"].to_numpy(), name] = own[name].to_numpy()
        for row in rows_of(own[own["excess"] > 1]):
            message = (
                f"{setups[row['setup']].title}: {name.replace('_', ' ')} of "
                f'{row[name] / ARCSECOND:.0f}" on {row["target"]}, over max_{name} of '
                f'{limit / ARCSECOND:g}". {remedy}.'
            )
            problems.append(warning(name, message, row["file"], row["line"], point=row["target"]))
    for row in rows_of(means[means["rise_spread"].notna()].head(_MOST_LISTED)):
        message = (
            f"{setups[row['setup']].title}: its shots to {row['target']} differ by "
            f"{millimetres(row['rise_spread'])} in height, so they give none. Check the target "
            "heights."
        )
        problems.append(
            warning("set_heights", message, row["file"], row["line"], point=row["target"])
        )
    return worst, once_for_each(problems, _cause, "setup")


def _cause(problem: Problem) -> tuple[object, ...]:
    """Collimation and index error are the instrument's, at whichever setup they show."""
    is_of_instrument = problem.code in ("collimation", "index_error")
    return problem.code, problem.file, None if is_of_instrument else problem.line


def _without_other_points(
    group: Indices, direction: Floats, horizontal: Floats, reach: Floats
) -> Indices:
    """Each shot that lies apart from the rest of its name gets a group of its own."""
    across = wrap_signed(direction - _by_group(direction, group, "first")) * reach
    places = np.nan_to_num(np.column_stack([across, horizontal - reach]))
    apart = repeats.disagreement(places, np.zeros(len(group)), group, _ANOTHER_POINT).apart
    return pd.factorize(np.where(apart, -1 - np.arange(len(group)), group))[0]


def _mean_of_faces(means: Floats) -> Floats:
    return pd.DataFrame(means).mean(axis=1).to_numpy(dtype=float)


def _by_group(values: Floats, group: Indices, statistic: Literal["first", "median"]) -> Floats:
    return np.asarray(pd.Series(values).groupby(group).transform(statistic).to_numpy(dtype=float))


def _worst(values: Floats, group: Indices) -> Floats:
    return np.array(pd.Series(np.abs(values)).groupby(group).max(), dtype=np.float64)


def _face_means(values: Floats, group: Indices, face2: Flags) -> Floats:
    """Each group's mean in each face; the two count equally, however many shots each has."""
    both = pd.DataFrame(np.where(face2[:, None] == [False, True], values[:, None], np.nan))
    return both.groupby(group).mean().to_numpy(dtype=float)


def on_one_circle(shots: pd.DataFrame, group: Indices) -> tuple[Floats, Flags]:
    """Directions with the circle's shifts between sets taken out, and their faces."""
    direction = floats(shots, "turned")
    shift = wrap_signed(direction - _by_group(direction, group, "first"))
    # Without a zenith angle, only the half turn shows the face.
    reversed_face = flags(shots["zenith"].isna()) & (math.pi - np.abs(shift) < 10 * _SAME_SHIFT)
    direction -= math.pi * reversed_face
    face2 = flags(shots["face2"]) ^ reversed_face
    owner = shots["setup"].to_numpy()
    for setup in np.unique(owner[~reversed_face & (np.abs(shift) > 3 * _SAME_SHIFT)]):
        rows = np.flatnonzero((owner == setup) & np.isfinite(direction))
        direction[rows] = _without_shifts(direction[rows].tolist(), group[rows].tolist())
    return direction, face2


def _without_shifts(directions: list[float], targets: list[int]) -> list[float]:
    """A new set shows as two different targets that have both moved by the same angle."""
    first: dict[int, float] = {}
    circle = 0.0
    result = []
    for index, (direction, target) in enumerate(zip(directions, targets, strict=True)):
        moved = math.remainder(
            direction - circle - first.setdefault(target, direction - circle), math.tau
        )
        if abs(moved) > 3 * _SAME_SHIFT:
            following = zip(
                directions[index + 1 : index + 9], targets[index + 1 : index + 9], strict=True
            )
            other = next(
                (d - circle - first[t] for d, t in following if t != target and t in first),
                math.nan,
            )
            if abs(math.remainder(other - moved, math.tau)) < _SAME_SHIFT:
                circle += moved
        result.append(direction - circle)
    return result
