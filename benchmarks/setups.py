"""`setout run` on simulated jobs of 300 and 3,000 total-station setups."""

import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.main_job import cold_run
from benchmarks.timing import REPEATS, Figure, paired_ratio
from fixtures.simulator.site import Point, write_points
from fixtures.simulator.total_station import Station, rw5_text

LAYOUTS = ("on control", "free stations", "traverses")
_SETUPS_FOR_EACH_MARK = 10
# Metres between the control marks, which stand in rows of ten.
_SPACING = 200.0
_SIDE_SHOTS = 5


def write_job(folder: Path, layout: str, setups: int) -> None:
    """The site grows with the work, and each setup takes a few new points."""
    draw = random.Random(setups)
    marks = setups // _SETUPS_FOR_EACH_MARK
    control = {
        f"CP{n}": (1000 + _SPACING * (n // 10), 2000 + _SPACING * (n % 10), 250 + draw.random())
        for n in range(marks)
    }
    stations = []
    for number in range(setups):
        name, place, sights = _setup(layout, number, control)
        station = Station(
            name, place, draw.uniform(0, 360), angle_noise=2, distance_noise=0.001, seed=number
        )
        if layout != "free stations":
            station.backsight = next(iter(sights))
        for side in range(_SIDE_SHOTS):
            north, east = draw.uniform(10, 60), draw.uniform(-60, 60)
            sights[f"P{number}-{side}"] = (place[0] + north, place[1] + east, place[2])
        for target, point in sights.items():
            station.shoot(target, point)
        stations.append(station)
    folder.mkdir(parents=True)
    write_points(folder / "control.csv", control)
    (folder / "season.rw5").write_bytes(rw5_text(*stations).encode())


def _setup(
    layout: str, number: int, control: dict[str, Point]
) -> tuple[str, Point, dict[str, Point]]:
    """The station's name and place, and the marks that it sights, its backsight first."""
    mark, step = divmod(number, _SETUPS_FOR_EACH_MARK)
    beside = mark + 1 if mark % 10 < 9 else mark - 1
    across = mark + 10 if mark + 10 < len(control) else mark - 10
    own, second, third = (f"CP{n}" for n in (mark, beside, across))
    north, east, height = control[own]
    if layout == "on control":
        return own, control[own], {name: control[name] for name in (second, third)}
    if layout == "free stations":
        place = (north + 40 + 5 * step, east + 70, height)
        return f"F{number}", place, {name: control[name] for name in (own, second, third)}
    # From one mark to the next along a bow, oriented on a third.
    run = (control[second][1] - east) / _SETUPS_FOR_EACH_MARK
    bow = [
        (f"T{mark}-{leg}", (north + 0.2 * run * leg * (10 - leg), east + run * leg, height))
        for leg in range(1, _SETUPS_FOR_EACH_MARK)
    ]
    route = [(third, control[third]), (own, control[own]), *bow, (second, control[second])]
    back, (name, place), fore = route[step : step + 3]
    return name, place, dict([back, fore])


def measure(scratch: Path) -> Iterator[Figure]:
    for layout in LAYOUTS:
        many, few = (scratch / f"{layout} {setups}" for setups in (3_000, 300))
        write_job(many, layout, 3_000)
        write_job(few, layout, 300)
        pairs = [(cold_run(many, 1), cold_run(few, 1)) for _ in range(REPEATS)]
        yield paired_ratio(f"3,000 setups / 300, {layout}", pairs, 10)
