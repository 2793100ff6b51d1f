"""A rotating log, opened for each entry so that no process holds it."""

import contextlib
import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path

LOG_FILE = "setout.log"
_MOST_BYTES = 1024**2
_OLDER_LOGS = 3


class _QuietHandler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported by the run itself, and not by a traceback from its log."""


def log(path: Path, *lines: str) -> None:
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = _QuietHandler(path, "a", _MOST_BYTES, _OLDER_LOGS, "utf-8", errors="replace")
        with contextlib.closing(handler):
            handler.setFormatter(
                logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S%z")
            )
            for line in lines:
                handler.emit(logging.makeLogRecord({"msg": " ".join(line.splitlines())}))
