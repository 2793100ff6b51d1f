"""The occupations that a rover file's event records describe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from schemas.problems import Problem, counted, info, listing, warning
from schemas.rinex import NEW_HEADER, NEW_OCCUPATION, START_MOVING, Event, Session

# An occupation of this many seconds is long enough to be a static session.
STATIC_SECONDS = 300.0
# A reference station begins its files at multiples of this many seconds.
_QUARTER_HOUR = 900


@dataclass(frozen=True)
class Stop:
    """An occupation: the session's epochs from `first` up to, and not including, `end`.

    `name` is empty if the file gives none. `offset` is the antenna's north, east and up from the
    mark, in metres. `file` and `line` are those of the record which began it, or of the header.
    `is_closed` is whether a record says when the antenna left.
    """

    name: str
    antenna: str
    offset: tuple[float, float, float] = field(compare=False)
    first: int
    end: int
    file: str
    line: int
    is_closed: bool = False

    @property
    def is_from_header(self) -> bool:
        return self.line == 1


def is_stop_and_go(session: Session) -> bool:
    """Whether the file has an occupation, and says that some of its epochs are not part of it."""
    if not any(event.flag in (START_MOVING, NEW_OCCUPATION) for event in session.events):
        return False
    spans = [(stop.first, stop.end) for stop in stops_of(session)]
    return bool(spans) and spans != [(0, session.count)]


def stops_of(session: Session) -> list[Stop]:
    """Flag 3 begins an occupation and flag 2 ends it, and the header may begin the first.

    An antenna and its height hold until others are given. A name serves one occupation only, since
    a second mark under the first one's name would be a wrong point.
    """
    stops = []
    name = session.marker
    antenna = session.antenna
    offset = session.offset
    current: Stop | None = Stop(name, antenna, offset, 0, session.count, session.file, 1)
    for index, event in enumerate(session.events):
        name = event.marker or name
        antenna = event.antenna or antenna
        offset = event.offset or offset
        if current is not None and _names_late(current, session.events, index):
            current = replace(current, name=name, antenna=antenna, offset=offset)
        if not _is_boundary(event, current):
            continue
        if current is not None and not _is_superseded(current, event):
            stops.append(replace(current, end=event.epoch, is_closed=event.flag == START_MOVING))
            name = event.marker or (current.name if event.flag == NEW_HEADER else "")
        current = None
        if event.flag != START_MOVING:
            file = event.file or session.file
            current = Stop(name, antenna, offset, event.epoch, session.count, file, event.line)
    if current is not None:
        stops.append(current)
    return stops[1:] if _begins_on_the_move(stops, session) else stops


def stops_as_given(session: Session, height: float | None) -> tuple[list[Stop], list[Problem]]:
    """The stops, each with a name, and with this antenna height in metres if one is given."""
    stops = stops_of(session)
    problems = []
    stem = PurePath(session.file).name.partition(".")[0]
    names = {stop: f"{stem}-{number}" for number, stop in enumerate(stops, 1) if not stop.name}
    if names:
        first = next(iter(names))
        message = (
            f"The file gives no MARKER NAME for {counted(len(names), 'stop')}, now called "
            f"{listing(list(names.values()))}. In a job, a [[rename]] gives each its name."
        )
        problems.append(warning("stop_unnamed", message, first.file, first.line))
    if (
        stops
        and stops[0].first
        and not any(event.flag == START_MOVING and not event.epoch for event in session.events)
    ):
        message = (
            f"The {counted(stops[0].first, 'epoch')} before {stops[0].name or 'the first stop'} "
            "were taken as the way to it, and give no point."
        )
        problems.append(info("not_used", message, session.file))
    stops = [replace(stop, name=names.get(stop, stop.name)) for stop in stops]
    if height is None:
        return stops, problems
    if len({stop.offset[2] for stop in stops if not math.isnan(stop.offset[2])} - {0}) > 1:
        message = (
            f"The file's stops have different antenna heights, and {height:g} m replaced them all. "
            "To correct only some, use a [[pole]] in a job's job.toml."
        )
        problems.append(warning("odd_antenna_height", message, session.file))
    return [replace(stop, offset=(*stop.offset[:2], height)) for stop in stops], problems


def start_of(stop: Stop, session: Session) -> float:
    """Seconds on the GPS clock."""
    return session.origin + float(session.seconds[min(stop.first, session.count - 1)])


def seconds_of(stop: Stop, session: Session) -> float:
    """From a stop's first epoch to its last."""
    return float(np.ptp(session.seconds[stop.first : stop.end])) if stop.end > stop.first else 0.0


