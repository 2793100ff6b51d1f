"""How long work tells its caller where it is, without printing."""

from collections.abc import Callable

# Given what is being done, and the fraction of the whole that is finished.
Progress = Callable[[str, float], None]


def no_progress(_step: str, _fraction: float) -> None:
    """For callers that show none."""
