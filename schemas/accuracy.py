"""A model of a network-RTK line's mean absolute error, as it is saved."""

from typing import Literal

from pydantic import Field

from schemas.section import Count, Number, Positive, Section

MODEL_FORMAT = 1
Term = Literal["hrms/satellites", "hrms", "vrms", "hdop", "vdop", "pdop", "tdop", "satellites"]
Variable = Literal["hrms", "vrms", "hdop", "vdop", "pdop", "tdop", "satellites"]


class AccuracyModel(Section):
    """error = the sum of each term times its coefficient, in metres, and at least `floor`."""

    format: Literal[1] = 1
    coefficients: dict[Term, Number] = Field(min_length=1)
    # What it was fitted on; beyond these a prediction is extrapolated.
    ranges: dict[Variable, tuple[Number, Number]] = {}
    floor: Positive = 0.002
    standard_error: Positive | None = None
    measurements: Count | None = None


# Refitted from the 1,019 epochs of B. O. Lysko's thesis (Lviv Polytechnic, 2020).
PUBLISHED_MODEL = AccuracyModel(
    coefficients={"hrms/satellites": 7.5704, "hdop": -0.001156},
    ranges={"satellites": (5, 17), "hrms": (0.005, 0.066)},
    standard_error=0.004736,
    measurements=1019,
)
PUBLISHED_WITHOUT_HDOP = PUBLISHED_MODEL.model_copy(
    update={"coefficients": {"hrms/satellites": 6.913}}
)
