"""An adjustment as JSON and as CSV tables: metres and decimal degrees."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pipeline.export.documents import json_rows
from pipeline.network.adjustment import Adjustment
from pipeline.network.closures import ferrero
from pipeline.network.field_checks import FieldChecks
from pipeline.network.precision import component_table
from pipeline.network.relative_errors import RelativeErrors
from schemas.network import ANGULAR_KINDS, COORDINATES, axes_matrix
from schemas.tables import floats
from schemas.verdicts import NOT_JUDGED, PASS

_IN_OWN_UNIT = ["value", "sigma", "residual", "detectable", "size"]
_SHOWN = (
    "kind from back to value sigma residual redundancy std_residual detectable size statistic "
    "twins file line"
)


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def published(observations: pd.DataFrame) -> pd.DataFrame:
    """Observations with their angles in degrees."""
    if observations.empty:
        return observations
    observations = observations.rename(columns={"alternatives": "twins"})
    table = observations[[key for key in _SHOWN.split() if key in observations]]
    factor = np.where(table["kind"].isin(ANGULAR_KINDS), math.degrees(1), 1.0)
    return table.assign(**{key: table[key] * factor for key in _IN_OWN_UNIT if key in table})


def points_of(adjustment: Adjustment) -> pd.DataFrame:
    """With geocentric x, y and z as well, where the control was given in them."""
    points = adjustment.points
    network = adjustment.solution.equations.network
    if network.earth is None or not network.geocentric_places:
        return points
    x, y, z = network.earth.geocentric(floats(points, COORDINATES)).T
    return points.assign(x=x, y=y, z=z)


def relative_errors_document(found: RelativeErrors) -> dict[str, Any]:
    return {
        "verdict": found.verdict,
        "part": "plan" if found.is_in_plan else "height",
        "allowance": found.allowance and found.allowance.constant,
        "allowance_ppm": found.allowance and found.allowance.ppm,
        "factor": found.factor,
        "tested": found.tested,
        "failed": found.failed,
        "untested": found.untested,
        "pairs": json_rows(found.pairs),
    }


def adjustment_document(adjustment: Adjustment, checks: FieldChecks) -> dict[str, Any]:
    """The two long tables are functions, so that they are made only if they are asked for."""
    points = points_of(adjustment)
    test = adjustment.test
    if axes := adjustment.solution.equations.network.axes:
        turn = axes_matrix(axes)
        own = floats(points, COORDINATES)[:, np.abs(turn).argmax(axis=0)] * turn.sum(axis=0)
        points = points.assign(x=own[:, 0], y=own[:, 1], z=own[:, 2])
    flagged = [row for row in adjustment.blunders if not row["is_rejected"]]
    weakest = adjustment.weakest_side
    return {
        "points": json_rows(points),
        "degrees_of_freedom": adjustment.freedom,
        "defect": adjustment.solution.datum.defect,
        "sigma0_ratio": number(adjustment.sigma_ratio),
        "global_test": {
            "passed": None if test.verdict == NOT_JUDGED else test.verdict == PASS,
            "low": number(test.low),
            "high": number(test.high),
        },
        "errors_scaled_by": adjustment.scale,
        "variance_components": json_rows(component_table(adjustment.solution)),
        "weakest_side": weakest and json_rows(pd.DataFrame([weakest]))[0],
        "lines": partial(json_rows, adjustment.lines),
        "observations": partial(json_rows, published(adjustment.observations)),
        "rejected": json_rows(published(pd.DataFrame(adjustment.rejected))),
        "flagged": json_rows(published(pd.DataFrame(flagged))),
        "closures": json_rows(closure_table(checks)),
        "ferrero": number(math.degrees(ferrero(checks.closures))),
        "traverses": [traverse.as_json() for traverse in checks.traverses],
    }


def closure_table(checks: FieldChecks) -> pd.DataFrame:
    """A triangle or horizon is in degrees, a pole is a ratio, and a loop is in metres."""
    return pd.DataFrame(
        {
            "kind": c.kind,
            "points": c.points,
            "misclosure": c.misclosure * factor,
            "limit": c.limit * factor,
            "passed": c.passed,
        }
        for c in checks.closures
        for factor in [math.degrees(1) if c.kind in ("triangle", "horizon") else 1.0]
    )
