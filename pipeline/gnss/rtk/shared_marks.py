"""The marks that a group of shots shares with the groups already placed, and with the control."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import local_axes, to_geocentric
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR, Base, Group
from pipeline.gnss.rtk.occupations import record_errors
from pipeline.gnss.rtk.ties import AXES, Part, Tie
from schemas.tables import Flags, Floats, Indices, flags, floats, rows_of

# Given the shots of control so far, where each listed point should be found: its name, latitude,
# longitude, ellipsoid_height, has_plan, sd_plan, sd_height and is_proven.
Locator = Callable[[pd.DataFrame], pd.DataFrame]

# Metres: setting a base up over its mark.
_CENTRING = 0.003
# Metres. A base this near to a known mark was given that mark's coordinates.
_ON_THE_MARK = 0.030
_MOST_TIES = 200
_LATEST_VISITS = 5


@dataclass(frozen=True, eq=False)
class _Visit:
    """Where one group put one mark, in metres along the axes at the site's centre."""

    place: Floats
    has_height: bool
    sd_plan: float
    sd_height: float
    has_plan: bool = True


class SharedMarks:
    """A peg never ties two groups: it is put where its base says, and it may have been moved."""

    def __init__(
        self,
        gnss: pd.DataFrame,
        groups: Sequence[Group],
        plane: SitePlane,
        control: Collection[str],
        pegs: Collection[str],
        locate: Callable[[Indices], pd.DataFrame],
    ) -> None:
        """`locate` is a `Locator` that takes the rows of the shots instead of a table."""
        self._plane = plane
        self._control = set(control)
        self._locate = locate
        self._names = gnss["name"].to_numpy()
        self._is_control = flags(gnss["name"].isin(self._control))
        self._places = self._along_axes(
            *floats(gnss, ["latitude", "longitude", "ellipsoid_height"]).T
        )
        self._has_height = flags((gnss["height_at"] == "mark") & gnss["ellipsoid_height"].notna())
        self._sd_plan, self._sd_height = record_errors(gnss)

        of_bases = {group.base.name for group in groups if names_a_mark(group.base)}
        is_shared = _in_several(groups, self._names) | flags(gnss["name"].isin(of_bases))
        self._can_tie = self._is_control | (is_shared & ~flags(gnss["name"].isin(pegs)))

        self._shifts = np.full((len(gnss), 3), np.nan)
        self._visits: dict[str, list[_Visit]] = defaultdict(list)
        self._base_visits: dict[str, list[_Visit]] = defaultdict(list)
        # Each place once, however many files were shot from it.
        self._bases: dict[tuple[object, ...], tuple[Base, _Visit]] = {}
        self._listed: tuple[set[str], dict[str, tuple[_Visit, bool]]] | None = None

    def control_of(self, group: Group) -> set[str]:
        return set(self._names[group.rows[self._is_control[group.rows]]])

    def count_of(self, group: Group) -> int:
        """How many of its records could tie it."""
        return int(self._can_tie[group.rows].sum())

    def names_of(self, group: Group) -> set[str]:
        return set(self._names[group.rows])

    def place(self, group: Group, shift: Floats, sd_plan: float, sd_height: float) -> None:
        """Its marks become known. A height shift of NaN leaves their heights unknown."""
        self._shifts[group.rows] = shift

        def moved(visit: _Visit) -> _Visit:
            return _Visit(
                visit.place + np.nan_to_num(shift),
                visit.has_height and math.isfinite(shift[2]),
                math.hypot(visit.sd_plan, sd_plan),
                math.hypot(visit.sd_height, sd_height),
            )

        for name, visit in self._visits_of(group).items():
            self._visits[name].append(moved(visit))
        if math.isfinite((base := group.base).latitude):
            visit = moved(self._base_visit(base))
            key = (base.latitude, base.longitude, visit.place.tobytes(), visit.has_height)
            self._bases.setdefault(key, (base, visit))
        if names_a_mark(group.base):
            self._base_visits[group.base.name].append(moved(self._base_visit(group.base)))

    def ties(self, group: Group, expected: Floats, floors: dict[Part, float]) -> list[Tie]:
        """`expected` is the shift that the group should have, and `floors` are in metres."""
        ties = []
        for name, visit in self._visits_of(group).items():
            tie = self._tie(name, visit, expected, floors)
            if tie is None and name in self._base_visits:
                tie = _if_near(_between(name, _median(self._base_visits[name]), visit))
            ties.append(tie)
        if names_a_mark(group.base) and group.base.name not in self.names_of(group):
            ties.append(
                _if_near(self._tie(group.base.name, self._base_visit(group.base), expected, floors))
            )
        return [tie for tie in ties if tie is not None]

    def base_moves(self, group: Group) -> list[Floats]:
        """The group's shift if its base stood where a placed one did, the nearest first."""
        if math.isnan(group.base.latitude):
            return []
        own = self._base_visit(group.base)
        moves = [
            _between("", visit, own).offset
            for base, visit in self._bases.values()
            if base.is_near(group.base)
        ]
        return sorted(moves, key=lambda move: float(np.linalg.norm(move[:2])))

    def mark_under_base(self, group: Group) -> Tie | None:
        """The shot or control point whose coordinates the base was given, whatever its name."""
        if group.base.kind != "own":
            return None
        base = self._base_visit(group.base)
        shifts = np.nan_to_num(self._shifts)
        is_placed = np.isfinite(self._shifts[:, 0])
        # The controller may have given it the shot as recorded, or as it is once shifted.
        for still_to_shift in (shifts, np.zeros_like(shifts)):
            places = self._places + shifts - still_to_shift
            gaps = np.where(is_placed, np.linalg.norm((places - base.place)[:, :2], axis=1), np.inf)
            if len(gaps) and gaps[row := int(np.argmin(gaps))] <= _ON_THE_MARK:
                shot = self._visit(np.array([row]))
                known = replace(shot, place=shot.place + shifts[row])
                return _standing_on(self._names[row], known, base, still_to_shift[row])
        for name, (listed, _) in self._listed_control().items():
            if listed.has_plan and np.linalg.norm((listed.place - base.place)[:2]) <= _ON_THE_MARK:
                return _standing_on(name, listed, base, np.zeros(3))
        return None

    def _tie(
        self, name: str, visit: _Visit, expected: Floats, floors: dict[Part, float]
    ) -> Tie | None:
        measured = (
            _between(name, _median(self._visits[name]), visit) if name in self._visits else None
        )
        if name not in self._control:
            return measured
        if measured and all(measured.agrees_with(expected, part, floors[part]) for part in AXES):
            return replace(measured, is_control=True)
        known, is_proven = self._listed_control().get(name, (None, False))
        if known is None:
            return measured and replace(measured, is_control=True)
        listed = replace(_between(name, known, visit), is_control=True, is_listed=not is_proven)
        if measured is None:
            return listed
        # This may be the shot that puts an earlier bad one right.
        offset = measured.offset.copy()
        for part, axes in AXES.items():
            if listed.agrees_with(expected, part, floors[part]) or np.isnan(offset[axes]).any():
                offset[axes] = listed.offset[axes]
        return replace(measured, offset=offset, is_control=True)

    def _listed_control(self) -> dict[str, tuple[_Visit, bool]]:
        """It takes a calibration, so it is found again only when more control has been placed."""
        rows = np.flatnonzero(self._is_control & np.isfinite(self._shifts[:, 0]))
        names = set(self._names[rows])
        if self._listed is None or self._listed[0] != names:
            listed = {
                row["name"]: (
                    _Visit(
                        self._along_axes(
                            row["latitude"], row["longitude"], row["ellipsoid_height"]
                        ),
                        math.isfinite(row["ellipsoid_height"]),
                        row["sd_plan"],
                        row["sd_height"],
                        row["has_plan"],
                    ),
                    row["is_proven"],
                )
                for row in rows_of(self._locate(rows))
            }
            self._listed = (names, listed)
        return self._listed[1]

    def _visits_of(self, group: Group) -> dict[str, _Visit]:
        rows = group.rows[self._can_tie[group.rows]]
        rows = rows[np.argsort(~self._is_control[rows], kind="stable")]
        by_name: dict[str, list[int]] = defaultdict(list)
        for row, name in zip(rows.tolist(), self._names[rows], strict=True):
            if name in by_name or len(by_name) < _MOST_TIES:
                by_name[name].append(row)
        return {name: self._visit(np.array(own)) for name, own in by_name.items()}

    def _visit(self, rows: Indices) -> _Visit:
        """The median, since the epochs of one visit share their error and one may be a stray."""
        with_height = rows[self._has_height[rows]]
        rows = with_height if len(with_height) else rows
        place = self._places[rows[0]] if len(rows) == 1 else np.median(self._places[rows], axis=0)
        return _Visit(
            place,
            len(with_height) > 0,
            float(self._sd_plan[rows].mean()),
            float(self._sd_height[rows].mean()),
        )

    def _base_visit(self, base: Base) -> _Visit:
        has_height = math.isfinite(base.mark_height)
        height = base.mark_height if has_height else base.antenna_height
        place = self._along_axes(base.latitude, base.longitude, height)
        return _Visit(place, has_height, _CENTRING, _CENTRING)

    def _along_axes(
        self, latitude: Floats | float, longitude: Floats | float, height: Floats | float
    ) -> Floats:
        """In these axes a base's error is one vector for all of its shots, however far apart."""
        plane = self._plane
        xyz = to_geocentric(latitude, longitude, np.nan_to_num(height, nan=plane.height))
        return (xyz - plane.origin) @ local_axes(plane.latitude, plane.longitude).T


