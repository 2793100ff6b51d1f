"""One function for each `setout` command, with the command's name, arguments and answer.

Lengths are metres and angles decimal degrees. Wrong arguments raise `schemas.SettingsError`, and
input that gives no answer raises `schemas.InputError`. Nothing here prints.

Each function imports its work when it is called, so that `setout --help` does not wait for pandas.
"""

from pipeline.api.coordinate_geometry import cogo
from pipeline.api.jobs import accept, init, run
from pipeline.api.many_jobs import batch, watch
from pipeline.api.monitoring import compare
from pipeline.api.networks import adjust, level
from pipeline.api.past_runs import history
from pipeline.api.preanalysis import design
from pipeline.api.raw_gnss import baseline, plan, qc
from pipeline.api.rtk_errors import accuracy
from pipeline.api.single_files import convert, fit, read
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
    "transform",
    "watch",
]
