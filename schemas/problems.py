"""Problems: what is wrong, where, and what to do about it."""

from collections.abc import Callable, Hashable, Iterable
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict

from schemas.wording import counted as counted
from schemas.wording import listing as listing

Severity = Literal["error", "warning", "info"]
Status = Literal["ok", "warning", "failed"]

_RANK = {"error": 0, "warning": 1, "info": 2}


class Problem(BaseModel):
    """One finding. `code`, one of problem_codes.toml, is for programs; `message` is for people."""

    model_config = ConfigDict(frozen=True)

    severity: Severity
    code: str
    message: str
    file: str | None = None
    line: int | None = None
    # The point that it is about, where there is just one.
    point: str | None = None
    # Why a record was left out, without the remedy: what rejected.csv says of it.
    reason: str | None = None

    @property
    def place(self) -> str:
        """`file:line`, or as much of it as is known."""
        if self.file is None:
            return ""
        return self.file if self.line is None else f"{self.file}:{self.line}"

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


def error(
    code: str,
    message: str,
    file: str | None = None,
    line: int | None = None,
    *,
    point: str | None = None,
) -> Problem:
    return Problem(severity="error", code=code, message=message, file=file, line=line, point=point)


def warning(
    code: str,
    message: str,
    file: str | None = None,
    line: int | None = None,
    *,
    point: str | None = None,
) -> Problem:
    return Problem(
        severity="warning", code=code, message=message, file=file, line=line, point=point
    )


def info(
    code: str,
    message: str,
    file: str | None = None,
    line: int | None = None,
    *,
    point: str | None = None,
) -> Problem:
    return Problem(severity="info", code=code, message=message, file=file, line=line, point=point)


def has_errors(problems: Iterable[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


def most_serious_first(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: _RANK[problem.severity])


def status_of(problems: Iterable[Problem]) -> Status:
    severities = {problem.severity for problem in problems}
    if "error" in severities:
        return "failed"
    return "warning" if "warning" in severities else "ok"


def exit_code_of(status: Status, strict: bool = False) -> int:
    return int(status == "failed" or (strict and status == "warning"))


class SetoutError(Exception):
    """A problem that stops the work in hand."""

    exit_code: ClassVar[int] = 1

    def __init__(
        self,
        code: str,
        message: str,
        file: str | None = None,
        line: int | None = None,
        *,
        point: str | None = None,
    ) -> None:
        super().__init__(code, message, file, line)
        self.problem = error(code, message, file, line, point=point)

    def __str__(self) -> str:
        return str(self.problem)


class InputError(SetoutError):
    """A file cannot be read, or its data cannot give a result."""


class SettingsError(SetoutError):
    """The command or job.toml is wrong."""

    exit_code = 2


def raise_first_error(problems: Iterable[Problem]) -> None:
    for problem in problems:
        if problem.severity == "error":
            raise InputError(
                problem.code, problem.message, problem.file, problem.line, point=problem.point
            )


def once_for_each(
    problems: Iterable[Problem], cause: Callable[[Problem], Hashable], what: str
) -> list[Problem]:
    """The first problem of each cause, saying how many more of `what` have it, and where."""
    by_cause: dict[Hashable, list[Problem]] = {}
    for problem in problems:
        by_cause.setdefault(cause(problem), []).append(problem)
    merged = []
    for first, *others in by_cause.values():
        lines = listing([other.line for other in others if other.line])
        more = f" The same is found at {counted(len(others), f'more {what}')}"
        more += f", on lines {lines}." if lines else "."
        merged.append(first.model_copy(update={"message": first.message + more * bool(others)}))
    return merged
