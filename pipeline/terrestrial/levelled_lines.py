"""Levelled lines cut into sections between junctions, and the marks along them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.geodesy import repeats
from pipeline.network.graph import Graph
from pipeline.network.levelling import line_sigmas
from pipeline.network.snooping import GRAVE
from pipeline.site.peg_moves import before_last_move
from pipeline.terrestrial.level_junctions import find_junctions
from pipeline.terrestrial.relevelled_pegs import STAFF_ON_PEG
from schemas.norms import LevellingClass
from schemas.problems import Problem, info, listing, warning
from schemas.result_tables import PEG_MEASUREMENTS
from schemas.tables import LEVELS, Row, floats, rows_of, texts
from schemas.units import millimetres

# Metres. Readings of one mark agree if they are this near, whatever the class.
_ALWAYS_AGREES = 0.002


@dataclass(frozen=True, eq=False)
class Sections:
    """`lines` has a row for each section, and `setups` the table of its set-ups, if it has any."""

    lines: pd.DataFrame
    setups: list[pd.DataFrame]

    @property
    def ends(self) -> list[str]:
        return list(dict.fromkeys([*self.lines["from"], *self.lines["to"]]))


@dataclass(frozen=True, eq=False)
class LevelledMarks:
    """`sights` has every turning point and intermediate sight, and `means` each name once.

    `pegs` has a row of `PEG_MEASUREMENTS` for each reading of a peg.
    """

    sights: list[Row]
    means: pd.DataFrame
    problems: list[Problem]
    pegs: pd.DataFrame
    # Those of the problems that tell of a check sight that missed by over ten sigma.
    gross: list[Problem] = field(default_factory=list)


def level_sections(
    levels: pd.DataFrame, setups: pd.DataFrame, benchmarks: Collection[str]
) -> Sections:
    """Lines cut where they pass a benchmark or meet another line."""
    whole = list(rows_of(levels[levels["dh"].notna()]))
    by_line = dict(iter(setups.groupby(["file", "run_line"]))) if len(setups) else {}
    chains = [None if line["flaw"] else by_line.get((line["file"], line["line"])) for line in whole]
    junctions, links = find_junctions(whole, chains, benchmarks)
    lines: list[Row] = []
    members: list[pd.DataFrame] = []
    for line, own in zip(whole, chains, strict=True):
        if own is None or own["intermediate"].all():
            lines.append(line)
            members.append(setups[:0])
            continue
        is_end = (own["to"].isin(junctions) & ~own["intermediate"]).to_numpy()
        first = len(lines)
        for _, part in own.groupby(np.cumsum(is_end) - is_end):
            if part["intermediate"].all():
                members[-1] = pd.concat([members[-1], part])
            else:
                lines.append(line | _section(part[~part["intermediate"]]))
                members.append(part)
        lines[first]["from"] = line["from"]
        lines[-1]["to"] = line["to"]
        if links:
            for spur in _spurs(lines[first:], members[first:], links):
                lines.append(line | spur)
                members.append(setups[:0])
    orders = [line.pop("order") for line in lines]
    return Sections(LEVELS.from_rows(lines).assign(order=np.array(orders, dtype=np.int64)), members)


def _section(chain: pd.DataFrame) -> Row:
    return {
        "from": chain["from"].iloc[0],
        "to": chain["to"].iloc[-1],
        "dh": chain["dh"].sum(),
        "setups": len(chain),
        "length": chain["length"].sum(skipna=False),
        "line": int(chain["line"].iloc[0]),
    }


def _spurs(
    sections: list[Row], members: list[pd.DataFrame], links: Collection[tuple[str, int]]
) -> list[Row]:
    """A section to each intermediate sight that ties the line, from the junction before it."""
    spurs = []
    junctions: dict[str, float] = {}
    for section, own in zip(sections, members, strict=True):
        chain = own[~own["intermediate"]]
        start = float(chain["height"].iloc[0] - chain["dh"].iloc[0])
        junctions |= {section["to"]: start + section["dh"], section["from"]: start}
        for sight in rows_of(own[own["intermediate"]]):
            if (sight["file"], sight["line"]) in links:
                origin = sight["from"] if sight["from"] in junctions else section["from"]
                spurs.append(
                    {key: sight[key] for key in ("to", "length", "line")}
                    | {"from": origin, "dh": sight["height"] - junctions[origin], "setups": 1}
                )
    return spurs


def assumed_benchmarks(sections: Sections) -> tuple[dict[str, float], Problem]:
    """With none given: the first point of each separate part, at the level's own height or zero."""
    starts = texts(sections.lines, "from")
    graph = Graph(list(zip(starts, texts(sections.lines, "to"), strict=True)))
    heights = {}
    reached = set[object]()
    for name, own in zip(starts, sections.setups, strict=True):
        if name not in reached:
            reached |= {name, *(node for node, *_ in graph.reach(name))}
            start = float(own["height"].iloc[0] - own["dh"].iloc[0]) if len(own) else 0.0
            heights[name] = round(float(np.nan_to_num(start)), 5) + 0.0
    held = listing([f"{name} = {height:g}" for name, height in heights.items()])
    message = (
        f"No benchmark was given, so the heights start from {held}, as the level had them or from "
        "zero. Add --fixed NAME=HEIGHT."
    )
    return heights, warning("heights_assumed", message)


