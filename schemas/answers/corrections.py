"""The answers of `cogo height`, `cogo angle` and `cogo tape`."""

from schemas.answers.base import Answer, Record


class GradePeg(Record):
    """What the staff reads with its foot at `height`, `distance` along the grade."""

    distance: float
    height: float
    staff_reading: float


class HeightAnswer(Answer):
    """`sight_height` is the level's line of sight, after any `tape_rise` along a hanging tape.

    `height` is the point's that the foresight was read on. `staff_reading` puts the staff's foot
    at the design height, which is `raise_by` above that point. `reading_change` is from one peg
    of a grade to the next.
    """

    sight_height: float
    tape_rise: float | None = None
    height: float | None = None
    staff_reading: float | None = None
    raise_by: float | None = None
    reading_change: float | None = None
    pegs: list[GradePeg] | None = None


class AngleAnswer(Answer):
    """`correction` is the design angle less the `measured` mean of the `sets`.

    The mark moves by `shift`, to the right as seen from the station if that is positive.
    `wanted_shift_error` is what the wanted error of the angle comes to at the mark.
    """

    sets: int
    measured: float | None = None
    correction: float | None = None
    shift: float | None = None
    angle_error: float | None = None
    shift_error: float | None = None
    sets_needed: int | None = None
    wanted_shift_error: float | None = None


class TapeAnswer(Answer):
    """`lay_off` is the design length plus the three corrections.

    `horizontal` is the true length to a trial mark, which moves by `shift`: away from the start
    if that is positive.
    """

    slope_correction: float
    standardisation_correction: float
    temperature_correction: float
    lay_off: float
    horizontal: float | None = None
    shift: float | None = None
