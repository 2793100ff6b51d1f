"""Windows cut from real pairs of 1 m to 115 km, and the 35 km line's hours beside rnx2rtkp.

It needs the real files in ../shared/corpus. The comparison also needs Debian's rtklib package.
"""

import json
import re
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

import hatanaka
import numpy as np

from benchmarks.timing import Figure, process_cost, ratio
from benchmarks.window_correlation import correlation
from parsers.gnss.rinex import read_file
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.phase_solver import Baseline
from pipeline.gnss.static.sessions import antenna_models
from schemas.rinex import Session
from schemas.tables import Floats

_CORPUS = Path(__file__).parents[2] / "shared/corpus"
_DELFT = tuple(
    _CORPUS / "long-lines/delft_35km" / name
    for name in ("delf0010.21d.gz", "zegv0010.21d.gz", "CBW100NLD_R_20210010000_01D_MN.rnx.gz")
)
_EBRE = tuple(
    _CORPUS / "long-lines/ebre_115km" / name
    for name in ("ebre030a.02o.gz", "bell030a.02o.gz", "brdc0300.02n.gz")
)
_MINUTES = (10, 15, 20, 30, 60, 120)
# The most that errors and scatter may differ by.
_FACTOR = 1.5
# Seconds: between the starts of two windows that are compared, and for which errors last.
_FURTHEST_APART = 7200.0
_LASTING = 3600.0
# GPS and GLONASS, as setout uses, with the ionosphere and the troposphere estimated.
_RTKLIB_OPTIONS = {
    "pos1-posmode": "static",
    "pos1-frequency": "2",
    "pos1-elmask": "15",
    "pos1-ionoopt": "est-stec",
    "pos1-tropopt": "est-ztd",
    "pos1-navsys": "5",
    "pos2-armode": "continuous",
    "pos2-gloarmode": "off",
    "pos2-arthres": "3",
    "out-solformat": "xyz",
    "ant2-postype": "rinexhead",
}


@dataclass(frozen=True, eq=False)
class Window:
    """A fixed window: its start and length in seconds, and its miss north, east and up in m."""

    start: float
    seconds: float
    miss: Floats
    found: Baseline


@dataclass(frozen=True, eq=False)
class Windows:
    """How many were `tried`, and the `fixed` ones. `axes` are north, east and up."""

    tried: int
    fixed: list[Window]
    axes: Floats

    @property
    def misses(self) -> Floats:
        return np.reshape([window.miss for window in self.fixed], (-1, 3))

    @property
    def worst_in_plan(self) -> float:
        return float(np.linalg.norm(self.misses[:, :2], axis=1).max(initial=0))

    def stated_over_scatter(self, axes: slice) -> float:
        """The plain figure. Errors that the windows share are stated, but add no scatter."""
        return _root_ratio(self._stated_variances, np.var(self.misses, axis=0, ddof=1), axes)

    def miss_over_stated(self, axes: slice) -> float:
        """This sees the shared errors too, and also the reference's own."""
        return _root_ratio(np.mean(self.misses**2, axis=0), self._stated_variances, axes)

    def expected_over_scatter(self, axes: slice) -> float:
        """How far apart the error model expects two windows to be, over how far they are."""
        expected, seen = self._squared_differences
        return _root_ratio(expected, seen, axes)

    @cached_property
    def _stated_variances(self) -> Floats:
        variances = [self._variances(window.found.covariance) for window in self.fixed]
        return np.asarray(np.mean(variances, axis=0))

    @cached_property
    def _squared_differences(self) -> tuple[Floats, Floats]:
        """Their sums, expected and seen, over windows of one length that share no epoch."""
        expected = np.zeros(3)
        seen = np.zeros(3)
        for early, late in combinations(self.fixed, 2):
            is_near = early.seconds <= late.start - early.start <= _FURTHEST_APART
            if early.seconds != late.seconds or not is_near:
                continue
            first = early.found.weighting
            second = late.found.weighting
            assert first is not None and second is not None
            a, b = (self._variances(own.covariance) for own in (first, second))
            expected += a + b - 2 * correlation(first, second, self.axes) * np.sqrt(a * b)
            seen += (late.miss - early.miss) ** 2
        return expected, seen

    def _variances(self, covariance: Floats | None) -> Floats:
        assert covariance is not None
        return np.diag(self.axes @ covariance @ self.axes.T)


