"""The unit of HRMS and VRMS in a job in feet, which no note states."""

import numpy as np
import pandas as pd

from schemas.tables import Floats, floats


def quality_in_metres(gnss: pd.DataFrame, vectors: pd.DataFrame, job_unit: Floats) -> pd.DataFrame:
    """They are in the job's unit, unless the vectors' variances show that they are metres.

    G2 is in square metres in any job, and a trace does not change with the axes, so
    HRMS^2 + VRMS^2 = VX + VY + VZ.
    """
    sums = floats(vectors, ["xx", "yy", "zz"]).sum(axis=1)
    traces = dict(zip(vectors["position_line"], sums, strict=True))
    variance = np.array(gnss["line"].map(traces), dtype=np.float64)
    hrms, vrms = floats(gnss, ["hrms", "vrms"]).T
    written = np.hypot(hrms, vrms)
    telling = (job_unit != 1) & (variance > 0) & (written > 0)
    ratios = np.sqrt(variance[telling]) / written[telling]
    # Halfway between a foot and a metre, as ratios go.
    if telling.any() and np.median(ratios / np.sqrt(job_unit[telling])) > 1:
        return gnss
    return gnss.assign(hrms=hrms * job_unit, vrms=vrms * job_unit)
