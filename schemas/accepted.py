"""calibration.toml: a calibration that was accepted, and no longer follows the field files."""

from datetime import datetime
from typing import Literal, Self

from pydantic import model_validator

from schemas.results import CalibrationResult, PlaneResult
from schemas.section import Name, Section

CALIBRATION_FORMAT = 1


class AcceptedPoint(Section):
    """A control point as listed, and where the calibration puts it.

    The calibration must give the same place whenever it is opened, so that an edit, another
    map grid or another datum operation cannot move the site unseen.
    """

    name: Name
    north: float
    east: float
    height: float | None = None
    latitude: float
    longitude: float
    ellipsoid_height: float | None = None
    # As it was measured, for a controller to repeat the fit from.
    measured_latitude: float | None = None
    measured_longitude: float | None = None
    measured_ellipsoid_height: float | None = None
    # A benchmark, whose north and east are only where it was measured.
    height_only: bool = False


class AcceptedBase(Section):
    """The base that the calibration holds for. Only the crew's own has a position."""

    kind: Literal["own", "network", "unknown"]
    name: str = ""
    latitude: float | None = None
    longitude: float | None = None
    ellipsoid_height: float | None = None


class AcceptedCalibration(Section):
    format: Literal[1]
    accepted: datetime
    coordinates: Literal["ground", "grid"]
    swapped_xy: bool | None = None
    # The standard error from which design points' errors are predicted.
    shown_sigma: float
    # Digests of the control's occupations then known; any other is a new check.
    occupations: tuple[str, ...]
    plane: PlaneResult
    fit: CalibrationResult
    control: tuple[AcceptedPoint, ...]
    # None in a file that was accepted before bases were kept.
    base: AcceptedBase | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        fit = self.fit
        is_square = [len(row) for row in fit.matrix or ()] == [2, 2]
        used = {*fit.used, *(fit.heights.used if fit.heights else ())}
        is_listed = used <= {point.name for point in self.control}
        if not (
            is_square
            and is_listed
            and fit.used
            and fit.origin
            and fit.tolerance
            and fit.passed
            and (len(fit.used) == 1 or (fit.lengths and fit.methods))
            and fit.residuals
        ):
            raise ValueError(
                "part of the calibration is missing; restore the file, or run `setout accept "
                "--force`"
            )
        return self
