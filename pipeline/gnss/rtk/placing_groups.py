"""Decides, group by group, how each stands to the base that the control was shot on."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pipeline.gnss.rtk.bases import NETWORK_SOURCE, UNKNOWN_SOURCE, Group
from pipeline.gnss.rtk.controller import Stored, departs
from pipeline.gnss.rtk.shared_marks import SharedMarks
from pipeline.gnss.rtk.standing import Finding, of_new_source, of_same_source
from pipeline.gnss.rtk.ties import AXES, Part, Tie
from schemas.settings import BasePosition
from schemas.tables import Floats

Evidence = Literal["marks", "base mark", "controller", "setting", "source", "nothing"]

# Metres: what a shift is known to when only the base's mark or the controller gives it.
_SET_UP_ERROR = 0.003
# This many bare numbers in common, and half of a file, are a crew that began again from 1.
_RUN_OF_NUMBERS = 5
# The median of this many shots is taken again only when they have grown by this factor.
_MANY_SHOTS = 5_000
_MUCH_MORE = 1.1
_UNTIED = Finding("withheld")


@dataclass(frozen=True, eq=False)
class Placement:
    """`is_new_source` means that its base's position is not that of the control's shots."""

    group: Group
    plan: Finding
    height: Finding
    evidence: Evidence
    is_new_source: bool = False

    @property
    def shift(self) -> Floats:
        """North, east and up in metres, with NaN for what is withheld."""
        if self.plan.standing == "withheld":
            return np.full(3, np.nan)
        up = math.nan if self.height.standing == "withheld" else self.height.shift[2]
        return np.append(self.plan.shift[:2], up)

    def finding(self, part: Part) -> Finding:
        return self.plan if part == "plan" else self.height


def reference_group(groups: Sequence[Group], marks: SharedMarks) -> Group:
    """Of the source with the most control, the group with the most; of equals, the earliest."""
    control: dict[int, set[str]] = defaultdict(set)
    for group in groups:
        control[group.source] |= marks.control_of(group)
    # With no control to choose by, a network knows where it is and a base may not.
    if not any(control.values()) and NETWORK_SOURCE in control:
        source = NETWORK_SOURCE
    else:
        source = max(control, key=lambda source: len(control[source]))
    own = [group for group in groups if group.source == source]
    return max(own, key=lambda group: len(marks.control_of(group)))


@dataclass
class GroupPlacer:
    """`floors` are the disagreements, in metres, that repeated shots are always allowed.

    `shifts` holds each record's shift so far, and NaN until its group is placed.
    """

    marks: SharedMarks
    stored: Stored
    shifts: Floats
    floors: dict[Part, float]
    stated: Mapping[Group, BasePosition]
    # The controllers' systems in which a shift of theirs means a shift on the site.
    trusted_systems: set[int]
    placed: list[Placement] = field(default_factory=list)
    _by_source: dict[int, list[Placement]] = field(default_factory=dict)
    _usual: dict[int, tuple[int, Floats]] = field(default_factory=dict)

    def place_all(self, reference: Group, groups: Sequence[Group]) -> list[Placement]:
        """Within a day, the best tied go first, so that the day's other files can follow them."""
        self._keep(Placement(reference, Finding("reference"), Finding("reference"), "source"))
        first_of_day: dict[int | None, int] = {}
        for index, group in enumerate(groups):
            first_of_day.setdefault(group.day, index)
        waiting = sorted(
            (group for group in groups if group is not reference),
            key=lambda group: (first_of_day[group.day], -self.marks.count_of(group)),
        )
        while True:
            untied = [group for group in waiting if not self._try(group)]
            if len(untied) == len(waiting):
                break
            waiting = untied
        return [
            *self.placed,
            *map(self._untied, waiting),
        ]

    def _untied(self, group: Group) -> Placement:
        """With the marks that it does share, if several do and they disagree."""
        ties = [tie for tie in self._ties(group, np.zeros(3))[0] if np.isfinite(tie.offset[0])]
        plan = replace(_UNTIED, ties=ties if len(ties) > 1 else ())
        return Placement(group, plan, _UNTIED, "nothing", True)

    def _try(self, group: Group) -> bool:
        earlier = self._by_source.get(group.source, [])
        is_comparable = group.source != UNKNOWN_SOURCE and any(
            source != UNKNOWN_SOURCE for source in self._by_source
        )
        placement: Placement | None
        if group in self.stated:
            placement = self._as_stated(group)
        elif earlier or not is_comparable:
            placement = self._of_same_source(group, earlier or self.placed[:1])
        else:
            placement = self._of_new_source(group)
        if placement is not None:
            self._keep(placement)
        return placement is not None

    def _keep(self, placement: Placement) -> None:
        self.placed.append(placement)
        self._by_source.setdefault(placement.group.source, []).append(placement)
        if np.isfinite(placement.shift[0]):
            self.shifts[placement.group.rows] = placement.shift
            self.marks.place(
                placement.group, placement.shift, placement.plan.sd, placement.height.sd
            )

    def _as_stated(self, group: Group) -> Placement | None:
        if self.stated[group] == "recorded":
            return Placement(group, Finding("not checked"), Finding("not checked"), "setting")
        moves = self.marks.base_moves(group)
        return _shifted_by(group, moves[0], "setting") if moves else None

    def _of_same_source(self, group: Group, earlier: Sequence[Placement]) -> Placement:
        first = earlier[0]
        same_day = _last(earlier, lambda day: day == group.day) if group.day is not None else None
        before = _last(earlier, lambda day: (day or 0) <= (group.day or 0))
        ties, witnesses = self._ties(group, np.nan_to_num(first.shift))
        findings: dict[Part, Finding] = {}
        for part in AXES:
            found = of_same_source(ties, part, first.finding(part), self.floors[part], witnesses)
            if found.standing == "not checked":
                # A pole is wrong for one file, but a source that has changed may have stayed so.
                last = (same_day or before or earlier[-1]) if part == "plan" else first
                follows = part == "height" and findings["plan"].standing == "shifted"
                last = same_day if follows and same_day else last
                is_same_day = group.day is not None and last.group.day == group.day
                found = _following(first.finding(part), last.finding(part), is_same_day)
            findings[part] = found
            ties = _in_the_same_place(ties, found, self.floors["plan"])
        evidence: Evidence = "marks" if any(found.ties for found in findings.values()) else "source"
        return Placement(group, findings["plan"], findings["height"], evidence, first.is_new_source)

    def _of_new_source(self, group: Group) -> Placement | None:
        ties, witnesses = self._ties(group, np.zeros(3))
        under = self.marks.mark_under_base(group)
        # A base that was given a mark's coordinates is as sure as one check shot, and no surer.
        if under is not None and len(ties) < 2:
            return self._on_a_mark(group, under, ties, witnesses)
        if plan := of_new_source(ties, "plan", self.floors["plan"], witnesses):
            ties = _in_the_same_place(ties, plan, self.floors["plan"])
            height = of_new_source(ties, "height", self.floors["height"], witnesses)
            return Placement(group, plan, height or _UNTIED, "marks", True)
        if under is not None:
            return self._on_a_mark(group, under, ties, witnesses)
        by_controller = self._controller_shift(group)
        if by_controller is not None and self._system_of(group) in self.trusted_systems:
            return _shifted_by(group, by_controller, "controller")
        return None

    def _on_a_mark(
        self, group: Group, under: Tie, ties: list[Tie], witnesses: list[Floats]
    ) -> Placement:
        findings: dict[Part, Finding] = {}
        for part in AXES:
            usual = of_new_source([under], part, self.floors[part], ()) or Finding("not checked")
            # Whatever error the mark was shot with is now in every shot from this base.
            usual = replace(usual, sd=under.sd(part) if usual.ties else 0.0)
            checked = of_same_source(ties, part, usual, self.floors[part], witnesses)
            is_overturned = checked.standing in ("shifted", "withheld", "in doubt")
            findings[part] = checked if is_overturned else usual
        return Placement(group, findings["plan"], findings["height"], "base mark", True)

    def _ties(self, group: Group, expected: Floats) -> tuple[list[Tie], list[Floats]]:
        """The group's ties, and the shifts that its base's move or its controller suggest."""
        ties = self.marks.ties(group, expected, self.floors)
        if not ties:
            return [], []
        witnesses = self.marks.base_moves(group)
        if (by_controller := self._controller_shift(group)) is not None:
            witnesses.append(by_controller)
        numbers = [tie for tie in ties if tie.name.isdecimal() and not tie.is_control]
        if len(numbers) >= max(_RUN_OF_NUMBERS, len(self.marks.names_of(group)) / 2):
            # Two rows of points, each numbered from 1, can lie a constant step apart.
            ties = [
                tie
                for tie in ties
                if tie not in numbers
                or any(
                    tie.agrees_with(shift, "plan", self.floors["plan"])
                    for shift in (expected, *witnesses)
                )
            ]
        return ties, witnesses

    def _system_of(self, group: Group) -> int:
        return int(self.stored.system[group.rows].max())

    def _controller_shift(self, group: Group) -> Floats | None:
        """What the controller added to this group and not to those already placed, if anything."""
        system = self._system_of(group)
        if system < 0 or (usual := self._usual_difference(system)) is None:
            return None
        shift = _medians(self.stored.difference[group.rows]) - usual
        return shift if departs(shift, self.stored.reach) else None

    def _usual_difference(self, system: int) -> Floats | None:
        """The median of what a controller's system added to the shots that are placed."""
        is_placed = (self.stored.system == system) & np.isfinite(self.shifts[:, 0])
        count = int(np.count_nonzero(is_placed))
        known_count, usual = self._usual.get(system, (0, None))
        # To take it again for each of a season's files would cost the square of their number.
        if count and (known_count < _MANY_SHOTS or count > _MUCH_MORE * known_count):
            usual = _medians(self.stored.difference[is_placed] - self.shifts[is_placed])
            self._usual[system] = count, usual
        return usual


