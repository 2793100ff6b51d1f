"""Writes the manual's two reference pages from the code: `make reference`."""

import ast
import inspect
import re
import typing
from itertools import groupby

from pydantic import BaseModel

from pipeline import api
from schemas.answers.base import Answer
from schemas.problem_codes import problem_codes
from tests.support import ROOT

_SUBJECTS = {
    "records": "Records in a file",
    "intake": "Lists and copies",
    "rtk": "RTK",
    "static_gnss": "RINEX",
    "preanalysis": "Planning",
}
_ARGUMENT = re.compile(r"(?m)^    \*?(\w+): (.*(?:\n        .*)*)")


def problems_page():
    lines = [
        "# Problems and their remedies",
        "",
        "Every problem has a code, which `result.json` and `--json` give beside its message. The",
        "message itself names the file, the figures and the remedy for that case. An error",
        "withholds a result, a warning asks you to act, and a note says what was done. A code with",
        "no remedy here needs none.",
        "",
        "`make reference` writes this page from `schemas/problem_codes.toml`.",
    ]
    for subject, codes in groupby(problem_codes().items(), key=lambda pair: pair[1].subject):
        title = _SUBJECTS.get(subject, subject.replace("_", " ").capitalize())
        lines += ["", f"## {title}", "", "| Code | Meaning | What to do |", "|---|---|---|"]
        lines += [f"| `{code}` | {own.meaning} | {own.remedy} |" for code, own in sorted(codes)]
    return "\n".join(lines) + "\n"


def api_page():
    lines = [
        "# `pipeline.api`, function by function",
        "",
        "[Python API](python-api.md) says what all the functions have in common. `make reference`",
        "writes this page from their signatures and docstrings.",
    ]
    for name in api.__all__:
        lines += ["", *_function(getattr(api, name))]
    return "\n".join(lines) + "\n"


def _function(function):
    text, _, example = inspect.getdoc(function).partition("\n\n>>> ")
    summary, _, rest = text.partition("\n\nArgs:\n")
    listed, _, remarks = rest.partition("\n\n")
    meanings = {name: _as_cell(own) for name, own in _ARGUMENT.findall(listed)}
    lines = [f"## {function.__name__}", "", summary, ""]
    lines += ["| Argument | Type | Default | Meaning |", "|---|---|---|---|"]
    types = _types_as_written(function)
    for name, parameter in inspect.signature(function).parameters.items():
        star = "*" * (parameter.kind is parameter.VAR_POSITIONAL)
        default = "" if parameter.default is parameter.empty else _default(parameter.default)
        lines.append(f"| `{star}{name}` | `{types[name]}` | {default} | {meanings[name]} |")
    if remarks:
        lines += ["", remarks]
    if attributes := _attributes(function):
        lines += ["", f"The answer has {', '.join(f'`{own}`' for own in attributes)}."]
    if example:
        lines += ["", "```text", f">>> {example}", "```"]
    return lines


def _as_cell(text):
    """Each of an argument's cases, which open with a word in quotes, keeps a line of its own."""
    return " ".join(re.sub(r'\n {8}(?="[\w-]+"(?:, "[\w-]+")*:)', "<br>", text).split()).replace(
        "|", "\\|"
    )


def _types_as_written(function):
    (definition,) = ast.parse(inspect.getsource(function)).body
    return {
        argument.arg: ast.unparse(argument.annotation).replace("|", "\\|")
        for argument in ast.walk(definition.args)
        if isinstance(argument, ast.arg) and argument.annotation
    }


def _default(value):
    return "" if callable(value) else f"`{value!r}`"


def _attributes(function):
    """Those of its answer, where it has one kind of answer."""
    answer = function.__annotations__["return"]
    if isinstance(answer, str):
        answer = typing.get_type_hints(function)["return"]
    if answer is Answer or not (isinstance(answer, type) and issubclass(answer, BaseModel)):
        return []
    return [*answer.model_fields, *answer.model_computed_fields]


PAGES = {"docs/problems.md": problems_page, "docs/api-reference.md": api_page}

if __name__ == "__main__":
    for path, write in PAGES.items():
        (ROOT / path).write_text(write(), encoding="utf-8", newline="\n")
