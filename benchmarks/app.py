"""The app's real server: trying a change to the demo's calibration, and a job of 100,000 shots."""

import json
import re
import shutil
import sys
import time
from collections.abc import Iterator
from http.cookiejar import CookieJar
from pathlib import Path
from statistics import median
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

from benchmarks.main_job import write_lists, write_log
from benchmarks.small_jobs import DEMO, PAIRS, median_pair
from benchmarks.timing import Figure, call_seconds, process_cost
from pipeline.web.server import listening

_PAGES = "/ /files /points /points?find=999 /point?name=1-99000 /calibration /site /staked".split()


class _Visitor:
    def __init__(self, url: str) -> None:
        self.origin = url.partition("/?")[0]
        self.opener = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
        self.job = re.findall(r"/job/[0-9a-f]+", self.opener.open(url).read().decode())[0]
        self.wait()

    def ask(self, page: str, fields: dict[str, str] | None = None) -> bytes:
        body = None if fields is None else urlencode(fields).encode()
        request = Request(self.origin + self.job + page, body, {"Origin": self.origin})
        return bytes(self.opener.open(request).read())

    def seconds(self, page: str, fields: dict[str, str] | None = None) -> float:
        return call_seconds(lambda: self.ask(page, fields), repeats=1)

    def is_working(self) -> bool:
        return bool(json.loads(self.ask("/status"))["working"])

    def wait(self) -> None:
        while self.is_working():
            time.sleep(0.1)


def _import_seconds() -> float:
    return process_cost(sys.executable, "-c", "import pandas", repeats=1).seconds


def measure(scratch: Path) -> Iterator[Figure]:
    with listening(shutil.copytree(DEMO, scratch / "demo"), 0) as url:
        visitor = _Visitor(url)
        visitor.ask("/calibration")
        changes = [{"shown_plan": f"CP{1 + count % 6}"} for count in range(PAIRS - 1)]
        changes.append({"calibration.method": "helmert"})
        pairs = [
            (visitor.seconds("/calibration/preview", own), _import_seconds()) for own in changes
        ]
        yield median_pair("a change to the demo's calibration / importing pandas", pairs, 1)

    large = scratch / "large"
    write_log(large / "day.rw5", 100_000)
    write_lists(large)
    with listening(large, 0) as url:
        visitor = _Visitor(url)
        slowest = max(visitor.seconds(page) for page in _PAGES)
        base = median(_import_seconds() for _ in range(3))
        yield Figure(
            "100,000 shots: the slowest page / importing pandas",
            slowest / base,
            2,
            f"{slowest:.2f} s",
        )
        largest = max(len(visitor.ask(page)) for page in _PAGES)
        yield Figure("its largest page, MB", largest / 1024**2, 1)
        trying = visitor.seconds("/calibration/preview", {"shown_plan": "CP1"})
        yield Figure(
            "a change to its calibration / importing pandas", trying / base, 4, f"{trying:.2f} s"
        )
        (large / "job.toml").write_text('[[exclude]]\nname = "1-5"\n', encoding="utf-8")
        waits = []
        while visitor.is_working():
            waits.append(visitor.seconds("/calibration"))
        yield Figure(
            "a page while it is computed / importing pandas",
            max(waits) / base,
            4,
            f"{max(waits):.2f} s",
        )
