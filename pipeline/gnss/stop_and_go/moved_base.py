"""The stops that follow a break in their base's tracking: kept, shifted or withheld.

A base that moves by m takes m off every later vector. A mark that was occupied both before and
after the break measures m: its earlier vector less its later one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.base_position import PLAN_LIMIT, held_base
from pipeline.gnss.static.phase_solver import RefusedError
from pipeline.gnss.stop_and_go.base_breaks import Break, breaks_of
from pipeline.gnss.stop_and_go.repeats import Offset, offset_between
from pipeline.gnss.stop_and_go.stops import seconds_of, start_of
from pipeline.gnss.stop_and_go.vectors import StopVector
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.rinex import Session
from schemas.tables import Floats
from schemas.units import millimetres

# A base is often switched on before it is levelled. Moves in its first seconds, before any stop,
# are taken for that.
_SETTING_UP = 300.0
# In metres. Two stops further apart are two marks that share a name.
_NAMESAKES = 10.0
_NO_OFFSET = Offset(np.zeros(3), np.zeros((3, 3)))


@dataclass(frozen=True, eq=False)
class TimedStop:
    """The times of its first and last epochs are in seconds on the GPS clock."""

    found: StopVector
    start: float
    end: float


def timed(found: StopVector, rover: Session) -> TimedStop:
    start = start_of(found.stop, rover)
    return TimedStop(found, start, start + seconds_of(found.stop, rover))


def allowing_for_moves(
    stops: Sequence[TimedStop], sessions: Sequence[Session], orbits: Orbits, mark: Floats
) -> tuple[list[StopVector], list[Problem]]:
    """The same stops, as from the place where the base began. `sessions` are all on that `mark`."""
    fixed = [stop for stop in stops if stop.found.fault is None]
    if not fixed:
        return [stop.found for stop in stops], []
    breaks = breaks_of(sessions, orbits, mark, max(stop.end for stop in fixed))
    breaks, notes = _bearing_on(fixed, breaks, min(session.span[0] for session in sessions))
    review = _Review(fixed, mark)
    if elsewhere := next((each for each in breaks if _began_elsewhere(each, orbits, mark)), None):
        review.withhold(fixed, elsewhere)
    else:
        review.follow(breaks)
    return [review.results.get(stop, stop.found) for stop in stops], review.problems() + notes


def _bearing_on(
    stops: list[TimedStop], breaks: list[Break], start: float
) -> tuple[list[Break], list[Problem]]:
    """The breaks less those of setting the base up and taking it down. It began at `start`."""
    anew = [each for each in breaks if each.is_new_set_up]
    kept = [each for each in anew if any(stop.end <= each.start for stop in stops)]
    notes = []
    starts = [start, *(each.end for each in anew)]
    for begin, end in zip(starts, [*(each.start for each in anew), math.inf], strict=True):
        times = [at for stop in stops for at in (stop.start, stop.end) if begin - 1 < at < end + 1]
        if not times:
            continue
        own = [each for each in breaks if begin <= each.start < max(times) and each not in anew]
        set_up = min(*times, begin + _SETTING_UP)
        kept += [each for each in own if each.end > (min(times) if each.shift is None else set_up)]
        if moves := [each for each in own if each.shift is not None and each not in kept]:
            message = (
                f"The base was still moved at {clock_text(moves[-1].start)}, GPS time, before the "
                "first stop. That was taken for setting it up."
            )
            notes.append(info("base_set_up", message, moves[-1].session.file))
    return sorted(kept, key=lambda each: each.start), notes


def _began_elsewhere(move: Break, orbits: Orbits, mark: Floats) -> bool:
    """Whether the position that is held is not that of the place which the base left."""
    session = move.session
    before = np.flatnonzero(session.origin + session.seconds <= move.start)
    if move.shift is None or np.linalg.norm(move.shift) < PLAN_LIMIT or not len(before):
        return False
    try:
        held_base(session.of_epochs(before), orbits, mark)
    except RefusedError:
        return True
    return False


class _Review:
    """Goes through the breaks in order, with the base's `offset` from its first place.

    That is None from a move until repeated marks measure it.
    """

    def __init__(self, stops: list[TimedStop], mark: Floats) -> None:
        self.stops = stops
        self.mark = mark
        self.results: dict[TimedStop, StopVector] = {}
        self.offset: Offset | None = _NO_OFFSET
        # The stops that later ones are held against, by name.
        self.trusted: dict[str, StopVector] = {}
        # Stops after a break that nothing has checked yet, each with the break before it.
        self.unchecked: dict[TimedStop, Break] = {}
        self.withheld: dict[Break, list[TimedStop]] = {}
        self.notes: list[Problem] = []

    def follow(self, breaks: list[Break]) -> None:
        starts = [each.start for each in breaks]
        parts: list[list[TimedStop]] = [[] for _ in range(len(breaks) + 1)]
        for stop in self.stops:
            parts[np.searchsorted(starts, stop.end)].append(stop)
        self._accept(parts[0])
        cause = None
        for each, own in zip(breaks, parts[1:], strict=True):
            if each.is_new_set_up:
                self.offset = _NO_OFFSET
                self._close_set_up()
            cause = each if cause is None or self.offset is not None else cause
            self._after(each, own)
            if self.offset is None:
                self.withhold(own, cause)
        self._close_set_up()

    def _close_set_up(self) -> None:
        """Tell of the stops that followed a break, and that nothing came to check."""
        if doubted := {stop: gap for stop, gap in self.unchecked.items() if not gap.is_new_set_up}:
            self.notes.append(_unchecked(next(iter(doubted.values())), list(doubted)))
        self.unchecked.clear()

    def _after(self, gap: Break, stops: list[TimedStop]) -> None:
        clear = [stop for stop in stops if stop.start >= gap.end]
        ties = self._ties(clear)
        agreed = self._agreed(list(ties.values()))
        offset = self.offset
        if offset is not None and gap.shift is None:
            if not ties:
                self.unchecked |= dict.fromkeys(stops, gap)
                self._accept(stops)
                return
            if any(self._agree(each, offset) for each in ([agreed] if agreed else ties.values())):
                self.unchecked.clear()
                self._accept(stops)
                return
            # The move may have been at any of the breaks that were not checked.
            self.withhold(list(self.unchecked), next(iter(self.unchecked.values()), gap))
            self.unchecked.clear()
        if offset is not None and gap.shift is not None and len(ties) == 1:
            # One mark is enough if the base's own phases agree with it.
            (tie,) = ties.values()
            shown = replace(offset, vector=offset.vector + gap.shift)
            agreed = tie if self._agree(tie, shown) else None
        self.offset = agreed
        if agreed is not None:
            self.withhold([stop for stop in stops if stop not in clear], gap)
            self._accept(clear)
            self.notes.append(_shifted(gap, agreed, list(ties), len(clear)))

    def _ties(self, stops: list[TimedStop]) -> dict[str, Offset]:
        ties = {
            name: offset_between(self.trusted[name], stop.found)
            for stop in stops[::-1]
            if (name := stop.found.stop.name) in self.trusted
        }
        return {name: tie for name, tie in ties.items() if np.linalg.norm(tie.vector) < _NAMESAKES}

    def _agreed(self, ties: list[Offset]) -> Offset | None:
        """The mean of the ties that agree, if they are most of them, and two or more."""
        if len(ties) < 2:
            return None
        middle = replace(_NO_OFFSET, vector=np.median([tie.vector for tie in ties], axis=0))
        alike = [tie for tie in ties if self._agree(tie, middle)]
        if 2 * len(alike) <= len(ties) or not self._agree(alike[0], alike[1]):
            return None
        return Offset(
            np.mean([tie.vector for tie in alike], axis=0),
            np.sum([tie.covariance for tie in alike], axis=0) / len(alike) ** 2,
        )

    def _agree(self, first: Offset, second: Offset) -> bool:
        apart = Offset(first.vector - second.vector, first.covariance + second.covariance)
        return not apart.is_real(self.mark)

    def _accept(self, stops: list[TimedStop]) -> None:
        assert self.offset is not None
        for stop in stops:
            found = stop.found
            assert found.vector is not None and found.covariance is not None
            self.results[stop] = replace(
                found,
                vector=found.vector + self.offset.vector,
                covariance=found.covariance + self.offset.covariance,
            )
            self.trusted.setdefault(found.stop.name, self.results[stop])

    def withhold(self, stops: list[TimedStop], cause: Break) -> None:
        for stop in stops:
            if self.trusted.get(stop.found.stop.name) is self.results.get(stop, stop.found):
                del self.trusted[stop.found.stop.name]
            self.results[stop] = StopVector(stop.found.stop, "base_moved")
            self.withheld.setdefault(cause, []).append(stop)

    def problems(self) -> list[Problem]:
        return [*(_withheld(cause, stops) for cause, stops in self.withheld.items()), *self.notes]


def _names(stops: list[TimedStop]) -> list[str]:
    return list(dict.fromkeys(stop.found.stop.name for stop in stops))


def _unchecked(gap: Break, stops: list[TimedStop]) -> Problem:
    message = (
        f"The base's tracking broke off at {clock_text(gap.start)}, GPS time, and no mark was "
        "occupied both before and after. If the base was set up again then, check "
        f"{listing(_names(stops))}."
    )
    return info("base_interrupted", message, gap.session.file)


def _shifted(gap: Break, offset: Offset, names: list[str], count: int) -> Problem:
    message = (
        f"By the repeats at {listing(sorted(names))}, the base stood "
        f"{millimetres(float(np.linalg.norm(offset.vector)))} from its first place after "
        f"{clock_text(gap.start)}, GPS time. That was allowed for at {counted(count, 'stop')}. "
        "Check that its first set-up was the right one."
    )
    return warning("base_shifted", message, gap.session.file)


def _withheld(gap: Break, stops: list[TimedStop]) -> Problem:
    when = clock_text(gap.start)
    if gap.shift is None:
        cause = (
            f"The base's tracking broke off at {when}, GPS time, and marks that were occupied "
            "again after it miss their first places."
        )
        remedy = "Check the names and antenna heights of the repeats, or remeasure."
    else:
        size = float(np.linalg.norm(gap.shift))
        cause = f"The base's own signals show that it moved {size:,.2f} m at {when}, GPS time."
        remedy = (
            "Remeasure. If its later place is the right one, cut off the earlier with --start, or "
            "with a [[window]] for the base's file."
        )
    message = f"{cause} No point was given for {listing(_names(stops))}. {remedy}"
    return error("base_moved", message, gap.session.file)
