"""A job's columns: surveyed apart from its pegs, and judged as part of the as-staked check."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.design.points import Design, listed_axis
from pipeline.erection.column_faces import earlier_edges, with_faces_joined
from pipeline.erection.column_shots import (
    LEAST_RISE,
    Naming,
    Paired,
    are_pegs_after_all,
    gnss_tops_named_as_feet,
    paired,
    sights,
    tops_named_as_feet,
)
from pipeline.erection.leans import LeanLimit, Leans, between, gaps_in_plan, judged
from pipeline.setting_out.as_staked import Checked
from pipeline.setting_out.peg_measurements import error_of, gnss_measurements
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import ControlRegister
from pipeline.site.peg_moves import before_last_move
from pipeline.terrestrial.survey import Surveyed, survey
from pipeline.terrestrial.trial import SiteWork
from schemas.problems import Problem, info, listing, warning
from schemas.result_tables import DESIGN, PEG_MEASUREMENTS
from schemas.results import AsStakedResult, ColumnsResult
from schemas.tables import Flags, flags, floats, texts
from schemas.verdicts import FAIL, NOT_JUDGED, all_of

_PLACE = ["name", "north", "east", "height", "code"]


@dataclass(frozen=True, eq=False)
class ColumnSurvey:
    """The survey and the register, as `survey` gives them, and the columns that it found."""

    surveyed: Surveyed
    control: ControlRegister
    leans: Leans


def survey_with_columns(
    work: SiteWork,
    records: pd.DataFrame,
    calibrated: Calibrated,
    control: ControlRegister,
    design: Design,
) -> ColumnSurvey:
    """`records` are the GNSS shots that count.

    A column's ends are surveyed as pegs are, since one that is plumbed is moved and shot again.
    Some ends show only once the setups are placed, and then the survey is computed again.
    """
    settings = work.settings
    pegs = design.points.table if design.points else DESIGN.empty()
    pegs = pegs[pegs["name"].isin(design.pegs)].set_index("name", drop=False)
    naming = Naming(pegs, set(control.names), settings)
    shots = work.fieldwork.shots
    seen = sights(shots, settings)
    renamed = tops_named_as_feet(seen, naming, "setup")
    edges = earlier_edges(seen.assign(name=_with_new_names(seen, "name", renamed)), naming)
    naming = replace(naming, given={new: (column, end) for new, column, end in edges.to_numpy()})
    seen = seen.assign(name=_with_new_names(seen, "name", edges))
    stations = {*work.fieldwork.setups["name"], *work.fieldwork.setups["backsight"]}

    def attempt(renamed: pd.DataFrame, ends: set[str]) -> tuple[Surveyed, ControlRegister]:
        targets = _with_new_names(shots, "target", renamed)
        targets = _with_new_names(shots.assign(target=targets), "target", edges)
        fieldwork = replace(work.fieldwork, shots=shots.assign(target=targets))
        own = replace(work, fieldwork=fieldwork, pegs={*work.pegs, *(ends - stations)})
        return survey(own, calibrated, control, design.points)

    supposed = {*naming.roles(seen["name"]).index, *renamed["new"]}
    surveyed, judged_control = attempt(renamed, supposed)
    points = _determinations(surveyed, work.marks, records, seen)
    is_peg = are_pegs_after_all(renamed, points, naming)
    points = points[~points["order"].isin(renamed.index[is_peg])]
    renamed = renamed[~is_peg]
    later = _tops_from_other_setups(points, seen, naming)
    points = points.assign(name=_with_new_names(points, "name", later))
    found = paired(points, naming)
    ends = {*found.ends, *found.pairs["name_foot"], *renamed["new"], *later["new"], *edges["new"]}
    is_settled = (ends ^ supposed) <= {*work.pegs, *work.marks["name"], *stations}
    if len(later) or is_peg.any() or not is_settled:
        renamed = pd.concat([renamed[~renamed.index.isin(later.index)], later])
        surveyed, judged_control = attempt(renamed, ends)
        points = _determinations(surveyed, work.marks, records, seen)
        found = paired(points, naming)

    by_gnss = records[records["name"].isin([*found.pairs["name"], *found.pairs["name_foot"]])]
    measurements = [surveyed.peg_measurements]
    if len(by_gnss):
        measurements.append(gnss_measurements(by_gnss, judged_control, calibrated, settings))
    leans = _leans(found.pairs, PEG_MEASUREMENTS.join(measurements), naming, work)
    problems = [*leans.problems, *_renamings(renamed), *_unpaired(found)]
    if len(records):
        problems += _by_gnss(gnss_tops_named_as_feet(records, points, naming))
    return ColumnSurvey(
        replace(surveyed, on_columns=found.ends | {*renamed["new"], *edges["new"]}),
        judged_control,
        Leans(leans.table, problems),
    )


def _with_new_names(table: pd.DataFrame, column: str, renamed: pd.DataFrame) -> pd.Series:
    orders = table["order"]
    return table[column].mask(orders.isin(renamed.index), orders.map(renamed["new"]).astype(object))


def _determinations(
    surveyed: Surveyed, marks: pd.DataFrame, records: pd.DataFrame, seen: pd.DataFrame
) -> pd.DataFrame:
    """The total station's and the GNSS `marks`, in order of time, each with its sight if any."""
    single = surveyed.single[surveyed.single["source"] == "total station"]
    last = records.groupby("name")["order"].max()
    by_gnss = marks[_PLACE].assign(order=marks["name"].map(last)).dropna(subset=["north", "order"])
    parts = [part for part in (single[[*_PLACE, "order"]], by_gnss) if len(part)]
    points = pd.concat(parts or [by_gnss]).astype({"order": int})
    points = points.merge(seen[["order", "setup", "pole", "seen", "level"]], "left", "order")
    return points.sort_values("order", kind="stable", ignore_index=True)


