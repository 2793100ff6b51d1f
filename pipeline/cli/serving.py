"""`setout serve`, and the launcher that starts it with no terminal."""

import json
import signal
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import say

if TYPE_CHECKING:
    from schemas.answers.jobs import ServeAnswer


def serve(
    folder: Annotated[Path, typer.Argument(help="A job, or a folder of jobs.")] = Path(),
    port: Annotated[int, options.within(ranges.PORT, "0 picks a free one.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Open the app in your browser: from raw files to a loaded rover."""

    def announce(answer: "ServeAnswer") -> None:
        # On one line, for a program that waits for it while the server goes on.
        print(json.dumps(answer.as_json()) if as_json else answer.url, flush=True)
        say(
            "setout is open at that address. To stop, close this window or press Ctrl+C.",
            aside=True,
        )

    stop = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        api.serve(folder, port=port, no_browser=no_browser, stop=stop, on_start=announce)
    finally:
        for number, handler in zip(signals, before, strict=True):
            signal.signal(number, handler)


def launch() -> int:
    """`setout-app`: serves a folder that is dropped on it, or else the user's folder of jobs."""
    from pipeline.cli import main

    if sys.argv[1:]:
        return main(["serve", *sys.argv[1:]])
    folder = Path.home() / "setout jobs"
    if not folder.exists():
        # An empty folder would offer to become one job itself.
        api.init(folder / "First job")
    return main(["serve", str(folder)])
