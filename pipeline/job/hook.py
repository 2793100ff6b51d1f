"""The user's own command after a run. No shell is involved, so no file name can act as code."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from schemas.problems import Problem, SettingsError, error

_LONGEST_SECONDS = 600
_STDERR = 2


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
                f"The results were written, but --after failed: {failure} Mend it, and run with "
                "--force.",
            )
        ]
    return []
