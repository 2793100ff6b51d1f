"""What every answer is made of: frozen records, long tables of them, and problems."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar, get_args, overload

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, field_validator
from pydantic_core import CoreSchema, core_schema

from schemas.problems import (
    InputError,
    Problem,
    Status,
    exit_code_of,
    most_serious_first,
    status_of,
)

JsonObject = dict[str, Any]
_Value = TypeVar("_Value")
# An attribute for Python callers, which the command's JSON does not have.
NotInJson = Annotated[_Value, Field(exclude=True)]


class Record(BaseModel):
    """One JSON object. An attribute whose key the object lacks has its default."""

    # A key that is not declared yet is kept, so that nothing is dropped silently.
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True, extra="allow")

    def as_json(self) -> JsonObject:
        declared = {
            field.alias or name: getattr(self, name)
            for name, field in type(self).model_fields.items()
            if name in self.model_fields_set and not field.exclude
        }
        values = declared | (self.model_extra or {})
        return {key: _as_json(value) for key, value in values.items()}


def _as_json(value: object) -> object:
    if isinstance(value, Record | Rows):
        return value.as_json()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    return value


_Row = TypeVar("_Row", bound=Record)
RowSource = list[JsonObject] | Callable[[], list[JsonObject]]


class Rows(Sequence[_Row], Generic[_Row]):
    """A long table, read like a tuple. A row becomes a record only when it is asked for.

    `source` is the rows as JSON, or a function that makes them once they are needed.
    """

    def __init__(self, row_type: type[_Row], source: RowSource) -> None:
        self._row_type = row_type
        self._source = source

    def as_json(self) -> list[JsonObject]:
        if callable(self._source):
            return self._source()
        return [row.copy() for row in self._source]

    @cached_property
    def _rows(self) -> list[JsonObject]:
        return self._source() if callable(self._source) else self._source

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows[_Row]": ...
    def __getitem__(self, index: int | slice) -> "_Row | Rows[_Row]":
        if isinstance(index, slice):
            return Rows(self._row_type, self._rows[index])
        return self._row_type.model_validate(self._rows[index])

    def __iter__(self) -> Iterator[_Row]:
        return map(self._row_type.model_validate, self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} rows of {self._row_type.__name__}>"

    @classmethod
    def __get_pydantic_core_schema__(cls, annotation: Any, _: GetCoreSchemaHandler) -> CoreSchema:
        (row_type,) = get_args(annotation)
        return core_schema.no_info_plain_validator_function(
            lambda source: source if isinstance(source, Rows) else Rows(row_type, source),
            serialization=core_schema.plain_serializer_function_ser_schema(Rows.as_json),
        )


class Findings(Record):
    """An answer's problems, each once and the most serious first."""

    problems: list[Problem] = []

    @field_validator("problems")
    @classmethod
    def _ranked(cls, problems: list[Problem]) -> list[Problem]:
        return most_serious_first(problems)

    def exit_code(self, strict: bool = False) -> int:
        """The command's: 1 after an error, or with `strict` after a warning; otherwise 0."""
        return exit_code_of(status_of(self.problems), strict)

    def as_json(self) -> JsonObject:
        """What the command prints with --json."""
        document = super().as_json()
        problems = document.pop("problems", [])
        return {**document, "problems": problems}


class Answer(Findings):
    """An answer whose status follows from its problems, as all but a baseline's does."""

    @property
    def status(self) -> Status:
        return status_of(self.problems)

    def as_json(self) -> JsonObject:
        """What the command prints with --json."""
        return {"status": self.status, **super().as_json()}


class UnusableListError(InputError):
    """A point list has errors. `problem` is the first, and `problems` is all that was found."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = most_serious_first(problems)
        first = self.problems[0]
        super().__init__(first.code, first.message, first.file, first.line, point=first.point)
        # An exception is rebuilt from its arguments when it comes from another process.
        self.args = (self.problems,)
