"""A job's RINEX files as sessions, with the names, heights and windows that job.toml gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pipeline.gnss.static.antenna_height import height_problem
from pipeline.gnss.static.joining import join_consecutive, parts_of, unbroken_runs
from pipeline.gnss.static.session_records import as_recorded, over_runs, session_records
from pipeline.gnss.static.time_span import TimeSpan, between
from pipeline.gnss.stop_and_go.declared_stops import are_stops, with_declared_stops
from pipeline.gnss.stop_and_go.stops import (
    is_stop_and_go,
    logged_on_the_move,
    set_ups_of,
    standing_part,
    stops_of,
)
from pipeline.site.look_alikes import look_alikes
from schemas.field_data import FieldData
from schemas.path_patterns import path_matches
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.rinex import Session
from schemas.settings import JobSettings, Window
from schemas.tables import GNSS, Floats

# Metres by which two statements of one position may differ, through rounding.
_SAME_POSITION = 0.002
# The most metres that a setting may give for an antenna's height, as at the command line.
_HIGHEST_SETTING = 100.0


@dataclass(frozen=True, eq=False)
class JobSession:
    """`given` is the mark's geocentric position from job.toml, in metres.

    `has_height` is false if the antenna's height must not be used.
    """

    session: Session
    given: Floats | None
    has_height: bool = True


def job_sessions(
    files: Sequence[FieldData],
    control: Sequence[str],
    settings: JobSettings,
    records: pd.DataFrame | None = None,
) -> tuple[list[JobSession], list[Problem]]:
    """In the order of their starts. `records` are `listed_sessions`, as job.toml leaves them."""
    observed = _observed(files)
    sessions, problems = _uncorrected(files, settings)
    if records is not None:
        sessions = [
            part for each in sessions for part in _corrected(each, observed, records, settings)
        ]
    checked = []
    # Of two copies the first is used, so that must be the one whose height was corrected.
    sessions.sort(key=lambda each: not _is_height_set(each.session, settings))
    for each in sorted(sessions, key=lambda e: (e.session.span[0], -e.session.count)):
        marker = each.session.marker
        session = replace(each.session, marker=look_alikes(control, [marker]).get(marker, marker))
        doubt = _height_doubt(session, settings)
        if doubt and doubt not in problems:
            problems.append(doubt)
        checked.append(JobSession(session, each.given, not doubt or doubt.severity != "error"))
    return checked, problems


def listed_sessions(files: Sequence[FieldData], settings: JobSettings) -> pd.DataFrame:
    """The static sessions as GNSS records with no position, for job.toml's corrections."""
    observed = _observed(files)
    sessions = [each.session for each in _uncorrected(files, settings)[0]]
    static = [session for session in sessions if not is_stop_and_go(session)]
    return GNSS.from_rows([row for own in static for row in session_records(own, observed)])


def _observed(files: Sequence[FieldData]) -> dict[str, Session]:
    return {data.file: data.rinex for data in files if isinstance(data.rinex, Session)}


def _uncorrected(
    files: Sequence[FieldData], settings: JobSettings
) -> tuple[list[JobSession], list[Problem]]:
    problems: list[Problem] = []
    observed = _observed(files)
    heights = _set_heights(observed, settings)
    parts = [
        part
        for file, session in observed.items()
        for part in _as_set(session, settings.for_file(file).marker, heights[file])
    ]
    sessions = [
        JobSession(session, _given_position(session, observed, settings, problems))
        for session in join_consecutive(parts)
    ]
    problems += [_joined_note(each.session) for each in sessions if each.session.joined]
    sessions = _named(sessions)
    sessions = [part for each in sessions for part in _standing(each, settings, problems)]
    has_stream = any((data.gnss["name"] == "").any() for data in files)
    return _in_windows(sessions, settings.window, has_stream, problems), problems


def _corrected(
    each: JobSession, files: dict[str, Session], records: pd.DataFrame, settings: JobSettings
) -> list[JobSession]:
    """If the corrections part a session into several marks, a position stays with its own file."""
    if is_stop_and_go(each.session):
        return [each]
    parts = as_recorded(each.session, files, records)
    placed = {
        part.marker
        for part in parts
        if any(settings.for_file(file).position is not None for file in part.files)
    }
    is_one_mark = len({part.marker for part in parts}) == 1
    return [
        JobSession(part, each.given if is_one_mark or part.marker in placed else None)
        for part in parts
    ]


def _set_heights(files: dict[str, Session], settings: JobSettings) -> dict[str, float | None]:
    """Each file's `antenna_height`, or that of another file of the same set-up."""
    options = {file: settings.for_file(file) for file in files}
    heights = {file: own.antenna_height for file, own in options.items()}
    if len(set(heights.values())) < 2:
        return heights
    runs = unbroken_runs(
        replace(session, marker=options[file].marker or session.marker)
        for file, session in files.items()
    )
    # A rover that windows cut up may have been carried to another mark while it logged.
    if settings.window:
        runs = [run for run in runs if any(options[file].position is not None for file in run)]
    return over_runs(heights, None, runs)


def _as_set(file: Session, set_marker: str | None, set_height: float | None) -> list[Session]:
    """A file's parts. A setting replaces what its first header says, and no later change."""
    parts = []
    for part in parts_of(file):
        marker = part.marker
        north, east, height = part.offset
        is_as_header = marker == file.marker and height == file.offset[2]
        if set_height is not None and (is_as_header or not _is_sound(height)):
            height = set_height
        if marker == file.marker:
            marker = set_marker or marker
        parts.append(part.restated(marker, (north, east, height)))
    return parts


