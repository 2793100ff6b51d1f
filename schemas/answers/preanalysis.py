"""The answer of `design`."""

from schemas.answers.base import Answer, Record, Rows
from schemas.answers.networks import (
    AdjustedLine,
    AdjustedObservation,
    AdjustedPoint,
    Blunder,
    Closure,
    VarianceComponent,
)
from schemas.answers.works import DimensionChain, PartTolerance, PlannedMethod


class PlannedTraverse(Record):
    """`end_error` is rigorous, beside the textbook's two formulas. `relative` is T in 1:T.

    A traverse known only by its length has `nodes`, and nothing that needs its shape.
    """

    stations: list[str]
    length: float
    sides: int | None = None
    shortest_side: float | None = None
    longest_side: float | None = None
    is_bent: bool | None = None
    straight_formula: float | None = None
    bent_formula: float | None = None
    end_error: float
    relative: float
    weakest_point_error: float | None = None
    nodes: int | None = None


class UnseenBlunder(Record):
    """A blunder of `size`, in degrees or metres by its kind, would move `point` by `shift`."""

    observation: str
    kind: str
    size: float | None
    point: str
    shift: float | None


class ClassCheck(Record):
    """`what` names the unit."""

    what: str
    value: int | float
    limit: int | float
    passed: bool


class Needs(Record):
    """The errors that would just do: `factor` times those planned."""

    factor: float | None = None
    angle_sigma: float | None
    distance_sigma: float | None
    sets: int | None
    instrument: str | None


class SimulatedPoint(Record):
    """The predicted standard errors, and the RMS errors that the simulation gave."""

    name: str
    sd_north: float | None
    sd_east: float | None
    sd_height: float | None
    true_north: float | None
    true_east: float | None
    true_height: float | None


class Simulation(Record):
    """Chance alone moves each true error by the fraction `sampling_error`."""

    trials: int
    seed: int
    sampling_error: float
    points: Rows[SimulatedPoint]


class MethodErrors(Record):
    """The position errors that one method of calibration leaves."""

    method: str
    predicted: float | None
    true: float
    worst_point: float


class Stage(Record):
    """One stage's share of an error budget, and the longest levelled line that keeps within it."""

    error: float
    longest_line: float | None


class DesignAnswer(Answer):
    """What does not belong to the question that was asked is None, and is not in the JSON."""

    # For a network, as from `adjust`. Nothing is observed yet, so there is nothing to test.
    points: Rows[AdjustedPoint] | None = None
    degrees_of_freedom: int | None = None
    defect: int | None = None
    sigma0_ratio: None = None
    global_test: None = None
    errors_scaled_by: float | None = None
    variance_components: list[VarianceComponent] | None = None
    weakest_side: AdjustedLine | None = None
    lines: Rows[AdjustedLine] | None = None
    observations: Rows[AdjustedObservation] | None = None
    rejected: Rows[Blunder] | None = None
    flagged: Rows[Blunder] | None = None
    closures: Rows[Closure] | None = None
    ferrero: float | None = None
    traverses: list[PlannedTraverse] | None = None
    # The kind of network, "calibration" for a list of control, or "erection".
    type: str | None = None
    weakest_bearing: AdjustedLine | None = None
    unseen_blunders: list[UnseenBlunder] | None = None
    checks: list[ClassCheck] | None = None
    passed: bool | None = None
    # For a network that was checked, or a traverse given by its number of sides.
    needs: Needs | None = None
    longest_traverse: float | None = None
    monte_carlo: Simulation | None = None
    # For a list of control.
    trials: int | None = None
    seed: int | None = None
    sigma: float | None = None
    methods: list[MethodErrors] | None = None
    # For a plan of erection work.
    erection_methods: list[PlannedMethod] | None = None
    parts: list[PartTolerance] | None = None
    chains: list[DimensionChain] | None = None
    # For an error budget.
    budget: list[Stage] | None = None
