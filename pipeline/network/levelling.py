"""A levelling network: its loops, the lines that hold blunders, and its heights."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np
import pandas as pd

from pipeline.network.adjustment import Adjustment, adjust, solve
from pipeline.network.builder import build_network
from pipeline.network.graph import Edge, Graph, Path, nodes_of, outline, short_cycles
from schemas.network import NETWORK_POINTS, OBSERVATIONS, Network
from schemas.norms import SIGMAS, LevellingClass
from schemas.problems import InputError, Problem, error, listing, warning
from schemas.tables import Floats, Row, floats, rows_of
from schemas.units import millimetres

_PROBABLE_ERROR = 0.6745
# Outer loops multiply without end, and the long ones detect little.
_MOST_OUTER_LOOPS = 2_000


@dataclass(frozen=True, eq=False)
class Levelled:
    # None where no sound line is left.
    adjustment: Adjustment | None
    loops: list[Row]
    suspects: list[Row]
    problems: list[Problem]


def detectable_interval(setups: float, blunders: int = 1) -> tuple[float, float]:
    """In errors of one set-up: a loop misses blunders whose sum is below, and finds those above.

    With n set-ups and m blunders they are 2 sqrt(n) -/+ 0.6745 sqrt(n - m): the loop's limit, less
    and plus the probable error of its sound set-ups.

    >>> [round(end, 2) for end in detectable_interval(10)]
    [4.3, 8.35]
    """
    limit = SIGMAS * math.sqrt(setups)
    noise = _PROBABLE_ERROR * math.sqrt(max(setups - blunders, 0))
    return limit - noise, limit + noise


def line_sigmas(lines: pd.DataFrame, norm: LevellingClass) -> Floats:
    """By set-ups where both the class and the line have them, else by length."""
    setups = np.where(lines["setups"] > 0, lines["setups"], np.nan)
    by_setups = (norm.setup_error or math.nan) * np.sqrt(setups)
    by_length = (norm.km_error or math.nan) * np.sqrt(floats(lines, "length") / 1000)
    sigmas = np.where(np.isnan(by_setups), by_length, by_setups)
    for row in rows_of(lines[~(sigmas > 0)][:1]):
        message = (
            f"The line {row['from']}-{row['to']} gives no set-ups or length that its error can be "
            "taken from. Add setups or length_km, or choose another class."
        )
        raise InputError("bad_sigma", message, row["file"], row["line"])
    return sigmas


def level_observations(lines: pd.DataFrame, norm: LevellingClass) -> pd.DataFrame:
    kept = [key for key in ("from", "to", "file", "line", "time", "order") if key in lines]
    columns = {key: lines[key].to_numpy() for key in kept}
    return OBSERVATIONS.from_columns(
        len(lines), kind="dh", value=floats(lines, "dh"), sigma=line_sigmas(lines, norm), **columns
    )


def level(lines: pd.DataFrame, fixed: Mapping[str, float], norm: LevellingClass) -> Levelled:
    lines = lines.reset_index(drop=True)
    held = {name: np.array([math.nan, math.nan, height]) for name, height in fixed.items()}
    network = build_network(Network(NETWORK_POINTS.empty(), level_observations(lines, norm)), held)
    loops = level_loops(lines, fixed, norm)
    adjustment = adjust(network, reject=True, trust_sigmas=True)
    suspects, problems = suspect_lines(adjustment.blunders, lines)
    # Of lines that cannot be told apart, none may be leant on.
    doubtful = [row for blunder in adjustment.blunders for row in blunder["rows"]]
    if len(doubtful) > len(adjustment.blunders):
        sound = network.without(np.isin(np.arange(len(lines)), doubtful))
        try:
            adjustment = solve(sound)
        except InputError:
            return Levelled(None, loops, suspects, problems)
    problems += [*adjustment.network_problems, *adjustment.test.problems]
    return Levelled(adjustment, loops, suspects, problems)


def suspect_lines(blunders: Sequence[Row], lines: pd.DataFrame) -> tuple[list[Row], list[Problem]]:
    suspects, problems = [], []
    for blunder in blunders:
        rows = rows_of(lines.loc[blunder["rows"]])
        found = [
            {key: row[key] for key in ("from", "to", "file", "line")} | {"size": size}
            for row, size in zip(rows, blunder["sizes"], strict=True)
        ]
        is_named = [
            at == 0 or label in blunder["equals"] for at, label in enumerate(blunder["rows"])
        ]
        others = [line for line, named in zip(found, is_named, strict=True) if not named]
        suspects += [
            line | {"certain": len(rows) == 1, "alternatives": others}
            for line in compress(found, is_named)
        ]
        names = listing([f"{row['from']}-{row['to']}" for row in rows])
        message = (
            f"The line {names} holds a blunder of {millimetres(blunder['size'])}, and was left "
            "out. Relevel it."
            if len(rows) == 1
            else (
                f"One of the lines {names} holds a blunder of {millimetres(abs(blunder['size']))}, "
                "and no loop tells them apart. Relevel them; check the benchmarks too."
            )
        )
        problems.append(error("level_blunder", message, rows[0]["file"], rows[0]["line"]))
    return suspects, problems


def level_loops(lines: pd.DataFrame, fixed: Mapping[str, float], norm: LevellingClass) -> list[Row]:
    """The smallest loops, those around two neighbours or all, and lines between benchmarks."""
    edges: list[Edge] = list(zip(lines["from"].tolist(), lines["to"].tolist(), strict=True))
    inner = short_cycles(edges)
    paths = {
        "inner": inner,
        "outer": _outer_loops(inner, edges),
        "benchmarks": _between(list(fixed), edges),
    }
    rise = floats(lines, "dh")
    variance = line_sigmas(lines, norm) ** 2
    length = floats(lines, "length")
    setups = np.where(lines["setups"] > 0, lines["setups"], np.nan)
    loops = []
    for kind, found in paths.items():
        for path in found:
            rows, signs = np.array(path).T
            names = list(map(str, nodes_of(path, edges)))
            known_rise = fixed[names[-1]] - fixed[names[0]] if kind == "benchmarks" else 0.0
            misclosure = float(signs @ rise[rows]) - known_rise
            sigma = math.sqrt(variance[rows].sum())
            count = float(setups[rows].sum())
            metres = float(length[rows].sum())
            by_length = norm.km_limit is not None and (
                norm.setup_error is None or math.isnan(count)
            )
            limit = (norm.km_limit or 0) * math.sqrt(metres / 1000) if by_length else SIGMAS * sigma
            # With no count of set-ups, the blunder's own is a negligible share of the noise.
            low, high = detectable_interval(count) if count > 0 else detectable_interval(1, 0)
            noise = (high - low) / 2 * sigma / math.sqrt(count if count > 0 else 1)
            loops.append(
                {
                    "kind": kind,
                    "points": names,
                    "setups": int(count) if count > 0 else None,
                    "length": metres if metres > 0 else None,
                    "misclosure": misclosure,
                    "limit": limit,
                    "passed": abs(misclosure) <= limit,
                    "detectable": [limit - noise, limit + noise],
                }
            )
    return loops


def _outer_loops(inner: list[Path], edges: list[Edge]) -> list[Path]:
    through = defaultdict(list)
    for number, cycle in enumerate(inner):
        for index, _ in cycle:
            through[index].append(number)
    pairs = dict.fromkeys(
        pair for numbers in through.values() for pair in combinations(numbers[:4], 2)
    )
    groups = [[inner[a], inner[b]] for a, b in list(pairs)[:_MOST_OUTER_LOOPS]]
    found = (outline(group, edges) for group in [*groups, *([inner] if len(inner) > 2 else [])])
    return list({frozenset(index for index, _ in loop): loop for loop in found if loop}.values())


def _between(benchmarks: list[str], edges: list[Edge]) -> list[Path]:
    graph = Graph(edges)
    return [
        path
        for count, name in enumerate(benchmarks)
        if count and (path := graph.path(name, *benchmarks[:count]))
    ]


def loop_problems(loops: Sequence[Row], is_tolerance: bool) -> list[Problem]:
    """One sound loop in twenty exceeds two sigma, so it is an error only against a named class."""
    failed = [loop for loop in loops if not loop["passed"]]
    shown = [
        f"{listing(loop['points'], 6)} by {millimetres(loop['misclosure'])} (limit "
        f"{millimetres(loop['limit'])})"
        for loop in failed[:3]
    ]
    message = (
        f"{len(failed):,} of {len(loops):,} levelling loops misclose: {'; '.join(shown)}. Relevel "
        "any line that is named, or else those that the loops share."
    )
    return [(error if is_tolerance else warning)("level_misclosure", message)] if failed else []
