"""`setout history`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown_mm
from schemas.file_names import OUT_FOLDER
from schemas.problems import InputError, SettingsError, listing

if TYPE_CHECKING:
    from pipeline.job.runner import Job

Document = dict[str, Any]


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
    from pipeline.job.folder import check_folder
    from pipeline.job.history import differences
    from pipeline.job.lock import state_folder
    from pipeline.job.runner import open_job

    if sum(option is not None for option in (diff, which, restore)) > 1 or (to and restore is None):
        raise SettingsError(
            "usage", "Give one of --diff, --which and --restore; --to goes with --restore."
        )
    check_folder(folder)
    if not state_folder(folder, out or folder / OUT_FOLDER).is_dir():
        raise InputError(
            "no_history",
            "This job has no runs yet. Run it; for a read-only job, give its --out.",
            str(folder),
        )
    with open_job(folder, out) as job:
        if diff is not None:
            document, show = differences(job.ledger, *diff), _show_differences
        elif which is not None:
            document, show = _issuers(job, options.existing(which)), _show_issuers
        elif restore is not None:
            document, show = (
                _restore(job, restore, to or folder / f"restored-{restore}"),
                _show_restored,
            )
        else:
            document, show = _runs(job), _show_runs
    if not as_json:
        show(document)
    finish(document, job.ledger.problems, as_json)


def _runs(job: "Job") -> Document:
    return {
        "runs": [
            {
                "run": entry.number,
                "time": entry.time,
                "version": entry.version,
                "status": entry.status if entry.published else "interrupted",
                "stakeout": entry.verdict,
                "files": len(job.ledger.files(entry.number, "input")),
                "restorable": job.ledger.holds_files_of(entry.number),
            }
            for entry in job.ledger.entries()
        ]
    }


def _show_runs(document: Document) -> None:
    keys = ("run", "time", "status", "stakeout", "files")
    rows = [
        [*(str(run[key]) for key in keys), "yes" if run["restorable"] else "no"]
        for run in reversed(document["runs"])
    ]
    say_table(["Run", "Time", "Status", "Stake-out", "Inputs", "Files kept"], rows)


def _issuers(job: "Job", path: Path) -> Document:
    from pipeline.job.checksum import checksum

    found, entries = job.ledger.issuers(checksum(path) or ""), job.ledger.entries()
    if not found:
        raise InputError(
            "not_issued",
            "No run of this job issued a file with this content. It was edited, or is from another "
            "job.",
            str(path),
        )
    times = {entry.number: entry.time for entry in entries}
    return {
        "issued": [{"run": run, "time": times[run], "path": name} for run, name in found],
        "current": found[-1][0] == entries[-1].number,
    }


def _show_issuers(document: Document) -> None:
    first, runs = document["issued"][0], sorted({issue["run"] for issue in document["issued"]})
    say(
        f"First issued as {first['path']} by run {first['run']} at {first['time']}. Runs that "
        f"issued it: {listing(runs)}."
    )
    say(
        "It is still current." if document["current"] else "It is NOT what the latest run issued.",
        "bold",
    )


def _restore(job: "Job", run: int, to: Path) -> Document:
    from pipeline.job.history import entry_of
    from pipeline.job.publish import keep_edited, publish

    entry_of(job.ledger, run)
    files = {name: job.ledger.stored(run, name) for name in job.ledger.files(run, "output")}
    job.ledger.problems += keep_edited(to)
    publish(to, files)
    return {"run": run, "folder": str(to), "files": sorted(files)}


def _show_restored(document: Document) -> None:
    say(f"The {len(document['files'])} files of run {document['run']} are in {document['folder']}")


def _show_differences(document: Document) -> None:
    say(f"From run {document['from']} to run {document['to']}", "bold")
    for part in ("files", "points", "design"):
        for change in ("added", "removed", "changed"):
            if names := document[part].get(change):
                say(f"{part.capitalize()} {change}: {listing(names)}")
    for setting in document["settings"]:
        say(f"Setting {setting['key']}: {setting['from']} -> {setting['to']}")
    if (shift := document["calibration"]["shift"]) is not None:
        say(f"The calibration shifts the stake-out by up to {shown_mm(shift)} mm in plan.")
    for part, title in (
        ("calibration", "Stake-out shifted"),
        ("design", "Design moved"),
        ("points", "Point moved"),
    ):
        if moves := document[part]["moved"]:
            rows = [
                [move["name"], *(shown_mm(move[key]) for key in ("north", "east", "height"))]
                for move in moves
            ]
            say_table([title, "North, mm", "East, mm", "Height, mm"], rows, 10)
