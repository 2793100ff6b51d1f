"""What is said of each group of shots: its row in the results, and any message."""

import math
from collections.abc import Collection, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.gnss.rtk.bases import Group
from pipeline.gnss.rtk.placing_groups import Placement
from pipeline.gnss.rtk.standing import Finding
from pipeline.gnss.rtk.ties import AXES, Part
from schemas.file_names import SETTINGS_FILE
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.results import BaseResult
from schemas.settings import BaseRule
from schemas.units import millimetres

_EPOCH = date(1970, 1, 1)


def base_results(placements: Sequence[Placement]) -> list[BaseResult]:
    results = []
    for placement in placements:
        group, base = placement.group, placement.group.base
        north, east, up = placement.shift
        results.append(
            BaseResult(
                file=group.file,
                line=base.line,
                date=_date(group),
                name=base.name or None,
                kind=base.kind,
                latitude=math.degrees(base.latitude),
                longitude=math.degrees(base.longitude),
                ellipsoid_height=base.mark_height,
                records=len(group.rows),
                plan=placement.plan.standing,
                height=placement.height.standing,
                shift_north=north,
                shift_east=east,
                shift_height=up,
                sd_plan=placement.plan.sd,
                sd_height=placement.height.sd,
                marks=_names(placement.plan, placement.height),
            )
        )
    return results


def base_problems(
    placements: Sequence[Placement], reference: Group, gnss: pd.DataFrame
) -> list[Problem]:
    problems = []
    for placement in placements:
        group = placement.group
        standings = {placement.plan.standing, placement.height.standing}
        where = (group.file, group.base.line or int(gnss["line"].iloc[group.rows[0]]))
        if standings & {"withheld", "in doubt"}:
            names = list(gnss["name"].iloc[group.rows].unique())
            if "withheld" in standings:
                message = _withheld(placement, reference, names)
                problems.append(error("base_withheld", message, *where))
            elif not set(names) <= set(_names(placement.plan, placement.height)):
                problems.append(warning("base_in_doubt", _in_doubt(placement, reference), *where))
        if "shifted" in standings:
            message = _shifted(placement, reference, _followers(placement, placements))
            report = info if placement.evidence == "setting" else warning
            problems.append(report("base_shifted", message, *where))
    return problems


def _followers(leader: Placement, placements: Sequence[Placement]) -> int:
    """How many other shots were given the same shift, for coming from the same base."""
    return sum(
        len(other.group.rows)
        for other in placements
        if "shifted" not in (other.plan.standing, other.height.standing)
        and np.array_equal(other.shift, leader.shift)
    )


def withheld_reason(placement: Placement) -> str:
    part = "" if placement.plan.standing == "withheld" else " (height only)"
    return f"base{part}: nothing shows that these shots agree with the base of the control"


def unused_rules(rules: Sequence[BaseRule], used: Collection[BaseRule]) -> list[Problem]:
    message = "[[base]] {} matches no base of a kept shot. Check it against `setout read`."
    return [
        warning("setting_unused", message.format(rule.name or rule.file), SETTINGS_FILE)
        for rule in rules
        if rule not in used
    ]


def _date(group: Group) -> str | None:
    return None if group.day is None else (_EPOCH + timedelta(days=group.day)).isoformat()


def _names(*findings: Finding) -> list[str]:
    return list(dict.fromkeys(tie.name for finding in findings for tie in finding.ties))


def _shots(group: Group) -> str:
    source = {
        "own": f"base {group.base.name}".strip(),
        "network": "the network's base",
        "unknown": "an unnamed base",
    }
    when = f" on {_date(group)}" if _date(group) else ""
    return f"{counted(len(group.rows), 'shot')} from {source[group.base.kind]}{when}"


def _reference(reference: Group) -> str:
    if reference.base.kind == "own":
        return reference.base.description
    return f"the corrections of {reference.file or 'the accepted calibration'}"


