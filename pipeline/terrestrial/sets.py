"""Shots to horizontal distances and rises, and faces and sets to one mean sight per target."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.geodesy.angles import wrap_positive, wrap_signed
from pipeline.geodesy.repeats import first_rows, total
from pipeline.geodesy.slope import reduce_slope
from pipeline.terrestrial.model import Setup, Sight
from schemas.problems import Problem, warning
from schemas.settings import TotalStationSettings
from schemas.tables import Flags, Floats, Indices, flags, floats
from schemas.units import ARCSECOND, millimetres

# Shots of one name further apart than this are not a set, but another point.
_ANOTHER_POINT = 0.1
_NOMINAL_SIGHT = 100.0
_SAME_SHIFT = math.radians(2 / 60)
_RISES_AGREE = 0.03
# On a short sight a prism is not pointed better than this, whatever the angle.
_POINTING = 0.001


def reduce_shots(shots: pd.DataFrame, refraction: float) -> pd.DataFrame:
    """Adds `face2`, `turned` (the direction in face 1), `horizontal` and `rise`."""
    paired = shots[shots["direction_face2"].notna()]
    shots = pd.concat([shots, paired.assign(direction=paired["direction_face2"])]).sort_index(
        kind="stable"
    )
    zenith = wrap_positive(floats(shots, "zenith"))
    face2 = (zenith > math.pi) | shots.index.duplicated()
    zenith = np.where(zenith > math.pi, math.tau - zenith, zenith)

    slope, level = (
        np.where(shots[key] > 0, shots[key], np.nan)
        for key in ("slope_distance", "horizontal_distance")
    )
    slope = (
        slope * (1 + shots["ppm"].fillna(0).to_numpy() * 1e-6)
        + shots["prism_constant"].fillna(0).to_numpy()
    )
    slope = np.where(np.isnan(slope), level / np.maximum(np.sin(zenith), 1e-9), slope)
    horizontal, rise = reduce_slope(slope, zenith, refraction)
    stated_rise = floats(shots, "height_difference")
    from_rise = np.sqrt(np.abs(floats(shots, "slope_distance") ** 2 - stated_rise**2))
    horizontal = np.where(
        np.isfinite(horizontal), horizontal, np.where(np.isnan(level), from_rise, level)
    )
    rise = rise + floats(shots, "instrument_height") - floats(shots, "target_height")

    along = horizontal + shots["offset_along"].fillna(0).to_numpy()
    across = shots["offset_across"].fillna(0).to_numpy()
    turned = floats(shots, "direction") - math.pi * face2 + np.nan_to_num(np.arctan2(across, along))
    return shots.assign(
        face2=face2,
        folded_zenith=zenith,
        turned=np.where(shots["kind"] == "unoriented", np.nan, wrap_positive(turned)),
        horizontal=np.hypot(along, across),
        rise=np.where(np.isnan(rise), stated_rise, rise),
    ).reset_index(drop=True)


def add_sights(
    setups: Sequence[Setup], shots: pd.DataFrame, settings: TotalStationSettings
) -> list[Problem]:
    """Give each setup its mean sights. `shots` are reduced, and `owner` indexes `setups`."""
    if shots.empty:
        return []
    owner = shots["owner"].to_numpy()
    group = shots.groupby(["owner", "target"], sort=False).ngroup().to_numpy().astype(np.int64)
    direction, face2 = _on_one_circle(shots, group)
    horizontal, rise = floats(shots, "horizontal"), floats(shots, "rise")
    reach = _by_group(horizontal, group, "median")
    reach = np.where(np.isnan(reach), _NOMINAL_SIGHT, np.maximum(reach, 0.01))
    offset = wrap_signed(direction - _by_group(direction, group, "first"))
    places = np.nan_to_num(np.column_stack([offset * reach, horizontal - reach]))
    apart = repeats.disagreement(places, np.zeros(len(shots)), group, _ANOTHER_POINT).apart
    group = pd.factorize(np.where(apart, -1 - np.arange(len(shots)), group))[0]

    zero = _by_group(direction, group, "first")
    offset = wrap_signed(direction - zero)
    starts = first_rows(group)
    faces = {
        name: _face_means(values, group, face2)
        for name, values in (
            ("offset", offset),
            ("horizontal", horizontal),
            ("rise", rise),
            ("zenith", floats(shots, "folded_zenith")),
        )
    }
    means = {name: pd.DataFrame(pair).mean(axis=1).to_numpy() for name, pair in faces.items()}
    rise_spread = _worst(rise - faces["rise"][group, face2.astype(int)], group) * 2
    columns = (
        shots["target"].to_numpy()[starts],
        wrap_positive(zero[starts] + means["offset"]),
        means["horizontal"],
        np.where(rise_spread > _RISES_AGREE + 1e-4 * reach[starts], np.nan, means["rise"]),
        np.bincount(group),
        total(group, flags(shots["kind"].isin(("backsight", "resection")))) > 0,
        shots["code"].to_numpy()[starts],
        shots["line"].to_numpy()[starts],
        shots["controller_north"].notna().to_numpy()[starts],
    )
    sights = [
        Sight(*values) for values in zip(*(column.tolist() for column in columns), strict=True)
    ]
    for index, sight in zip(owner[starts].tolist(), sights, strict=True):
        setups[index].sights.append(sight)

    errors = {
        "collimation": (faces["offset"][:, 0] - faces["offset"][:, 1]) / 2,
        "index_error": (faces["zenith"][:, 0] - faces["zenith"][:, 1]) / 2,
        "scatter": np.where(
            np.bincount(group) > 1,
            _worst(offset - faces["offset"][group, face2.astype(int)], group),
            np.nan,
        ),
    }
    problems = _judge(setups, sights, owner[starts], errors, reach[starts], settings)
    for index in np.flatnonzero(np.isnan(columns[3]) & np.isfinite(means["rise"]))[:50].tolist():
        setup, sight = setups[owner[starts[index]]], sights[index]
        message = (
            f"{setup.title}: its shots to {sight.target} differ by "
            f"{millimetres(rise_spread[index])} "
            "in height, so they give none. Check the target heights."
        )
        problems.append(warning("set_heights", message, setup.file, sight.line))
    return problems


def _by_group(values: Floats, group: Indices, statistic: Literal["first", "median"]) -> Floats:
    return np.asarray(pd.Series(values).groupby(group).transform(statistic).to_numpy(dtype=float))


def _worst(values: Floats, group: Indices) -> Floats:
    return np.array(pd.Series(np.abs(values)).groupby(group).max(), dtype=np.float64)


def _face_means(values: Floats, group: Indices, face2: Flags) -> Floats:
    """Each group's mean in each face; the two count equally, however many shots each has."""
    both = pd.DataFrame(np.where(face2[:, None] == [False, True], values[:, None], np.nan))
    return both.groupby(group).mean().to_numpy(dtype=float)


