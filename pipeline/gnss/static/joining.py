"""From files to sessions: split where the set-up changes, and joined where logging ran on."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline.gnss.static.session_quality import interval_of
from pipeline.gnss.static.signals import LOST_LOCK
from pipeline.gnss.stop_and_go.stops import repeated_occupations
from schemas.rinex import NEW_HEADER, NEW_OCCUPATION, START_MOVING, Session, SystemRecords

# Code positions more metres apart than this are not one mark's.
ANOTHER_MARK = 30.0
# A step of fewer logging intervals than this misses no epoch.
_UNBROKEN = 1.5
# Seconds that may be missing between two files of a named mark: too few to set up again in.
_RESTART = 45.0
# The same for a permanent station, known by the position that all its headers repeat.
_OUTAGE = 900.0
# Time tags nearer than this many seconds are of one epoch.
_SAME_TAG = 0.004


def parts_of(file: Session) -> list[Session]:
    """A part for each header in a file, and for each change of marker, antenna or height.

    A stop-and-go file stays whole, since lock is carried from each of its marks to the next.
    """
    parts = []
    for whole in with_appended(file):
        starts = [0]
        state = whole
        for event in () if has_moves(whole) else whole.events:
            if state.is_changed_by(event) and starts[-1] < event.epoch < whole.count:
                starts.append(event.epoch)
            state = replace(state, **event.stated)
        parts += [whole.of_epochs(np.arange(*ends)) for ends in pairwise([*starts, whole.count])]
    return parts


def with_appended(file: Session) -> list[Session]:
    """A file and those that were joined to its end, each by itself, less any that is empty."""
    return [part for part in (replace(file, appended=()), *file.appended) if part.systems]


def has_moves(session: Session) -> bool:
    """Whether an event between two epochs starts a walk or an occupation."""
    return any(
        event.flag in (START_MOVING, NEW_OCCUPATION) and 0 < event.epoch < session.count
        for event in session.events
    )


def join_consecutive(parts: Iterable[Session]) -> list[Session]:
    """Each receiver's consecutive parts as one session, named for its first file. In time order."""
    chains: list[list[Session]] = []
    for part in sorted(parts, key=lambda part: (part.span[0], -part.count, part.file)):
        fitting = [chain for chain in chains if _runs_on(chain[-1], part)]
        # Receivers that observe side by side under one name are told apart by their positions.
        if len(fitting) == 1 or (fitting and part.position):
            min(fitting, key=lambda chain: _apart(chain[-1], part)).append(part)
        else:
            chains.append([part])
    return [session for chain in chains for session in _without_repeats(as_one(chain))]


def unbroken_runs(files: Iterable[Session]) -> list[list[str]]:
    """The files of each standing receiver that run on with no epoch missing, as in one set-up."""
    runs: list[list[Session]] = []
    whole = [file for file in files if file.systems and file.moved_at is None and not file.appended]
    for file in sorted(whole, key=lambda file: file.span):
        fitting = [run for run in runs if _runs_on(run[-1], file) and _is_unbroken(run[-1], file)]
        if len(fitting) == 1:
            fitting[0].append(file)
        else:
            runs.append([file])
    return [[file.file for file in run] for run in runs]


def _without_repeats(session: Session) -> list[Session]:
    """Records that only repeat the set-up say nothing, and must not undo a later correction of it.

    A flag 3 is such a record in a file that names one mark and never leaves it. The phases still
    show whether it stood still. Another height or antenna there begins another session.
    """
    repeats = repeated_occupations(session)
    events = tuple(
        replace(event, flag=NEW_HEADER, marker=None) if index in repeats else event
        for index, event in enumerate(session.events)
    )
    return [
        part
        if part.moved_at is not None
        else replace(
            part,
            events=tuple(
                replace(event, marker=None, antenna=None, offset=None) for event in part.events
            ),
        )
        for part in (parts_of(replace(session, events=events)) if repeats else [session])
    ]


def share_observations(a: Session, b: Session) -> bool:
    """Whether the first phases of `b` are also in `a`, as they are in two copies of one log."""
    return any(
        np.isin(values[np.isfinite(values)][:200], a.systems[system].values[code]).sum() > 3
        for system, records in b.systems.items()
        for code, values in records.values.items()
        if code[0] == "L" and system in a.systems and code in a.systems[system].values
    )


