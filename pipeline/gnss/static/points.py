"""Fixed baselines, adjusted together, as GNSS positions that the calibration can lean on."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_geodetic
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.baseline import UNLIKE_ANTENNAS
from pipeline.gnss.static.findings import SAME_FRAME, Line, Paired, Static
from pipeline.gnss.static.namesakes import resting_on_blunders
from pipeline.network.adjustment import Adjustment, adjust
from pipeline.network.field_checks import check_figures
from pipeline.network.graph import Graph
from schemas.gps_time import gps_to_utc
from schemas.network import COORDINATES, NETWORK_POINTS, OBSERVATIONS, VECTOR_KINDS, Network
from schemas.norms import Norms
from schemas.problems import error, has_errors, listing, warning
from schemas.tables import GNSS, Floats, Row, floats, rows_of


def static_points(paired: Paired, rtk: pd.DataFrame, has_control: bool, norms: Norms) -> Static:
    """Adjust each connected set of fixed baselines as a free network, and put it in its place.

    A static network's own place is good to metres, so it must share a mark with any RTK. It is
    shifted by the median, axis by axis, of known less adjusted geocentric position at those marks.
    """
    fixed = [line for line in paired.lines if line.baseline.status == "fixed"]
    rows: list[Row] = []
    loops = []
    problems = list(paired.problems)
    waiting = _connected(fixed)
    while waiting:
        lines = waiting.pop(0)
        base = lines[0].baseline.base
        assert base is not None
        axes = axes_at(base)
        network = _network(lines, axes)
        checks = check_figures(network, norms, None)
        adjustment = adjust(network, reject=True)
        loops += [closure for closure in checks.closures if closure not in loops]
        told = [
            *checks.problems,
            *(
                p
                for p in adjustment.problems
                if p.code in ("blunder", "blunder_ambiguous", "global_test")
            ),
        ]
        problems += [
            p.model_copy(update={"severity": "error"}) if p.code == "blunder_ambiguous" else p
            for p in told
            if p not in problems
        ]
        if any(p.code == "blunder_ambiguous" for p in told):
            continue
        rejected = _rejected(lines, adjustment)
        doubts = resting_on_blunders(lines, rejected, paired.rovers)
        problems += doubts.problems
        standing = [each for each in paired.standing if each not in doubts.sessions]
        paired = replace(paired, standing=standing)
        if doubts.lines:
            unused = [*rejected, *doubts.lines]
            waiting[:0] = _connected([line for line in lines if line not in unused])
            continue
        offsets = dict(
            zip(
                adjustment.points["name"],
                floats(adjustment.points, COORDINATES) @ axes,
                strict=True,
            )
        )
        names = listing(list(offsets))
        file = lines[0].rover.session.file
        known = {name: at for name, at in _known_places(lines, rtk).items() if name in offsets}
        shifts = [place - offsets[name] for name, place in known.items()]
        if not shifts and (rows or len(rtk)):
            message = (
                f"The static points {names} share no mark with the job's other GNSS points, so "
                "they were not used. Measure one in both, or set a file's position in job.toml."
            )
            problems.append(warning("static_untied", message, file))
            continue
        if not shifts:
            shifts = [base - offsets[lines[0].base.session.marker]]
            what = (
                "The calibration takes that up in site coordinates."
                if has_control
                else "Set the base file's position in job.toml, or add control."
            )
            problems.append(
                warning(
                    "static_unanchored",
                    f"No known position holds {names}, so their latitudes, longitudes and map-grid "
                    f"coordinates are good to metres only. {what}",
                    file,
                )
            )
        shift = np.median(shifts, axis=0)
        misses = np.linalg.norm(shifts - shift, axis=1)
        if (worst := float(misses.max())) > SAME_FRAME:
            message = (
                f"The baselines among {names} miss the marks' other positions by up to "
                f"{worst:.3f} m. Check the names and antenna heights."
            )
            problems.append(error("static_disagrees", message, file))
            # Unless most of the marks agree, the median is a place where none of them is.
            if 2 * np.sum(misses <= SAME_FRAME) <= len(misses):
                continue
        rows += _records(
            _with_antenna_errors(_with_errors_from(adjustment, list(known)), lines, list(known)),
            {name: offset + shift for name, offset in offsets.items()},
            lines,
        )
    return Static(paired, GNSS.from_rows(rows), loops, problems)


def anchored_marks(paired: Paired, norms: Norms) -> pd.DataFrame:
    """The static points that a position from job.toml holds, and that nothing contradicts."""
    fixed = [line for line in paired.lines if line.baseline.status == "fixed"]
    held = [
        line
        for lines in _connected(fixed)
        if any(end.given is not None for own in lines for end in (own.base, own.rover))
        for line in lines
    ]
    found = static_points(Paired(lines=held), GNSS.empty(), False, norms)
    return GNSS.empty() if has_errors(found.problems) else found.gnss


def _connected(lines: list[Line]) -> list[list[Line]]:
    """The largest first, each with its earliest line first."""
    graph = Graph([(line.base.session.marker, line.rover.session.marker) for line in lines])
    parts: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: (line.base.session.span[0], line.base.session.file)):
        own = next(
            (
                part
                for part in parts
                if graph.path(part[0].base.session.marker, line.base.session.marker) is not None
            ),
            None,
        )
        if own is None:
            parts.append(own := [])
        own.append(line)
    return sorted(parts, key=lambda part: -len(part))


def _network(lines: list[Line], axes: Floats) -> Network:
    """The baselines in the local frame whose unit vectors are the rows of `axes`, R.

    A vector v, in metres, becomes R v, and by the law of propagation of variances its covariance
    C, in square metres, becomes R C Rᵀ.
    """
    rows = []
    covariances = {}
    for number, line in enumerate(lines):
        assert line.baseline.vector is not None and line.baseline.covariance is not None
        covariances[number] = axes @ line.baseline.covariance @ axes.T
        ends = {
            "from": line.base.session.marker,
            "to": line.rover.session.marker,
            "file": line.rover.session.file,
        }
        for kind, value, variance in zip(
            VECTOR_KINDS, axes @ line.baseline.vector, np.diag(covariances[number]), strict=True
        ):
            rows.append(
                ends
                | {
                    "kind": kind,
                    "value": value,
                    "sigma": math.sqrt(variance),
                    "block": number,
                    "record": number,
                }
            )
    return Network(NETWORK_POINTS.empty(), OBSERVATIONS.from_rows(rows), covariances)


def _rejected(lines: list[Line], adjustment: Adjustment) -> list[Line]:
    kept = adjustment.solution.equations.network.observations["record"].tolist()
    return [line for number, line in enumerate(lines) if kept.count(number) < len(VECTOR_KINDS)]


def _known_places(lines: list[Line], rtk: pd.DataFrame) -> dict[str, Floats]:
    """Geocentric X, Y and Z in metres, from job.toml or else from the median RTK position."""
    ends = [end for line in lines for end in (line.base, line.rover)]
    given = {end.session.marker: end.given for end in ends if end.given is not None}
    measured = rtk[
        rtk["name"].isin([end.session.marker for end in ends]) & (rtk["height_at"] == "mark")
    ]
    means = (
        measured.groupby("name")[["latitude", "longitude", "ellipsoid_height"]].median().dropna()
    )
    return {
        str(name): to_geocentric(*place)
        for name, place in zip(means.index, means.to_numpy(), strict=True)
    } | given


def _with_errors_from(adjustment: Adjustment, known: list[str]) -> pd.DataFrame:
    """The points, with their errors counted from the mean of the `known` marks, in metres.

    A free network shares each line's error between its two ends. Once one end is put on a known
    place, the other bears all of it. The known marks keep their share.
    """
    points = adjustment.points
    is_known = points["name"].isin(known).to_numpy()
    if not known:
        return points
    equations = adjustment.solution.equations
    columns = equations.columns[[equations.names.index(name) for name in points["name"]]]
    # For each point and axis, the unknowns' factors in that coordinate less the known marks' mean.
    differences = np.eye(equations.unknowns)[columns]
    differences[~is_known] -= differences[is_known].mean(axis=0)
    factors = differences.reshape(-1, equations.unknowns).T
    cofactors = np.sum(factors * adjustment.solution.cofactors_times(factors), axis=0)
    north, east, up = cofactors.reshape(-1, 3).T * adjustment.scale**2
    return points.assign(sd_position=np.sqrt(north + east), sd_height=np.sqrt(up))


def _with_antenna_errors(points: pd.DataFrame, lines: list[Line], known: list[str]) -> pd.DataFrame:
    """Unlike antennas put every session's height out alike, so no repeat may average that away.

    It applies to each mark that is tied to the `known` ones only through such antennas.
    """
    alike = Graph(
        [
            (line.base.session.marker, line.rover.session.marker)
            for line in lines
            if not (line.baseline.weighting and line.baseline.weighting.line.unlike_antennas)
        ]
    )
    held = known or [lines[0].base.session.marker]
    least = [UNLIKE_ANTENNAS[2] * (alike.path(name, *held) is None) for name in points["name"]]
    return points.assign(sd_height=np.maximum(points["sd_height"], least))


def _records(points: pd.DataFrame, places: dict[str, Floats], lines: list[Line]) -> list[Row]:
    sessions = {
        end.session.marker: end.session for line in lines for end in (line.base, line.rover)
    }
    rows = []
    for point in rows_of(points):
        session = sessions[point["name"]]
        latitude, longitude, height = map(float, to_geodetic(places[point["name"]]))
        rows.append(
            {
                "name": point["name"],
                "latitude": latitude,
                "longitude": longitude,
                "ellipsoid_height": height,
                "height_at": "mark",
                "status": "fixed",
                "code": "static",
            }
            | {
                "hrms": point["sd_position"],
                "vrms": point["sd_height"],
                "pole_height": session.offset[2],
                "entered_pole_height": session.offset[2],
            }
            | {
                "time": float(gps_to_utc(np.array(session.span[0]))),
                "file": session.file,
                "line": 1,
            }
        )
    return rows