def marks_along(
    sections: Sections,
    heights: Mapping[str, float],
    left_out: Collection[tuple[str, int]],
    norm: LevellingClass,
    pegs: Collection[str] = (),
) -> LevelledMarks:
    """From the known and adjusted `heights`, along each section that is not `left_out`."""
    rows = []
    ends = []
    sigmas = line_sigmas(sections.lines, norm).tolist()
    for section, own, sigma in zip(rows_of(sections.lines), sections.setups, sigmas, strict=True):
        if (section["file"], section["line"]) in left_out:
            continue
        if len(own):
            rows += [row | {"sigma": sigma} for row in _along(section, own, heights)]
        source = {key: section[key] for key in ("file", "line", "order")}
        ends += [
            {"name": name, "height": heights[name], "sigma": sigma, **source}
            for name in (section["from"], section["to"])
            if name in pegs and name in heights
        ]
    columns = ["name", "height", "file", "line", "sigma", "intermediate", "order"]
    table = pd.DataFrame(rows, columns=columns)
    table = table.astype({"height": float, "sigma": float, "intermediate": bool, "order": np.int64})
    named = table[table["name"] != ""]
    # Turning points are numbered anew in every line, so a bare number on one is not a peg's.
    is_number = named["name"].map(str.isdigit).astype(bool)
    is_peg = named["name"].isin(pegs) & (named["intermediate"] | ~is_number)
    readings = _of_pegs([*rows_of(named[is_peg].drop(columns="intermediate")), *ends])
    is_known = named["name"].isin(list(heights))
    is_current = ~named.index.isin(_before_moves(named[is_peg]))
    marks = named.assign(intermediate=named["intermediate"] | is_peg)[~is_known & is_current]
    means, problems = _means(marks.reset_index(drop=True))
    checks = named[is_known & named["intermediate"] & ~is_peg]
    missed = _against_known(checks, heights)
    misses = np.abs(floats(checks, "height") - checks["name"].map(heights).to_numpy(dtype=float))
    gross = missed if (misses > GRAVE * floats(checks, "sigma")).any() else []
    sights = rows_of(table[["name", "height", "file", "line"]])
    return LevelledMarks(sights, means.drop(columns="order"), problems + missed, readings, gross)


def _of_pegs(readings: list[Row]) -> pd.DataFrame:
    rows = [
        {key: value for key, value in row.items() if key != "sigma"}
        | {"sd_height": row["sigma"], "sd_level": math.hypot(row["sigma"], STAFF_ON_PEG)}
        for row in readings
    ]
    return PEG_MEASUREMENTS.from_rows(
        rows, source="level", frame="level", sd_level_frame=0.0, sd_level_control=0.0
    )