def overlap(*sessions: Session) -> tuple[float, float]:
    """The start and end of the time that all share. The end comes first if there is none."""
    return max(each.span[0] for each in sessions), min(each.span[1] for each in sessions)


def _apart(a: Session, b: Session) -> float:
    """Metres between the headers' positions; infinite if one has none."""
    return math.dist(a.position, b.position) if a.position and b.position else math.inf


def _runs_on(earlier: Session, later: Session) -> bool:
    """Whether `later` continues `earlier`: the same receiver, set up in the same way."""
    if later.span[1] <= earlier.span[1] or not _is_set_up_alike(earlier, later):
        return False
    gap = later.span[0] - earlier.span[1]
    if gap < _SAME_TAG:
        return share_observations(earlier, later)
    if _is_unbroken(earlier, later):
        return True
    if not later.marker or earlier.moved_at is not None or later.moved_at is not None:
        return False
    return gap <= (_OUTAGE if _apart(earlier, later) == 0 else _RESTART)


def _is_unbroken(earlier: Session, later: Session) -> bool:
    interval = np.fmax(interval_of(earlier), interval_of(later))
    return bool(later.span[0] - earlier.span[1] < _UNBROKEN * interval)


def _is_set_up_alike(earlier: Session, later: Session) -> bool:
    # Version 2 has other names for the signals.
    if earlier.receiver != later.receiver or (earlier.version < 3) != (later.version < 3):
        return False
    if earlier.moved_at is None and ANOTHER_MARK < _apart(earlier, later) < math.inf:
        return False
    # A rover's next file repeats either its first header, or what its events last said.
    at_end = earlier
    for event in earlier.events:
        at_end = replace(at_end, **event.stated)
    return any(
        (state.marker.casefold(), state.antenna) == (later.marker.casefold(), later.antenna)
        and np.array_equal(state.offset, later.offset, equal_nan=True)
        for state in (earlier, at_end)
    )


def as_one(parts: Sequence[Session]) -> Session:
    """Parts in the order of their starts, under the first one's header. Each epoch is kept once."""
    first = parts[0]
    kept = [first]
    for part in parts[1:]:
        if len(new := np.flatnonzero(part.origin + part.seconds > kept[-1].span[1] + _SAME_TAG)):
            kept.append(part.of_epochs(new))
    if len(kept) == 1:
        return first
    starts = np.cumsum([0, *(part.count for part in kept[:-1])]).tolist()
    after_breaks = [
        start
        for start, pair in zip(starts[1:], pairwise(kept), strict=True)
        if not _is_unbroken(*pair)
    ]
    placed = list(zip(starts, kept, strict=True))
    systems = {
        key: _stacked(
            [(start, part.systems[key]) for start, part in placed if key in part.systems],
            after_breaks,
        )
        for key in sorted({key for part in kept for key in part.systems})
    }
    files = dict.fromkeys(file for part in kept for file in part.files)
    return replace(
        first,
        position=next((part.position for part in kept if part.position), None),
        seconds=np.concatenate([part.origin - first.origin + part.seconds for part in kept]),
        systems=systems,
        half_cycle_bands="".join(part.half_cycle_bands for part in kept),
        glonass_channels={k: v for part in kept for k, v in part.glonass_channels.items()},
        events=tuple(
            replace(event, epoch=start + event.epoch, file=event.file or part.file)
            for start, part in placed
            for event in part.events
        ),
        joined=tuple(files)[1:],
    )


def _stacked(parts: list[tuple[int, SystemRecords]], after_breaks: list[int]) -> SystemRecords:
    """Records, each part with the index of its first epoch. No lock is trusted across a break."""
    records = [own for _, own in parts]
    epoch = np.concatenate([start + own.epoch for start, own in parts]).astype(np.int32)
    lost = (np.isin(epoch, after_breaks) * LOST_LOCK).astype(np.uint8)
    values = {
        code: np.concatenate(
            [own.values.get(code, np.full(len(own.epoch), np.nan)) for own in records]
        )
        for code in dict.fromkeys(code for own in records for code in own.values)
    }
    flags = {
        code: lost
        | np.concatenate(
            [own.flags.get(code, np.zeros(len(own.epoch), np.uint8)) for own in records]
        )
        for code in dict.fromkeys(code for own in records for code in own.flags)
    }
    return SystemRecords(epoch, np.concatenate([own.number for own in records]), values, flags)
