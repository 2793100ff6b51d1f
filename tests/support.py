"""Helpers that many test files share."""

import csv
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from parsers import registry
from parsers.source import Source
from schemas import FileSettings

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "fixtures"
CORPUS = ROOT.parent / "shared" / "corpus"
needs_corpus = pytest.mark.skipif(
    not CORPUS.is_dir(), reason="the real files are other people's data, kept in ../shared/corpus"
)
MM = 0.001
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def codes(self):
        return [problem["code"] for problem in self.json["problems"]]

    def problem(self, code):
        assert code in self.codes, self.json["problems"]
        return next(problem for problem in self.json["problems"] if problem["code"] == code)


def published(name):
    return json.loads((FIXTURES / "published" / f"{name}.json").read_text(encoding="utf-8"))


def rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def by_name(path):
    return {row["name"]: row for row in rows(path)}


def numbers(row, *keys):
    return np.array([float(row[key]) for key in keys or ("north", "east", "height")])


def parse(content, **settings):
    data = content if isinstance(content, bytes) else content.encode()
    return registry.parse(Source("file", data, FileSettings(**settings)))


def codes(data, severity=None):
    return [p.code for p in data.problems if severity in (None, p.severity)]


def make_job(
    folder, *, site=None, control=CONTROL, truth=None, design=AXES, toml="", noise=0.002, seed=1
):
    """A job whose control is listed as `control` and really lies at `truth`. Returns its log."""
    folder.mkdir(exist_ok=True, parents=True)
    log = Rw5Log(site or Site(), seed, noise)
    for name, point in (truth or control or {}).items():
        log.shoot(name, point)
    log.write(folder / "day.rw5")
    for name, points in (("control.csv", control), ("design.csv", design)):
        if points:
            write_points(folder / name, points)
    if toml:
        (folder / "job.toml").write_text(toml, encoding="utf-8")
    return log


def visible_files(folder):
    paths = {
        path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()
    }
    return {name: path.read_bytes() for name, path in paths.items() if not name.startswith(".")}
