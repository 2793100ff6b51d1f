"""How far a group of shots is shifted as a whole, from the marks that it shares with the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.geodesy import repeats
from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Floats

Part = Literal["plan", "height"]
AXES: dict[Part, slice] = {"plan": slice(0, 2), "height": slice(2, 3)}
# The chance that a sound group is found to be shifted.
_RISK = 0.001
# The shots of one day share about this part of their stated error, which no mean reduces.
_SHARED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Tie:
    """Where a mark is known to be, less where this group put it: north, east and up, in metres.

    The standard errors are of one coordinate, in metres. `is_listed` means that the mark is known
    only from the control list, whose coordinates may be what is wrong.
    """

    name: str
    offset: Floats
    sd_plan: float
    sd_height: float
    is_control: bool = False
    is_listed: bool = False

    def sd(self, part: Part) -> float:
        return self.sd_plan if part == "plan" else self.sd_height

    def agrees_with(self, shift: Floats, part: Part, floor: float) -> bool:
        """Whether it is within its error, or within `floor` metres, of a shift in three parts."""
        miss = (self.offset - shift)[AXES[part]]
        limit = self.sd(part) * math.sqrt(chi_square_limit(len(miss), _RISK))
        return bool(np.linalg.norm(miss) <= max(limit, floor))


@dataclass(frozen=True, eq=False)
class MeanOffset:
    """The weighted mean of the ties that agree, with zero in the part that it is not about."""

    offset: Floats
    sd: float
    ties: list[Tie]

    def differs_from(self, shift: Floats, part: Part, floor: float) -> bool:
        """Whether the mean is significantly, and over `floor` metres, away from `shift`."""
        usual = float(np.median([tie.sd(part) for tie in self.ties]))
        sd = min(math.hypot(self.sd, _SHARED_ERROR * usual), max(self.sd, usual))
        return not Tie("", self.offset, sd, sd).agrees_with(shift, part, floor)


def mean_offset(ties: Sequence[Tie], part: Part, floor: float) -> MeanOffset | None:
    """None if no majority agrees. Ties within `floor` metres of each other always do.

    Control is asked first, as any other name may have been given to two different points.
    """
    control = [tie for tie in ties if tie.is_control]
    core = _majority(control, part, floor) or _majority(ties, part, floor)
    if not core:
        return None
    first = _mean(core, part)
    others = [tie for tie in ties if tie not in core and tie.agrees_with(first.offset, part, floor)]
    return _mean([*core, *others], part) if others else first


def _arrays(ties: Sequence[Tie], part: Part) -> tuple[Floats, Floats]:
    offsets = np.array([tie.offset[AXES[part]] for tie in ties])
    return offsets, np.array([tie.sd(part) for tie in ties])


def _majority(ties: Sequence[Tie], part: Part, floor: float) -> list[Tie]:
    if not ties:
        return []
    one_group = np.zeros(len(ties), dtype=np.int64)
    found = repeats.disagreement(*_arrays(ties, part), one_group, floor)
    agreeing = repeats.majority(found, one_group, np.ones(len(ties), dtype=bool))
    return [tie for tie, agrees in zip(ties, agreeing, strict=True) if agrees]


def _mean(ties: list[Tie], part: Part) -> MeanOffset:
    one_group = np.zeros(len(ties), dtype=np.int64)
    means, errors = repeats.weighted_means(*_arrays(ties, part), one_group, one_group == 0)
    offset = np.zeros(3)
    offset[AXES[part]] = means[0]
    return MeanOffset(offset, float(errors[0]), ties)
