"""A blunder as a row of the observation table, and what to say about it."""

import numpy as np

from pipeline.network.snooping import Blunder
from schemas.network import ANGULAR_KINDS, Network, title_of
from schemas.problems import Problem, listing, warning
from schemas.tables import Flags, Row, rows_of
from schemas.units import ARCSECOND, millimetres


def described(network: Network, blunder: Blunder) -> Row:
    """The observation's row, with its `size`, its `statistic` and its `alternatives`' titles.

    `rows` and `sizes` are the table's labels and the sizes of it and of each alternative, and
    `equals` those that no measurement could tell from it.
    """
    positions = [blunder.row, *blunder.alternatives]
    row, *alternatives = rows_of(network.observations.iloc[positions])
    # Either direction of a set of two takes the same angle with it.
    is_one_angle = row["set"] >= 0 and (network.observations["set"] == row["set"]).sum() == 2
    distinct = [
        other
        for other in alternatives
        if not (is_one_angle and other["set"] == row["set"])
        and not (row["record"] >= 0 and other["record"] == row["record"])
    ]
    labels = network.observations.index
    return row | {
        "size": blunder.size,
        "statistic": blunder.statistic,
        "alternatives": [title_of(other) for other in distinct],
        "equals": labels[blunder.equals].tolist(),
        "sizes": [blunder.size, *blunder.alternatives.values()],
        "rows": labels[positions].tolist(),
    }


def with_their_records(network: Network, blunders: list[Row]) -> Flags:
    """The blunders' rows, and the others of their records, such as a vector's other parts."""
    observed = network.observations
    records = [row["record"] for row in blunders if row["record"] >= 0]
    is_own = observed.index.isin([row["rows"][0] for row in blunders])
    return np.asarray(is_own | observed["record"].isin(records))


def shown_size(kind: str, size: float) -> str:
    return f'{size / ARCSECOND:,.1f}"' if kind in ANGULAR_KINDS else millimetres(size)


def blunder_problem(row: Row, is_rejecting: bool) -> Problem:
    finding = (
        f"The {'' if row['file'] else 'listed '}{title_of(row)} is out by "
        f"{shown_size(row['kind'], row['size'])} ({row['statistic']:.1f} sigma)"
    )
    place = row["file"] or None, max(row["line"], 0) or None
    if row["is_rejected"]:
        outcome = "was rejected"
    else:
        outcome = "is still in the result" + ("" if is_rejecting else " (see --reject)")
    if row["alternatives"]:
        message = (
            f"{finding} and {outcome}. It cannot be told apart from "
            f"{listing(row['alternatives'])}, so the points between may be wrong. Remeasure them "
            "all."
        )
        return warning("blunder_ambiguous", message, *place, point=row["to"])
    message = f"{finding} and {outcome}. Check or remeasure it."
    return warning("blunder", message, *place, point=row["to"])
