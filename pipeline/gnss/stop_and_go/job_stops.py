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
class JobStop:
    """`start` is in seconds on the GPS clock. `held` is the base's geocentric mark, in metres."""

    found: StopVector
    start: float
    base: Occupation | None = None
    held: Floats | None = None


def listed_stops(
    files: Sequence[FieldData], control: Sequence[str], settings: JobSettings
) -> tuple[pd.DataFrame, list[Problem]]:
    """Records with a name, a pole and a source but no position yet. `time` is on the GPS clock."""
    rows = []
    problems = []
    rovers: list[Session] = []
    for each in job_sessions(files, control, settings)[0] if _has_events(files) else ():
        rover = each.session
        if not is_stop_and_go(rover):
            continue
        if copied := next((old for old in rovers if _is_copy(old, rover)), None):
            message = f"Skipped: it repeats the session in {copied.file}."
            problems.append(info("duplicate_file", message, rover.file))
            continue
        rovers.append(rover)
        stops, notes = stops_as_given(rover, settings.for_file(rover.file).antenna_height)
        problems += notes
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
    results = {
        stop: JobStop(StopVector(stop, "no_base"), start_of(stop, session)) for stop in stops
    }
    problems = []
    for base in sorted(bases, key=lambda base: math.dist(base.position, rover.position)):
        left = [s for s in stops if results[s].found.fault in _UP_TO_THE_BASE]
        if not left or np.diff(overlap(base.session, session))[0] < 0:
            continue
        solved = solve_stops(base.session, session, left, orbits, options, base.given)
        problems += solved.problems
        for found in solved.stops:
            if found.fault != "no_base":
                results[found.stop] = JobStop(found, results[found.stop].start, base, solved.base)
    return list(results.values()), problems
