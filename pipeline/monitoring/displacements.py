"""Every later cycle against the first: displacements, rates, settlement, tilt and lean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.export.documents import json_rows
from pipeline.geodesy.fits import width_across
from pipeline.geodesy.height_fit import PLANE, fit_heights
from pipeline.monitoring.cycles import Cycle
from pipeline.monitoring.deformation import compare_epochs, lean
from schemas.network import COORDINATES
from schemas.problems import Problem, SettingsError, error, info, listing, warning
from schemas.tables import Row, floats, texts

_YEAR = 365.25
_KEYS = {"plan": ["north", "east"], "height": ["height"]}
_MOVES = [
    "name",
    "cycle",
    *COORDINATES,
    *(f"sd_{key}" for key in COORDINATES),
    "significance_plan",
    "significance_height",
]


@dataclass(frozen=True, eq=False)
class Monitored:
    """`moves` has a row for each mark in each later cycle."""

    moves: pd.DataFrame
    cycles: list[Row]
    problems: list[Problem]


def monitor(
    cycles: Sequence[Cycle],
    references: Sequence[str],
    risk: float,
    tower: tuple[list[str], list[str]] | None,
) -> Monitored:
    first, problems = cycles[0], [problem for cycle in cycles for problem in cycle.problems]
    places = _places(first)
    if absent := [
        name
        for name in [*references, *(name for ring in tower or () for name in ring)]
        if name not in places.index
    ]:
        raise SettingsError(
            "no_such_point",
            f"The first cycle has no {listing(absent)}. It has {listing(places.index.tolist())}.",
            first.file,
        )
    held = list(references) or (
        places.index.tolist() if any(cycle.is_free for cycle in cycles) else None
    )
    if not references:
        how = (
            "the marks that agree with each other were taken to be still"
            if held
            else "the coordinates were taken as they stand"
        )
        problems.append(
            (warning if held else info)("no_reference", f"No --reference was given, so {how}.")
        )
    tables = []
    summaries: list[Row] = [
        {
            "file": first.file,
            "date": first.day and first.day.isoformat(),
            "tower": _lean(places, tower),
        }
    ]
    for number, cycle in enumerate(cycles[1:], 2):
        table, stable = _against_first(first, cycle, held, risk, problems)
        table = table.assign(cycle=number, is_reference=table.index.isin(references))
        summaries.append(
            {
                "file": cycle.file,
                "date": cycle.day and cycle.day.isoformat(),
                "stable": stable,
                "moved": table.index[table["moved"]].tolist(),
            }
            | {
                "settlement": _settlement(table[~table["is_reference"]], places),
                "tower": _lean(
                    places + table[COORDINATES].fillna({"height": 0}).reindex(places.index), tower
                ),
            }
        )
        tables.append(table)
    if any(cycle.day is None for cycle in cycles):
        problems.append(
            info(
                "no_dates",
                "There are no rates, as not every cycle has a date. Add --date for each, or put "
                "YYYY-MM-DD in the names.",
            )
        )
    return Monitored(
        _with_rates(pd.concat(tables).rename_axis("name").reset_index(), cycles),
        summaries,
        problems,
    )


def _places(cycle: Cycle) -> pd.DataFrame:
    parts = [
        pd.DataFrame(epoch.values, epoch.names, _KEYS[part]) for part, epoch in cycle.parts.items()
    ]
    return pd.concat([pd.DataFrame(), *parts], axis=1).reindex(columns=COORDINATES)


def _against_first(
    first: Cycle, cycle: Cycle, references: list[str] | None, risk: float, problems: list[Problem]
) -> tuple[pd.DataFrame, dict[str, list[str] | None]]:
    """The risk is shared between plan and height, so that it holds for a mark as a whole."""
    shared = [
        part
        for part in first.parts
        if part in cycle.parts and set(first.parts[part].names) & set(cycle.parts[part].names)
    ]
    if not shared:
        raise SettingsError(
            "no_common_marks",
            "This cycle shares no mark with the first. Check the names.",
            cycle.file,
        )
    unmatched = [set(first.parts[part].names) ^ set(cycle.parts[part].names) for part in shared]
    if missing := sorted((set(_places(first).index) ^ set(_places(cycle).index)).union(*unmatched)):
        problems.append(
            warning(
                "marks_unmatched",
                "Not compared in plan or in height, being in only one of this cycle and the "
                f"first: {listing(missing)}.",
                cycle.file,
            )
        )
    parts, stable = [], {}
    for part in shared:
        found = compare_epochs(first.parts[part], cycle.parts[part], references, risk / len(shared))
        stable[part], keys = found.stable, _KEYS[part]
        significance = np.where(
            np.isin(found.names, found.stable or []),
            np.minimum(found.significance, 1),
            found.significance,
        )
        parts.append(
            pd.DataFrame(
                np.column_stack([found.shifts, found.sigmas, significance]),
                found.names,
                [*keys, *(f"sd_{key}" for key in keys), f"significance_{part}"],
            )
        )
        if found.stable is None:
            problems.append(
                error(
                    "no_stable_marks",
                    f"No two reference marks agree in {part}, so nothing can be said to have "
                    "moved. Add references, or check the stated errors.",
                    cycle.file,
                )
            )
        elif references is not None:
            if dropped := [
                name for name in references if name in found.names and name not in found.stable
            ]:
                problems.append(
                    warning(
                        "reference_moved",
                        f"{listing(dropped)} did not hold still in {part}, and did not serve as "
                        "reference.",
                        cycle.file,
                    )
                )
            if len(found.stable) < 3:
                problems.append(
                    warning(
                        "few_references",
                        f"Only {listing(found.stable)} hold the datum in {part}, so their own "
                        "movement could go unseen. Use three or more.",
                        cycle.file,
                    )
                )
    table = pd.concat(parts, axis=1).reindex(columns=_MOVES[2:]).astype(float)
    horizontal = np.hypot(table["north"], table["east"])
    return table.assign(
        horizontal=horizontal,
        azimuth=np.arctan2(table["east"], table["north"]) % math.tau,
        total=np.hypot(horizontal, table["height"]),
        settlement=-table["height"],
        moved=(table[["significance_plan", "significance_height"]] > 1).any(axis=1),
    ), stable


def _with_rates(moves: pd.DataFrame, cycles: Sequence[Cycle]) -> pd.DataFrame:
    """Metres a year: since the first cycle, and since the mark's previous one."""
    start = cycles[0].day
    years = (
        moves["cycle"]
        .map(
            {
                number: (cycle.day - start).days / _YEAR if cycle.day and start else math.nan
                for number, cycle in enumerate(cycles, 1)
            }
        )
        .astype(float)
    )
    steps = moves[COORDINATES].assign(years=years)
    steps = steps - steps.groupby(moves["name"]).shift(fill_value=0)
    return moves.assign(
        step_height=steps["height"],
        rate_horizontal=moves["horizontal"] / years,
        rate_height=moves["height"] / years,
        latest_rate_horizontal=np.hypot(steps["north"], steps["east"]) / steps["years"],
        latest_rate_height=steps["height"] / steps["years"],
    )


