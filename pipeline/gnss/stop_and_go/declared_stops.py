"""Stops that a job's `[[window]]`s pick from a rover's file, or declare in one that records none.

The whole file is kept, since the whole cycles are carried through the epochs between the windows.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline.gnss.stop_and_go.stops import STATIC_SECONDS, Stop, seconds_of, stops_of
from schemas.problems import Problem, info, listing
from schemas.rinex import NEW_OCCUPATION, START_MOVING, Event, Session

# In seconds. A shorter window cannot be a static session.
_MOMENT = 60.0


def are_stops(session: Session, parts: Sequence[Session]) -> bool:
    """Whether the windows' `parts` are a rover's stops, and not static sessions."""
    spans = sorted(part.span for part in parts)
    if not spans or any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
        return False
    if session.moved_at is None and any(part.count == session.count for part in parts):
        return False
    shortest = min(seconds_of(stop, part) for part in parts for stop in _stops_in(part))
    is_rover = session.moved_at is not None or len({part.marker for part in parts}) > 1
    return shortest < (STATIC_SECONDS if is_rover else _MOMENT)


def with_declared_stops(
    session: Session, parts: Sequence[Session]
) -> tuple[Session, list[Problem]]:
    """The session with event records for its windows' stops, in place of its own."""
    events = [Event(START_MOVING, 0, 1)]
    is_kept = np.zeros(session.count + 1, dtype=bool)
    for part in sorted(parts, key=lambda part: part.span):
        start = int(np.searchsorted(session.seconds, part.seconds[0]))
        is_kept[start : start + part.count] = True
        for stop in _stops_in(part):
            given = stop.name, stop.antenna, stop.offset, stop.file
            events.append(Event(NEW_OCCUPATION, start + stop.first, stop.line, None, *given))
            if stop.is_closed or stop.end == part.count:
                events.append(Event(START_MOVING, start + stop.end, stop.line))
    # The header's name would pass to a first stop that has none.
    marker = session.marker if events[1].marker else ""
    declared = replace(session, marker=marker, events=tuple(events))
    recorded = stops_of(session) if session.moved_at is not None else []
    left = [
        stop for stop in recorded if not is_kept[stop.first : max(stop.end, stop.first + 1)].any()
    ]
    if not left:
        return declared, []
    names = [stop.name or "?" for stop in left]
    message = f"Not used, as no [[window]] holds them: the stops at {listing(names)}."
    return declared, [info("outside_windows", message, session.file)]


def _stops_in(part: Session) -> list[Stop]:
    """Several keep their own names. One takes the window's, and with none the window is a stop."""
    whole = Stop(part.marker, part.antenna, part.offset, 0, part.count, part.file, 1)
    stops = stops_of(part) or [whole]
    return stops if len(stops) > 1 else [replace(stops[0], name=part.marker)]
