"""sheets.html: a page for each setup, and for each other way of setting out that the job uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.report import setup_sketch
from pipeline.report.outcome import Outcome
from pipeline.report.pages import render, style_of
from pipeline.report.tables import Style, Table
from schemas.network import COORDINATES
from schemas.tables import floats
from schemas.verdicts import PASS

_MOST_ROWS = 500
# The columns that stay the same down a sheet, and so go in its title.
_TITLES = {"base_line": ["from", "to"], "staff_readings": ["benchmark"]}
# The setups' pages stand for the first two. No crew with a distance meter needs the others.
_NOT_PRINTED = ("methods", "polar", "angle_intersection", "distance_intersection")


@dataclass(frozen=True)
class _Rover:
    """The points to set out by RTK, and the control to check the rover on first."""

    points: pd.DataFrame
    marks: pd.DataFrame


def sheets_page(outcome: Outcome) -> bytes:
    style = style_of(outcome.settings)
    sheets = outcome.sheets
    methods = sheets.tables.get("methods")
    return render(
        "sheets.html",
        style,
        title=outcome.settings.site.name or style.words("sheets_title"),
        job=outcome.settings.site.name,
        stamp=_stamp(outcome, style),
        setups=[(setup, setup_sketch.sketch_of(setup, _MOST_ROWS)) for setup in sheets.setups],
        frame=(setup_sketch.WIDTH, setup_sketch.HEIGHT),
        rover=_rover(outcome),
        base=outcome.staked.result.base,
        tables=_other_tables(outcome),
        no_method=[] if methods is None else methods["name"][methods["predicted_error"].isna()],
        is_control_unchecked=outcome.is_control_unchecked,
        is_control_held=sheets.is_control_held,
        most=_MOST_ROWS,
    )


def _stamp(outcome: Outcome, style: Style) -> list[tuple[str, str]]:
    """What tells these sheets from another run's. The clock is not in it, so a rerun is alike."""
    work = outcome.fieldwork
    tables = (work.gnss, work.setups, work.shots, work.levels)
    times = pd.concat([table["local_time"].fillna(table["time"]) for table in tables]).dropna()
    if len(times):
        date = f"{pd.Timestamp(times.max(), unit='s'):%Y-%m-%d}"
    else:
        date = style.words("sheet_undated" if work.has_begun else "sheet_no_fieldwork")
    return [
        ("sheet_date", date),
        ("fact_run", outcome.run_id),
        ("sheet_design", outcome.revision or "job.toml"),
    ]


def _rover(outcome: Outcome) -> _Rover | None:
    methods, design = outcome.sheets.tables.get("methods"), outcome.staked.points
    if methods is None or design is None or not (is_rtk := methods["method"] == "gnss").any():
        return None
    points = methods.assign(**{key: design[key].to_numpy() for key in (*COORDINATES, "code")})
    points = points[is_rtk]
    control = outcome.staked.control
    control = control[control["name"].isin(outcome.sheets.ground_marks)]
    plan = ["north", "east"]
    away = np.linalg.norm(floats(control, plan) - floats(points, plan).mean(axis=0), axis=1)
    return _Rover(points, control.iloc[np.argsort(away, kind="stable")[:2]])


def _narrowed(curves: pd.DataFrame) -> pd.DataFrame:
    """What a crew lays off. One table wider than the page makes a browser shrink every sheet."""
    left_out = [key for key in curves.columns if key.startswith("grid_")]
    left_out += ["chainage", "tolerance"]
    if (curves["verdict"] == PASS).all():
        left_out += ["predicted_error", "verdict"]
    return curves.drop(columns=left_out).rename(columns={"from": "tangent_from"})


def _other_tables(outcome: Outcome) -> list[Table]:
    sheets = outcome.sheets.tables
    tables = []
    for key, sheet in sheets.items():
        if key in _NOT_PRINTED:
            continue
        wanted = sheet[sheets["methods"]["method"] == key] if key == "rectangular" else sheet
        wanted = _narrowed(wanted) if key == "curves" else wanted
        by = _TITLES.get(key, [])
        for names, rows in wanted.groupby(by, sort=False) if by else [((), wanted)]:
            subtitle = " → ".join(map(str, names))
            tables.append(Table(key, rows.drop(columns=by), f"sheets/{key}.csv", subtitle))
    return [table for table in tables if len(table.data)]
