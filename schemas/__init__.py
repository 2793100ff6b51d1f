"""What the data is: settings, observation tables, results and problems."""

from typing import TYPE_CHECKING

from schemas.problems import InputError, Problem, SetoutError, SettingsError
from schemas.results import RunResult
from schemas.settings import FileSettings

if TYPE_CHECKING:
    from schemas.field_data import FieldData

__all__ = [
    "FieldData",
    "FileSettings",
    "InputError",
    "Problem",
    "RunResult",
    "SetoutError",
    "SettingsError",
]


def __getattr__(name: str) -> object:
    # On first use, so that commands with no tables to read do not wait for pandas.
    if name == "FieldData":
        from schemas.field_data import FieldData

        return FieldData
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
