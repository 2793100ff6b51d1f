"""Where each peg now stands: the measurement that counts in plan, and the one in height."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.heights import height_sigma
from pipeline.calibration.site_marks import place_marks
from pipeline.design.points import Design
from pipeline.gnss.rtk.occupations import (
    ASSUMED_HRMS,
    ASSUMED_VRMS,
    latest_occupations,
    reduce_occupations,
)
from pipeline.setting_out.peg_names import by_ending, by_name, by_nearness
from pipeline.site.control import ControlRegister
from pipeline.site.look_alikes import pairing_problems
from pipeline.site.peg_moves import FURTHEST_MOVE, superseded
from pipeline.terrestrial.marks import with_geodetic
from pipeline.terrestrial.survey import Surveyed
from schemas.network import COORDINATES
from schemas.problems import Problem, info, listing, warning
from schemas.result_tables import PEG_MEASUREMENTS
from schemas.settings import JobSettings
from schemas.tables import Flags, Floats, flags, floats, texts

# An earlier measurement counts only if its error is under this share of a later one's.
_CLEARLY_FINER = 0.7
# Nor does it if a like instrument later differs by this many standard errors, which is 95% in plan.
_DISPUTED = 2.45


@dataclass(frozen=True, eq=False)
class Pegs:
    """`plan` and `height` are `PEG_MEASUREMENTS`, with at most one row for each design point.

    `moved` names the design points that two measurements put at two places or heights.
    """

    plan: pd.DataFrame = field(default_factory=PEG_MEASUREMENTS.empty)
    height: pd.DataFrame = field(default_factory=PEG_MEASUREMENTS.empty)
    moved: frozenset[str] = frozenset()
    problems: list[Problem] = field(default_factory=list)


def locate_pegs(
    design: Design,
    control: ControlRegister,
    gnss: pd.DataFrame,
    surveyed: Surveyed,
    calibrated: Calibrated,
    undated: Collection[str],
    settings: JobSettings,
) -> Pegs:
    """Of the measurements since a peg was last moved, the last counts, unless one is finer.

    `undated` are the files whose place in time is a guess.
    """
    if design.points is None:
        return Pegs()
    # Measurements of control are the calibration's, even where the design lists it too.
    table = design.points.table
    table = table[table["name"].isin(design.pegs)].set_index("name", drop=False)
    optical = surveyed.peg_measurements
    names = [*gnss["name"].tolist(), *optical["name"].tolist()]
    matches, alike = by_name(names, texts(table, "name"), settings.stakeout, set(control.names))
    if (radius := settings.stakeout.radius) is not None:
        unmatched = set(names) - {*control.names, *matches, *surveyed.on_columns}
        others = surveyed.marks[surveyed.marks["name"].isin(unmatched)]
        in_plan = {*gnss["name"].tolist(), *optical["name"][optical["north"].notna()].tolist()}
        waiting = table[~table["name"].isin([matches[name] for name in in_plan & set(matches)])]
        matches |= by_nearness(others, waiting, radius) | by_ending(others, table, radius)

    by_gnss = gnss_measurements(
        gnss[gnss["name"].isin(matches.keys())], control, calibrated, settings
    )
    found = PEG_MEASUREMENTS.join([by_gnss, optical[optical["name"].isin(matches.keys())]])
    if found.empty:
        return Pegs()
    found = found.assign(design=found["name"].map(matches))
    found = found.sort_values("order", kind="stable", ignore_index=True)
    offsets = floats(found, COORDINATES) - floats(table.loc[found["design"]], COORDINATES)
    is_elsewhere = np.linalg.norm(offsets[:, :2], axis=1) > FURTHEST_MOVE
    problems = pairing_problems(alike) + _namesakes(found[is_elsewhere])
    return _chosen(found[~is_elsewhere].reset_index(drop=True), undated, problems)


def error_of(measurements: pd.DataFrame, part: str, *shares: str) -> Floats:
    """The standard error in "plan" or "level": its own, with those of "frame" and "control"."""
    columns = [f"sd_{part}", *(f"sd_{part}_{share}" for share in shares)]
    return np.asarray(np.linalg.norm(floats(measurements, columns), axis=1))


def with_pegs(surveyed: Surveyed, pegs: Pegs, calibrated: Calibrated) -> Surveyed:
    """The job's points, with each moved or more finely measured peg where the check has it."""
    by_gnss = surveyed.marks["name"][surveyed.marks["source"] == "gnss"]
    is_finer = pegs.plan["name"].isin(by_gnss) & (pegs.plan["source"] != "gnss")
    plan = pegs.plan[pegs.plan["design"].isin(pegs.moved) | is_finer].set_index("name")
    height = pegs.height[
        pegs.height["design"].isin([*pegs.moved, *plan["design"]])
        | (pegs.height["source"] == "level")
    ]
    if plan.empty and height.empty:
        return surveyed
    marks = surveyed.marks.copy()
    in_plan = flags(marks["name"].isin(plan.index))
    for column in ("north", "east", "height", "sd_north", "sd_height", "source", "file", "line"):
        marks.loc[in_plan, column] = (
            marks["name"][in_plan].map(plan[column]).astype(marks[column].dtype)
        )
    marks.loc[in_plan, "sd_east"] = marks["sd_north"][in_plan]

    # A peg may have been levelled under its design name, and shot under another.
    designs = dict(pd.concat([pegs.plan, height])[["name", "design"]].to_numpy().tolist())
    heights = height.set_index("design")
    design = marks["name"].map(designs)
    in_height = flags(design.isin(heights.index))
    for column in ("height", "sd_height"):
        marks.loc[in_height, column] = design[in_height].map(heights[column]).astype(float)
    is_changed = (in_plan | in_height) & flags(marks["north"].notna())
    marks = pd.concat([marks[~is_changed], with_geodetic(marks[is_changed], calibrated)])
    return replace(surveyed, marks=marks.sort_index())