def _tops_from_other_setups(
    points: pd.DataFrame, seen: pd.DataFrame, naming: Naming
) -> pd.DataFrame:
    """As `tops_named_as_feet`, for every face and set that such a top was meaned from."""
    tops = tops_named_as_feet(points[points["setup"].notna()], naming)
    meaned = points[points["order"].isin(tops.index)]
    meaned = meaned[["order", "name", "level"]].join(tops, on="order").drop(columns="order")
    shots = seen.merge(meaned, on=["setup", "name"], suffixes=("", "_mean"))
    shots = shots[(shots["level"] - shots["level_mean"]).abs() < LEAST_RISE]
    return shots.drop_duplicates("order").set_index("order")[list(tops.columns)]


def _leans(
    pairs: pd.DataFrame, measurements: pd.DataFrame, naming: Naming, work: SiteWork
) -> Leans:
    """A setup that shot both ends moves them together, so its own error is not the lean's."""
    measurements = measurements[measurements["north"].notna()]
    # A GNSS point is one row, whichever of its shots is the last.
    keys = measurements["order"].where(measurements["source"] != "gnss", -1)
    indexed = measurements.set_index([measurements["name"], keys])
    indexed = indexed[~indexed.index.duplicated(keep="last")]
    tops, feet = (
        indexed.reindex(
            pd.MultiIndex.from_arrays(
                [pairs[f"name{end}"], pairs[f"order{end}"].where(pairs[f"seen{end}"].notna(), -1)]
            )
        ).reset_index(drop=True)
        for end in ("", "_foot")
    )
    is_usable = flags(tops["name"].notna() & feet["name"].notna())
    is_usable &= ~_is_stale(tops, feet, measurements)
    problems = []
    if names := texts(pairs[~is_usable], "column"):
        message = (
            f"No lean is given for {listing(names)}: the foot has moved since the top was shot, or "
            "one of them is a station. Shoot the foot and the top again, from one setup."
        )
        problems.append(warning("column_unpaired", message))
    pairs, tops, feet = (table[is_usable] for table in (pairs, tops, feet))

    is_apart = tops["frame"].to_numpy() != feet["frame"].to_numpy()
    own, frame, control = (
        np.hypot(floats(tops, column), floats(feet, column))
        for column in ("sd_plan", "sd_plan_frame", "sd_plan_control")
    )
    axis = pairs["column"].map(naming.design["axis"]).fillna(listed_axis(work.settings))
    azimuths = axis.to_numpy(dtype=float)
    leans = between(feet, tops, azimuths).assign(
        name=pairs["column"].to_numpy(),
        rise=floats(pairs, "rise"),
        sd_lean=np.hypot(own, frame * is_apart),
        sd_control=control * is_apart,
    )
    centres = floats(naming.design.reindex(pairs["column"]), ["north", "east"])
    leans, joined = with_faces_joined(leans, centres, azimuths)
    found = judged(leans.drop(columns="sd_control"), _limit(work), floats(leans, "sd_control"))
    return Leans(found.table, found.problems + problems + _edge_notes(leans, joined))


