"""Listens on this computer alone."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from pipeline.job.folder import check_folder
from pipeline.web.app import make_app
from pipeline.web.guard import Guard
from pipeline.workbench.root import Root
from schemas.limits import MAX_UPLOAD_BYTES
from schemas.problems import SettingsError

_LOOPBACK = "127.0.0.1"
_THREADS = 8


@contextmanager
def listening(folder: Path, port: int) -> Iterator[str]:
    """Serves the app until the block ends. Yields the address that lets a browser in."""
    check_folder(folder)
    with _bound(port) as listener:
        guard = Guard(secrets.token_urlsafe(32), listener.getsockname()[1])
        channels: dict[int, Any] = {}
        # A browser that leaves a page in mid-request is no news.
        logging.getLogger("waitress").setLevel(logging.ERROR)
        server = create_server(
            make_app(Root(folder), guard),
            channels,
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=MAX_UPLOAD_BYTES,
        )
        stop = threading.Event()

        def loop() -> None:
            while not stop.is_set():
                wasyncore.loop(0.2, map=channels, count=1)

        thread = threading.Thread(target=loop, daemon=True)
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{guard.port}/?token={guard.token}"
        finally:
            stop.set()
            thread.join()
            server.task_dispatcher.shutdown(timeout=1)
            with suppress(OSError):
                wasyncore.close_all(channels)


def _bound(port: int) -> socket.socket:
    listener = socket.socket()
    # On Windows, the usual option would let another program take over the port.
    option = "SO_EXCLUSIVEADDRUSE" if os.name == "nt" else "SO_REUSEADDR"
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, option), 1)
    try:
        listener.bind((_LOOPBACK, port))
        listener.listen()
    except OSError as failure:
        listener.close()
        message = f"Port {port} cannot be used ({failure.strerror}). Give another, or --port 0."
        raise SettingsError("usage", message) from None
    return listener
