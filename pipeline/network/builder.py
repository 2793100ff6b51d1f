"""Builds the network that is adjusted, from observations of any origin and the points to hold."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.network.approximate import approximate
from pipeline.network.equations import Equations
from pipeline.network.instrument import Instrument
from schemas.network import (
    ANGULAR_KINDS,
    COORDINATES,
    HEIGHT_KINDS,
    NETWORK_POINTS,
    OBSERVATIONS,
    PLAN_KINDS,
    VECTOR_KINDS,
    Network,
)
from schemas.problems import info
from schemas.tables import Floats, Row, floats, rows_of

# Metres in north, east and height, for a GNSS position or vector whose file gives no error.
_ASSUMED_GNSS_ERRORS = (0.010, 0.010, 0.020)
# Metres, for a sight whose length is not known.
NOMINAL_SIGHT = 100.0
_HELD_ROLES = ("fixed", "datum")


def build_network(
    draft: Network,
    held: Mapping[str, Floats],
    instrument: Instrument | None = None,
    *,
    is_free: bool = False,
) -> Network:
    """The draft with every observed point listed, the control held, and each error stated.

    `held` gives north, east and height, with NaN for a part that is not known. In a network that
    `is_free` they only define the datum. `instrument` gives the errors that the draft lacks.
    """
    network = _with_held(draft, held)
    if is_free:
        loosened = {role: {"fixed": "datum"} for role in ("plan_role", "height_role")}
        network = replace(network, points=network.points.replace(loosened))
    network = with_all_points(network)
    is_stated = network.observations["sigma"].notna().all()
    if instrument is None or is_stated or network.of_kind("traverse").any():
        return network
    return _with_instrument_errors(network, instrument)


def _with_held(network: Network, held: Mapping[str, Floats]) -> Network:
    observed = network.observed_names() if held else set()
    points = {row["name"]: row for row in rows_of(network.points)}
    for name in (name for name in held if name in observed):
        north, east, height = held[name]
        point = points.setdefault(name, {"name": name})
        if math.isfinite(north):
            point.update(north=north, east=east, plan_role="fixed")
        if math.isfinite(height):
            point.update(height=height, height_role="fixed")
    return replace(network, points=NETWORK_POINTS.from_rows(list(points.values())))


def with_all_points(network: Network) -> Network:
    """Lists every observed name. Where nothing holds the network, all its points are its datum."""
    observed = network.observations[["from", "back", "to"]].to_numpy()
    listed = {"", *network.points["name"]}
    new = [name for name in pd.unique(observed.ravel()) if name not in listed]
    points = NETWORK_POINTS.join([network.points, NETWORK_POINTS.from_columns(len(new), name=new)])
    problems = list(network.problems)
    for role, part, position, other_kinds in (
        ("plan_role", "plan", "north", HEIGHT_KINDS),
        ("height_role", "height", "height", PLAN_KINDS),
    ):
        is_used = points["name"].isin(observed[~network.of_kind(*other_kinds)].ravel())
        holds = points[role].isin(_HELD_ROLES)
        is_held = (is_used & holds).any() or network.of_kind(position).any()
        roles = points[role].mask(is_used & ~holds, "free" if is_held else "datum")
        points = points.assign(**{role: roles})
        if is_used.any() and not is_held:
            message = (
                f"No point is fixed in {part}, so the network is adjusted as free: its shape is "
                "determined, and its place is not."
            )
            problems.append(info("free_network", message))
    return replace(network, points=points, problems=tuple(problems))


def with_weighted_control(network: Network, sigma: float, sigma_height: float) -> Network:
    """Each fixed coordinate becomes an observation of this error in metres, which has no file."""
    points = network.points
    in_plan = points["plan_role"] == "fixed"
    in_height = points["height_role"] == "fixed"
    listed = points.assign(
        north=points["north"].where(in_plan),
        east=points["east"].where(in_plan),
        height=points["height"].where(in_height),
        sd_north=sigma,
        sd_east=sigma,
        sd_height=sigma_height,
        file="",
        line=-1,
    )
    positions = position_observations(listed, int(network.observations["record"].max()) + 1)
    return replace(
        network,
        points=points.replace({"plan_role": {"fixed": "free"}, "height_role": {"fixed": "free"}}),
        observations=OBSERVATIONS.join([network.observations, positions]),
    )


def position_observations(marks: pd.DataFrame, first_record: int = 0) -> pd.DataFrame:
    """Each coordinate that the marks have. North and east are one record, and height another."""
    rows: list[Row] = []
    for number, mark in enumerate(rows_of(marks)):
        source: Row = {key: mark[key] for key in ("file", "line", "time", "order") if key in mark}
        for kind, assumed in zip(COORDINATES, _ASSUMED_GNSS_ERRORS, strict=True):
            if math.isfinite(mark[kind]):
                stated = mark[f"sd_{kind}"]
                rows.append(
                    {
                        "kind": kind,
                        "to": mark["name"],
                        "value": mark[kind],
                        "sigma": stated if stated > 0 else assumed,
                        "record": first_record + 2 * number + (kind == "height"),
                        **source,
                    }
                )
    return OBSERVATIONS.from_rows(rows)


def _with_instrument_errors(network: Network, instrument: Instrument) -> Network:
    observed = network.observations
    forward, backward = _sight_lengths(network)
    by_kind = [
        (("angle",), instrument.between(forward, backward)),
        (ANGULAR_KINDS, instrument.across(forward) / forward),
        (("distance", "slope_distance"), instrument.along(forward)),
        (("dh",), instrument.vertical(forward)),
        *(
            ((position, vector), np.full(len(observed), sigma))
            for position, vector, sigma in zip(
                COORDINATES, VECTOR_KINDS, _ASSUMED_GNSS_ERRORS, strict=True
            )
        ),
    ]
    sigmas = np.select(
        [network.of_kind(*kinds) for kinds, _ in by_kind], [sigma for _, sigma in by_kind], np.nan
    )
    stated = floats(observed, "sigma")
    return replace(
        network, observations=observed.assign(sigma=np.where(np.isnan(stated), sigmas, stated))
    )


def _sight_lengths(network: Network) -> tuple[Floats, Floats]:
    """The length to each observation's target, and to an angle's backsight."""
    equations = Equations(network)
    is_measured = network.observations["value"].notna().all()
    places = approximate(equations) if is_measured else floats(network.points, COORDINATES)
    # The added row serves index -1, which stands for no point.
    plan = np.vstack([places[:, :2], [np.nan, np.nan]])
    forward, backward = (
        np.linalg.norm(plan[ends] - plan[equations.start], axis=1)
        for ends in (equations.end, equations.back)
    )
    return (
        np.where(forward > 0, forward, NOMINAL_SIGHT),
        np.where(backward > 0, backward, NOMINAL_SIGHT),
    )
