"""Files that share records: four times as many should take four times as long."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Figure, call_seconds
from fixtures.simulator.demo import CONTROL, SITE
from fixtures.simulator.rw5 import Rw5Log
from parsers import registry
from parsers.source import Source
from pipeline.intake.copies import without_copies
from schemas.field_data import FieldData
from schemas.settings import FileSettings, JobSettings

_FEW = 100
_MANY = 400
_PAIRS = 5


def _day(number: int) -> FieldData:
    """Begun as a copy of the job that holds the control's shots."""
    log = Rw5Log(SITE, seed=1)
    for name, point in CONTROL.items():
        log.shoot(name, point)
    log.wait(86_400 * number)
    for index in range(10):
        log.shoot(f"{number}-{index}", (1000 + index, 1900 + number / 2, 250))
    return registry.parse(Source(f"day-{number}.rw5", log.text().encode(), FileSettings()))


def measure(scratch: Path) -> Iterator[Figure]:
    days = [_day(number) for number in range(_MANY)]
    checksums: dict[str, str | None] = {day.file: day.file for day in days}

    def seconds(count: int) -> float:
        return call_seconds(partial(without_copies, days[:count], checksums, JobSettings()), 1)

    seconds(_MANY)
    pairs = [(seconds(_MANY), seconds(_FEW)) for _ in range(_PAIRS)]
    many, few = (statistics.median(times) for times in zip(*pairs, strict=True))
    yield Figure(
        f"{_MANY} files that share records / {_FEW}",
        statistics.median(many / few for many, few in pairs),
        5,
        f"{many:.3f} s / {few:.3f} s",
    )
    notes = without_copies(days, checksums, JobSettings()).problems
    yield Figure("notes for each file", len(notes) / _MANY, 1)
