"""`setout run`, `setout accept` and `setout init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.console import conclude, print_json, progress_bar, say
from pipeline.cli.run_summary import summarise
from schemas.file_names import CALIBRATION_FILE

if TYPE_CHECKING:
    from schemas.answers.jobs import InitAnswer, RunAnswer


def run(
    folder: options.Folder,
    out: options.Out = None,
    after: options.After = None,
    force: options.Recompute = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Read, screen, calibrate and write the stake-out files of a job."""
    with progress_bar() as progress:
        answer = api.run(folder, out=out, after=after, force=force, progress=progress)
    if answer.unchanged:
        say(f"Nothing has changed since run {answer.run}.", aside=True)
    _conclude_run(answer, as_json, strict)


def accept(
    folder: options.Folder,
    out: options.Out = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the accepted calibration with a new fit.")
    ] = False,
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Give up the accepted calibration, and fit afresh.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Freeze a job's calibration, so that new files check it and no longer move it."""
    with progress_bar() as progress:
        answer = api.accept(folder, out=out, force=force, withdraw=withdraw, progress=progress)
    if withdraw:
        say("The calibration is no longer frozen.", aside=True)
    else:
        say(f"The calibration is frozen in {folder / CALIBRATION_FILE}", aside=True)
    _conclude_run(answer, as_json, strict=False)


def init(
    folder: Annotated[Path, typer.Argument(help="The job folder; made if it is missing.")] = Path(),
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented job.toml from what a folder holds."""
    with progress_bar() as progress:
        answer = api.init(folder, force=force, progress=progress)
    conclude(answer, _show_next_step, as_json)


def _conclude_run(answer: "RunAnswer", as_json: bool, strict: bool) -> None:
    if as_json:
        print_json(answer.as_json())
    else:
        summarise(answer, answer.out)
    raise typer.Exit(answer.exit_code(strict))


def _show_next_step(answer: "InitAnswer") -> None:
    say(f"Wrote {answer.path}. Look it over, then: setout run {Path(answer.path).parent}")
