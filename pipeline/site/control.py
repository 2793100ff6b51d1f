"""The control register: the known points, and which of them may be trusted.

The calibration, each setup and the adjustment report what they found of a point, in plan and in
height apart. Only the register weighs those findings, and whatever needs control asks it.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from itertools import compress
from typing import Literal, Self

import numpy as np
import pandas as pd

from pipeline.site.point_list import PointList
from schemas.problems import Problem, error, info, listing, warning
from schemas.results import ControlResult, ControlStanding
from schemas.tables import POINTS, Flags, Floats, floats, rows_of

Part = Literal["plan", "height"]
PARTS: tuple[Part, ...] = ("plan", "height")
GNSS_WITNESS = "GNSS"
SETTINGS_WITNESS = "job.toml"
_COLUMN_OF = {"plan": "north", "height": "height"}
_UNTRUSTED = ("rejected", "in doubt")


class Finding(Enum):
    # It was measured, but nothing could show a mistake.
    MEASURES = auto()
    # It fits other control, in a check that some mistakes would pass, such as one distance.
    AGREES = auto()
    # It fits other control, in a check that any mistake would fail.
    CONFIRMS = auto()
    # A check that it is in failed, and could not tell which point is wrong.
    DISPUTES = auto()
    # One witness singled it out. That may be the witness's own slip, so others can outvote it.
    CONTRADICTS = auto()
    # It is known to be wrong.
    REJECTS = auto()


@dataclass(frozen=True)
class Evidence:
    """`witness` is GNSS, a setup or a level file. Each has one vote on a point."""

    name: str
    part: Part
    finding: Finding
    witness: str


def evidence_on(names: Iterable[str], part: Part, finding: Finding, witness: str) -> list[Evidence]:
    return [Evidence(name, part, finding, witness) for name in names]


@dataclass(frozen=True, eq=False)
class ControlRegister:
    """`listed` holds each point as given: with north and east, a height, or both."""

    listed: PointList = field(default_factory=lambda: PointList("", POINTS.empty()))
    evidence: tuple[Evidence, ...] = ()

    @property
    def file(self) -> str:
        return self.listed.file

    @property
    def names(self) -> list[str]:
        return self.listed.names

    @property
    def is_readable(self) -> bool:
        """False where part of the list is damaged, or its X and Y are not yet settled."""
        return self.listed.whole and self.listed.axes != "xy"

    @property
    def defines_plan(self) -> bool:
        """Whether site coordinates are the control's. A damaged list is taken to mean so."""
        return not self.listed.whole or bool(self.listed.table["north"].notna().any())

    def with_axes_settled(self, swap: bool) -> Self:
        return replace(self, listed=self.listed.settled(swap))

    def with_evidence(self, evidence: Iterable[Evidence]) -> Self:
        """Findings on names or parts that are not listed are passed over."""
        known = (item for item in evidence if (item.name, item.part) in self._known_parts)
        return replace(self, evidence=(*self.evidence, *known))

    def places(self) -> dict[str, Floats]:
        """North, east and height of the points to compute from. A rejected height is NaN."""
        held = self._without(("rejected",))
        return self._by_name(held, ~np.isnan(held[:, 0]))

    def heights(self) -> dict[str, float]:
        """The heights to compute from, benchmarks' included."""
        held = self._without(("rejected",))
        known = self._by_name(held, ~np.isnan(held[:, 2]))
        return {name: float(place[2]) for name, place in known.items()}

    def held(self) -> dict[str, Floats]:
        """Every point to compute from, with NaN for what is not known or was rejected."""
        held = self._without(("rejected",))
        return self._by_name(held, _has_a_part(held))

    def issued(self) -> pd.DataFrame:
        """The points that a crew may be given, with NaN for what is rejected or in doubt."""
        trusted = self._without(_UNTRUSTED)
        north, east, height = trusted.T
        table = self.listed.table.assign(north=north, east=east, height=height)
        return table[_has_a_part(trusted)].reset_index(drop=True)

    def untrusted(self, part: Part) -> list[str]:
        return self._with_standing(part, _UNTRUSTED)

    def rejected(self, part: Part) -> list[str]:
        return self._with_standing(part, ("rejected",))

    def switched_off(self, part: Part) -> set[str]:
        """The points that the user has rejected, as against those that a check has."""
        return {
            item.name
            for item in self.evidence
            if item.witness == SETTINGS_WITNESS and item.part == part
        }

    def standing(self, name: str, part: Part) -> ControlStanding | None:
        """None for a part that is not listed."""
        if (name, part) not in self._known_parts:
            return None
        if (name, part) not in self._findings:
            return "not measured"
        witnesses = self._findings[name, part]
        if Finding.REJECTS in witnesses or self.votes_against(name, part) > 0:
            return "rejected"
        if Finding.AGREES in witnesses or Finding.CONFIRMS in witnesses:
            return "checked"
        return "in doubt" if Finding.DISPUTES in witnesses else "not checked"

    def votes_against(self, name: str, part: Part) -> int:
        """The witnesses that single a point out, less those that confirm it.

        The list itself breaks a tie, so one stray sight cannot reject a confirmed point.
        """
        witnesses = self._findings.get((name, part), {})
        against = set(witnesses.get(Finding.CONTRADICTS, ()))
        return len(against) - len(set(witnesses.get(Finding.CONFIRMS, ())) - against)

    def witnesses(self, name: str, part: Part, *findings: Finding) -> list[str]:
        """Who measured a point; or, with `findings`, who found one of those."""
        found = self._findings.get((name, part), {})
        wanted = (names for finding, names in found.items() if not findings or finding in findings)
        return list(dict.fromkeys(witness for names in wanted for witness in names))

    def is_contradicted(self, part: Part) -> bool:
        """Whether the measurements disagree with the control and support none of it."""
        contradicted = set(self.untrusted(part)) - self.switched_off(part)
        return bool(contradicted) and not self._with_standing(part, ("checked",))

    def problems(self) -> list[Problem]:
        """What follows for the issued files. Each witness has already said what it found."""
        return [problem for part in PARTS if (problem := self._consequence(part))]

    def results(self) -> list[ControlResult]:
        def against(name: str, part: Part) -> list[str]:
            if self.standing(name, part) not in _UNTRUSTED:
                return []
            return self.witnesses(
                name, part, Finding.REJECTS, Finding.CONTRADICTS, Finding.DISPUTES
            )

        def listed(value: float) -> float | None:
            return None if np.isnan(value) else value

        rows = {row["name"]: row for row in rows_of(self.listed.table)}
        return [
            ControlResult(
                name=name,
                plan=self.standing(name, "plan"),
                height=self.standing(name, "height"),
                plan_measured_by=self.witnesses(name, "plan"),
                height_measured_by=self.witnesses(name, "height"),
                plan_rejected_by=against(name, "plan"),
                height_rejected_by=against(name, "height"),
                north=listed(rows[name]["north"]),
                east=listed(rows[name]["east"]),
                listed_height=listed(rows[name]["height"]),
            )
            for name in self.names
        ]

    def located(self, problems: Iterable[Problem]) -> list[Problem]:
        """Each problem pointed at the list, and at the line of the point that it is about."""
        sources = {
            row["name"]: {"file": row["file"], "line": row["line"] if row["line"] > 0 else None}
            for row in rows_of(self.listed.table)
        }
        return [
            problem.model_copy(update=sources.get(problem.point, {"file": self.file}))
            for problem in problems
        ]

    def _consequence(self, part: Part) -> Problem | None:
        untrusted = self.untrusted(part)
        if not untrusted:
            return None
        point = untrusted[0] if len(untrusted) == 1 else None
        if self.is_contradicted(part):
            message = (
                f"The measurements contradict control {listing(untrusted)} in {part}, and confirm "
                "none of the list. Check its units, its axis order and its names; for map-grid "
                'control, set [site] crs and coordinates = "grid". A further control point would '
                "show which is wrong."
            )
            return error("control_contradicted", message, self.file, point=point)
        what = "Control" if part == "plan" else "The height of control"
        message = f"{what} {listing(untrusted)} is left out of the stake-out files and sheets."
        if doubtful := self._with_standing(part, ("in doubt",)):
            message += (
                f" A check on {listing(doubtful)} failed, and nothing confirms it. Measure it "
                "again, or correct the list or the shot's name."
            )
        report = warning if doubtful else info
        return report("control_left_out", message, self.file, point=point)

    def _with_standing(self, part: Part, standings: Collection[str]) -> list[str]:
        judged = (name for name in self.names if (name, part) in self._findings)
        return [name for name in judged if self.standing(name, part) in standings]

    def _without(self, standings: Collection[str]) -> Floats:
        """Rows of north, east and height, with NaN for the parts that have these standings."""
        places = floats(self.listed.table, ["north", "east", "height"])
        no_plan = set(self._with_standing("plan", standings))
        no_height = set(self._with_standing("height", standings))
        for row, name in enumerate(self.names):
            if name in no_plan or self.listed.axes == "xy":
                places[row, :2] = math.nan
            if name in no_height:
                places[row, 2] = math.nan
        return places

    def _by_name(self, places: Floats, wanted: Flags) -> dict[str, Floats]:
        return dict(compress(zip(self.names, places, strict=True), wanted))

    @cached_property
    def _known_parts(self) -> set[tuple[str, Part]]:
        table = self.listed.table
        return {
            (name, part)
            for part in PARTS
            for name in table["name"][table[_COLUMN_OF[part]].notna()]
        }

    @cached_property
    def _findings(self) -> dict[tuple[str, Part], dict[Finding, list[str]]]:
        findings: dict[tuple[str, Part], dict[Finding, list[str]]] = defaultdict(dict)
        for item in self.evidence:
            findings[item.name, item.part].setdefault(item.finding, []).append(item.witness)
        return dict(findings)


def _has_a_part(places: Floats) -> Flags:
    return ~np.isnan(places[:, 0]) | ~np.isnan(places[:, 2])
