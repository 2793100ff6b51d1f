"""Reads a hand-written TOML file into settings, with the line and remedy of any mistake."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from parsers.text import UndecodableError, decode
from schemas.limits import MAX_SETTINGS_BYTES
from schemas.problems import SettingsError

Model = TypeVar("Model", bound=BaseModel)
Location = Sequence[int | str]

_HEADER = re.compile(r"\s*\[\[?\s*(.+?)\s*\]\]?\s*(?:#.*)?$")
_SYNTAX_HINTS = (
    (r"[“”„«»‘’]", 'Use straight quotes ("), not the curly ones of a word processor.'),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point, not a comma."),
    (r"=\s*-?\.\d", "Write a zero before the decimal point."),
    (r"=\s*-?[\d.]+\s*[^\W\d_]+\s*(#|$)", "Write the number alone; lengths are in metres."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in small letters."),
    (r'"[^"]*\\', "Write paths with / instead of \\."),
    (r"\xa0", "Replace the no-break space with a plain one."),
    (r"=\s*(0\d|[^\W\d])", 'Put text in quotes, as in profile = "standard".'),
)


def read_toml(path: Path, name: str) -> tuple[dict[str, Any], list[str]]:
    """The file's tables and its lines."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_SETTINGS_BYTES + 1)
        if len(data) > MAX_SETTINGS_BYTES:
            raise SettingsError("too_large", "The file is over 1 MB, so it is not settings.", name)
        text = decode(data).content
    except OSError as failure:
        raise SettingsError(
            "unreadable",
            f"The file cannot be opened ({failure.strerror}). Check its name and permissions.",
            name,
        ) from None
    except UndecodableError as failure:
        raise SettingsError(
            "encoding", f"{failure}. Save it as UTF-8.", name, failure.line
        ) from None
    return parse_toml(text, name)


def parse_toml(text: str, name: str) -> tuple[dict[str, Any], list[str]]:
    lines = text.split("\n")
    try:
        return tomllib.loads(text), lines
    except (ValueError, RecursionError) as failure:
        found = re.search(r"at line (\d+)", str(failure))
        line = int(found[1]) if found else len(lines)
        hints = (
            hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, lines[line - 1][:500])
        )
        remedy = next(hints, "Each line is a [table] or key = value, and each appears once.")
        reason = str(failure).partition(" (at ")[0]
        raise SettingsError(
            "settings_syntax", f"Not valid TOML: {reason}. {remedy}", name, line
        ) from None


def validated(
    model: type[Model], tables: Mapping[str, Any], lines: Sequence[str], name: str
) -> Model:
    try:
        return model.model_validate(tables)
    except ValidationError as failure:
        first = failure.errors()[0]
        location = _present(first["loc"], tables, first["type"] == "missing")
        raise SettingsError(
            "settings", _explain(model, first, location), name, _line_of(location, lines)
        ) from None


def _present(location: Location, value: Any, keep_last: bool) -> Location:
    """The location, less the names that pydantic adds for the members of a union."""
    for depth, step in enumerate(location):
        try:
            value = value[step]
        except (KeyError, IndexError, TypeError):
            return location[: depth + keep_last]
    return location


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def known_keys(model: type[BaseModel], table: str = "") -> Iterator[tuple[str, str]]:
    """Every (table, key) that a model accepts."""
    for name, declared in model.model_fields.items():
        key = declared.alias or name
        yield table, key
        for inner in _models_in(declared.annotation):
            yield from known_keys(inner, f"{table}.{key}".lstrip("."))


def _explain(model: type[BaseModel], failure: ErrorDetails, location: Location) -> str:
    names = [step for step in location if isinstance(step, str)]
    *tables, key = names or [""]
    where = f"[{'.'.join(tables)}] " if tables else ""
    given = failure["input"]
    if failure["type"] == "extra_forbidden":
        return (
            f'{where}has no key "{key}". {_suggest_key(model, tables, key)}'
            if where
            else f'There is no table or key "{key}". {_suggest_key(model, tables, key)}'
        )
    if failure["type"] == "missing":
        return f'{where}needs a value for "{key}". Add it.'
    reason = failure["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if failure["type"] == "tuple_type":
        reason = (
            f"it should be written [[{'.'.join(names)}]]"
            if isinstance(given, dict)
            else "it should be a list in square brackets"
        )
    elif failure["type"] in ("float_type", "int_type") and isinstance(given, str):
        reason = "it should be a number, without quotes or a unit"
    elif failure["type"] in ("model_type", "dict_type"):
        reason = f"it should be a table, written [{key}]"
    elif failure["type"] == "literal_error" and isinstance(given, str):
        if near := get_close_matches(given.lower(), re.findall(r"'(.*?)'", reason), 1):
            reason += f'. Did you mean "{near[0]}"?'
    elif (
        failure["type"] == "greater_than_equal" and 0 < failure.get("ctx", {}).get("ge", 0) < 0.001
    ):
        reason = "it should be greater than zero"
    subject = (
        f"[{'.'.join(names)}]" if isinstance(given, dict) else f"{where}{key} = {str(given)[:60]}"
    )
    if not names:
        return f"{reason}."
    return f"{subject}: {reason}{'' if reason.endswith('?') else '.'}"


def _suggest_key(model: type[BaseModel], tables: Sequence[str], key: str) -> str:
    known = list(known_keys(model))
    here = [name for table, name in known if table == ".".join(tables)]
    # The step after a table of tables is the user's own file name.
    here = here or [name for table, name in known if table == tables[0]]
    if homes := [table for table, name in known if name == key and table]:
        return f"It belongs under [{homes[0]}]."
    containing = [name for name in here if key.lower() in name]
    if near := get_close_matches(
        key.lower(), containing or here, 1, cutoff=0.1 if containing else 0.6
    ):
        return f'Did you mean "{near[0]}"?'
    return f"Use one of: {', '.join(here)}."


def _line_of(location: Location, lines: Sequence[str]) -> int | None:
    """The line of the deepest table or key of `location` that can be found."""
    best, depth = None, 0
    table: list[int | str] = []
    seen: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line[:500]):
            table = [
                part.strip("\"' ") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.]+", header[1])
            ]
            if line.lstrip().startswith("[["):
                seen[header[1]] = seen.get(header[1], -1) + 1
                table.append(seen[header[1]])
            path = table
        elif "=" in line:
            path = [*table, *(part.strip("\"' \t") for part in line.partition("=")[0].split("."))]
        else:
            continue
        shared = min(len(path), len(location))
        if list(location[:shared]) == path[:shared] and shared > depth:
            best, depth = number, shared
    return best


def read_versioned(model: type[Model], path: Path, name: str, newest: int) -> Model:
    """A file that setout wrote, which says which format it has."""
    tables, lines = read_toml(path, name)
    if isinstance(written := tables.get("format"), int) and written > newest:
        raise SettingsError(
            "newer_format",
            f"This file has format {written}, and this setout reads up to format {newest}. Install "
            "a newer setout.",
            name,
        )
    return validated(model, tables, lines, name)
