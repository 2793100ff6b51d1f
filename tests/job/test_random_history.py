"""A long random life of one job. Whatever happened before, a quiet run equals a forced one."""

import os
import random
import shutil
from pathlib import Path

import pytest

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from pipeline import api
from schemas.problems import SetoutError
from tests.support import make_job, visible_files

STEPS = 40
SETTINGS = [
    "",
    '[calibration]\nmethod = "helmert"',
    '[[exclude]]\nname = "CP2"',
    "[history]\nkeep_runs = 1",
    '[stakeout]\nformats = ["gsi16", "sdr33"]',
    "[calibration]\nmethod = 7",
]
# The files that follow from the folder alone, and not from its history.
COORDINATES = ("points.csv", "stakeout/site.csv", "stakeout/gnss.csv")


class Killed(BaseException):
    """Stands for a kill. `test_real_processes.py` has the real ones."""


class Life:
    def __init__(self, folder, seed, patch):
        self.folder, self.random, self.patch = folder, random.Random(seed), patch
        self.earlier = []
        make_job(folder)
        (folder / "job.toml").write_text(SETTINGS[-2])

    def inputs(self):
        return sorted(path for path in self.folder.iterdir() if path.is_file())

    def remember(self, path):
        self.earlier.append((path, path.read_bytes() if path.exists() else None))
        return path

    def run(self, **options):
        try:
            return api.run(self.folder, **options)
        except SetoutError:
            return None

    def add(self):
        number = self.random.randrange(1000)
        log = Rw5Log(Site(), number, 0.004)
        log.shoot(f"T{number}", (1000 + number / 100, 2000, 250))
        log.shoot(*self.random.choice(list(CONTROL.items())))
        log.write(self.remember(self.folder / f"day{number}.rw5"))

    def edit(self):
        name = self.random.choice(["design.csv", "control.csv", "job.toml"])
        path = self.remember(self.folder / name)
        times = path.exists() and (path.stat().st_atime_ns, path.stat().st_mtime_ns)
        if name == "job.toml":
            path.write_text(self.random.choice(SETTINGS))
        else:
            points = AXES if name == "design.csv" else CONTROL
            point, (north, *rest) = self.random.choice(list(points.items()))
            write_points(path, points | {point: (north + self.random.uniform(0, 0.01), *rest)})
        # A sync tool gives a file the time of its source.
        if times:
            os.utime(path, ns=times)

    def undo(self):
        for path, content in self.earlier[-1:]:
            self.earlier.pop()
            path.unlink(missing_ok=True) if content is None else path.write_bytes(content)

    def delete(self):
        results = sorted((self.folder / "out").glob("*.csv"))
        path = self.random.choice(self.inputs() + results[:2])
        (path if path in results else self.remember(path)).unlink()

    def lock(self):
        self.edit()
        locked, real, looks = self.random.choice(self.inputs()), Path.open, []
        allowed = self.random.randrange(2)

        def refusing(path, *arguments, **options):
            looks.append(path)
            if path == locked and looks.count(path) > allowed:
                raise PermissionError(13, "Permission denied")
            return real(path, *arguments, **options)

        with self.patch.context() as patch:
            patch.setattr(Path, "open", refusing)
            self.run()

    def kill(self):
        self.edit()
        real, left = Path.replace, [self.random.randrange(60)]

        def dying(path, target):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return real(path, target)

        with self.patch.context() as patch:
            patch.setattr(Path, "replace", dying)
            try:
                self.run()
            except Killed:
                return

    def copy_back(self):
        for path in sorted((self.folder / "out/stakeout").glob("points-*"))[:2]:
            shutil.copy(path, self.remember(self.folder / f"card-{path.name}"))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_quiet_run_leaves_what_a_forced_one_does(tmp_path, monkeypatch, seed):
    life = Life(tmp_path / "job", seed, monkeypatch)
    events = [life.add, life.edit, life.undo, life.delete, life.lock, life.kill, life.copy_back]
    idle = 0
    for step in range(STEPS):
        # Each kind comes once, and then any; some steps change nothing.
        event = (
            events[step] if step < len(events) else life.random.choice([*events, life.undo, int])
        )
        event()
        answer = life.run()
        idle += bool(answer and answer.unchanged)
        quiet = visible_files(life.folder / "out")
        life.run(force=True)
        assert visible_files(life.folder / "out") == quiet, (step, event)
    assert idle > 0

    fresh = tmp_path / "fresh"
    shutil.copytree(life.folder, fresh, ignore=shutil.ignore_patterns("out", ".setout", "card-*"))
    life.folder = fresh
    life.run()
    anew = visible_files(fresh / "out")
    assert [anew.get(name) for name in COORDINATES] == [quiet.get(name) for name in COORDINATES]
