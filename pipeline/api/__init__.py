"""One function for each `setout` command, with the command's name, arguments and answer.

Lengths are metres and angles decimal degrees. Wrong arguments raise `schemas.SettingsError`, and
input that gives no answer raises `schemas.InputError`. Nothing here prints.

A function is imported on first use, and imports its work when it is called, so that a command
waits only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.api.baselines import baseline
    from pipeline.api.conversions import convert
    from pipeline.api.coordinate_geometry import cogo
    from pipeline.api.file_records import read
    from pipeline.api.jobs import accept, init, run
    from pipeline.api.list_fits import fit
    from pipeline.api.many_jobs import batch, watch
    from pipeline.api.monitoring import compare
    from pipeline.api.networks import adjust, level
    from pipeline.api.observing_plan import plan
    from pipeline.api.past_runs import history
    from pipeline.api.preanalysis import design
    from pipeline.api.rtk_errors import accuracy
    from pipeline.api.serving import serve
    from pipeline.api.session_check import qc
    from pipeline.api.transformations import transform

__all__ = [
    "accept",
    "accuracy",
    "adjust",
    "baseline",
    "batch",
    "cogo",
    "compare",
    "convert",
    "design",
    "fit",
    "history",
    "init",
    "level",
    "plan",
    "qc",
    "read",
    "run",
    "serve",
    "transform",
    "watch",
]

_MODULES = {
    "accept": "jobs",
    "accuracy": "rtk_errors",
    "adjust": "networks",
    "baseline": "baselines",
    "batch": "many_jobs",
    "cogo": "coordinate_geometry",
    "compare": "monitoring",
    "convert": "conversions",
    "design": "preanalysis",
    "fit": "list_fits",
    "history": "past_runs",
    "init": "jobs",
    "level": "networks",
    "plan": "observing_plan",
    "qc": "session_check",
    "read": "file_records",
    "run": "jobs",
    "serve": "serving",
    "transform": "transformations",
    "watch": "many_jobs",
}

# Hidden from type checkers, which would otherwise accept any misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