def _failed_checks(placement: Placement, standing: str) -> str:
    """Empty if no mark is to blame."""
    for part in AXES:
        found = placement.finding(part)
        if found.standing == standing and len(found.ties) > 1:
            offsets = np.array([tie.offset[AXES[part]] for tie in found.ties])
            spread = millimetres(float(np.linalg.norm(np.ptp(offsets, axis=0))))
            names = listing(_names(found))
            return f"their checks on {names} fail, and differ from each other by {spread} in {part}"
        if found.standing == standing and found.ties:
            expected = found.shift if standing == "in doubt" or part == "plan" else np.zeros(3)
            worst = max(np.linalg.norm((tie.offset - expected)[AXES[part]]) for tie in found.ties)
            miss = millimetres(float(worst))
            return f"their only check, on {listing(_names(found))}, is {miss} out in {part}"
    return ""


def _setting(group: Group, position: str) -> str:
    return f'a [[base]] with file = "{group.file}" and position = "{position}"'


def _withheld(placement: Placement, reference: Group, names: list[str]) -> str:
    group = placement.group
    what = "coordinates" if placement.plan.standing == "withheld" else "heights"
    same_mark = ""
    if not (cause := _failed_checks(placement, "withheld")):
        cause = f"no shared mark ties them to {_reference(reference)}"
        gap = group.base.distance_to(reference.base.latitude, reference.base.longitude)
        if group.base.kind == "own" and group.source != reference.source and math.isfinite(gap):
            rise = abs(group.base.mark_height - reference.base.mark_height)
            in_height = f" and {millimetres(rise)} in height" if math.isfinite(rise) else ""
            cause = (
                f"the base's position is {millimetres(gap)} in plan{in_height} from that of "
                f"{_reference(reference)}, and no shared mark ties the two"
            )
        elif not placement.is_new_source:
            cause = "other shots from their source are shifted, and no shared mark checks these"
    if group.base.kind == "own" and placement.is_new_source:
        same_mark = ' If it stood on the same mark as before, use position = "same mark" instead.'
    return (
        f"The {what} of {_shots(group)} are withheld ({listing(names)}): {cause}. Shoot two "
        "control points from this base, or two of these points again together with the control. If "
        f"the base and the pole are known to be right, add {_setting(group, 'recorded')} to "
        f"job.toml.{same_mark}"
    )


def _in_doubt(placement: Placement, reference: Group) -> str:
    cause = (
        _failed_checks(placement, "in doubt")
        or f"no shared mark ties them to {_reference(reference)}"
    )
    return (
        f"{_shots(placement.group)} may be shifted as a whole: {cause}. They were left as "
        "recorded. Shoot two shared marks from each base; if the base is known to be right, add "
        f"{_setting(placement.group, 'recorded')} to job.toml."
    )


def _shifted(placement: Placement, reference: Group, followers: int) -> str:
    parts: list[Part] = [part for part in AXES if placement.finding(part).standing == "shifted"]
    north, east, up = placement.shift
    sizes = {
        "plan": (
            f"{north:+.3f} m north and {east:+.3f} m east by true north "
            f"(± {millimetres(placement.plan.sd)})"
        ),
        "height": f"{up:+.3f} m in height (± {millimetres(placement.height.sd)})",
    }
    marks = _names(*(placement.finding(part) for part in parts))
    grounds = {
        "controller": "as the controller shifted its own coordinates",
        "setting": "as job.toml says that the base stood on the same mark",
    }.get(placement.evidence, f"through {listing(marks)}")
    caution = ""
    if placement.evidence == "controller" or len(marks) == 1:
        caution = " Nothing checks this shift, so shoot a further control point."
    if parts == ["height"]:
        caution += " Check the base's and the pole's height on both days."
    more = f", and {followers:,} more from it," if followers else ""
    return (
        f"{_shots(placement.group)}{more} were shifted by "
        f"{', and '.join(sizes[part] for part in parts)}, {grounds}, to agree with "
        f"{_reference(reference)}.{caution} Latitudes and longitudes, gnss.csv's too, hold only "
        "for that, so use it for staking."
    )
