"""What the data is: settings, observation tables, results and problems."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

_MODULES = {
    "FieldData": "field_data",
    "FileSettings": "settings",
    "InputError": "problems",
    "Problem": "problems",
    "RunResult": "results",
    "SetoutError": "problems",
    "SettingsError": "problems",
}


def __getattr__(name: str) -> object:
    # On first use, so that `setout --help` waits for neither pandas nor pydantic.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