def _root_ratio(above: Floats, below: Floats, axes: slice) -> float:
    return float(np.sqrt(above[axes].sum() / below[axes].sum()))


@dataclass(frozen=True, eq=False)
class RealPair:
    """Two sessions and the best known `vector` between their marks, geocentric, in metres."""

    base: Session
    rover: Session
    orbits: Orbits
    vector: Floats
    mark: Floats | None = None
    options: BaselineOptions = field(default_factory=BaselineOptions)

    def windows(self, minutes: int, step: int | None = None) -> Windows:
        """One starts every `step` minutes, or else where the last one ended."""
        axes = axes_at(np.array(self.base.position))
        first, last = self.rover.span
        seconds = 60 * minutes
        # The last window may be a minute short, or half of itself.
        end = last + min(61, seconds / 2) - seconds
        starts = np.arange(first, end, 60 * (step or minutes))
        fixed = []
        for start in starts:
            base, rover = (_cut(own, start, seconds) for own in (self.base, self.rover))
            found = solve_baseline(base, rover, self.orbits, self.options, self.mark)
            if found.status == "fixed":
                assert found.vector is not None
                fixed.append(Window(start, seconds, axes @ (found.vector - self.vector), found))
        return Windows(len(starts), fixed, axes)


def _cut(session: Session, start: float, seconds: float) -> Session:
    # Half a second allows for time tags that drift.
    times = session.origin + session.seconds + 0.5
    first, end = np.searchsorted(times, [start, start + seconds])
    systems = {}
    for name, own in session.systems.items():
        kept = (own.epoch >= first) & (own.epoch < end)
        systems[name] = replace(
            own,
            epoch=own.epoch[kept] - first,
            number=own.number[kept],
            values={code: column[kept] for code, column in own.values.items()},
            flags={code: column[kept] for code, column in own.flags.items()},
        )
    return replace(session, seconds=session.seconds[first:end], systems=systems)


def _read(*paths: Path) -> tuple[Session, Session, Orbits]:
    base, rover, navigation = (read_file(path).rinex for path in paths)
    assert isinstance(base, Session) and isinstance(rover, Session)
    return base, rover, Orbits([navigation])


def delft() -> RealPair:
    """35 km for a day. The antennas differ, so the vector's height is not established."""
    return RealPair(*_read(*_DELFT), np.array([-15777.277, 29800.014, 10351.898]))


def ebre() -> RealPair:
    """115 km at solar maximum. The vector is RTKLIB's float one, good to 15 mm in plan."""
    return RealPair(*_read(*_EBRE), np.array([-57670.768, 75277.255, 65557.421]))


def listed(name: str) -> RealPair:
    folder = _CORPUS / "rinex"
    case = json.loads((folder / "REFERENCE.json").read_text(encoding="utf-8"))["baselines"][name]
    vector = case["truth_vector_ecef_m"] or case["runs"]["G"]["vector_ecef_m"]
    antex = (read_file(path).rinex for path in (folder / "baselines" / name).glob("*.atx"))
    return RealPair(
        *_read(*(folder / case[key] for key in ("base", "rover", "nav"))),
        np.array(vector),
        np.array(case["base_ecef_m"]),
        BaselineOptions(antennas=antenna_models(antex)),
    )


def _window_figures() -> Iterator[Figure]:
    modelled = listed("pasaia_22km")
    day = delft()
    # Each pair, the minutes between its windows, and whether its height errors are all scatter.
    # Unlike antennas are out by the same in every window, which no scatter can show.
    pairs = {
        "1 m": (listed("mosaic_1m"), 1, False),
        "3 km": (listed("geonet_3km"), 5, True),
        "5 km": (listed("fujisawa_5km"), 1, False),
        "22 km": (modelled, 5, True),
        "22 km without ANTEX": (replace(modelled, options=BaselineOptions()), 5, False),
        "35 km": (day, None, False),
        "35 km as if its antennas were alike": (
            replace(day, rover=replace(day.rover, antenna=day.base.antenna)),
            None,
            True,
        ),
        "115 km": (ebre(), 5, True),
    }
    for name, (pair, step, has_height) in pairs.items():
        # Two of the pairs last only minutes.
        lengths = (1,) if step == 1 else _MINUTES
        parts = {minutes: pair.windows(minutes, step) for minutes in lengths}
        counts = ", ".join(
            f"{minutes} min {len(part.fixed)}/{part.tried}"
            for minutes, part in parts.items()
            if part.tried
        )
        every = Windows(
            sum(part.tried for part in parts.values()),
            [window for part in parts.values() for window in part.fixed],
            axes_at(np.array(pair.base.position)),
        )
        yield Figure(f"{name}, worst fix in plan, mm", 1000 * every.worst_in_plan, 40, counts)
        directions = {"plan": slice(2)} | ({"height": slice(2, 3)} if has_height else {})
        for direction, axes in directions.items():
            yield from _error_figures(f"{name}, in {direction}", every, axes)


