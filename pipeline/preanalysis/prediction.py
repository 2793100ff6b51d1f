"""Pre-analysis: what a planned network will give, from its geometry and stated errors alone."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.network.adjustment import Adjustment, solve
from pipeline.network.approximate import approximate
from pipeline.network.builder import with_all_points
from pipeline.network.equations import Equations, refuse
from pipeline.network.field_checks import traverse_routes
from pipeline.network.matrices import dense
from pipeline.preanalysis import formulas
from schemas.network import COORDINATES, NETWORK_POINTS, OBSERVATIONS, Network, title_of
from schemas.norms import Norms
from schemas.problems import InputError, listing
from schemas.tables import Floats, Row, floats, rows_of


def predict(network: Network) -> Adjustment:
    """Adjusts the values that the sketch itself would give."""
    network = with_all_points(network)
    equations = Equations(network)
    places = floats(network.points, COORDINATES)
    if np.isfinite(equations.values).all():
        places = approximate(equations)
    # Heights shape the errors only of sights along a slope.
    if not network.of_kind("zenith", "slope_distance").any():
        places[:, 2] = np.where(
            equations.is_observed[:, 2], np.nan_to_num(places[:, 2]), places[:, 2]
        )
    if (lacking := (equations.is_observed & np.isnan(places)).any(axis=1)).any():
        names = [equations.names[index] for index in np.flatnonzero(lacking)]
        raise InputError(
            "no_sketch",
            f"{listing(names)}: no sketch coordinates. Add a row of kind point for each.",
            network.observations["file"].iloc[0] or None,
        )
    exact = equations.evaluate(places, np.zeros(len(equations.sets)))[0]
    points = network.points.assign(**dict(zip(COORDINATES, places.T, strict=True)))
    observations = network.observations.assign(value=exact)
    found = solve(replace(network, points=points, observations=observations, errors="apriori"))
    # Exact values leave no residuals, which says nothing of the stated errors.
    return replace(found, test=replace(found.test, low=0.0)) if found.freedom else found


def unseen_blunders(predicted: Adjustment, most: int = 200) -> list[Row]:
    """The least checked observations: the blunder each would hide, and how far it moves a point."""
    solution, rows = predicted.solution, []
    equations, table = solution.equations, predicted.observations.reset_index(drop=True)
    weakest = table.nsmallest(most, "redundancy")
    pull = dense(solution.weighted_slopes[weakest.index.to_numpy()]).T * solution.scales[:, None]
    for row, moves in zip(rows_of(weakest), solution.cofactors_times(pull).T, strict=True):
        shifts = np.zeros(solution.places.shape)
        shifts[equations.is_unknown] = moves[: equations.coordinates]
        sizes = np.linalg.norm(shifts, axis=1)
        rows.append(
            {
                "observation": title_of(row),
                "kind": row["kind"],
                "size": row["detectable"],
                "point": equations.names[int(sizes.argmax())],
                "shift": float(sizes.max()) * row["detectable"],
            }
        )
    return sorted(rows, key=lambda row: -row["shift"] if math.isfinite(row["shift"]) else -math.inf)


def planned_traverses(predicted: Adjustment, norms: Norms) -> list[Row]:
    """Each traverse between fixed points, with its end error before it is closed, three ways."""
    network = predicted.solution.equations.network
    places = dict(
        zip(predicted.solution.equations.names, predicted.solution.places[:, :2], strict=True)
    )
    errors, traverses = predicted.points.set_index("name")["sd_position"], []
    observed = network.observations
    for route in traverse_routes(network):
        points = np.array([places[name] for name in route])
        sides, on_route = (
            np.linalg.norm(np.diff(points, axis=0), axis=1),
            observed["from"].isin(route),
        )
        angle = math.sqrt((network.angle_sigmas[on_route] ** 2).mean())
        distance = math.sqrt(
            (
                observed["sigma"][
                    on_route
                    & observed["to"].isin(route)
                    & network.of_kind("distance", "slope_distance")
                ]
                ** 2
            ).mean()
        )
        length, rigorous = float(sides.sum()), _end_error(points, distance, angle)
        traverses.append(
            {
                "stations": route,
                "length": length,
                "sides": len(sides),
                "shortest_side": float(sides.min()),
                "longest_side": float(sides.max()),
                "is_bent": formulas.is_bent(points),
            }
            | {
                "straight_formula": formulas.straight_end_error(
                    length, len(sides), distance, angle
                ),
                "bent_formula": formulas.bent_end_error(points, distance, angle),
            }
            | {
                "end_error": rigorous,
                "relative": length / (2 * rigorous),
                "weakest_point_error": float(errors[route].max()),
            }
        )
    return traverses


def _end_error(points: Floats, distance_sigma: float, angle_sigma: float) -> float:
    """By least squares: held at its start, and oriented at both ends."""
    names = [str(index) for index in range(len(points))]
    rows: list[Row] = [
        {"kind": "distance", "from": a, "to": b, "sigma": distance_sigma}
        for a, b in pairwise(names)
    ]
    rows += [
        {"kind": "angle", "back": a, "from": b, "to": c, "sigma": angle_sigma}
        for a, b, c in zip(names, names[1:], names[2:], strict=False)
    ]
    rows += [
        {"kind": "azimuth", "from": a, "to": b, "sigma": angle_sigma}
        for a, b in (names[:2], names[-2:])
    ]
    listed = NETWORK_POINTS.from_columns(
        len(names),
        name=names,
        north=points[:, 0],
        east=points[:, 1],
        plan_role=["fixed", *["free"] * (len(names) - 1)],
    )
    return float(
        predict(Network(listed, OBSERVATIONS.from_rows(rows))).points["sd_position"].iloc[-1]
    )


def junction_network(
    network: Network, unit_error: float
) -> tuple[Adjustment, pd.DataFrame, list[Row]]:
    """Traverses known only by length: one equation each, alike in north and in east.

    A sigma is the error of a traverse's end. Without one, `unit_error` is per coordinate and km.
    """
    refuse(
        network,
        ~network.of_kind("traverse"),
        "bad_record",
        "cannot be planned together with traverses known only by length. Give those sketch points",
    )
    observed = network.observations
    lengths = floats(observed, "value")
    sigmas = np.where(
        observed["sigma"].isna(),
        unit_error * np.sqrt(lengths / 1000),
        floats(observed, "sigma") / math.sqrt(2),
    )
    points = network.points.assign(
        north=np.nan, east=np.nan, height=0.0, height_role=network.points["plan_role"], plan_role=""
    )
    predicted = predict(Network(points, observed.assign(kind="dh", value=np.nan, sigma=sigmas)))
    each = predicted.points.set_index("name")["sd_height"]
    table = predicted.points.assign(
        height=np.nan,
        sd_height=np.nan,
        sd_north=each.to_numpy(),
        sd_east=each.to_numpy(),
        sd_position=math.sqrt(2) * each.to_numpy(),
    )
    traverses = []
    for row, sigma in zip(rows_of(observed), sigmas, strict=True):
        ends = each.reindex([row["from"], row["to"]])
        error = math.sqrt(2 * sigma**2 + (ends**2).sum())
        traverses.append(
            {
                "stations": [row["from"], row["to"]],
                "length": row["value"],
                "end_error": error,
                "relative": row["value"] / (2 * error),
                "nodes": int((ends > 0).sum()),
            }
        )
    return predicted, table, traverses


def monte_carlo(predicted: Adjustment, trials: int, seed: int) -> pd.DataFrame:
    """Observes the network with random errors and adjusts it: each point's true RMS errors."""
    solution, random = predicted.solution, np.random.default_rng(seed)
    equations = solution.equations
    observed = equations.network.observations
    noise = random.normal(size=(len(observed), trials)) * equations.sigmas[:, None]
    for block, covariance in equations.network.covariances.items():
        rows = np.flatnonzero(observed["block"] == block)
        noise[rows] = np.linalg.cholesky(covariance) @ random.normal(size=(len(rows), trials))
    errors, left = np.zeros((equations.unknowns, trials)), noise.copy()
    # The sketch's own slopes serve every trial; the second pass takes up the curvature.
    for is_last in (False, True):
        errors += solution.cofactors_times(
            (solution.weighted_slopes.T @ left) * solution.scales[:, None]
        )
        for trial in range(0 if is_last else trials):
            places = solution.places.copy()
            places[equations.is_unknown] += errors[: equations.coordinates, trial]
            computed = equations.evaluate(
                places, solution.orientations + errors[equations.coordinates :, trial]
            )[0]
            left[:, trial] = noise[:, trial] + equations.misclosures(computed)
    spread = np.full(solution.places.shape, np.nan)
    spread[equations.is_unknown] = np.sqrt(np.mean(errors[: equations.coordinates] ** 2, axis=1))
    true = pd.DataFrame(spread, equations.names, [f"true_{key}" for key in COORDINATES])
    return predicted.points[~predicted.points["fixed"]][
        ["name", *(f"sd_{key}" for key in COORDINATES)]
    ].join(true, on="name")