def _in_several(groups: Sequence[Group], names: np.ndarray) -> Flags:
    """The records whose name more than one group has shot."""
    if len(groups) < 2:
        return np.zeros(len(names), dtype=bool)
    number = np.empty(len(names), dtype=np.int64)
    for index, group in enumerate(groups):
        number[group.rows] = index
    return flags(pd.Series(number).groupby(names, sort=False).transform("nunique") > 1)


def names_a_mark(base: Base) -> bool:
    """A bare number is the radio's station number, whichever point has the same."""
    return base.kind == "own" and bool(base.name) and not base.name.isdecimal()


def _median(visits: list[_Visit]) -> _Visit:
    """Of the latest visits, so that one bad shot does not fail every later check on its mark."""
    visits = ([visit for visit in visits if visit.has_height] or visits)[-_LATEST_VISITS:]
    if len(visits) < 3:
        return visits[0]
    return replace(visits[-1], place=np.median([visit.place for visit in visits], axis=0))


def _between(name: str, known: _Visit, found: _Visit) -> Tie:
    is_known = [known.has_plan, known.has_plan, known.has_height and found.has_height]
    return Tie(
        name,
        np.where(is_known, known.place - found.place, np.nan),
        math.hypot(known.sd_plan, found.sd_plan),
        math.hypot(known.sd_height, found.sd_height),
    )


def _standing_on(name: str, mark: _Visit, base: _Visit, shift: Floats) -> Tie:
    """The few millimetres between the two in plan may be the mark's own, and are not taken."""
    tie = _between(name, mark, base)
    # A base that was given the mark's north and east was given its height too.
    up = tie.offset[2] if base.has_height or not mark.has_height else shift[2]
    return replace(tie, offset=np.append(shift[:2], up))


def _if_near(tie: Tie | None) -> Tie | None:
    """A base further from a mark of its name than it could misread itself stood elsewhere."""
    return tie if tie and np.linalg.norm(tie.offset[:2]) <= AUTONOMOUS_ERROR else None
