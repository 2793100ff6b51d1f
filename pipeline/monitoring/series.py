"""A series of cycles, compared: the whole of `compare`'s computation in order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import azimuth
from pipeline.monitoring import doubts
from pipeline.monitoring.cycles import PARTS, Cycle, check_size
from pipeline.monitoring.displacements import displacement_table
from pipeline.monitoring.lean import Tower
from pipeline.monitoring.limit_problems import limit_problems
from pipeline.monitoring.limits import judged
from pipeline.monitoring.moments import day_of, years_between
from pipeline.monitoring.settlement import Places, axis_length, axis_tilt, settlement_of
from pipeline.monitoring.structure import Structure
from pipeline.monitoring.tracks import Track
from pipeline.monitoring.twist import twists_of
from schemas.answers.monitoring import CycleSummary, StableMarks
from schemas.problems import Problem, SettingsError, info, listing, warning
from schemas.tables import Row


@dataclass(frozen=True, eq=False)
class Monitored:
    """`moves` has a row for each mark in each cycle after its first."""

    moves: pd.DataFrame
    cycles: list[CycleSummary]
    places: Places
    problems: list[Problem]


def monitor(
    cycles: Sequence[Cycle],
    references: Sequence[str],
    risk: float,
    structure: Structure,
    limits: Mapping[str, float],
) -> Monitored:
    """`risk` is the chance that a still mark is called moved. `limits` are by their quantities."""
    _check_order(cycles)
    names = _names_in(cycles, [*references, *structure.names])
    marks = set(names) - set(references)
    tracks = {part: Track(part, cycles, references) for part in PARTS}
    tower = Tower(structure, tracks["plan"], tracks["height"])

    summaries = []
    places: Places = {}
    for index, cycle in enumerate(cycles):
        _follow(tracks, index, cycle, risk)
        places = _places(tracks["plan"], cycle)
        building_azimuth = _building_azimuth(structure, places)
        summary = _heading(cycle) | {"tower": tower.lean(index, building_azimuth)}
        if index:
            summary |= _in_height(tracks["height"], index, marks, structure, places)
            summary |= _what_moved(tracks, index)
            summary["twists"] = twists_of(tracks["plan"], structure, marks)
        summaries.append(CycleSummary(**summary))

    moves = displacement_table(tracks, [cycle.when for cycle in cycles], references)
    summaries = judged(summaries, moves, limits)
    problems = [problem for cycle in cycles for problem in cycle.problems]
    if not references:
        problems.append(doubts.without_references(cycles))
    for track in tracks.values():
        problems += doubts.datum_problems(track, cycles, bool(references))
    problems += doubts.mark_problems(tracks.values(), cycles)
    problems += doubts.date_problems(cycles)
    problems += _structure_problems(structure, summaries[-1], places)
    problems += limit_problems(summaries)
    return Monitored(moves, summaries, places, problems)


def _check_order(cycles: Sequence[Cycle]) -> None:
    dated = [cycle for cycle in cycles if cycle.when]
    timed = [cycle for cycle in dated if isinstance(cycle.when, datetime)]
    for earlier, later in [*pairwise(dated), *pairwise(timed)]:
        if years_between(earlier.when, later.when) <= 0:
            raise SettingsError(
                "usage",
                f"The cycles' dates do not rise: {later.when} follows {earlier.when}. Give them in "
                "order of time, or correct them with --date.",
                later.file,
            )


def _names_in(cycles: Sequence[Cycle], wanted: Sequence[str]) -> list[str]:
    """Every mark of any cycle, among which must be those that the options name."""
    epochs = [epoch for cycle in cycles for epoch in cycle.parts.values()]
    names = list(dict.fromkeys(name for epoch in epochs for name in epoch.names))
    check_size(len(names), cycles[-1].file)
    if absent := [name for name in dict.fromkeys(wanted) if name not in names]:
        raise SettingsError(
            "no_such_point", f"No cycle has {listing(absent)}. They have {listing(names)}."
        )
    return names


def _follow(tracks: Mapping[str, Track], index: int, cycle: Cycle, risk: float) -> None:
    """The risk is shared between plan and height, so that it holds for a mark as a whole."""
    shared = sum(track.knows_any(cycle.parts.get(part)) for part, track in tracks.items())
    if index and not shared:
        raise SettingsError(
            "no_common_marks",
            f"Cycle {index + 1} shares no mark with those before it. Check the names. If a table's "
            "cycle took several days, number the cycles in a column headed cycle.",
            cycle.file,
        )
    for part, track in tracks.items():
        track.follow(index, cycle.parts.get(part), risk / max(shared, 1))


def _places(plan: Track, cycle: Cycle) -> Places:
    listed = {name: np.array(place) for name, place in cycle.places.items()}
    measured = np.flatnonzero(plan.first >= 0)
    return listed | {plan.names[mark]: plan.first_places[mark] for mark in measured}


def _building_azimuth(structure: Structure, places: Places) -> float | None:
    """The one that was given, or else that of the first axis."""
    if structure.azimuth is None and structure.axes:
        axis = structure.axes[0]
        if axis.start in places and axis.end in places:
            return float(azimuth(places[axis.end] - places[axis.start]))
    return structure.azimuth


def _heading(cycle: Cycle) -> Row:
    when = cycle.when
    return {
        "file": cycle.file,
        "date": day_of(when).isoformat() if when else None,
        "time": when.time().isoformat("seconds") if isinstance(when, datetime) else None,
    }


def _in_height(
    height: Track, index: int, marks: set[str], structure: Structure, places: Places
) -> Row:
    periods = list(height.periods(marks))
    is_mark = np.array([name in marks for name in height.names], dtype=bool)
    is_compared = ~np.isnan(height.significance[index])
    settlements = 0.0 - height.shifts[index, is_mark & is_compared, 0]
    building_azimuth = _building_azimuth(structure, places)
    tilts = [
        axis_tilt(axis, list(height.periods({axis.start, axis.end})), places)
        for axis in structure.axes
    ]
    return {
        "settlement": settlement_of(settlements, periods, places, building_azimuth),
        "axes": [tilt for tilt in tilts if tilt],
    }


def _what_moved(tracks: Mapping[str, Track], index: int) -> Row:
    stable = {part: track.stable[index] for part, track in tracks.items() if index in track.stable}
    has_moved: dict[str, bool] = {}
    for track in tracks.values():
        for name, significance in zip(track.names, track.significance[index], strict=True):
            has_moved[name] = has_moved.get(name, False) or significance > 1
    return {
        "stable": StableMarks(**stable),
        "moved": [name for name, moved in has_moved.items() if moved],
    }


def _structure_problems(
    structure: Structure, last: CycleSummary, places: Places
) -> Iterator[Problem]:
    """What was asked of the structure, and could not be given as asked."""
    if structure.top and last.tower is None:
        yield warning(
            "no_centre",
            "The last cycle gives no lean. It needs the north and east of a mark at the foot and "
            "of one at the top.",
        )
    elif last.tower and last.tower.method == "displacements":
        yield info(
            "no_centre",
            "The tower's marks do not fix the centres of two circles on one axis. The lean is the "
            "top's displacement less the foot's, and leaves out any that it had in cycle "
            f"{last.tower.since_cycle}.",
        )
    tilted = {(tilt.from_, tilt.to) for tilt in last.axes}
    for axis in structure.axes:
        if axis_length(axis, places) is None:
            raise SettingsError(
                "no_tilt",
                f"The distance from {axis.start} to {axis.end} is not known. Give it in metres, "
                f"as in --axis {axis.start},{axis.end},24.",
            )
        if (axis.start, axis.end) not in tilted:
            yield warning(
                "no_tilt",
                f"The last cycle gives no tilt from {axis.start} to {axis.end}. Level both marks "
                "in two cycles.",
            )
