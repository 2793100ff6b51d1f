"""An error budget, shared between the stages of a network."""

from collections.abc import Sequence

from pipeline.preanalysis.formulas import longest_level_line, split_budget
from schemas.answers.preanalysis import Stage


def share_budget(total: float, km_limits: Sequence[float | None], step: float) -> list[Stage]:
    """Each stage's error is `step` times the one before, and their squares sum to `total`'s.

    `total` is in metres. `km_limits` has each stage's permitted levelling misclosure in metres
    per root km, or None for a stage with no class.
    """
    errors = split_budget(total, len(km_limits), step)
    return [
        Stage(error=error, longest_line=longest_level_line(error, limit) if limit else None)
        for error, limit in zip(errors, km_limits, strict=True)
    ]