def session_of(stop: Stop, session: Session) -> Session:
    """A stop's epochs as a static session."""
    part = session.of_epochs(np.arange(stop.first, stop.end))
    return replace(part, marker=stop.name, antenna=stop.antenna, offset=stop.offset, events=())


def standing_part(
    session: Session, height: float | None = None, is_base: bool = False
) -> tuple[Session, list[Problem]]:
    """A file with one long occupation is a static session, without the way to it and from it.

    A base's may be of any length.
    """
    stops = stops_as_given(session, height)[0] if is_stop_and_go(session) else []
    if len(stops) != 1 or seconds_of(stops[0], session) <= (0 if is_base else STATIC_SECONDS):
        return session, []
    part = session_of(stops[0], session)
    return part, [logged_on_the_move(session.count - part.count, part)]


def set_ups_of(base: Session, height: float | None) -> list[Session]:
    """A session for each mark, if the file is that of a base carried from one to the next.

    Each must be long, and have its own name, or the first one's position would pass to another.
    """
    stops = stops_as_given(base, height)[0] if is_stop_and_go(base) else []
    if len({stop.name.casefold() for stop in stops}) < max(len(stops), 2):
        return []
    if any(seconds_of(stop, base) <= STATIC_SECONDS for stop in stops):
        return []
    return [session_of(stop, base) for stop in stops]


def logged_on_the_move(epochs: int, part: Session) -> Problem:
    message = f"Not used: {counted(epochs, 'epoch')} logged on the move."
    return info("not_used", message, part.file, point=part.marker)


def repeated_occupations(session: Session) -> list[int]:
    """Which events are flag 3s that announce the mark on which the antenna already stands."""
    moves = [
        (index, event)
        for index, event in enumerate(session.events)
        if event.flag in (START_MOVING, NEW_OCCUPATION) and event.epoch < session.count
    ]
    opening = [event.flag for _, event in moves if not event.epoch]
    later = {index: event for index, event in moves if event.epoch}
    if not later or not all(
        event.flag == NEW_OCCUPATION and _is_same_mark(event, session) for event in later.values()
    ):
        return []
    # The header may name the mark ahead of time, so the first few minutes may be the way to it.
    waited = session.seconds[next(iter(later.values())).epoch] - session.seconds[0]
    has_stood = opening[-1] == NEW_OCCUPATION if opening else waited > STATIC_SECONDS
    return list(later)[0 if has_stood else 1 :]


def _is_same_mark(event: Event, session: Session) -> bool:
    """teqc leaves a flag 3 with no name where it has joined the hourly files of a Leica station."""
    if event.marker:
        return event.marker.casefold() == session.marker.casefold()
    is_at_join = round(session.origin + session.seconds[event.epoch]) % _QUARTER_HOUR == 0
    return is_at_join and event.marker is None


def _names_late(stop: Stop, events: Sequence[Event], index: int) -> bool:
    """Whether a flag 4 names a stop that began with no name, before a flag 2 ends it."""
    event = events[index]
    if event.flag != NEW_HEADER or not event.marker or stop.name or stop.is_from_header:
        return False
    later = (each.flag for each in events[index:] if each.flag in (START_MOVING, NEW_OCCUPATION))
    return next(later, None) == START_MOVING


def _is_boundary(event: Event, current: Stop | None) -> bool:
    """Whether a record ends or begins an occupation, as a new name or height within one does."""
    if event.flag != NEW_HEADER:
        return event.flag in (START_MOVING, NEW_OCCUPATION)
    return current is not None and (
        (event.marker or current.name) != current.name
        or (event.antenna or current.antenna) != current.antenna
        or not np.array_equal(event.offset or current.offset, current.offset, equal_nan=True)
    )


def _is_superseded(stop: Stop, event: Event) -> bool:
    """Whether a stop with no epoch yet is only being described again, and so is no lost point."""
    if event.epoch > stop.first:
        return False
    is_repeated = event.flag == NEW_OCCUPATION and (event.marker or stop.name) == stop.name
    return stop.is_from_header or event.flag == NEW_HEADER or is_repeated


def _begins_on_the_move(stops: list[Stop], session: Session) -> bool:
    """Whether the epochs before the first flag 3 are only the way to the first mark.

    They are if the file records its other departures and none from there, or if the header only
    gives the first mark's name ahead of time.
    """
    if len(stops) < 2 or not stops[0].is_from_header or stops[0].is_closed:
        return False
    flags = [(event.flag, event.epoch) for event in session.events]
    if (NEW_OCCUPATION, stops[0].end) not in flags:
        return False
    return START_MOVING in dict(flags) or stops[0].name == stops[1].name
