"""Checks of the arguments that many functions share. A message names an option by its flag."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence, Sized
from datetime import date, datetime
from pathlib import Path
from typing import TypeVar, overload

from pydantic import BaseModel, ValidationError

from schemas.problems import SettingsError

AnyPath = str | Path
# For each meaning: a heading, a column's number from 1, or False for no column.
Columns = Mapping[str, str | int | bool]
_Model = TypeVar("_Model", bound=BaseModel)


@overload
def as_path(path: AnyPath) -> Path: ...
@overload
def as_path(path: AnyPath | None) -> Path | None: ...
def as_path(path: AnyPath | None) -> Path | None:
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise SettingsError("usage", f"{path!r} is not a path. Give each path as text or a Path.")
    return Path(path)


@overload
def existing_file(path: AnyPath) -> Path: ...
@overload
def existing_file(path: AnyPath | None) -> Path | None: ...
def existing_file(path: AnyPath | None) -> Path | None:
    file = as_path(path)
    if file is not None and not file.is_file():
        what = "This is a folder" if file.is_dir() else "This does not exist"
        raise SettingsError("no_file", f"{what}. Give the path of a file.", str(file))
    return file


def existing_files(paths: Iterable[AnyPath]) -> list[Path]:
    """One file or more."""
    files = [existing_file(path) for path in paths]
    if not files:
        raise SettingsError("usage", "No file was given. Give one or more.")
    return files


def plot_path(path: AnyPath | None) -> Path | None:
    """Its format is checked before the work, which may be long."""
    from pipeline.report.plots import check_plot_name

    plot = as_path(path)
    check_plot_name(plot)
    return plot


def as_day(day: date) -> date:
    if not isinstance(day, date):
        raise SettingsError("usage", f"--date {day!r} is not a date. Give a datetime.date.")
    return day.date() if isinstance(day, datetime) else day


def after_command(after: str | Sequence[str] | None) -> tuple[str, ...]:
    """The program, as found on the path, and its arguments."""
    from pipeline.job.hook import parse_command

    if after is None or isinstance(after, str):
        return parse_command(after)
    return parse_command(shlex.join(map(str, after)))


def check_count(flag: str, values: object, count: int) -> None:
    """An option that was not given passes."""
    if values is None:
        return
    if isinstance(values, str) or not isinstance(values, Sized) or len(values) != count:
        raise SettingsError("usage", f"{flag} {values!r}: give a tuple of {count} values.")


def check_choice(flag: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise SettingsError("usage", f"{flag} {value} is not known. Give {' or '.join(choices)}.")


def settings_from(model: type[_Model], **options: object) -> _Model:
    """Settings from the options that were given, checked as job.toml's would be."""
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return model.model_validate(given)
    except ValidationError as failure:
        first = failure.errors()[0]
        option = f"--{first['loc'][0]}".replace("_", "-") if first["loc"] else "The options"
        reason = first["msg"].removeprefix("Value error, ")
        raise SettingsError("usage", f"{option}: {reason}.") from None
