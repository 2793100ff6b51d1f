"""Options that several commands share, so that they are spelled alike."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.api.ranges import Range
from schemas.choices import Language
from schemas.dates.times import typed_moment, with_time
from schemas.units import AngleUnit, AxisOrder, DistanceUnit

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
Listing = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a page to print and sign.")
]
ListingLanguage = Annotated[Language, typer.Option(help="The listing's language.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as windows-1251.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="MEANING=HEADING",
        help="A table's column, as height=Level or name=1; height=false for none. Repeatable.",
    ),
]
Axes = Annotated[
    AxisOrder | None, typer.Option(help="For a file that does not say which is north.")
]
Distances = Annotated[DistanceUnit | None, typer.Option(help="For a file that does not say.")]
Angles = Annotated[
    AngleUnit | None, typer.Option(help="For a file that does not say; dms is DDD.MMSS.")
]


def _show_help(context: typer.Context, wanted: bool) -> None:
    if wanted:
        typer.echo(context.get_help())
        raise typer.Exit


# For a group of commands. Typer's own option loads pydantic when it is not given, and so would
# slow the help of each command in the group.
GroupHelp = Annotated[
    bool,
    typer.Option(
        "--help", "-h", callback=_show_help, is_eager=True, help="Show this message and exit."
    ),
]


def as_columns(texts: list[str] | None) -> dict[str, str | bool] | None:
    pairs = (text.partition("=") for text in texts or ())
    return {key.strip(): False if given == "false" else given for key, _, given in pairs} or None


def as_date(text: str) -> date:
    """What was typed after `--date`, with its time of day if it has one.

    A zone is refused: beside a time that has none, it would give a wrong interval.
    """
    moment = typed_moment(text)
    if moment is None or with_time(moment).tzinfo:
        raise typer.BadParameter(
            f"write {text} as 2025-05-31 or 2025-05-31T14:30.", param_hint="--date"
        )
    return moment


def within(allowed: Range, text: str, metavar: str | None = None) -> Any:
    """A numeric option, whose help shows its range."""
    return typer.Option(min=allowed.least, max=allowed.most, help=text, metavar=metavar)
