"""One file of a job folder, as it was read or why it was not."""

from dataclasses import dataclass

from schemas.field_data import FieldData
from schemas.problems import Problem
from schemas.results import FileResult


@dataclass(frozen=True, eq=False)
class FileReading:
    """One file of the folder. `data` is None unless it was read."""

    result: FileResult
    data: FieldData | None = None
    problems: tuple[Problem, ...] = ()
    ignored: bool = False
