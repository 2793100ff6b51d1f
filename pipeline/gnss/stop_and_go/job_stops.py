"""A job's stops: listed for job.toml's corrections, and then solved from the nearest base."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.baseline import BaselineOptions
from pipeline.gnss.static.findings import Occupation
from pipeline.gnss.static.job_sessions import job_sessions
from pipeline.gnss.static.joining import overlap, share_observations, with_appended
from pipeline.gnss.stop_and_go.moved_base import TimedStop, allowing_for_moves, timed
from pipeline.gnss.stop_and_go.stops import Stop, is_stop_and_go, start_of, stops_as_given, stops_of
from pipeline.gnss.stop_and_go.vectors import StopVector, solve_stops
from pipeline.site.look_alikes import look_alikes
from schemas.field_data import FieldData
from schemas.problems import Problem, info, warning
from schemas.rinex import Session
from schemas.settings import JobSettings
from schemas.tables import GNSS, Floats, rows_of

# The faults that another base may mend.
_UP_TO_THE_BASE = ("no_base", "bad_base", "no_signals", "not_fixed")


@dataclass(frozen=True, eq=False)
class JobStop(TimedStop):
    """`held` is the base's geocentric mark, in metres."""

    base: Occupation | None = None
    held: Floats | None = None


def listed_stops(
    files: Sequence[FieldData], control: Sequence[str], settings: JobSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    """Records with a name, a pole and a source but no position yet. `time` is on the GPS clock."""
    rows = []
    problems = []
    rovers: list[Session] = []
    may_have_stops = bool(settings.window) or _has_events(files)
    for each in job_sessions(files, control, settings)[0] if may_have_stops else ():
        rover = each.session
        if not is_stop_and_go(rover):
            continue
        if copied := next((old for old in rovers if _is_copy(old, rover)), None):
            message = f"Skipped: it repeats the session in {copied.file}."
            problems.append(info("duplicate_file", message, rover.file))
            continue
        rovers.append(rover)
        stops, notes = stops_as_given(rover, settings.for_file(rover.file).antenna_height)
        named = {stop.name for stop in stops_of(rover)} | {rule.name for rule in settings.rename}
        is_named = all(stop.name in named for stop in stops)
        problems += [note for note in notes if not (is_named and note.code == "stop_unnamed")]
        if each.given is not None:
            message = "This file's rover moves, so its position was not used. Set the base's."
            problems.append(warning("setting_unused", message, rover.file))
        rows += [
            {"name": stop.name, "file": stop.file, "line": stop.line, "height_at": "mark"}
            | {"time": start_of(stop, rover), "pole_height": stop.offset[2]}
            | {"entered_pole_height": stop.offset[2]}
            for stop in stops
        ]
    return GNSS.from_rows(rows), problems


def _has_events(files: Sequence[FieldData]) -> bool:
    sessions = [data.rinex for data in files if isinstance(data.rinex, Session)]
    return any(part.events for session in sessions for part in with_appended(session))


def _is_copy(old: Session, new: Session) -> bool:
    return bool(np.diff(overlap(old, new))[0] > 0) and share_observations(old, new)


def corrected_stops(rover: Session, listed: pd.DataFrame, control: Sequence[str]) -> list[Stop]:
    """The rover's stops that are still `listed`, with the names and heights that it gives."""
    rows = {(row["file"], row["line"], row["time"]): row for row in rows_of(listed)}
    spellings = look_alikes(control, listed["name"].tolist())
    return [
        replace(
            stop,
            name=spellings.get(row["name"]) or row["name"],
            offset=(*stop.offset[:2], row["pole_height"]),
        )
        for stop in stops_of(rover)
        if (row := rows.get((stop.file, stop.line, start_of(stop, rover))))
    ]


def from_nearest_bases(
    rover: Occupation,
    stops: Sequence[Stop],
    bases: Sequence[Occupation],
    orbits: Orbits,
    options: BaselineOptions,
) -> tuple[list[JobStop], list[Problem]]:
    """Each stop from the nearest base that fixes it. A second would only reuse the same phases."""
    session = rover.session
    unsolved = (timed(StopVector(stop, "no_base"), session) for stop in stops)
    results = {each.found.stop: JobStop(each.found, each.start, each.end) for each in unsolved}
    problems = []
    for base in sorted(bases, key=lambda base: math.dist(base.position, rover.position)):
        left = [s for s in stops if results[s].found.fault in _UP_TO_THE_BASE]
        if not left or np.diff(overlap(base.session, session))[0] < 0:
            continue
        solved = solve_stops(base.session, session, left, orbits, options, base.given)
        problems += solved.problems
        for found in solved.stops:
            if found.fault != "no_base":
                results[found.stop] = replace(
                    results[found.stop], found=found, base=base, held=solved.base
                )
    return list(results.values()), problems


def by_base(stops: Sequence[JobStop]) -> list[list[JobStop]]:
    """The fixed stops of each base. Files of one name with different positions are two bases."""
    groups: dict[tuple[str, bytes], list[JobStop]] = {}
    for stop in stops:
        if (base := stop.base) is not None and stop.found.fault is None:
            position = b"" if base.given is None else base.given.tobytes()
            groups.setdefault((base.session.marker, position), []).append(stop)
    return list(groups.values())


def from_unmoved_bases(stops: list[JobStop], orbits: Orbits) -> tuple[list[JobStop], list[Problem]]:
    """The same stops, shifted or withheld where their base had moved."""
    results: dict[JobStop, StopVector] = {}
    problems = []
    for own in by_base(stops):
        sessions = list(dict.fromkeys(stop.base.session for stop in own if stop.base))
        assert own[0].held is not None
        found, moves = allowing_for_moves(own, sessions, orbits, own[0].held)
        results |= dict(zip(own, found, strict=True))
        problems += moves
    return [replace(stop, found=results.get(stop, stop.found)) for stop in stops], problems
