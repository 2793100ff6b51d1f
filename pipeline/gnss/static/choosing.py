"""The one session that `qc` checks, or the one pair that `baseline` solves, from several files."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pipeline.gnss.messages import span_text
from pipeline.gnss.static.joining import as_one, join_consecutive, overlap, parts_of, with_appended
from pipeline.gnss.static.time_span import TimeSpan, between
from schemas.problems import InputError, Problem, listing, warning
from schemas.rinex import Session


def session_to_check(files: Sequence[Session], span: TimeSpan) -> tuple[Session, list[Problem]]:
    """All the epochs under one marker, breaks and all. Of several markers, the one with most."""
    parts = [part for file in files for part in with_appended(file)]
    by_marker: dict[tuple[str, str], list[Session]] = {}
    for part in sorted(_within(parts, span.on_gps_clock(_extent(parts))), key=lambda p: p.span):
        by_marker.setdefault((part.marker, part.receiver), []).append(part)
    chosen, *others = sorted(map(as_one, by_marker.values()), key=lambda each: -each.count)
    if not others:
        return chosen, []
    message = (
        f"Only {_title(chosen)} was checked, and not {listing(list(map(_title, others)))}. Choose "
        "another with --start and --end."
    )
    return chosen, [warning("several_sessions", message, chosen.file)]


def pair_to_solve(
    base_files: Sequence[Session], rover_files: Sequence[Session], span: TimeSpan
) -> tuple[Session, Session, list[Problem]]:
    """The two sessions that overlap longest. It is for the user to choose between marks."""
    bases, rovers = (
        join_consecutive(part for file in files for part in parts_of(file))
        for files in (base_files, rover_files)
    )
    ends = span.on_gps_clock(_extent(rovers))
    pairs = list(product(_within(bases, ends), _within(rovers, ends)))
    (base, rover), *others = sorted(pairs, key=lambda pair: -np.diff(overlap(*pair))[0])
    start, end = overlap(base, rover)
    shared = {pair: overlap(*pair) for pair in others}
    shared = {pair: times for pair, times in shared.items() if times[0] < times[1]}
    if any((a.marker, b.marker) != (base.marker, rover.marker) for a, b in shared):
        lines = [
            f"{a.marker or 'unnamed'} to {b.marker or 'unnamed'}, {span_text(overlap(a, b))}"
            for a, b in sorted([(base, rover), *shared], key=lambda pair: overlap(*pair))
        ]
        message = (
            f"The files hold several baselines: {'; '.join(lines[:5])}. Choose one with --start "
            "and --end, or put the files in a job folder to have them all."
        )
        raise InputError("several_sessions", message, rover.file)
    unused = [span_text(times) for times in shared.values() if times[0] < start or times[1] > end]
    if not unused:
        return base, rover, []
    message = (
        "A break, or another antenna or height, divides the observations. The longest part was "
        f"used, {span_text((start, end))}, and not {listing(unused)}. Choose with --start and "
        "--end, or put the files in a job folder to use them all."
    )
    return base, rover, [warning("several_sessions", message, rover.file)]


def _extent(sessions: Sequence[Session]) -> tuple[float, float]:
    return min(each.span[0] for each in sessions), max(each.span[1] for each in sessions)


def _within(sessions: Sequence[Session], ends: tuple[float, float]) -> list[Session]:
    parts = [part for session in sessions if (part := between(session, *ends))]
    if not parts:
        message = (
            "No epoch lies between --start and --end. The observations run "
            f"{span_text(_extent(sessions))}, in GPS time."
        )
        raise InputError("no_records", message, sessions[0].file)
    return parts


def _title(session: Session) -> str:
    return f"{session.marker or 'the unnamed mark'} ({span_text(session.span)})"
