"""The control that a calibration rests on, as it is handed to a controller."""

import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.site.control import ControlRegister


def used_control(calibrated: Calibrated, control: ControlRegister) -> pd.DataFrame | None:
    """The fit's pairs that are still trusted, as listed, with `use_plan` and `use_height`."""
    result, pairs = calibrated.result, calibrated.pairs
    if result is None or pairs is None:
        return None
    in_plan = set(result.used) - set(control.untrusted("plan"))
    in_height = set(result.heights.used if result.heights else ()) - set(
        control.untrusted("height")
    )
    pairs = pairs[pairs["name"].isin(in_plan | in_height)]
    return pairs.assign(
        use_plan=pairs["name"].isin(in_plan), use_height=pairs["name"].isin(in_height)
    )
