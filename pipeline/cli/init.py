"""`setout init`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, progress_bar, say
from schemas.problems import SettingsError
from schemas.settings import JobSettings


def init(
    folder: Annotated[Path, typer.Argument(help="The job folder; made if it is missing.")] = Path(),
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented job.toml from what a folder holds."""
    from pipeline.job.publish import write_new
    from pipeline.job.reading import read_folder
    from pipeline.job.template import settings_template
    from schemas.file_names import SETTINGS_FILE

    if folder.is_file():
        raise SettingsError("no_folder", "This is a file. Give the job's folder.", str(folder))
    with progress_bar() as progress:
        found = read_folder(folder, JobSettings(), progress) if folder.exists() else []
    readings = [reading for reading in found if reading.result.path != SETTINGS_FILE]
    path = folder / SETTINGS_FILE
    write_new(path, settings_template(readings).encode(), force)
    if not as_json:
        say(f"Wrote {path}. Look it over, then: setout run {folder}")
    finish(
        {"path": str(path), "files": [reading.result.as_json() for reading in readings]},
        [],
        as_json,
    )