def _settlement(moves: pd.DataFrame, places: pd.DataFrame) -> Row | None:
    """Down is positive. `tilt` is the plane's slope, and `steepest` the worst between two marks."""
    settled = moves["settlement"].dropna()
    if settled.empty:
        return None
    found: Row = {
        "mean": float(settled.mean()),
        "largest": float(settled.max()),
        "least": float(settled.min()),
        "differential": float(settled.max() - settled.min()),
    }
    found |= dict.fromkeys(("tilt", "tilt_direction", "steepest"))
    placed = places.join(settled, how="inner").dropna(subset="north").reset_index(names="name")
    plan, down = floats(placed, ["north", "east"]), floats(placed, "settlement")
    if len(placed) > 1:
        spacing = np.linalg.norm(plan[:, None] - plan, axis=2)
        slopes = (down - down[:, None]) / np.where(spacing > 0.5, spacing, np.inf)
        high, low = np.unravel_index(slopes.argmax(), slopes.shape)
        found["steepest"] = {
            "from": texts(placed, "name")[high],
            "to": texts(placed, "name")[low],
            "tilt": float(slopes.max()),
        }
    if len(placed) > 2 and width_across(plan)[0] > 0.5:
        north, east = fit_heights(PLANE, plan, down).slope.tolist()
        found |= {
            "tilt": math.hypot(north, east),
            "tilt_direction": math.degrees(math.atan2(east, north)) % 360,
        }
    return found


def _lean(places: pd.DataFrame, tower: tuple[list[str], list[str]] | None) -> Row | None:
    if tower is None:
        return None
    bottom, top = (floats(places.loc[names], COORDINATES) for names in tower)
    if np.isnan(bottom[:, :2]).any() or np.isnan(top[:, :2]).any():
        return None
    return json_rows(pd.DataFrame([lean(bottom, top)]).rename(columns={"direction": "towards"}))[0]
