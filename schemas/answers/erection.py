"""The answers of `cogo verticality`, `straightness` and `ring`. A verdict needs a tolerance."""

from typing import Literal

from schemas.answers.base import Answer, Record, Rows
from schemas.verdicts import Verdict


class ColumnLean(Record):
    """The top less the foot, over the `rise` between them; `one_in` is the rise over the lean.

    `across` is to the right of the axis; from side levelling, either part is positive away from
    its line of sight. `sd_lean` is the standard error of either part.
    """

    name: str
    verdict: Verdict
    lean: float | None
    tolerance: float | None
    along: float | None
    across: float | None
    rise: float | None
    one_in: float | None
    delta_north: float | None
    delta_east: float | None
    sd_lean: float | None
    pass_within: float | None
    fail_beyond: float | None
    north: float | None
    east: float | None
    foot: str | None
    top: str | None
    file: str
    line: int | None


class VerticalityAnswer(Answer):
    verdict: Verdict
    source: Literal["coordinates", "side levelling"]
    columns: Rows[ColumnLean]


class RowPoint(Record):
    """`deviation` is to the right of the line; from side levelling, away from the line of sight."""

    name: str
    verdict: Verdict
    chainage: float | None
    deviation: float
    sd_deviation: float
    height_deviation: float | None
    sd_height_deviation: float | None
    plan_verdict: Verdict
    height_verdict: Verdict | None
    file: str
    line: int | None


class StraightnessAnswer(Answer):
    """`reference` is the line that the deviations are from. The points are in order along it."""

    verdict: Verdict
    source: Literal["coordinates", "side levelling"]
    reference: Literal["design", "ends", "fit"]
    largest_deviation: float
    points: Rows[RowPoint]


class Ring(Record):
    """Its centre lies `offset` to the right of the alignment and `above` the design's axis.

    In a shaft it lies `delta_north` and `delta_east` from the design's centre. `deviation` is the
    whole distance, and `sd_centre` its standard error in the worst direction. `out_of_round` is
    the largest distance from the centre less the least. `arc` is the degrees that were measured.
    """

    name: str
    verdict: Verdict
    north: float
    east: float
    height: float | None
    chainage: float | None
    offset: float | None
    above: float | None
    delta_north: float | None
    delta_east: float | None
    deviation: float | None
    sd_centre: float
    radius: float
    delta_radius: float | None
    sd_radius: float | None
    out_of_round: float | None
    largest_diameter: float | None
    least_diameter: float | None
    rms: float | None
    arc: float
    points: int
    centre_verdict: Verdict | None
    radius_verdict: Verdict | None
    round_verdict: Verdict | None
    file: str
    line: int | None


class RingPoint(Record):
    """`angle` runs clockwise from the crown, looking ahead, or in a shaft from north.

    `residual` is outward from the fitted circle, and `deviation` outward from the design's.
    """

    name: str
    ring: str
    angle: float
    residual: float
    deviation: float | None
    stray: bool


class RingAnswer(Answer):
    verdict: Verdict
    kind: Literal["tunnel", "shaft"]
    rings: Rows[Ring]
    points: Rows[RingPoint]