def _before_moves(readings: pd.DataFrame) -> "pd.Index[int]":
    is_earlier = before_last_move(
        floats(readings, ["height"]),
        floats(readings, "sigma"),
        pd.factorize(readings["name"])[0],
        readings["order"].to_numpy(),
    )
    return readings.index[is_earlier]


def _along(section: Row, setups: pd.DataFrame, heights: Mapping[str, float]) -> list[Row]:
    """The section's correction is shared equally among its set-ups."""
    start = heights.get(section["from"], math.nan)
    end = heights.get(section["to"], math.nan)
    if math.isnan(start + end):
        return []
    share = (end - start - section["dh"]) / section["setups"]
    reached = start
    passed = {section["from"]: start}
    rows = []
    for setup in rows_of(setups):
        if setup["intermediate"]:
            height = passed.get(setup["from"], reached) + setup["dh"]
        else:
            height = reached = passed[setup["to"]] = reached + share + setup["dh"]
        if setup["intermediate"] or setup["to"] != section["to"]:
            source = {key: setup[key] for key in ("file", "line", "intermediate")}
            source["order"] = setup.get("order", section["order"])
            rows.append({"name": setup["to"], "height": height, **source})
    return rows


def _means(sights: pd.DataFrame) -> tuple[pd.DataFrame, list[Problem]]:
    """A mark's readings are meaned where most of them agree. Otherwise it gets no height."""
    if sights.empty:
        return sights.assign(sd_height=math.nan, records=0), []
    group = pd.factorize(sights["name"])[0].astype(np.int64)
    heights = floats(sights, ["height"])
    sigmas = floats(sights, "sigma")
    found = repeats.disagreement(heights, sigmas, group, _ALWAYS_AGREES)
    used = repeats.majority(found, group, np.ones(len(group), dtype=bool))
    mean, sd = repeats.weighted_means(heights, sigmas, group, used)
    is_mark = repeats.total(group, sights["intermediate"].to_numpy()) > 0
    means = sights.iloc[repeats.first_rows(group)].assign(
        height=mean[:, 0],
        sd_height=sd,
        records=repeats.total(group, used).astype(np.int64),
        intermediate=is_mark,
    )
    apart = sights.assign(gap=found.distance)[found.apart]
    problems = []
    if len(marks := apart[is_mark[group][found.apart]]):
        message = (
            f"The readings of {_gaps(marks)} disagree. Only a majority is used, and without one "
            "the mark has no height. Relevel it, or give another mark its own name."
        )
        problems.append(_about(marks, warning("conflict", message)))
    if len(turning := apart[~is_mark[group][found.apart]]):
        message = (
            f"Turning points {listing(list(turning['name'].unique()))} are at other heights in "
            "other lines, so they were taken as different points, and are listed only line by line."
        )
        problems.append(_about(turning, info("turning_points_reused", message)))
    return means[means["height"].notna()].reset_index(drop=True), problems


def _against_known(sights: pd.DataFrame, heights: Mapping[str, float]) -> list[Problem]:
    """An intermediate sight to a benchmark or a junction only checks it."""
    known = sights["name"].map(heights).to_numpy(dtype=float)
    pairs = np.concatenate([known, floats(sights, "height")], dtype=np.float64)[:, None]
    group = np.tile(np.arange(len(sights)), 2)
    found = repeats.disagreement(pairs, np.tile(floats(sights, "sigma"), 2), group, _ALWAYS_AGREES)
    apart = sights.assign(gap=np.abs(sights["height"] - known))[
        repeats.total(group, found.apart) > 0
    ]
    if apart.empty:
        return []
    message = (
        f"An intermediate sight misses the known or adjusted height of {_gaps(apart)}, and was not "
        "used. Check that mark, and its name."
    )
    return [_about(apart, warning("conflict", message))]


def _gaps(sights: pd.DataFrame) -> str:
    worst = sights.groupby("name", sort=False)["gap"].max()
    return listing([f"{name} (by {millimetres(gap)})" for name, gap in worst.items()])


def _about(sights: pd.DataFrame, problem: Problem) -> Problem:
    first = rows_of(sights[:1])[0]
    return problem.model_copy(
        update={"file": first["file"], "line": first["line"], "point": first["name"]}
    )
