"""What a group's ties show of it, in plan or in height: sound, shifted, or not to be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.gnss.rtk.bases import AUTONOMOUS_ERROR
from pipeline.gnss.rtk.ties import AXES, MeanOffset, Part, Tie, mean_offset
from schemas.results import BaseStanding
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Finding:
    """`shift` is north, east and up in metres, with zero in the part that it is not about.

    `sd` is the standard error of a coordinate of the shift. `ties` are those it rests on.
    """

    standing: BaseStanding
    shift: Floats = field(default_factory=lambda: np.zeros(3))
    sd: float = 0.0
    ties: Sequence[Tie] = ()


def of_same_source(
    ties: Sequence[Tie], part: Part, usual: Finding, floor: float, witnesses: Sequence[Floats]
) -> Finding:
    """For a group that ought to have its source's `usual` shift, which two marks can overturn.

    One is enough where a witness, the base's own move or the controller, shows the same shift.
    `floor` is the disagreement, in metres, that one mark is always allowed.
    """
    ties = _in_part(ties, part)
    mean = mean_offset(ties, part, floor)
    agreeing = [tie for tie in ties if tie.agrees_with(usual.shift, part, floor)]
    if mean and _overturns(mean, agreeing, part, usual, floor, witnesses):
        return Finding("shifted", mean.offset, mean.sd, mean.ties)
    if agreeing:
        return Finding("agrees", usual.shift, usual.sd, agreeing)
    failed = [tie for tie in ties if _could_be_one_mark(tie)]
    if not failed:
        return Finding("not checked", usual.shift, usual.sd)
    is_proven = any(tie.is_control and not tie.is_listed for tie in failed)
    return Finding("withheld" if is_proven else "in doubt", usual.shift, usual.sd, failed)


def of_new_source(
    ties: Sequence[Tie], part: Part, floor: float, witnesses: Sequence[Floats]
) -> Finding | None:
    """For a base whose position is new, and may be out by any amount. None if nothing ties it."""
    mean = mean_offset(_in_part(ties, part), part, floor)
    if mean is None:
        return None
    is_plausible = _could_be_one_mark(mean.ties[0]) or _is_witnessed(mean, part, floor, witnesses)
    if len(mean.ties) == 1 and not is_plausible:
        return None
    if mean.differs_from(np.zeros(3), part, floor / 2):
        return Finding("shifted", mean.offset, mean.sd, mean.ties)
    return Finding("agrees", ties=mean.ties)


def _overturns(
    mean: MeanOffset,
    agreeing: Sequence[Tie],
    part: Part,
    usual: Finding,
    floor: float,
    witnesses: Sequence[Floats],
) -> bool:
    dissenting = [tie for tie in agreeing if tie not in mean.ties]
    if len(dissenting) >= len(mean.ties) or not mean.differs_from(usual.shift, part, floor / 2):
        return False
    return len(mean.ties) > 1 or (not agreeing and _is_witnessed(mean, part, floor, witnesses))


def _in_part(ties: Sequence[Tie], part: Part) -> list[Tie]:
    return [tie for tie in ties if np.isfinite(tie.offset[AXES[part]]).all()]


def _could_be_one_mark(tie: Tie) -> bool:
    """Further off than a base misreads itself, it is more likely another point under that name."""
    return not np.linalg.norm(tie.offset[:2]) > AUTONOMOUS_ERROR


def _is_witnessed(mean: MeanOffset, part: Part, floor: float, witnesses: Sequence[Floats]) -> bool:
    return any(mean.ties[0].agrees_with(shift, part, floor) for shift in witnesses)
