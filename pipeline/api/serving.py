"""`serve`."""

import threading
from collections.abc import Callable

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, as_path
from schemas.answers.jobs import ServeAnswer


def serve(
    folder: AnyPath = ".",
    *,
    port: int = 0,
    no_browser: bool = False,
    stop: threading.Event | None = None,
    on_start: Callable[[ServeAnswer], None] = lambda answer: None,
) -> ServeAnswer:
    """Open the app on a job, or on a folder of jobs, until `stop` is set.

    It listens on 127.0.0.1 alone, and lets in only a browser that has opened its `url`.

    Args:
        folder: A job, a folder of jobs, or an empty folder.
        port: 0 picks a free one.
        no_browser: Do not open the address in the default browser.
        stop: Ends it when set; without it, only an interrupt does.
        on_start: Called with the address once it listens.

    >>> import tempfile, threading
    >>> stop = threading.Event()
    >>> with tempfile.TemporaryDirectory() as jobs:
    ...     served = serve(jobs, no_browser=True, stop=stop, on_start=lambda _: stop.set())
    >>> served.url.startswith("http://127.0.0.1:")
    True
    """
    import webbrowser

    from pipeline.web.server import listening

    ranges.PORT.check("--port", port)
    stop = stop or threading.Event()
    with listening(as_path(folder), port) as url:
        answer = ServeAnswer(url=url)
        on_start(answer)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        # Windows delivers no interrupt during a wait without end.
        while not stop.wait(0.5):
            pass
    return answer