def _error_figures(what: str, windows: Windows, axes: slice) -> Iterator[Figure]:
    """The stated errors against the scatter, both ways, and against the outside reference."""
    reference = f"miss from the reference / stated error {windows.miss_over_stated(axes):.2f}"
    starts = [window.start for window in windows.fixed]
    if np.ptp(starts) < min(window.seconds for window in windows.fixed):
        print(f"  {what}: no two fixes are independent, so they have no scatter; {reference}")
        return
    plain = windows.stated_over_scatter(axes)
    yield Figure(f"{what}, scatter / stated error", 1 / plain, _FACTOR, reference)
    # Only over hours do the lasting errors change enough to show in the plain scatter.
    if np.ptp(starts) > _LASTING:
        yield Figure(f"{what}, stated error / scatter", plain, _FACTOR)
    factor = windows.expected_over_scatter(axes)
    sides = "expected / seen" if factor > 1 else "seen / expected"
    detail = f"stated error / scatter {plain:.2f}"
    yield Figure(f"{what}, windows' differences, {sides}", max(factor, 1 / factor), _FACTOR, detail)


def _hourly_files(day: Path, scratch: Path) -> list[Path]:
    """A RINEX 2 day of 1 January 2021 as a file for each hour."""
    header, *epochs = re.split(rb"(?m)^(?= 21 [ 0]1 [ 0]1 )", hatanaka.decompress(day))
    paths = [scratch / f"{day.name[:4]}{hour:02}.obs" for hour in range(24)]
    for hour, path in enumerate(paths):
        path.write_bytes(header + b"".join(e for e in epochs if int(e[10:12]) == hour))
    return paths


def _beside_rtklib(scratch: Path) -> Iterator[Figure]:
    """Both programs read the same hourly files and the day's navigation file, and solve them."""
    navigation = scratch / "day.nav"
    navigation.write_bytes(hatanaka.decompress(_DELFT[2]))
    options = scratch / "options.conf"
    options.write_text("".join(f"{key}={value}\n" for key, value in _RTKLIB_OPTIONS.items()))
    solution = scratch / "out.pos"
    our_fixes = their_fixes = 0
    our_seconds = their_seconds = 0.0
    for base, rover in zip(*(_hourly_files(day, scratch) for day in _DELFT[:2]), strict=True):
        start = time.perf_counter()
        found = solve_baseline(*_read(base, rover, navigation), BaselineOptions())
        our_seconds += time.perf_counter() - start
        our_fixes += found.status == "fixed"
        command = "rnx2rtkp", "-k", options, "-o", solution, rover, base, navigation
        their_seconds += process_cost(*command, repeats=1).seconds
        # The last epoch's line has the date, the time, X, Y and Z, and then 1 for a fix.
        their_fixes += solution.read_text(encoding="utf-8").splitlines()[-1].split()[5] == "1"
    detail = f"rnx2rtkp fixes {their_fixes}"
    yield Figure("35 km, hours fixed", our_fixes, their_fixes + 1, detail, at_least=True)
    yield ratio("35 km, 24 hours / rnx2rtkp", our_seconds, their_seconds, 1)


def measure(scratch: Path) -> Iterator[Figure]:
    if not _DELFT[0].is_file():
        print("  skipped: it needs ../shared/corpus")
        return
    if shutil.which("rnx2rtkp"):
        yield from _beside_rtklib(scratch)
    else:
        print("  skipped beside rnx2rtkp: it is not installed (Debian's rtklib package)")
    yield from _window_figures()
