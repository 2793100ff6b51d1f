"""The building blocks of job.toml's tables."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


# People type `name = 101` for point 101.
Name = Annotated[str, BeforeValidator(_whole_number_as_text), Field(min_length=1)]
Number = Annotated[float, Field(strict=True, gt=-1e9, lt=1e9)]
Positive = Annotated[float, Field(strict=True, ge=1e-6, lt=1e9)]
NonNegative = Annotated[float, Field(strict=True, ge=0, lt=1e9)]
Count = Annotated[int, Field(strict=True, ge=0)]


class Section(BaseModel):
    """A table of settings, in which an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True, defer_build=True
    )