def gnss_measurements(
    records: pd.DataFrame, control: ControlRegister, calibrated: Calibrated, settings: JobSettings
) -> pd.DataFrame:
    """Each name's last occupation. Its frame, the calibration, holds the control's error."""
    last = latest_occupations(records.reset_index(drop=True), settings.occupations)
    marks, _ = place_marks(reduce_occupations(last, settings.occupations).marks, calibrated)
    marks = marks.dropna(subset="north")
    if marks.empty:
        return PEG_MEASUREMENTS.empty()
    fitted = calibrated.plan
    of_fit = fitted.predicted_errors(floats(marks, ["north", "east"])) if fitted else 0.0
    benchmarks = max(len(control.heights()), 1)
    return PEG_MEASUREMENTS.from_columns(
        len(marks),
        **{key: marks[key].to_numpy() for key in PEG_MEASUREMENTS.columns if key in marks},
        order=marks["name"].map(last.groupby("name")["order"].max()).to_numpy(),
        frame="gnss",
        sd_plan=np.hypot(
            marks["sd_north"].fillna(ASSUMED_HRMS / math.sqrt(2)), settings.stakeout.pole_sigma
        ),
        sd_plan_frame=of_fit / math.sqrt(2),
        sd_plan_control=0.0,
        sd_level=marks["sd_height"].fillna(ASSUMED_VRMS).to_numpy(),
        # The mean of the control's heights, each with its listed and its measured error.
        sd_level_frame=np.hypot(height_sigma(settings.calibration), marks["sd_height"].fillna(0.0))
        / math.sqrt(benchmarks),
        sd_level_control=0.0,
    )


def _chosen(found: pd.DataFrame, undated: Collection[str], problems: list[Problem]) -> Pegs:
    """`found` is in order of time."""
    peg = pd.factorize(found["design"])[0]
    order = found["order"].to_numpy()
    places = floats(found, COORDINATES)
    sigma = error_of(found, "plan", "frame", "control")
    sigma_height = error_of(found, "level", "frame", "control")
    old_place, old_height = superseded(places, sigma, sigma_height, peg, order)

    def counting(is_usable: Flags, errors: Floats, part: str) -> pd.DataFrame:
        is_usable = is_usable & ~_disputed(found, is_usable, part)
        usable = pd.Series(np.where(is_usable, errors, np.nan))
        is_fine = _CLEARLY_FINER * usable <= usable.groupby(peg).transform("min")
        return found[is_fine].drop_duplicates("design", keep="last").reset_index(drop=True)

    moved = sorted(set(found["design"][old_height]))
    if moved:
        message = (
            f"Measurements of {listing(moved)} differ by more than their errors, so each was taken "
            "to have been moved, and only what was measured since counts."
        )
        problems = [*problems, info("peg_moved", message)]
    plan = counting(~old_place & np.isfinite(places[:, 0]), sigma, "plan")
    height = counting(~old_height & np.isfinite(places[:, 2]), sigma_height, "level")
    replaced = pd.concat(
        old.merge(new, on="design", suffixes=("", "_later"))[["design", "file", "file_later"]]
        for old, new in ((found[old_place], plan), (found[old_height], height))
    )
    return Pegs(plan, height, frozenset(moved), problems + _guessed_order(replaced, undated))


def _disputed(found: pd.DataFrame, is_usable: Flags, part: str) -> Flags:
    """The measurements that the last by the same kind of instrument does not bear out.

    The control's error could explain the difference, so it proves no move. But it is reason
    enough not to pass a peg by the older shot.
    """
    values = floats(found, ["north", "east"] if part == "plan" else ["height"])
    sigma = error_of(found, part, "frame")
    rows = pd.Series(np.where(is_usable, np.arange(len(found)), 0))
    last = rows.groupby([found["design"], found["source"]]).transform("max").to_numpy()
    gaps = np.linalg.norm(values - values[last], axis=1)
    return np.asarray(gaps > _DISPUTED * np.hypot(sigma, sigma[last]))


def _guessed_order(replaced: pd.DataFrame, undated: Collection[str]) -> list[Problem]:
    """A warning for each two files that disagree on a peg, if nothing says which is the later."""
    problems = []
    for _, own in replaced.groupby(["file", "file_later"]):
        files = [own["file"].iloc[0], own["file_later"].iloc[0]]
        lacking = [file for file in files if file in undated]
        # Names such as day9 and day10 give their own order.
        if lacking and len({re.sub(r"\d+|\.\w*$", "", file.casefold()) for file in files}) > 1:
            message = (
                f"{files[0]} and {files[1]} disagree on {listing(sorted(set(own['design'])))}, "
                f"and there is no date in {' or '.join(lacking)} to give their order. {files[1]} "
                "was taken as the later, by its name. Put the date in the name of each file that "
                "lacks one, as in check-2025-05-14."
            )
            problems.append(warning("peg_order_unknown", message, lacking[-1]))
    return problems


def _namesakes(elsewhere: pd.DataFrame) -> list[Problem]:
    if elsewhere.empty:
        return []
    message = (
        f"{listing(list(elsewhere['name'].unique()))}: measured over {FURTHEST_MOVE:g} m from the "
        "design point of that name, so taken as another point and not judged. If it is the peg, "
        "set it out again."
    )
    return [warning("name_shared", message)]
