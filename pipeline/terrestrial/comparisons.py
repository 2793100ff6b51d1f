"""Total station against GNSS, wherever both saw a line or an angle; and base lines."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_positive, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.terrestrial.model import Instrument, Known, Placement, Setup, Sight
from schemas.problems import Problem, error, listing, warning
from schemas.result_tables import COMPARISONS
from schemas.settings import BaseLine
from schemas.tables import Row, rows_of
from schemas.units import ARCSECOND, millimetres

_SIGMAS = 3.0
_MOST_LISTED = 20


def compare(
    setups: Sequence[Setup],
    placements: Mapping[Setup, Placement],
    gnss: Mapping[str, Known],
    instrument: Instrument,
) -> tuple[pd.DataFrame, list[Problem]]:
    """`gnss` holds places on the ground plane, so that no scale enters."""
    rows, problems = [], []
    for setup in setups:
        placement = placements.get(setup)
        base_line = placement.base_line if placement else None
        for row in _of_setup(setup, gnss, instrument, base_line):
            rows.append(row | {"file": setup.file})
            if base_line == (row["from"], row["to"]) and "gnss" in row and not row["passed"]:
                message = (
                    f"{setup.title}: the base line {_difference(row)}. Remeasure it before setting "
                    "out from it."
                )
                problems.append(error("base_line_length", message, setup.file, row["line"]))
    table = COMPARISONS.from_rows(rows)
    problems += [
        warning(
            "gnss_disagrees",
            f"The {'angle' if row['at'] else 'line'} {_difference(row)}. Check the marks and the "
            "prism constant.",
            row["file"],
            row["line"],
        )
        for row in rows_of(table[~table["passed"]])[:_MOST_LISTED]
    ]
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


def _of_setup(
    setup: Setup,
    gnss: Mapping[str, Known],
    instrument: Instrument,
    base_line: tuple[str, str] | None,
) -> Iterator[Row]:
    seen = sorted(
        (
            s
            for s in setup.sights
            if s.target in gnss and s.target != setup.name and math.isfinite(s.direction)
        ),
        key=lambda s: s.direction,
    )
    ranged = [sight for sight in seen if math.isfinite(sight.horizontal)]

    def line(start: str, end: str, length: float, sd: float, at_line: int) -> Row:
        other = float(inverse(gnss[start].place[:2], gnss[end].place[:2])[1])
        limit = _SIGMAS * math.hypot(sd, gnss[start].sd, gnss[end].sd)
        values = {
            "total_station": length,
            "gnss": other,
            "difference": length - other,
            "limit": limit,
        }
        return {
            "from": start,
            "to": end,
            **values,
            "passed": abs(length - other) <= limit,
            "line": at_line,
        }

    if setup.name in gnss:
        for sight in ranged:
            yield line(
                setup.name,
                sight.target,
                sight.horizontal,
                float(instrument.along(np.array(sight.horizontal))),
                sight.line,
            )
        yield from (
            row
            for back, fore in pairwise(seen)
            if (row := _angle(setup.name, back, fore, gnss, instrument))
        )
        return
    by_name = {sight.target: sight for sight in ranged}
    pairs = {
        frozenset(pair): pair for pair in [*pairwise(by_name), *([base_line] if base_line else [])]
    }
    for start, end in pairs.values():
        if start in by_name and end in by_name:
            direction, horizontal = np.array(
                [(by_name[n].direction, by_name[n].horizontal) for n in (start, end)]
            ).T
            bearing, length = map(float, inverse(*direct([0, 0], direction, horizontal)))
            parts = (
                instrument.along(horizontal) * np.cos(direction - bearing),
                instrument.across(horizontal) * np.sin(direction - bearing),
            )
            yield line(start, end, length, float(np.linalg.norm(parts)), by_name[end].line)


def _angle(
    at: str, back: Sight, fore: Sight, gnss: Mapping[str, Known], instrument: Instrument
) -> Row | None:
    ends = np.array([gnss[sight.target].place[:2] for sight in (back, fore)])
    bearings, lengths = inverse(gnss[at].place[:2], ends)
    if lengths.min() < 0.1 or back.target == fore.target:
        return None
    angle, other = fore.direction - back.direction, float(wrap_positive(bearings[1] - bearings[0]))
    sd_ends = (
        np.hypot(instrument.across(lengths), [gnss[sight.target].sd for sight in (back, fore)])
        / lengths
    )
    limit = _SIGMAS * math.hypot(*sd_ends, gnss[at].sd * math.dist(*ends) / lengths.prod())
    difference = float(wrap_signed(angle - other))
    values = {"angle": angle, "gnss_angle": other, "delta_angle": difference, "limit_angle": limit}
    return {
        "at": at,
        "from": back.target,
        "to": fore.target,
        **values,
        "passed": abs(difference) <= limit,
        "line": fore.line,
    }


def mixed_base_lines(
    placements: Mapping[Setup, Placement], declared: Sequence[BaseLine]
) -> list[Problem]:
    """A free station on just two points stands on a base line, whether or not it is declared."""
    structures = {frozenset((line.start, line.end)): line.structure for line in declared}
    in_use: dict[str, dict[frozenset[str], Setup]] = defaultdict(dict)
    for setup, placement in placements.items():
        if placement.method in ("base line", "resection") and len(placement.backsights) == 2:
            ends = frozenset(placement.backsights)
            in_use[structures.get(ends, "")].setdefault(ends, setup)
    return [
        warning(
            "base_lines_mixed",
            f"Free stations{f' of {structure}' if structure else ''} stand on different base lines "
            f"({listing(['-'.join(sorted(ends)) for ends in lines])}), which can put their points "
            "5-7 mm "
            "apart. Keep to one for each structure, and name the structures in [[base_line]].",
            last.file,
            last.line,
        )
        for structure, lines in in_use.items()
        if len(lines) > 1
        for last in [[*lines.values()][-1]]
    ]
