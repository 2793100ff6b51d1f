"""The global test: whether the residuals as a whole fit the stated errors (Baarda 1968)."""

import math
from dataclasses import dataclass
from typing import Self

from pipeline.geodesy.statistics import chi_square_limit
from pipeline.network.solution import Solution
from schemas.problems import Problem, info, warning
from schemas.verdicts import FAIL, NOT_JUDGED, Verdict, judge

_RISK = 0.05


@dataclass(frozen=True)
class GlobalTest:
    """`ratio` is sqrt(v'Pv / f), which lies from `low` to `high` in 95% of sound networks.

    All three are NaN where no observation is redundant.
    """

    ratio: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, solution: Solution) -> Self:
        if not (freedom := solution.freedom):
            return cls()
        return cls(
            math.sqrt(max(solution.squares.sum(), 0) / freedom),
            math.sqrt(chi_square_limit(freedom, 1 - _RISK / 2) / freedom),
            math.sqrt(chi_square_limit(freedom, _RISK / 2) / freedom),
        )

    @property
    def verdict(self) -> Verdict:
        return judge(self.ratio, self.high)

    @property
    def problems(self) -> list[Problem]:
        if self.verdict == NOT_JUDGED:
            message = "No observation is redundant, so nothing checks the result. Measure more."
            return [warning("no_redundancy", message)]
        finding = (
            f"The residuals are {self.ratio:.2f} times what the standard deviations predict "
            f"({self.low:.2f} to {self.high:.2f} is expected)"
        )
        if self.verdict == FAIL:
            message = (
                f"The global test fails. {finding}. Look for a blunder or wrong control, or state "
                "larger errors."
            )
            return [warning("global_test", message)]
        if self.ratio < self.low:
            return [info("global_test_low", f"{finding}; the stated errors are cautious.")]
        return []