def _edge_notes(leans: pd.DataFrame, joined: list[str]) -> list[Problem]:
    problems = []
    if joined:
        message = (
            "These columns were shot on two faces, and each face gives the part of the lean that "
            f"is square to it: {listing(joined)}. After plumbing, shoot both again."
        )
        problems.append(info("column_edges", message))
    if several := list(leans["name"][leans["name"].duplicated()].unique()):
        message = (
            "These columns were shot on more than one edge, and each edge is judged: "
            f"{listing(several)}. After plumbing, shoot each again."
        )
        problems.append(info("column_edges", message))
    return problems


def _limit(work: SiteWork) -> LeanLimit:
    given = work.settings.verticality
    if given.tolerance or given.ratio:
        return LeanLimit(given.tolerance, given.ratio)
    return LeanLimit(Tolerance.of(work.settings.stakeout, work.norms).fixed)


def _is_stale(tops: pd.DataFrame, feet: pd.DataFrame, measurements: pd.DataFrame) -> Flags:
    """Where the top was shot while the foot stood at a place that it has since left."""
    places = feet[["name", "north", "east"]].assign(pair=feet.index)
    own = measurements.reset_index(drop=True).reset_index(names="row")
    own = own.merge(places, on="name", suffixes=("", "_foot"))
    # Where two edges share a name, each shot of a foot is of the nearer.
    gaps = pd.Series(gaps_in_plan(own, "", "_foot"))
    own = own[gaps <= gaps.groupby(own["row"]).transform("min")]
    is_old = before_last_move(
        floats(own, ["north", "east"]),
        error_of(own, "plan", "frame", "control"),
        own["pair"].to_numpy(),
        own["order"].to_numpy(),
    )
    since = own[~is_old].groupby("pair")["order"].min().reindex(feet.index)
    # One setup may shoot the top first, and then the foot at its new place.
    is_with_it = (tops["frame"] == feet["frame"]) & (feet["order"] >= since)
    return flags((tops["order"] < since) & ~is_with_it & feet.index.isin(own["pair"][is_old]))


def _renamings(renamed: pd.DataFrame) -> list[Problem]:
    problems = []
    assumed = renamed[flags(renamed["is_assumed"])]
    if names := sorted(set(assumed["column"])):
        message = (
            f"Shots high above {listing(names)} had the peg's own name, and were taken for the "
            "tops of columns. If they are, name those in [verticality] columns. If they are pegs "
            "on another floor, or have a wrong target height, leave them out of that list, or set "
            "it to []."
        )
        problems.append(warning("column_assumed", message, point=names[0]))
    if len(renamed):
        message = (
            "Shots high on a column had the name of its foot, and are listed as "
            f"{listing(sorted(set(renamed['new'])))}."
        )
        problems.append(info("column_top", message))
    return problems


def _by_gnss(names: list[str]) -> list[Problem]:
    if not names:
        return []
    message = (
        f"GNSS shots high above {listing(names)} have the foot's name, so they are taken for the "
        "peg and give no lean. If one is a column's top, give it an ending with a [[rename]] of "
        "its line, as in A1T."
    )
    return [warning("column_unpaired", message, point=names[0])]


def _unpaired(found: Paired) -> list[Problem]:
    problems = []
    if found.footless:
        message = (
            "These are named as the tops of columns, but no foot was measured at least "
            f"{LEAST_RISE:g} m straight below them: {listing(found.footless)}. They are not "
            "judged. Shoot each foot and top from one setup, on the same edge."
        )
        problems.append(warning("column_unpaired", message, point=found.footless[0]))
    if found.unclaimed:
        message = (
            f"These are high above a peg, and are not taken for it: {listing(found.unclaimed)}. "
            "If they are the tops of columns, name those in [verticality] columns."
        )
        problems.append(warning("column_unpaired", message, point=found.unclaimed[0]))
    return problems


def with_leans(checked: Checked, leans: Leans, design: Design) -> Checked:
    """The as-staked check with its columns, which a job may have without a measured peg."""
    table = leans.table
    problems = leans.problems + checked.problems
    if table.empty:
        return replace(checked, problems=problems)
    of_pegs = checked.result or AsStakedResult(
        staked=0, failed=[], failed_figures=0, not_staked=len(design.pegs), largest_deviation=None
    )
    result = of_pegs.model_copy(update={"columns": _summary(table)})
    return replace(checked, columns=table, result=result, problems=problems)


def _summary(leans: pd.DataFrame) -> ColumnsResult:
    """A column with several edges counts once, by its worst."""
    verdicts = leans.groupby("name")["verdict"].agg(lambda edges: all_of(*edges))
    return ColumnsResult(
        measured=len(verdicts),
        failed=verdicts.index[verdicts == FAIL].tolist(),
        not_judged=verdicts.index[verdicts == NOT_JUDGED].tolist(),
        largest_lean=round(float(leans["lean"].max()), 6),
    )
