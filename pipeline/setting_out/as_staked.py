"""Measurements of design points, against where they should be."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated, place_marks
from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.cogo import along_and_across
from pipeline.gnss.rtk.occupations import latest_occupations, reduce_occupations
from pipeline.setting_out.figures import check_figures
from pipeline.setting_out.job_sheets import reach_from
from pipeline.setting_out.stake_out import StakeOut
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import ControlRegister
from pipeline.site.look_alikes import look_alikes, pairing_problems
from pipeline.terrestrial.survey import Surveyed
from schemas.layout import StakeoutSettings
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.result_tables import AS_STAKED, FIGURES, MARKS
from schemas.results import AsStakedResult
from schemas.settings import JobSettings
from schemas.tables import Row, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, all_of_each, judge_each

# A measurement judges a peg only if its own error is under this share of the tolerance.
_FINE_ENOUGH = 0.2
# Further off than this, a point only shares the design point's name.
_ANOTHER_POINT = 5.0
_MOST_LISTED = 50


@dataclass(frozen=True, eq=False)
class Checked:
    points: pd.DataFrame = field(default_factory=AS_STAKED.empty)
    figures: pd.DataFrame = field(default_factory=FIGURES.empty)
    not_staked: pd.DataFrame = field(default_factory=AS_STAKED.empty)
    result: AsStakedResult | None = None
    problems: list[Problem] = field(default_factory=list)


def check_staked(
    staked: StakeOut,
    register: ControlRegister,
    gnss: pd.DataFrame,
    surveyed: Surveyed,
    calibrated: Calibrated,
    settings: JobSettings,
    tolerance: Tolerance,
) -> Checked:
    """Only a design that is being issued is checked."""
    if staked.points is None:
        return Checked()
    control = register.listed.table
    # Measurements of control are the calibration's, even where the design lists it too.
    table = staked.design[~staked.design["name"].isin(control["name"])].set_index(
        "name", drop=False
    )
    measured = surveyed.marks[
        surveyed.marks["source"].isin(("gnss", "total station"))
        & ~surveyed.marks["name"].isin(control["name"])
    ]
    names = {*gnss["name"].tolist(), *surveyed.single["name"].tolist()} - set(control["name"])
    matches, alike = _by_name(names, texts(table, "name"), settings.stakeout)
    matches = (
        _by_nearness(
            measured, table[~table["name"].isin(matches.values())], settings.stakeout.radius
        )
        | matches
    )
    pegs = _latest(matches, gnss, surveyed, calibrated, settings)
    if pegs.empty:
        return Checked()

    targets = table.loc[pegs["design"]]
    offsets = floats(pegs, ["north", "east", "height"]) - floats(
        targets, ["north", "east", "height"]
    )
    elsewhere = np.linalg.norm(offsets[:, :2], axis=1) > _ANOTHER_POINT
    problems = pairing_problems(alike)
    if elsewhere.any():
        message = (
            f"{listing(texts(pegs[elsewhere], 'name'))}: measured over {_ANOTHER_POINT:g} m from "
            "the design "
            "point of that name, so taken as another point and not judged. If it is the peg, set "
            "it out again."
        )
        problems.append(warning("name_shared", message))
    pegs, targets, offsets = pegs[~elsewhere], targets[~elsewhere], offsets[~elsewhere]
    if pegs.empty:
        return Checked(problems=problems)
    limit = tolerance.position(reach_from(register.places(), floats(targets, ["north", "east"])))
    points = _deviations(pegs, targets, offsets, limit, tolerance.height)
    figures = check_figures(
        texts(targets, "name"),
        floats(targets, ["north", "east"]),
        floats(pegs, ["north", "east"]),
        tolerance,
    )
    waiting = table[~table["name"].isin(targets["name"])][
        ["name", "north", "east", "height", "code"]
    ]
    result = AsStakedResult(
        staked=len(points),
        failed=texts(points[points["verdict"] == FAIL], "name"),
        failed_figures=int((figures["verdict"] == FAIL).sum()),
        not_staked=len(waiting),
        not_judged=texts(points[points["verdict"] == NOT_JUDGED], "name"),
        largest_deviation=float(points["deviation"].max()),
    )
    return Checked(
        points, figures, waiting, result, problems + _findings(points, figures, waiting, tolerance)
    )


def _by_name(
    measured: set[str], designed: list[str], settings: StakeoutSettings
) -> tuple[dict[str, str], dict[str, str]]:
    """Each measured name's design point, and those among them that only look alike."""
    forms = {
        f"{before}{name}{after}": name
        for before, after in (
            (settings.prefix, settings.suffix),
            (settings.prefix, ""),
            ("", settings.suffix),
            ("", ""),
        )
        for name in designed
    }
    alike = {
        name: forms[form]
        for name, form in sorted(look_alikes(forms, measured).items())
        if form not in measured
    }
    return {name: forms[name] for name in measured if name in forms} | alike, alike


