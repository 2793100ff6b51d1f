"""Brings all of a job's RTK shots onto one base, and withholds those that cannot be."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import local_axes, to_geocentric, to_geodetic
from pipeline.geodesy.plane import SitePlane
from pipeline.gnss.rtk.base_reports import (
    base_problems,
    base_results,
    unused_rules,
    withheld_reason,
)
from pipeline.gnss.rtk.bases import NO_BASE, Base, Group, group_by_base
from pipeline.gnss.rtk.controller import Stored, compare_with_stored, departure_problems
from pipeline.gnss.rtk.placing_groups import GroupPlacer, Placement, reference_group
from pipeline.gnss.rtk.shared_marks import Locator, SharedMarks
from pipeline.site.control import ControlRegister
from schemas.network import GEODETIC
from schemas.path_patterns import path_matches
from schemas.problems import Problem
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.results import BaseResult
from schemas.settings import BaseRule, JobSettings
from schemas.tables import Floats, Indices, floats

# Metres. A controller that puts the control this near to its list works in the site's coordinates.
_IS_LOCALIZED = 0.1


@dataclass(frozen=True, eq=False)
class OnOneBase:
    """`records` are shifted onto `base`, and have the shift's errors as sd_shift_plan and _height.

    `control_shots` are for holding against an accepted calibration. Only the shift of a base known
    to have moved is taken off them, and they keep their first position as recorded_latitude,
    recorded_longitude and recorded_ellipsoid_height.
    """

    records: pd.DataFrame
    control_shots: pd.DataFrame
    base: Base = NO_BASE
    results: list[BaseResult] = field(default_factory=list)
    rejected: pd.DataFrame = field(default_factory=REJECTED.empty)
    problems: list[Problem] = field(default_factory=list)


def onto_one_base(
    gnss: pd.DataFrame,
    bases: pd.DataFrame,
    control: ControlRegister,
    pegs: Collection[str],
    locate: Locator,
    settings: JobSettings,
    accepted: Base | None = None,
) -> OnOneBase:
    """Onto the base of an `accepted` calibration, or else the one with the most control."""
    if gnss.empty:
        return OnOneBase(
            gnss, as_recorded(gnss), accepted or NO_BASE, problems=unused_rules(settings.base, ())
        )
    groups, accepted_source = group_by_base(gnss, bases, accepted)
    plane = _plane_amid(gnss)
    stored = compare_with_stored(gnss, plane)
    shifts = np.full((len(gnss), 3), np.nan)
    marks = SharedMarks(
        gnss,
        groups,
        plane,
        control.names,
        pegs,
        lambda rows: locate(shifted(gnss.iloc[rows], shifts[rows], plane)),
    )
    reference = reference_group(groups, marks)
    if accepted is not None and accepted_source is not None:
        source = reference.source if accepted.kind == "unknown" else accepted_source
        reference = Group(source, accepted, "", None, np.empty(0, dtype=np.int64))
    rules = {group: rule for rule in settings.base for group in groups if selects(rule, group)}
    placements = GroupPlacer(
        marks,
        stored,
        shifts,
        {
            "plan": settings.occupations.plan_tolerance,
            "height": settings.occupations.height_tolerance,
        },
        {group: rule.position for group, rule in rules.items()},
        _trusted_systems(gnss, stored, control),
    ).place_all(reference, groups)
    placements = [
        part
        for placement in placements
        if len(placement.group.rows)
        for part in _by_pole(
            _with_what_is_at_stake(placement, gnss, groups, control, settings), gnss
        )
    ]
    for placement in placements:
        shifts[placement.group.rows] = placement.shift
    return OnOneBase(
        _records(gnss, placements, shifts, plane),
        _control_shots(gnss, placements, shifts, plane),
        reference.base,
        base_results(placements),
        REJECTED.join(
            _rejections(gnss, placement) for placement in placements if np.isnan(placement.shift[2])
        ),
        [
            *base_problems(placements, reference, gnss),
            *departure_problems(gnss, stored, shifts),
            *unused_rules(settings.base, rules.values()),
        ],
    )


def _plane_amid(gnss: pd.DataFrame) -> SitePlane:
    """At the median shot, which a file from another site cannot draw away."""
    latitude = floats(gnss, "latitude")
    middle = int(np.argsort(latitude, kind="stable")[len(latitude) // 2])
    height = gnss["ellipsoid_height"].dropna()
    return SitePlane(
        latitude[middle],
        floats(gnss, "longitude")[middle],
        float(height.median()) if len(height) else 0.0,
    )


def selects(rule: BaseRule, group: Group) -> bool:
    first, last = rule.line_range or (-1, np.inf)
    return (
        rule.name in (None, group.base.name)
        and (rule.file is None or path_matches(group.file, rule.file))
        and first <= (group.base.line or 0) <= last
    )


def _trusted_systems(gnss: pd.DataFrame, stored: Stored, control: ControlRegister) -> set[int]:
    """Where there is control, a controller that is not localized on it may shift for any reason."""
    places = control.places()
    if not places:
        return set(np.unique(stored.system).tolist())
    rows = np.flatnonzero(gnss["name"].isin(places))
    listed = np.array([places[name][:2] for name in gnss["name"].iloc[rows]]).reshape(-1, 2)
    gaps = np.linalg.norm(
        floats(gnss.iloc[rows], ["controller_north", "controller_east"]) - listed, axis=1
    )
    return set(stored.system[rows[gaps < _IS_LOCALIZED]].tolist())


def _with_what_is_at_stake(
    placement: Placement,
    gnss: pd.DataFrame,
    groups: Sequence[Group],
    control: ControlRegister,
    settings: JobSettings,
) -> Placement:
    """Nothing is withheld where the doubt could not put a coordinate on the wrong base."""
    if "withheld" not in (placement.plan.standing, placement.height.standing):
        return placement
    group = placement.group
    own = gnss.iloc[group.rows]
    checks = {tie.name for tie in (*placement.plan.ties, *placement.height.ties)}
    # With no control, one base's position is as good as another's, unless both claim one place.
    is_read_again = any(
        other.source != group.source and other.base.is_near(group.base) for other in groups
    )
    has_site_coordinates = control.defines_plan or (settings.site.crs is not None and is_read_again)
    plan, height = placement.plan, placement.height
    if not has_site_coordinates and not checks:
        plan, height = (replace(found, standing="in doubt") for found in (plan, height))
    elif set(own["name"]) <= checks and not placement.is_new_source:
        # The repeats themselves are compared, and their conflict reported, with all other repeats.
        plan, height = (
            replace(found, standing="not checked") if found.standing == "withheld" else found
            for found in (plan, height)
        )
    elif height.standing == "withheld" and not (own["height_at"] == "mark").any():
        height = replace(height, standing="not checked")
    return replace(placement, plan=plan, height=height)


def _by_pole(placement: Placement, gnss: pd.DataFrame) -> list[Placement]:
    """A shift in height alone may be one pole's, and then says nothing of shots with another."""
    if (
        placement.height.standing != "shifted"
        or placement.plan.standing == "shifted"
        or placement.is_new_source
    ):
        return [placement]
    rows = placement.group.rows
    own = gnss.iloc[rows]
    poles = own["pole_height"].fillna(-1)
    tied = poles[own["name"].isin({tie.name for tie in placement.height.ties})]
    is_tied = (poles.isin(tied) | (tied.nunique() != 1)).to_numpy()
    if is_tied.all():
        return [placement]

    def part(rows: Indices) -> Placement:
        return replace(placement, group=replace(placement.group, rows=rows))

    return [
        part(rows[is_tied]),
        replace(part(rows[~is_tied]), height=replace(placement.height, standing="withheld")),
    ]


