"""The whole design: its list, and the points that job.toml describes."""

import math
from dataclasses import replace

import pandas as pd

from pipeline.design import layouts
from pipeline.site.point_list import PointList
from schemas.problems import Problem, error
from schemas.result_tables import DESIGN
from schemas.settings import JobSettings
from schemas.tables import POINTS, rows_of

_MOST_LISTED = 20


def with_base_lines(settings: JobSettings) -> JobSettings:
    """The settings, with the base lines of each building's axes among those declared."""
    made = [line for axes in settings.axes for line in layouts.base_lines_of(axes)]
    return settings.model_copy(update={"base_line": (*settings.base_line, *made)})


def complete_design(
    listed: PointList | None, settings: JobSettings
) -> tuple[PointList | None, list[Problem]]:
    """Each point gains `axis`: the azimuth that its deviations are measured along."""
    rows = [
        *(row for axes in settings.axes for row in layouts.axis_points(axes)),
        *(row for grid in settings.construction_grid for row in layouts.grid_points(grid)),
        *(row for alignment in settings.alignment for row in layouts.alignment_points(alignment)),
    ]
    if listed is None and not rows:
        return None, []
    design = listed or PointList("job.toml", POINTS.empty())
    azimuth = settings.stakeout.axis_azimuth
    azimuth = (settings.axes[0].rotation if settings.axes else 0.0) if azimuth is None else azimuth
    table = DESIGN.join(
        [design.table.assign(axis=math.radians(azimuth)), DESIGN.from_rows(rows, file="job.toml")]
    )
    problems = _clashes(table)
    return replace(
        design,
        table=table.drop_duplicates("name", ignore_index=True),
        whole=design.whole and not problems,
    ), problems


def _clashes(table: pd.DataFrame) -> list[Problem]:
    places = table[["name"]].join(table[["north", "east"]].round(4))
    distinct = table[~places.duplicated()]
    first = distinct.drop_duplicates("name").set_index("name")
    problems = []
    for row in rows_of(distinct[distinct["name"].duplicated()].head(_MOST_LISTED)):
        (other,) = rows_of(first.loc[[row["name"]]])
        where = other["file"] + (f":{other['line']}" if other["line"] > 0 else "")
        message = (
            f'"{row["name"]}" is made here, and is also in {where} with other coordinates. Rename '
            "one, or give the table a name."
        )
        problems.append(error("duplicate_name", message, "job.toml"))
    return problems
