"""Every problem code with its meaning and remedy, as problem_codes.toml declares them.

`Problem.code` is plain text, so that results stored by another version still load. It is the
tests that refuse a code that is not declared, and a declared code that nothing gives.
"""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Literal

from pydantic import BaseModel, ConfigDict


class ProblemCode(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    subject: str
    # "job": in a job's results and report. "stopped_job": from a run that could not start or
    # could not write its results. "other": only from commands other than `run`.
    given_by: Literal["job", "stopped_job", "other"]
    meaning: str
    # Empty for a code that only says what was done.
    remedy: str = ""


@cache
def problem_codes() -> Mapping[str, ProblemCode]:
    """The declared codes, subject by subject.

    >>> problem_codes()["peg_out"].meaning
    'A peg is out of tolerance.'
    """
    text = files("schemas").joinpath("problem_codes.toml").read_text(encoding="utf-8")
    declared: dict[str, ProblemCode] = {}
    for subject, tables in tomllib.loads(text).items():
        for given_by, codes in tables.items():
            for code, texts in codes.items():
                if code in declared:
                    raise ValueError(f"the problem code {code} is declared twice")
                declared[code] = ProblemCode(subject=subject, given_by=given_by, **texts)
    return declared
