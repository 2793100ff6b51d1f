"""What has changed in the design since it was last issued."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from schemas.network import COORDINATES
from schemas.problems import Problem, counted, info, listing, warning
from schemas.result_tables import DESIGN_CHANGES
from schemas.results import DesignChangesResult
from schemas.tables import floats, texts
from schemas.units import millimetres

# Metres. The issued file is rounded to a tenth of a millimetre.
_UNMOVED = 0.0002


@dataclass(frozen=True, eq=False)
class Issue:
    """The design points that a run issued, with their names and coordinates."""

    run: int
    points: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Changes:
    table: pd.DataFrame = field(default_factory=DESIGN_CHANGES.empty)
    result: DesignChangesResult | None = None
    problems: list[Problem] = field(default_factory=list)


def design_changes(
    issued: pd.DataFrame,
    earlier: Sequence[Issue],
    measured: Collection[str],
    in_place: Collection[str],
) -> Changes:
    """Against the latest issue that differs, so that a second run says what the first did.

    `measured` names the pegs that have been staked, and `in_place` those that pass as they stand.
    """
    for issue in earlier:
        table = _differences(issue.points, issued)
        if len(table):
            is_staked = table["name"].isin(measured) & (table["change"] != "added")
            return _described(table.assign(staked=is_staked), issue.run, in_place)
    return Changes()


def _differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    old, new = (
        own.drop_duplicates("name").set_index("name")[COORDINATES] for own in (before, after)
    )
    names = new.index.append(old.index.difference(new.index, sort=False))
    was, now = (floats(own.reindex(names), COORDINATES) for own in (old, new))
    move = now - was
    # A level that is newly given, or taken away, is a move too.
    has_moved = (np.abs(move) > _UNMOVED).any(axis=1) | (np.isnan(was) != np.isnan(now)).any(axis=1)
    change = np.select(
        [~names.isin(old.index), ~names.isin(new.index)], ["added", "removed"], "moved"
    )
    place = np.where((change == "removed")[:, None], was, now)
    table = DESIGN_CHANGES.from_columns(
        len(names),
        name=names.to_numpy(),
        change=change.astype(object),
        **dict(zip(COORDINATES, place.T, strict=True)),
        **{f"delta_{key}": move[:, axis] for axis, key in enumerate(COORDINATES)},
        deviation=np.hypot(move[:, 0], move[:, 1]),
    )
    return pd.DataFrame(table[has_moved]).reset_index(drop=True)


def _described(table: pd.DataFrame, run: int, in_place: Collection[str]) -> Changes:
    names = {
        change: texts(table[table["change"] == change], "name")
        for change in ("added", "removed", "moved")
    }
    staked = table[table["staked"]]
    moved_pegs = staked[staked["change"] == "moved"]
    result = DesignChangesResult(since_run=run, **names, moved_and_staked=texts(moved_pegs, "name"))
    parts = [f"{len(own):,} {change} ({listing(own)})" for change, own in names.items() if own]
    message = f"Design points since run {run}: {'; '.join(parts)}. design_changes.csv lists them."
    problems = [info("design_changed", message)]
    if len(stale := moved_pegs[~moved_pegs["name"].isin(in_place)]):
        worst = np.nan_to_num(np.abs(floats(stale, ["deviation", "delta_height"]))).max()
        message = (
            f"The design has moved {counted(len(stale), 'point')} that had been staked, by up to "
            f"{millimetres(worst)}: {listing(texts(stale, 'name'))}. Stake them again."
        )
        problems.append(warning("staked_point_moved", message))
    if gone := texts(staked[staked["change"] == "removed"], "name"):
        message = (
            f"Staked, and no longer in the design: {listing(gone)}. Pull the pegs, and exclude "
            "their shots."
        )
        problems.append(warning("staked_point_moved", message))
    return Changes(table, result, problems)
