"""The user's own command after a run. No shell is involved, so no file name can act as code."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.job.checksum import stamp
from pipeline.job.lock import state_folder
from pipeline.job.log import LOG_FILE, log
from schemas.file_names import OUT_FOLDER, RESULT_FILE
from schemas.problems import Problem, SettingsError, error

_LONGEST_SECONDS = 600
_STDERR = 2
# In the state folder while results may not have been delivered.
_OWED = "after-owed"


def parse_command(text: str | None) -> tuple[str, ...]:
    if text is None:
        return ()
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as failure:
        raise SettingsError("usage", f"--after: {failure}. Check its quotes.") from None
    program = shutil.which(words[0]) if words else None
    if program is None:
        raise SettingsError(
            "usage", f'--after: no program was found in "{text}". Give its full path.'
        )
    if program.casefold().endswith((".bat", ".cmd")):
        raise SettingsError(
            "usage",
            "--after: Windows runs a batch file in a shell. Use `powershell -File SCRIPT` or a "
            "program.",
        )
    return program, *words[1:]


@contextmanager
def run_after(command: tuple[str, ...], folder: Path, out: Path | None) -> Iterator[list[Problem]]:
    """Runs the command if the block wrote a result, even that of a failure, or if it is still owed.

    Yields a list that then holds the command's problems.
    """
    problems: list[Problem] = []
    if not command or not folder.is_dir():
        yield problems
        return
    out = out or folder / OUT_FOLDER
    state = state_folder(folder, out)
    owed = state / _OWED
    was_owed = owed.exists()
    before = stamp(out / RESULT_FILE)
    # Before the run, so that a kill between the results and the command does not lose it.
    with suppress(OSError):
        state.mkdir(parents=True, exist_ok=True)
        owed.touch()
    has_ended = False
    try:
        yield problems
        has_ended = True
    finally:
        is_new = stamp(out / RESULT_FILE) not in (before, "")
        is_due = is_new or (was_owed and has_ended)
        if is_due:
            problems += run_command(command, out / RESULT_FILE)
        if problems:
            log(state / LOG_FILE, f"error: {problems[0]}")
        elif is_due or not was_owed:
            with suppress(OSError):
                owed.unlink()


def run_command(command: tuple[str, ...], result: Path) -> list[Problem]:
    """Its output goes to stderr, which keeps stdout for --json."""
    try:
        subprocess.run(
            [*command, str(result.resolve())],
            stdin=subprocess.DEVNULL,
            stdout=_STDERR,
            timeout=_LONGEST_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as failure:
        return [
            error(
                "after_failed",
                f"The results were written, but --after failed: {failure} Each run with --after "
                "tries it again, until it succeeds.",
            )
        ]
    return []