def _by_nearness(
    measured: pd.DataFrame, waiting: pd.DataFrame, radius: float | None
) -> dict[str, str]:
    """Each design point takes the nearest measurement of which it is the nearest design point."""
    measured = measured[measured["north"].notna()]
    if radius is None or measured.empty or waiting.empty:
        return {}
    from scipy.spatial import KDTree

    found = KDTree(floats(waiting, ["north", "east"])).query(floats(measured, ["north", "east"]))
    gaps, nearest = np.asarray(found[0]), np.asarray(found[1])
    pairs = pd.DataFrame(
        {
            "name": measured["name"].to_numpy(),
            "design": waiting["name"].to_numpy()[nearest],
            "gap": gaps,
        }
    )
    pairs = (
        pairs[pairs["gap"] <= radius].sort_values("gap", kind="stable").drop_duplicates("design")
    )
    return dict(zip(pairs["name"], pairs["design"], strict=True))


def _latest(
    matches: dict[str, str],
    gnss: pd.DataFrame,
    surveyed: Surveyed,
    calibrated: Calibrated,
    settings: JobSettings,
) -> pd.DataFrame:
    """A peg may have been moved, so its last measurement counts; of two instruments, the finer."""
    records = gnss[gnss["name"].isin(matches.keys())].reset_index(drop=True)
    last = latest_occupations(
        records.assign(measured=records["name"], name=records["name"].map(matches)),
        settings.occupations,
    )
    by_gnss, _ = place_marks(
        reduce_occupations(last.assign(name=last["measured"]), settings.occupations).marks,
        calibrated,
    )
    optical = surveyed.single[surveyed.single["name"].isin(matches.keys())]
    optical = optical[~optical["name"].map(matches).duplicated(keep="last")]
    pegs = MARKS.join([by_gnss, optical]).dropna(subset="north")
    order = {name: index for index, name in enumerate(sorted(set(matches.values())))}
    pegs = (
        pegs.assign(design=pegs["name"].map(matches))
        .sort_values("sd_north", kind="stable")
        .drop_duplicates("design")
    )
    return pegs.sort_values("design", key=lambda names: names.map(order))


