"""All printing. Users' text is never read as markup or as terminal codes."""

import json
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import typer

if TYPE_CHECKING:
    from schemas.answers.base import Findings
    from schemas.problems import Problem


_Answer = TypeVar("_Answer", bound="Findings")
_CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_STYLES = {"error": "red", "warning": "yellow", "info": ""}
# How messages write the table of job.toml that says how to read a file.
_FILE_TABLE = '[files."'
_WITHOUT_A_JOB = (
    "Outside a job, give such a setting as an option, like --axis-order or --columns. If this "
    "command lacks it, first write a clean list with `setout convert`."
)


def say(text: str = "", style: str = "", *, aside: bool = False) -> None:
    """Print a result, or with `aside` a message, which goes to stderr."""
    text = _CONTROL_CHARACTERS.sub("?", text)
    stream = sys.stderr if aside else sys.stdout
    # A pipe or a scheduler's log takes no colour, and need not wait for rich to load.
    if stream and not stream.isatty() and not os.environ.get("FORCE_COLOR"):
        print(text, file=stream, flush=True)
        return
    from rich.console import Console

    console = Console(stderr=aside, markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(text, style=style or None)


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], most: int = 40) -> None:
    """The first column to the left and the others to the right; long tables are cut."""
    shown = [header, *rows[:most]]
    widths = [max(len(row[column]) for row in shown) for column in range(len(header))]
    for index, (first, *rest) in enumerate(shown):
        cells = [
            first.ljust(widths[0]),
            *(c.rjust(w) for c, w in zip(rest, widths[1:], strict=True)),
        ]
        say("  ".join(cells).rstrip(), "" if index else "bold")
    if len(rows) > most:
        say(f"and {len(rows) - most:,} more; --json gives them all")


def shown(value: float | None, decimals: int = 4, factor: float = 1.0) -> str:
    return (
        "-"
        if value is None or value != value
        else f"{round(value * factor, decimals) + 0.0:.{decimals}f}"
    )


def shown_mm(metres: float | None) -> str:
    return shown(metres, 1, 1000)


def say_problems(problems: "Sequence[Problem]") -> None:
    """Those of a command that has no job.toml."""
    say_first_problems(problems, 20, "--json")
    if any(_FILE_TABLE in problem.message for problem in problems):
        say(_WITHOUT_A_JOB, aside=True)


def say_first_problems(problems: "Sequence[Problem]", most: int, rest: str) -> None:
    """The most serious first, and no more than two of a kind until every kind is shown."""
    from schemas.problems import most_serious_first

    seen: Counter[str] = Counter()
    ranked = []
    for problem in most_serious_first(problems):
        seen[problem.code] += 1
        ranked.append((seen[problem.code] > 2, problem))
    chosen = most_serious_first(
        problem for _, problem in sorted(ranked, key=lambda pair: pair[0])[:most]
    )
    for problem in chosen:
        say(f"{problem.severity}: {problem}", _STYLES[problem.severity], aside=True)
    if len(ranked) > most:
        say(f"and {len(ranked) - most:,} more in {rest}", aside=True)


def print_json(document: dict[str, Any]) -> None:
    """In ASCII, so that it survives any console's code page."""
    # Indenting takes Python's slow encoder, and nobody reads a large document by eye.
    text = json.dumps(document, allow_nan=False, check_circular=False)
    print(text if len(text) > 1_000_000 else json.dumps(document, indent=1))


def conclude(
    answer: _Answer, show: Callable[[_Answer], None], as_json: bool, strict: bool = False
) -> None:
    """End a command: its JSON, or its summary and problems; then its exit code."""
    if as_json:
        print_json(answer.as_json())
    else:
        show(answer)
        say_problems(answer.problems)
    raise typer.Exit(answer.exit_code(strict))


def report_failure(problem: "Problem", as_json: bool) -> None:
    from schemas.answers.base import Answer

    say_problems([problem])
    if as_json:
        print_json(Answer(problems=[problem]).as_json())


def report_findings(problems: "list[Problem]", as_json: bool) -> None:
    from schemas.answers.base import Answer

    if as_json:
        print_json(Answer(problems=problems).as_json())
    else:
        say_problems(problems)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on stderr when that is a terminal; nothing for a scheduler's log."""
    if not sys.stderr.isatty():
        yield lambda step, done: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda step, done: bar.update(
            task, description=_CONTROL_CHARACTERS.sub("?", step), completed=done
        )