def shifted(gnss: pd.DataFrame, shifts: Floats, plane: SitePlane) -> pd.DataFrame:
    """`shifts` are metres along the plane's north, east and up. NaN in up takes the height away."""
    moves = np.nan_to_num(shifts).any(axis=1)
    if not (moves.any() or np.isnan(shifts).any()):
        return gnss
    position = floats(gnss, GEODETIC)
    latitude, longitude, height = position[moves].T
    xyz = to_geocentric(latitude, longitude, np.nan_to_num(height, nan=plane.height))
    xyz += np.nan_to_num(shifts[moves]) @ local_axes(plane.latitude, plane.longitude)
    has_no_height = np.isnan(position[:, 2]) | np.isnan(shifts[:, 2])
    position[moves] = np.column_stack(to_geodetic(xyz))
    position[has_no_height, 2] = np.nan
    return gnss.assign(**dict(zip(GEODETIC, position.T, strict=True)))


def _records(
    gnss: pd.DataFrame, placements: Sequence[Placement], shifts: Floats, plane: SitePlane
) -> pd.DataFrame:
    errors = np.zeros((len(gnss), 2))
    for placement in placements:
        errors[placement.group.rows] = placement.plan.sd, placement.height.sd
    records = shifted(gnss, shifts, plane)
    if errors.any():
        records = records.assign(sd_shift_plan=errors[:, 0], sd_shift_height=errors[:, 1])
    is_kept = np.isfinite(shifts[:, 0])
    return records if is_kept.all() else records[is_kept].reset_index(drop=True)


def _control_shots(
    gnss: pd.DataFrame, placements: Sequence[Placement], shifts: Floats, plane: SitePlane
) -> pd.DataFrame:
    explained = np.zeros_like(shifts)
    for placement in placements:
        if placement.is_new_source:
            explained[placement.group.rows] = placement.shift
    shots = shifted(as_recorded(gnss), explained, plane)
    is_kept = np.isfinite(explained[:, 0])
    return shots if is_kept.all() else shots[is_kept].reset_index(drop=True)


def as_recorded(gnss: pd.DataFrame) -> pd.DataFrame:
    """With a copy of each position, which no shift will change."""
    return gnss.assign(**{f"recorded_{key}": gnss[key] for key in GEODETIC})


def _rejections(gnss: pd.DataFrame, placement: Placement) -> pd.DataFrame:
    return rejections(gnss.iloc[placement.group.rows], "base", withheld_reason(placement))
