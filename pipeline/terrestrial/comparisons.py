"""The total station against what else is known: GNSS lines and angles, benchmarks, base lines."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.plane import SitePlane
from pipeline.network.instrument import Instrument
from pipeline.site.control import ControlRegister
from pipeline.site.scale import ground_lengths, scale_of_plane
from pipeline.terrestrial.chain import Placed
from pipeline.terrestrial.known_points import Backsights, KnownPoint, gnss_points
from pipeline.terrestrial.setups import Setup
from schemas.network import Scale
from schemas.problems import Problem, error, listing, warning
from schemas.result_tables import COMPARISONS
from schemas.results import TotalStationResult, TraverseResult
from schemas.settings import BaseLine
from schemas.tables import Row, floats, rows_of, texts
from schemas.units import ARCSECOND, millimetres
from schemas.verdicts import PASS, judge

_SIGMAS = 3.0
# Metres. A shorter sight has no direction to compare.
_SHORTEST_ARM = 0.1
_MOST_LISTED = 20


def compare(
    placed: Placed,
    marks: pd.DataFrame,
    plane: SitePlane | None,
    instrument: Instrument,
    pegs: Collection[str],
) -> tuple[pd.DataFrame, list[Problem]]:
    """Every line and angle that both measured, on the ground, so that no calibration enters.

    One that ends on a peg gets no warning: the peg may have been moved, and has its own check.
    """
    if plane is None or marks.empty:
        return COMPARISONS.empty(), []
    heights = marks["ellipsoid_height"].to_numpy(dtype=float)
    on_plane = plane.project(floats(marks, "latitude"), floats(marks, "longitude"))
    places = dict(zip(texts(marks, "name"), np.column_stack([on_plane, heights]), strict=True))
    against = _AgainstGnss(gnss_points(marks, places), scale_of_plane(plane), instrument)
    placements = placed.placements
    rows = []
    problems = []
    for setup in placed.setups:
        seen = Backsights.among(placed.sights[setup.number], against.gnss.get)
        base_line = placements[setup.number].base_line if setup.number in placements else None
        for row in against.rows(setup, seen[np.argsort(seen.sights.direction)], base_line):
            rows.append(row | {"file": setup.file})
            if base_line == (row["from"], row["to"]) and "gnss" in row and not row["passed"]:
                message = (
                    f"{setup.title}: the base line {_difference(row)}. Remeasure it before setting "
                    "out from it."
                )
                problems.append(error("base_line_length", message, setup.file, row["line"]))
    table = COMPARISONS.from_rows(rows)
    is_to_peg = table[["from", "to"]].isin(list(pegs)).any(axis=1)
    for row in rows_of(table[~table["passed"] & ~is_to_peg])[:_MOST_LISTED]:
        message = (
            f"The {'angle' if row['at'] else 'line'} {_difference(row)}. Check the marks and the "
            "prism constant."
        )
        problems.append(warning("gnss_disagrees", message, row["file"], row["line"]))
    return table, problems


def _difference(row: Row) -> str:
    if row.get("at"):
        size, limit = (f'{row[key] / ARCSECOND:.0f}"' for key in ("delta_angle", "limit_angle"))
        return (
            f"at {row['at']} from {row['from']} to {row['to']} differs from GNSS by {size}, over "
            f"the limit of {limit}"
        )
    size, limit = (millimetres(row[key]) for key in ("difference", "limit"))
    return f"{row['from']}-{row['to']} differs from GNSS by {size}, over the limit of {limit}"


class _AgainstGnss:
    def __init__(
        self, gnss: Mapping[str, KnownPoint], scale: Scale, instrument: Instrument
    ) -> None:
        self.gnss = gnss
        self.scale = scale
        self.instrument = instrument

    def rows(
        self, setup: Setup, seen: Backsights, base_line: tuple[str, str] | None
    ) -> Iterator[Row]:
        """`seen` are its sights to GNSS points, in order of direction."""
        ranged = seen[seen.has_distance]
        if setup.name in self.gnss:
            yield from self._from_station(setup.name, ranged)
            yield from self._angles(setup.name, seen)
        else:
            yield from self._between_targets(ranged, base_line)

    def _from_station(self, station: str, ranged: Backsights) -> Iterator[Row]:
        sights = ranged.sights
        errors = self.instrument.along(sights.horizontal)
        for name, length, sd, line in zip(
            ranged.names, sights.horizontal, errors, sights.line, strict=True
        ):
            yield self._line(station, name, float(length), float(sd), int(line))

    def _between_targets(
        self, ranged: Backsights, base_line: tuple[str, str] | None
    ) -> Iterator[Row]:
        index_of = {name: index for index, name in enumerate(ranged.names)}
        wanted = [*pairwise(index_of), *([base_line] if base_line else [])]
        for start, end in {frozenset(pair): pair for pair in wanted}.values():
            if start in index_of and end in index_of:
                ends = ranged.sights[np.array([index_of[start], index_of[end]])]
                bearing, length = inverse(*direct([0, 0], ends.direction, ends.horizontal))
                parts = (
                    self.instrument.along(ends.horizontal) * np.cos(ends.direction - bearing),
                    self.instrument.across(ends.horizontal) * np.sin(ends.direction - bearing),
                )
                yield self._line(
                    start, end, float(length), float(np.linalg.norm(parts)), int(ends.line[1])
                )

    def _line(self, start: str, end: str, length: float, sd: float, line: int) -> Row:
        first, second = self.gnss[start], self.gnss[end]
        by_gnss = float(ground_lengths(self.scale, first.place, second.place)[0])
        limit = _SIGMAS * math.hypot(sd, first.sd, second.sd)
        return {
            "from": start,
            "to": end,
            "total_station": length,
            "gnss": by_gnss,
            "difference": length - by_gnss,
            "limit": limit,
            "passed": judge(length - by_gnss, limit) == PASS,
            "line": line,
        }

    def _angles(self, at: str, seen: Backsights) -> Iterator[Row]:
        station = self.gnss[at]
        for back in range(len(seen) - 1):
            arms = seen[back : back + 2]
            bearings, lengths = inverse(station.place[:2], arms.places[:, :2])
            if lengths.min() < _SHORTEST_ARM or arms.names[0] == arms.names[1]:
                continue
            angle = float(arms.sights.direction[1] - arms.sights.direction[0])
            by_gnss = float(wrap_positive(bearings[1] - bearings[0]))
            of_ends = np.hypot(self.instrument.across(lengths), arms.sd) / lengths
            of_station = station.sd * math.dist(*arms.places[:, :2]) / lengths.prod()
            limit = _SIGMAS * math.hypot(*of_ends, of_station)
            difference = float(wrap_signed(angle - by_gnss))
            yield {
                "at": at,
                "from": arms.names[0],
                "to": arms.names[1],
                "angle": angle,
                "gnss_angle": by_gnss,
                "delta_angle": difference,
                "limit_angle": limit,
                "passed": judge(difference, limit) == PASS,
                "line": int(arms.sights.line[1]),
            }


def summary(
    placed: Placed, shots: int, traverses: list[TraverseResult], comparisons: pd.DataFrame
) -> TotalStationResult | None:
    if not placed.setups:
        return None
    return TotalStationResult(
        setups=len(placed.setups),
        placed=len(placed.stationed),
        shots=shots,
        traverses=traverses,
        line_rms=math.sqrt((comparisons["difference"] ** 2).mean()),
        angle_rms=math.degrees(math.sqrt((comparisons["delta_angle"] ** 2).mean())),
    )


def against_benchmarks(
    single: pd.DataFrame, control: ControlRegister, tolerance: float
) -> list[Problem]:
    """For points in an instrument's own coordinates, whose heights no benchmark has fixed."""
    gaps = (single["height"] - single["name"].map(control.heights()).astype(float)).abs()
    return [
        warning(
            "benchmark_differs",
            f"The total station's height of benchmark {row['name']} is {millimetres(row['gap'])} "
            "from the listed one, so its heights are not on that datum. List a station and its "
            "backsight in the control.",
            row["file"],
            row["line"],
            point=row["name"],
        )
        for row in rows_of(single.assign(gap=gaps)[gaps > tolerance][:1])
    ]


def mixed_base_lines(placed: Placed, declared: Sequence[BaseLine]) -> list[Problem]:
    """A free station on just two points stands on a base line, whether or not it is declared."""
    structures = {frozenset((line.start, line.end)): line.structure for line in declared}
    in_use: dict[str, dict[frozenset[str], Setup]] = defaultdict(dict)
    for number, placement in placed.placements.items():
        if placement.method in ("base line", "resection") and len(placement.backsights) == 2:
            ends = frozenset(placement.backsights)
            in_use[structures.get(ends, "")].setdefault(ends, placed.setups[number])
    problems = []
    for structure, lines in in_use.items():
        if len(lines) > 1:
            last = [*lines.values()][-1]
            message = (
                f"Free stations{f' of {structure}' if structure else ''} stand on different base "
                f"lines ({listing(['-'.join(sorted(ends)) for ends in lines])}), which can put "
                "their points 5-7 mm apart. Keep to one for each structure, and name the "
                "structures in [[base_line]]."
            )
            problems.append(warning("base_lines_mixed", message, last.file, last.line))
    return problems
