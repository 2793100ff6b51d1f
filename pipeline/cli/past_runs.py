"""`setout history`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown_mm
from schemas.wording import listing

if TYPE_CHECKING:
    from schemas.answers.past_runs import DiffAnswer, HistoryAnswer, RunsAnswer, TraceAnswer


def history(
    folder: options.Folder,
    diff: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="RUN RUN", help="Show what changed between two runs."),
    ] = None,
    which: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Name the runs that issued this file.")
    ] = None,
    restore: Annotated[
        int | None, typer.Option(metavar="RUN", help="Write this run's files again.")
    ] = None,
    to: Annotated[
        Path | None, typer.Option(help="Where to restore; FOLDER/restored-RUN unless given.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The results' folder, for a read-only job.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List a job's runs, compare two, trace a file to its run, or restore one."""
    answer = api.history(folder, diff=diff, which=which, restore=restore, to=to, out=out)
    conclude(answer, _show, as_json)


def _show(answer: "HistoryAnswer") -> None:
    from schemas.answers.past_runs import DiffAnswer, RestoreAnswer, RunsAnswer, TraceAnswer

    match answer:
        case RunsAnswer():
            _show_runs(answer)
        case DiffAnswer():
            _show_changes(answer)
            _show_moves(answer)
        case TraceAnswer():
            _show_trace(answer)
        case RestoreAnswer():
            say(f"The {len(answer.files)} files of run {answer.run} are in {answer.folder}")


def _show_runs(answer: "RunsAnswer") -> None:
    rows = [
        [
            str(run.run),
            run.time,
            run.status,
            run.stakeout,
            str(run.files),
            "yes" if run.restorable else "no",
        ]
        for run in reversed(answer.runs)
    ]
    say_table(["Run", "Time", "Status", "Stake-out", "Inputs", "Files kept"], rows)


def _show_trace(answer: "TraceAnswer") -> None:
    first = answer.issued[0]
    runs = sorted({issue.run for issue in answer.issued})
    say(
        f"First issued as {first.path} by run {first.run} at {first.time}. Runs that "
        f"issued it: {listing(runs)}."
    )
    say(
        "It is still current." if answer.current else "It is NOT what the latest run issued.",
        "bold",
    )


def _show_changes(answer: "DiffAnswer") -> None:
    say(f"From run {answer.from_} to run {answer.to}", "bold")
    changes = {
        "Files added": answer.files.added,
        "Files removed": answer.files.removed,
        "Files changed": answer.files.changed,
        "Points added": answer.points.added,
        "Points removed": answer.points.removed,
        "Design added": answer.design.added,
        "Design removed": answer.design.removed,
    }
    for title, names in changes.items():
        if names:
            say(f"{title}: {listing(names)}")
    for setting in answer.settings:
        say(f"Setting {setting.key}: {setting.from_} -> {setting.to}")


def _show_moves(answer: "DiffAnswer") -> None:
    if (shift := answer.calibration.shift) is not None:
        say(f"The calibration shifts the stake-out by up to {shown_mm(shift)} mm in plan.")
    tables = {
        "Stake-out shifted": answer.calibration.moved,
        "Design moved": answer.design.moved,
        "Point moved": answer.points.moved,
    }
    for title, moves in tables.items():
        if moves:
            rows = [
                [move.name, *map(shown_mm, (move.north, move.east, move.height))] for move in moves
            ]
            say_table([title, "North, mm", "East, mm", "Height, mm"], rows, most=10)
