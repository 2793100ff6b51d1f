"""The `setout` command. Each command parses its arguments, calls `pipeline.api`, and prints.

The models of `schemas` are imported where they are used, so that `--help` does not load pydantic.
"""

import atexit
import copy
import gc
import io
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from pipeline.cli import (
    baselines,
    conversions,
    coordinate_geometry,
    erection,
    file_records,
    jobs,
    list_fits,
    many_jobs,
    monitoring,
    networks,
    observing_plan,
    options,
    past_runs,
    preanalysis,
    rtk_errors,
    serving,
    session_check,
    transformations,
)
from pipeline.cli.console import report_failure, report_findings
from pipeline.cli.repeated_options import DataOnceCommand
from pipeline.version import __version__

app = typer.Typer(
    add_completion=False,
    add_help_option=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Process a job": (serving.serve, jobs.run, jobs.init, jobs.accept, past_runs.history),
    "Process many jobs": (many_jobs.batch, many_jobs.watch),
    "Adjust networks": (networks.adjust, networks.level),
    "Before and after the fieldwork": (preanalysis.design, rtk_errors.accuracy, monitoring.compare),
    "Raw GNSS": (session_check.qc, observing_plan.plan, baselines.baseline),
    "Work on single files": (
        file_records.read,
        conversions.convert,
        list_fits.fit,
        transformations.transform,
    ),
}
for _group, _commands in _GROUPS.items():
    for _command in _commands:
        app.command(_command.__name__, cls=DataOnceCommand, rich_help_panel=_group)(_command)
for _command in (erection.verticality, erection.straightness, erection.ring):
    coordinate_geometry.cogo.command(rich_help_panel="Erection work")(_command)
app.add_typer(coordinate_geometry.cogo, name="cogo", rich_help_panel="Work on single files")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"setout {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    show_help: options.GroupHelp = False,
) -> None:
    """From a folder of survey field files to a checked site calibration and stake-out files."""


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # The process ends with the command, so its last search for cycles would free nothing.
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows console's code page may lack a point name's letters.
            stream.reconfigure(errors="backslashreplace")
    # Large files make millions of objects and no cycles, which the default would rescan often.
    gc.set_threshold(500_000)
    try:
        code = _app_for(arguments)(
            arguments or ["--help"], prog_name="setout", standalone_mode=False
        )
    except typer.Abort:
        return 130
    except Exception as failure:
        return _failed(failure, arguments)
    return int(code or 0) if arguments else 2


def _app_for(arguments: list[str]) -> typer.Typer:
    """Typer builds the options of every command that it has, so it is given only the one named."""
    named = [info for info in app.registered_commands if [info.name] == arguments[:1]]
    if not named:
        return app
    alone = copy.copy(app)
    alone.registered_commands = named
    alone.registered_groups = []
    return alone


def _failed(failure: Exception, arguments: list[str]) -> int:
    """Say what stopped the command, and give its exit code."""
    from schemas.answers.base import UnusableListError
    from schemas.problems import SetoutError, error
    from schemas.unforeseen import unforeseen

    as_json = "--json" in arguments
    if isinstance(failure, UnusableListError):
        report_findings(failure.problems, as_json)
        return failure.exit_code
    if isinstance(failure, SetoutError):
        report_failure(failure.problem, as_json)
        return failure.exit_code
    if isinstance(failure, typer.TyperException):
        reason = getattr(failure, "format_message", failure.__str__)()
        names = {command.__name__ for group in _GROUPS.values() for command in group}
        program = f"setout {arguments[0]}" if arguments[0] in names else "setout"
        report_failure(error("usage", f"{reason} See `{program} --help`."), as_json)
        return 2
    # The frames may hold whatever filled the memory.
    traceback.clear_frames(failure.__traceback__)
    report_failure(unforeseen(failure).problem, as_json)
    return 1
