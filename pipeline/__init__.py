"""From a job folder to checked coordinates and stake-out files."""

from typing import TYPE_CHECKING

from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.job.runner import run_job

__all__ = ["__version__", "run_job"]


def __getattr__(name: str) -> object:
    # On first use, so that `setout --help` does not wait for pandas.
    if name == "run_job":
        from pipeline.job.runner import run_job

        return run_job
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
