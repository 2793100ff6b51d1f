"""Options that several commands share, so that they are spelled alike."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from pipeline.api.ranges import Range
from schemas.problems import SettingsError
from schemas.units import AngleUnit, AxisOrder, DistanceUnit

Model = TypeVar("Model", bound=BaseModel)

Folder = Annotated[Path, typer.Argument(help="The job folder.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 on warnings too.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
Out = Annotated[Path | None, typer.Option(help="Where the results go; FOLDER/out unless given.")]
Recompute = Annotated[bool, typer.Option("--force", help="Run even if nothing has changed.")]
After = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND",
        help="Run this after new results, with result.json's path as its last argument.",
    ),
]
Plot = Annotated[Path | None, typer.Option(help="Draw it in this .png, .svg or .pdf file.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as windows-1251.")]
Axes = Annotated[
    AxisOrder | None, typer.Option(help="For a file that does not say which is north.")
]
Distances = Annotated[DistanceUnit | None, typer.Option(help="For a file that does not say.")]
Angles = Annotated[
    AngleUnit | None, typer.Option(help="For a file that does not say; dms is DDD.MMSS.")
]


def within(allowed: Range, text: str, metavar: str | None = None) -> Any:
    """A numeric option, whose help shows its range."""
    return typer.Option(min=allowed.least, max=allowed.most, help=text, metavar=metavar)


def existing(path: Path) -> Path:
    if not path.is_file():
        what = "is a folder" if path.is_dir() else "does not exist"
        raise SettingsError("no_file", f"This {what}. Give the path of a file.", str(path))
    return path


def settings_from(model: type[Model], **options: Any) -> Model:
    """Settings from the options that were given, checked as job.toml's would be."""
    try:
        return model.model_validate(
            {key: value for key, value in options.items() if value is not None}
        )
    except ValidationError as failure:
        first = failure.errors()[0]
        option = f"--{first['loc'][0]}".replace("_", "-") if first["loc"] else "The options"
        raise SettingsError(
            "usage", f"{option}: {first['msg'].removeprefix('Value error, ')}."
        ) from None