def _on_one_circle(shots: pd.DataFrame, group: Indices) -> tuple[Floats, Flags]:
    """Directions with the circle's shifts between sets taken out, and their faces."""
    direction, face2 = floats(shots, "turned"), flags(shots["face2"])
    shift = wrap_signed(direction - _by_group(direction, group, "first"))
    # Without a zenith angle, only the half turn shows the face.
    reversed_face = flags(shots["zenith"].isna()) & (math.pi - np.abs(shift) < 10 * _SAME_SHIFT)
    direction, face2 = direction - math.pi * reversed_face, face2 ^ reversed_face
    owner = shots["owner"].to_numpy()
    for setup in np.unique(owner[~reversed_face & (np.abs(shift) > 3 * _SAME_SHIFT)]):
        rows = np.flatnonzero((owner == setup) & np.isfinite(direction))
        direction[rows] = _without_shifts(direction[rows].tolist(), group[rows].tolist())
    return direction, face2


def _without_shifts(directions: list[float], targets: list[int]) -> list[float]:
    """A new set shows as two different targets that have both moved by the same angle."""
    first: dict[int, float] = {}
    circle, result = 0.0, []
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


def _judge(
    setups: Sequence[Setup],
    sights: Sequence[Sight],
    owner: Indices,
    errors: dict[str, Floats],
    reach: Floats,
    settings: TotalStationSettings,
) -> list[Problem]:
    remedies = {
        "collimation": "Two faces cancel it, but single-face shots do not: adjust the instrument",
        "index_error": "Two faces cancel it, but single-face heights do not: adjust the instrument",
        "scatter": "Check that the tripod stood firm, and repeat the set",
    }
    problems = []
    for name, values in errors.items():
        limit = getattr(settings, f"max_{name}") * ARCSECOND
        excess = np.abs(values) / np.maximum(limit, _POINTING / reach)
        for setup_index, index in (
            pd.Series(excess)
            .dropna()
            .groupby(owner[np.isfinite(excess)])
            .idxmax()
            .to_dict()
            .items()
        ):
            setup = setups[int(setup_index)]  # type: ignore[call-overload]
            setattr(setup, name, float(values[index]))
            if excess[index] > 1:
                message = (
                    f'{setup.title}: {name.replace("_", " ")} of {values[index] / ARCSECOND:.0f}" '
                    "on "
                    f'{sights[index].target}, over max_{name} of {limit / ARCSECOND:g}". '
                    f"{remedies[name]}."
                )
                problems.append(warning(name, message, setup.file, sights[index].line))
    return problems