def _is_sound(height: float) -> bool:
    return height_problem(height, "", "", "") is None


def _given_position(
    session: Session, files: dict[str, Session], settings: JobSettings, problems: list[Problem]
) -> Floats | None:
    """A position set for any of a session's files holds for all of it."""
    given = {}
    for file in session.files:
        options = settings.for_file(file)
        # A file may go on to other marks, and the position is that of its first.
        first_mark = (options.marker or files[file].marker).casefold()
        if options.position is not None and first_mark == session.marker.casefold():
            given[file] = options.position
    if not given:
        return None
    first, *others = given.values()
    if any(math.dist(first, other) > _SAME_POSITION for other in others):
        message = (
            f"{listing(list(given))} are one session, but job.toml gives them different "
            "positions, so none was used. Keep one."
        )
        problems.append(error("static_disagrees", message, session.file))
        return None
    return np.array(first)


def _standing(each: JobSession, settings: JobSettings, problems: list[Problem]) -> list[JobSession]:
    height = settings.for_file(each.session.file).antenna_height
    if each.given is not None and (parts := set_ups_of(each.session, height)):
        if left := each.session.count - sum(part.count for part in parts):
            problems.append(logged_on_the_move(left, parts[0]))
        return [JobSession(parts[0], each.given), *(JobSession(part, None) for part in parts[1:])]
    part, notes = standing_part(each.session, height, is_base=each.given is not None)
    problems += notes
    return [replace(each, session=part)]


def _joined_note(session: Session) -> Problem:
    message = f"{len(session.files)} files were joined into one session: {listing(session.files)}."
    return info("files_joined", message, session.file, point=session.marker or None)


def _named(sessions: list[JobSession]) -> list[JobSession]:
    """A session with no marker takes its file's name, and a number if it is not the first in it."""
    unnamed_files: list[str] = []
    named = []
    for each in sessions:
        session = each.session
        if not session.marker:
            unnamed_files.append(session.file)
            count = unnamed_files.count(session.file)
            name = PurePosixPath(session.file).name.partition(".")[0] + f" ({count})" * (count > 1)
            # A position is that of the file's first mark.
            each = JobSession(replace(session, marker=name), each.given if count == 1 else None)
        named.append(each)
    return named


def _in_windows(
    sessions: list[JobSession], windows: Sequence[Window], has_stream: bool, problems: list[Problem]
) -> list[JobSession]:
    """A session that windows are for is replaced by its parts within them, under their names."""
    cut: dict[JobSession, list[Session]] = {}
    for window in windows:
        chosen = _chosen_by(window, sessions, has_stream)
        span = TimeSpan(window.start, window.end, is_utc=True)
        is_used = False
        for each in chosen:
            cut.setdefault(each, [])
            if part := between(each.session, *span.on_gps_clock(each.session.span)):
                # Several stops keep their own names.
                is_one = len(stops_of(part)) <= 1
                cut[each].append(replace(part, marker=window.name) if is_one else part)
                is_used = True
        if not is_used and (chosen or not has_stream):
            remedy = "Its times are in UTC." if chosen else "Set its file to the rover's."
            message = f"[[window]] {window.name} holds no epoch. {remedy}"
            problems.append(warning("setting_unused", message, "job.toml", point=window.name))
    result = [each for each in sessions if each not in cut]
    for each, parts in cut.items():
        if each.given is None and are_stops(each.session, parts):
            rover, notes = with_declared_stops(each.session, parts)
            result.append(JobSession(rover, None))
            problems += notes
            continue
        is_one_mark = len({part.marker for part in parts}) == 1
        result += [
            JobSession(
                part, each.given if is_one_mark or part.marker == each.session.marker else None
            )
            for part in parts
        ]
        if left := max(each.session.count - sum(part.count for part in parts), 0):
            message = f"Not used: {counted(left, 'epoch')} outside every [[window]]."
            problems.append(info("outside_windows", message, each.session.file))
    return result


def _chosen_by(window: Window, sessions: list[JobSession], has_stream: bool) -> list[JobSession]:
    """A window with no file is a stream's; or else its own marker's, or else the only rover's."""
    if window.file:
        return [
            each
            for each in sessions
            if any(path_matches(file, window.file) for file in each.session.files)
        ]
    if has_stream:
        return []
    if named := [each for each in sessions if each.session.marker == window.name]:
        return named
    bases = {each.session.marker for each in sessions if each.given is not None}
    rovers = [each for each in sessions if each.session.marker not in bases]
    return rovers if len({each.session.marker for each in rovers}) == 1 else []


def _is_height_set(session: Session, settings: JobSettings) -> bool:
    for_files = [settings.for_file(file).antenna_height for file in session.files]
    return session.offset[2] in [*for_files, *(rule.height for rule in settings.pole)]


def _height_doubt(session: Session, settings: JobSettings) -> Problem | None:
    """A height from job.toml is the user's word. A moving rover has one for each occupation."""
    height = session.offset[2]
    is_set = _is_height_set(session, settings)
    if session.moved_at is not None or (is_set and height <= _HIGHEST_SETTING):
        return None
    remedy = f'Under [files."{session.file}"] in job.toml, set antenna_height in metres.'
    return height_problem(height, session.file, session.marker, remedy)
