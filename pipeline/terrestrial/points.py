"""One position for each point that the setups found, and the check on the instrument's own."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.geodesy.repeats import first_rows, total
from pipeline.geodesy.slope import curvature_rise
from pipeline.terrestrial.model import Known, Placement, Setup, Sight
from schemas.problems import Problem, counted, info, warning
from schemas.result_tables import MARKS, REJECTED
from schemas.settings import OccupationSettings
from schemas.tables import Flags, Floats, Indices, floats, rows_of
from schemas.units import millimetres

_MATCHES_INSTRUMENT = 0.003
_LEAST_SIGMA = 0.001
_MOST_LISTED = 50


def determinations(found: Sequence[tuple[Setup, Sight | None, str, Known]]) -> pd.DataFrame:
    """Every single determination, as a table of marks."""
    places = np.array([known.place for *_, known in found]).reshape(-1, 3)
    sigma = np.array([known.sd or math.nan for *_, known in found])
    return MARKS.from_columns(
        len(found),
        name=[name for _, _, name, _ in found],
        **dict(zip(("north", "east", "height"), places.T, strict=True)),
        sd_north=sigma,
        sd_east=sigma,
        sd_height=np.where(np.isnan(places[:, 2]), np.nan, sigma),
        occupations=1,
        records=[sight.shots if sight else 1 for _, sight, _, _ in found],
        code=[sight.code if sight else "" for _, sight, _, _ in found],
        source=["total station" if sight else "station" for _, sight, _, _ in found],
        file=[setup.file for setup, *_ in found],
        line=[(sight or setup).line for setup, sight, _, _ in found],
    )


def merge(
    single: pd.DataFrame, settings: OccupationSettings, last_wins: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[Problem]]:
    """The marks, the determinations that were left out, and why."""
    if single.empty:
        return single, REJECTED.empty(), []
    group = pd.factorize(single["name"])[0].astype(np.int64)
    plan, height = floats(single, ["north", "east"]), floats(single, ["height"])
    sigma = np.fmax(floats(single, "sd_north"), _LEAST_SIGMA)
    in_plan = repeats.disagreement(plan, sigma, group, settings.plan_tolerance)
    used = _chosen(in_plan, group, np.ones(len(group), dtype=bool), last_wins)
    height[~used] = np.nan
    in_height = repeats.disagreement(height, sigma, group, settings.height_tolerance)
    has_height = np.isfinite(height[:, 0])
    height_used = _chosen(in_height, group, has_height, last_wins)
    # A station stays where its own shots were computed from; sights to it only check it.
    is_station = used & (single["source"] == "station").to_numpy()
    counts = used & (is_station | (total(group, is_station) == 0)[group])
    anchor = plan[first_rows(group)]
    means, sd = repeats.weighted_means(plan - anchor[group], sigma, group, counts, 0.5)
    heights, sd_height = repeats.weighted_means(
        height,
        sigma,
        group,
        height_used & (counts | (total(group, counts & height_used) == 0)[group]),
        0.5,
    )
    order = np.lexsort((~counts, group))
    marks = single.iloc[order[first_rows(group[order])]]
    sd = np.where(marks["sd_north"].isna(), np.nan, sd)
    marks = marks.assign(
        north=anchor[:, 0] + means[:, 0],
        east=anchor[:, 1] + means[:, 1],
        height=heights[:, 0],
        sd_north=sd,
        sd_east=sd,
        sd_height=sd_height + 0 * sd,
        occupations=total(group, used).astype(np.int64),
        records=total(group, single["records"].to_numpy() * used).astype(np.int64),
    )
    problems = _conflicts(single, in_plan, group, used, "plan", last_wins)
    problems += _conflicts(single, in_height, group, height_used, "height", last_wins)
    lost = single[~used]
    gaps = pd.Series(in_plan.distance).groupby(group).transform("max").to_numpy()[~used]
    rejected = REJECTED.from_columns(
        len(lost),
        **{key: lost[key].to_numpy() for key in ("name", "file", "line")},
        check="conflict",
        reason=[
            f"conflict: determinations of this name are {millimetres(gap)} apart in plan"
            for gap in gaps
        ],
        value=[f"{gap:.4f}" for gap in gaps],
        limit=[f"{limit:.4f}" for limit in in_plan.limit[~used]],
    )
    return marks[marks["north"].notna()].reset_index(drop=True), rejected, problems


def _chosen(found: repeats.Disagreement, group: Indices, present: Flags, last_wins: bool) -> Flags:
    if not last_wins:
        return repeats.majority(found, group, present)
    is_last = ~pd.Series(np.where(present, group, -1)).duplicated(keep="last").to_numpy()
    return np.asarray(present & (is_last | (total(group, found.apart) == 0)[group]))


def _conflicts(
    single: pd.DataFrame,
    found: repeats.Disagreement,
    group: Indices,
    used: Flags,
    part: str,
    last_wins: bool,
) -> list[Problem]:
    apart = np.flatnonzero(found.apart)
    problems = []
    for index in apart[first_rows(group[apart])][:_MOST_LISTED]:
        odd, central = rows_of(single.iloc[[index, found.central[index]]])
        outcome = (
            "The last was used"
            if last_wins
            else "Only the majority was used"
            if used[found.central[index]]
            else (
                f"They were not averaged, so it has no {'position' if part == 'plan' else 'height'}"
            )
        )
        message = (
            f"Point {odd['name']} is {millimetres(found.distance[index])} in {part} from its "
            f"determination at {central['file']}:{central['line']}. {outcome}. Remeasure it, or "
            "add "
            "an [[exclude]] or a [[rename]] to job.toml."
        )
        problems.append(warning("conflict", message, odd["file"], odd["line"]))
    return problems


def _located(
    shots: pd.DataFrame, setups: Sequence[Setup], placements: Mapping[Setup, Placement]
) -> Floats:
    places = np.full((len(shots), 3), np.nan)
    values = floats(shots, ["turned", "horizontal", "rise"])
    face2 = shots["face2"].to_numpy()
    for owner, rows in shots.groupby("owner").indices.items():
        setup = setups[int(owner)]  # type: ignore[call-overload]
        if placement := placements.get(setup):
            direction, horizontal, rise = values[rows].T
            collimation = np.nan_to_num(setup.stored_collimation) * np.where(face2[rows], -1, 1)
            places[rows] = placement.locate(direction - collimation, horizontal, rise)
    return places


def against_instrument(
    shots: pd.DataFrame,
    setups: Sequence[Setup],
    placements: Mapping[Setup, Placement],
    refraction: float,
) -> tuple[list[Problem], set[str]]:
    """Compare each shot with the coordinates stored beside it.

    Also gives the files whose own heights clearly leave out curvature and refraction.
    """
    problems, flat_files = [], set()
    for file, own in shots[shots["controller_north"].notna()].groupby("file"):
        misses = _located(own, setups, placements) - floats(
            own, ["controller_north", "controller_east", "controller_height"]
        )
        curved, flat = (
            np.abs(misses[:, 2]),
            np.abs(misses[:, 2] - curvature_rise(floats(own, "horizontal"), refraction)),
        )
        if np.sum(curved > _MATCHES_INSTRUMENT) > 2 * np.sum(flat > _MATCHES_INSTRUMENT):
            flat_files.add(str(file))
            message = (
                "The instrument left curvature and refraction out of its heights, and these follow "
                "it. With control in the job they are applied."
            )
            problems.append(info("curvature_left_out", message, str(file)))
        gaps = np.fmax(
            np.linalg.norm(misses[:, :2], axis=1), flat if file in flat_files else curved
        )
        if (differs := gaps > _MATCHES_INSTRUMENT).any():
            message = (
                f"{counted(int(differs.sum()), 'shot')} of {np.isfinite(gaps).sum():,} differ from "
                "the "
                "coordinates that the file stores for them, by up to "
                f"{millimetres(gaps[differs].max())}. "
                "The observations were used; check whether the station, heights or points were "
                "edited."
            )
            problems.append(
                warning(
                    "instrument_differs",
                    message,
                    str(file),
                    int(own["line"].to_numpy()[differs][0]),
                )
            )
    return problems, flat_files
