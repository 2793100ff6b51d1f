"""Stops of three epochs: in simulated walks with slips, and declared on real static pairs.

The real pairs need the files in ../shared/corpus.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.timing import Figure
from fixtures.simulator import glonass
from fixtures.simulator.rinex import navigation_text
from fixtures.simulator.stop_and_go import Conditions, Receiver
from parsers.gnss.rinex import read_file
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.baseline import BaselineOptions
from pipeline.gnss.stop_and_go.stops import Stop, stops_of
from pipeline.gnss.stop_and_go.vectors import solve_stops
from schemas.rinex import Session
from schemas.tables import Floats

_CORPUS = Path(__file__).parents[2] / "shared/corpus"
_BASE = to_geocentric(0.854, 0.431, 280.0)
_SURVEYS = 20
_STOPS = 12
# In metres. A fix that is further out in plan has wrong integers, or claims too much.
_WRONG = 0.050
# Of the 35 km line's day, at 30 s.
_MOST_EPOCHS = 720
# What no real line is free of, as standard errors: an ionosphere and a zenith delay between the
# ends, per metre of line, and each antenna's phase centres, in metres.
_QUIET_IONOSPHERE = 2e-6
_TROPOSPHERE = 0.5e-6
_ANTENNA = 0.001


@dataclass(frozen=True)
class _Walk:
    """`length` is in metres and `mask` in degrees. `slips` are unflagged, in each walk of 50 s."""

    title: str
    length: float
    conditions: Conditions
    slips: int = 1
    mask: float = 15
    loses_lock: bool = False


_WALKS = (
    _Walk("500 m", 500, Conditions()),
    _Walk("500 m, five slips a walk", 500, Conditions(), slips=5),
    _Walk("500 m, all lock lost every fourth walk", 500, Conditions(), loses_lock=True),
    _Walk("500 m, one frequency", 500, Conditions(bands=1)),
    _Walk("500 m, one frequency, losing lock", 500, Conditions(bands=1), 2, loses_lock=True),
    _Walk(
        "500 m, one frequency, losing lock, GLONASS",
        500,
        Conditions(bands=1, glonass_bias=1),
        2,
        loses_lock=True,
    ),
    _Walk("500 m, thrice the multipath, 25 degree mask", 500, Conditions(0.0045, 0.9), 2, 25, True),
    _Walk(
        "500 m, thrice the multipath, GLONASS",
        500,
        Conditions(0.0045, 0.9, glonass_bias=1),
        2,
        25,
        True,
    ),
    _Walk("5 km, ionosphere 2 ppm", 5000, Conditions(ionosphere=0.01)),
    _Walk("5 km, ionosphere 10 ppm", 5000, Conditions(ionosphere=0.05), loses_lock=True),
    _Walk("15 km, ionosphere 2 ppm", 15000, Conditions(ionosphere=0.03)),
    _Walk("15 km, ionosphere 2 ppm, GLONASS", 15000, Conditions(ionosphere=0.03, glonass_bias=1)),
)


def _misses(
    files: tuple[Path, ...], truths: Floats, mask: float = 15, is_static: bool = False
) -> list[Floats]:
    """For each stop, a row of misses north, east and up, and one of errors; NaN if not fixed."""
    base, rover, *navigation = (read_file(path).rinex for path in files)
    assert isinstance(base, Session) and isinstance(rover, Session)
    stops = stops_of(rover)
    if is_static:
        firsts = range(3, min(rover.count, _MOST_EPOCHS) - 3, 10)
        stops = [Stop("", rover.antenna, rover.offset, at, at + 3, "", at, True) for at in firsts]
    options = BaselineOptions(mask=math.radians(mask))
    found = solve_stops(base, rover, stops, Orbits(navigation), options)
    assert found.base is not None
    axes = axes_at(found.base)
    return [
        np.full((2, 3), np.nan)
        if each.vector is None or each.covariance is None
        else np.array(
            [axes @ (each.vector - truth), np.diag(axes @ each.covariance @ axes.T) ** 0.5]
        )
        for each, truth in zip(found.stops, np.broadcast_to(truths, (len(stops), 3)), strict=True)
    ]


def _simulated(scratch: Path, walk: _Walk, seed: int) -> list[Floats]:
    random = np.random.default_rng(seed)
    start = 300 * seed
    conditions = replace(
        walk.conditions,
        ionosphere=max(walk.conditions.ionosphere, _QUIET_IONOSPHERE * walk.length),
        troposphere=_TROPOSPHERE * walk.length,
        antenna=_ANTENNA,
    )
    rover = Receiver(
        _BASE, "ROVER", (walk.length, 0, 5), start=start, seed=100 + seed, conditions=conditions
    )
    rover.event(2)
    truths = []
    for number in range(_STOPS):
        if walk.loses_lock and number % 4 == 2:
            rover.lose_lock(2, flagged=number == 2)
        rover.walk(rover.place + random.normal(0, [20, 20, 1]), 10, walk.slips)
        rover.occupy(f"P{number}", 3, 1.5 + 0.1 * number)
        truths.append(rover.mark() - _BASE)
    # Only the difference between the two receivers counts, so the rover has it all.
    bias = None if conditions.glonass_bias is None else 0.0
    quiet = replace(conditions, ionosphere=0, troposphere=0, glonass_bias=bias)
    base = Receiver(_BASE, "BASE", start=start, seed=seed, conditions=quiet)
    base.stand(round((rover.time - start) / base.interval))
    texts = [base.text, rover.text, navigation_text()]
    if bias is not None:
        texts.append(glonass.navigation_text())
    files = tuple(scratch / f"{number}.rnx" for number in range(len(texts)))
    for path, text in zip(files, texts, strict=True):
        path.write_text(text, encoding="ascii")
    return _misses(files, np.array(truths), walk.mask)


def _figure(title: str, stops: list[Floats]) -> Figure:
    misses, errors = np.array(stops).transpose(1, 0, 2)
    is_fixed = np.isfinite(misses[:, 0])
    plan = np.hypot(*misses[is_fixed, :2].T)
    detail = f"{is_fixed.sum()} of {len(stops)} fixed"
    if is_fixed.any():
        detail += (
            f"; worst {1000 * plan.max():.0f} mm in plan, "
            f"{1000 * np.nanmax(np.abs(misses[:, 2])):.0f} in height; stated error over RMS miss "
            f"{np.nanmean((misses / errors) ** 2) ** -0.5:.1f}"
        )
    return Figure(f"{title}: wrong fixes", float((plan > _WRONG).sum()), 0, detail)


def measure(scratch: Path) -> Iterator[Figure]:
    for walk in _WALKS:
        stops = [stop for seed in range(_SURVEYS) for stop in _simulated(scratch, walk, seed)]
        yield _figure(f"simulated, {walk.title}", stops)
    if not _CORPUS.is_dir():
        return
    cases = json.loads((_CORPUS / "rinex/REFERENCE.json").read_text(encoding="utf-8"))["baselines"]
    for name in ("geonet_3km", "fujisawa_5km", "pasaia_22km"):
        case = cases[name]
        truth = case["truth_vector_ecef_m"] or case["runs"]["G"]["vector_ecef_m"]
        files = tuple(_CORPUS / "rinex" / case[key] for key in ("base", "rover", "nav"))
        yield _figure(f"real, {name}", _misses(files, np.array(truth), is_static=True))
    names = ("delf0010.21d.gz", "zegv0010.21d.gz", "CBW100NLD_R_20210010000_01D_MN.rnx.gz")
    files = tuple(_CORPUS / "long-lines/delft_35km" / name for name in names)
    truth = np.array([-15777.277, 29800.014, 10351.898])
    yield _figure("real, delft_35km", _misses(files, truth, is_static=True))
