"""What the data is: settings, observation tables, results and problems."""

from schemas.field_data import FieldData
from schemas.problems import InputError, Problem, SetoutError, SettingsError
from schemas.results import RunResult
from schemas.settings import FileSettings

__all__ = [
    "FieldData",
    "FileSettings",
    "InputError",
    "Problem",
    "RunResult",
    "SetoutError",
    "SettingsError",
]