def _last(placed: Sequence[Placement], suits: Callable[[int | None], bool]) -> Placement | None:
    """The one placed last, of those whose day suits."""
    return next((other for other in reversed(placed) if suits(other.group.day)), None)


def _medians(rows: Floats) -> Floats:
    """Of each column's known values; NaN where it has none."""
    known = (column[~np.isnan(column)] for column in rows.T)
    return np.array([np.median(values) if len(values) else np.nan for values in known])


def _in_the_same_place(ties: list[Tie], plan: Finding, floor: float) -> list[Tie]:
    """A shot that is elsewhere in plan says nothing of heights. A benchmark has no plan."""
    return [
        tie
        for tie in ties
        if tie in plan.ties or np.isnan(tie.offset[0]) or tie.agrees_with(plan.shift, "plan", floor)
    ]


def _following(first: Finding, last: Finding, is_same_day: bool) -> Finding:
    """For a group with no tie of its own, from the first and the last of its source."""
    if last.standing == "withheld" and (is_same_day or last is first):
        return _UNTIED
    if last.standing == "withheld" or np.array_equal(last.shift, first.shift):
        return Finding("not checked", first.shift, first.sd)
    return replace(last, standing="not checked", ties=()) if is_same_day else _UNTIED


def _shifted_by(group: Group, shift: Floats, evidence: Evidence) -> Placement:
    plan = Finding("shifted", shift * [1, 1, 0], _SET_UP_ERROR)
    if math.isnan(shift[2]):
        return Placement(
            group, replace(plan, shift=np.nan_to_num(plan.shift)), _UNTIED, evidence, True
        )
    return Placement(
        group, plan, Finding("shifted", shift * [0, 0, 1], _SET_UP_ERROR), evidence, True
    )
