"""The errors that are published: each point's own, with the calibration's share."""

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from schemas.tables import Floats, flags, floats


def with_calibration_errors(marks: pd.DataFrame, calibrated: Calibrated) -> pd.DataFrame:
    """Inside a job, errors are those between neighbours, from which the calibration's cancels.

    A point's site coordinates hold both: variance = own² + calibration², in square metres. A
    control point's own shot went into the fit with the leverage h = (calibration / sigma)², which
    takes 2 h own² off again.
    """
    result = calibrated.result
    if marks.empty or calibrated.frame is None:
        return marks
    of_position, of_height = map(
        np.nan_to_num, calibrated.predicted_errors(floats(marks, ["north", "east"]))
    )
    by_gnss = flags(marks["source"] == "gnss")

    def stated(column: str, share: Floats, used: list[str], sigma: float | None) -> Floats:
        own = floats(marks, column)
        leverage = np.minimum((share / (sigma or np.inf)) ** 2, 1.0) * flags(
            marks["name"].isin(used)
        )
        return np.where(by_gnss, np.sqrt(np.abs(own**2 * (1 - 2 * leverage) + share**2)), own)

    in_plan = (result.used, result.sigma) if result else ([], None)
    in_height = (
        (result.heights.used, result.heights.sigma) if result and result.heights else ([], None)
    )
    return marks.assign(
        sd_north=stated("sd_north", of_position / np.sqrt(2), *in_plan),
        sd_east=stated("sd_east", of_position / np.sqrt(2), *in_plan),
        sd_height=stated("sd_height", of_height, *in_height),
    )