def _deviations(
    pegs: pd.DataFrame,
    targets: pd.DataFrame,
    offsets: np.ndarray,
    limit: np.ndarray,
    height_limit: float | None,
) -> pd.DataFrame:
    deviation = np.linalg.norm(offsets[:, :2], axis=1)
    along, across = along_and_across(offsets[:, :2], floats(targets, "axis"))
    error_ = np.hypot(floats(pegs, "sd_north"), floats(pegs, "sd_east"))
    verdicts = judge_each(deviation, limit)
    if height_limit is not None:
        # A point that is designed without a height has none to be judged in.
        in_height = np.where(
            targets["height"].isna(), PASS, judge_each(offsets[:, 2], height_limit)
        )
        verdicts = all_of_each(verdicts, in_height)
    return AS_STAKED.from_columns(
        len(pegs),
        name=targets["name"].to_numpy(),
        measured_as=pegs["name"].to_numpy(),
        **{
            key: pegs[key].to_numpy()
            for key in ("north", "east", "height", "source", "file", "line")
        },
        **dict(zip(("delta_north", "delta_east", "delta_height"), offsets.T, strict=True)),
        deviation=deviation,
        along=along,
        across=across,
        cut=np.where(offsets[:, 2] >= 0, offsets[:, 2], np.nan),
        fill=np.where(offsets[:, 2] < 0, -offsets[:, 2], np.nan),
        move_north=-offsets[:, 0],
        move_east=-offsets[:, 1],
        move_azimuth=azimuth(-offsets[:, :2]),
        tolerance=limit,
        error=error_,
        coarse=~(error_ <= _FINE_ENOUGH * limit),
        verdict=verdicts,
    )


def _move(row: Row) -> str:
    north, east = row["move_north"], row["move_east"]
    return (
        f"{millimetres(abs(north))} {'north' if north > 0 else 'south'} and "
        f"{millimetres(abs(east))} {'east' if east > 0 else 'west'}"
    )


def _findings(
    points: pd.DataFrame, figures: pd.DataFrame, waiting: pd.DataFrame, tolerance: Tolerance
) -> list[Problem]:
    problems = []
    failing = points[points["verdict"] == FAIL]
    for row in rows_of(failing.head(_MOST_LISTED)):
        if row["deviation"] > row["tolerance"]:
            finding = (
                f"{millimetres(row['deviation'])} from its place, over the tolerance of "
                f"{millimetres(row['tolerance'])}. Move it {_move(row)}"
            )
        else:
            rise = row["delta_height"]
            finding = (
                f"over the height tolerance of {millimetres(tolerance.level)}. "
                f"{'Lower' if rise > 0 else 'Raise'} it by {millimetres(abs(rise))}"
            )
        problems.append(
            error(
                "peg_out",
                f"Peg {row['name']} is {finding}.",
                row["file"],
                row["line"],
                point=row["name"],
            )
        )
    if len(failing) > _MOST_LISTED:
        problems.append(
            error(
                "peg_out",
                f"{counted(len(failing) - _MOST_LISTED, 'more peg')} out of tolerance; see "
                "as_staked.csv.",
            )
        )
    # A figure that fails through a peg already named needs no second message.
    out = figures[
        (figures["verdict"] == FAIL)
        & ~figures[["at", "from", "to"]].isin(set(failing["name"])).any(axis=1)
    ]
    if len(out):
        named = [
            f"{row['kind']} {'-'.join(filter(None, (row['from'], row['at'], row['to'])))}"
            for row in rows_of(out)
        ]
        problems.append(
            error(
                "figure_out",
                f"Out of tolerance between pegs: {listing(named)}. See staked_figures.csv, and "
                "reset them.",
            )
        )
    if unjudged := texts(points[points["verdict"] == NOT_JUDGED], "name"):
        message = (
            f"{counted(len(unjudged), 'peg')} not judged, for want of a measured height: "
            f"{listing(unjudged)}. Give the control's heights, or level the pegs."
        )
        problems.append(warning("not_judged", message))
    if len(coarse := points[points["coarse"]]):
        message = (
            f"The measurement of {counted(len(coarse), 'peg')} ({listing(texts(coarse, 'name'))}) "
            "is too coarse to be "
            f"sure of its verdict: its error is unknown or over {_FINE_ENOUGH:g} of the tolerance. "
            "Check doubtful ones with a finer instrument."
        )
        problems.append(warning("check_too_coarse", message))
    if len(waiting):
        problems.append(
            info(
                "not_staked",
                f"{counted(len(waiting), 'design point')} not yet staked: "
                f"{listing(texts(waiting, 'name'))}.",
            )
        )
    return problems
