"""What `setout level` computes from its files: loops, suspect lines and heights."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import parsers
from pipeline.intake.control import require_matched
from pipeline.intake.field_network import read_fieldwork
from pipeline.intake.networks import NetworkOptions
from pipeline.network.levelling import Levelled, level
from pipeline.terrestrial.levelled_lines import assumed_benchmarks, level_sections, marks_along
from schemas.problems import InputError, Problem, SettingsError, listing, raise_first_error
from schemas.tables import Row

_COLUMNS = ["name", "height", "sd_height", "fixed"]


@dataclass(frozen=True, eq=False)
class Levelling:
    """`points` are the junctions and the marks along the lines; `sights` each reading of those."""

    levelled: Levelled
    points: pd.DataFrame
    sights: list[Row]
    problems: list[Problem]


def level_files(paths: Sequence[Path], options: NetworkOptions) -> Levelling:
    control, problems = options.read_control()
    files = [parsers.read(path, options.settings.input) for path in paths]
    fieldwork, found = read_fieldwork(files, control, options.settings)
    problems += found
    sections = level_sections(fieldwork.levels, fieldwork.level_setups, control.heights())
    if sections.lines.empty:
        raise_first_error(problems)
        message = (
            "No levelled line was found. A table needs the columns from, to, dh, and setups or "
            "length_km."
        )
        raise InputError("no_records", message, str(paths[0]))
    ends = set(sections.ends)
    require_matched(control, options.fixed, ends)
    fixed = {name: height for name, height in control.heights().items() if name in ends}
    if control.names and not fixed:
        lacking = listing([name for name in control.names if name in ends])
        message = (
            f"The lines pass through {lacking}, but the control gives no height there. Add one."
        )
        raise SettingsError("no_such_point", message, control.file)
    if not fixed:
        fixed, assumed = assumed_benchmarks(sections)
        problems.append(assumed)

    levelled = level(sections.lines, fixed, options.levelling)
    if levelled.adjustment is None:
        points = pd.DataFrame({"name": list(fixed), "height": list(fixed.values()), "fixed": True})
    else:
        points = levelled.adjustment.points[_COLUMNS]
    left_out = {
        (line["file"], line["line"])
        for suspect in levelled.suspects
        for line in (suspect, *suspect["alternatives"])
    }
    heights = control.heights() | dict(zip(points["name"], points["height"], strict=True))
    along = marks_along(sections, heights, left_out, options.levelling)
    if len(along.means):
        points = pd.concat([points, along.means.assign(fixed=False)[_COLUMNS]], ignore_index=True)
    # The blunder may be in the line and not in the sight, and then it is in the heights.
    checks = [
        problem.model_copy(update={"severity": "error"}) if problem in along.gross else problem
        for problem in along.problems
    ]
    return Levelling(levelled, points, along.sights, problems + levelled.problems + checks)
