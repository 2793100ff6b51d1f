"""A job's stops as GNSS records, which are then screened, meaned and calibrated as shots are."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_geodetic
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.rtk.occupations import record_errors
from pipeline.gnss.rtk.screen import screen
from pipeline.gnss.static.findings import SAME_FRAME, Static, vector_row
from pipeline.gnss.static.joining import ANOTHER_MARK
from pipeline.gnss.static.sessions import baseline_options, session_quality_settings
from pipeline.gnss.stop_and_go.job_stops import (
    JobStop,
    by_base,
    corrected_stops,
    from_nearest_bases,
    from_unmoved_bases,
)
from pipeline.gnss.stop_and_go.stop_problems import doubted_heights, lost_stops, reason_of
from pipeline.site.control import ControlRegister
from schemas.field_data import FieldData
from schemas.gps_time import gps_to_utc
from schemas.problems import Problem, error, listing, warning
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings
from schemas.tables import GNSS, VECTORS, Floats, Row

# In metres, for plan and height: how well a base's antenna is set over its mark.
_CENTRING = (0.002, 0.003)


def with_stops(
    static: Static,
    listed: pd.DataFrame,
    files: Sequence[FieldData],
    rtk: pd.DataFrame,
    control: ControlRegister,
    settings: JobSettings,
) -> Static:
    """`listed` has the stops as job.toml leaves them, and `rtk` the job's other GNSS records."""
    orbits = Orbits([data.rinex for data in files])
    options = baseline_options(files, settings)
    stops: list[JobStop] = []
    problems = list(static.problems)
    for rover in static.paired.rovers:
        own = corrected_stops(rover.session, listed, control.names)
        solved, notes = from_nearest_bases(rover, own, static.paired.standing, orbits, options)
        stops += solved
        problems += [*notes, *doubted_heights(own)]
    stops, moves = from_unmoved_bases(stops, orbits)
    problems += moves

    known = static.gnss
    rejected = [static.paired.rejected, _rejections(stops)]
    quality = session_quality_settings(settings)
    waiting = by_base(stops)
    while waiting:
        others = GNSS.join([rtk, known])
        places = _places_of(others)
        # A base with no position of its own may get one from the stops of another.
        own_stops = min(waiting, key=lambda group: _rank(group, places))
        waiting.remove(own_stops)
        base, errors, notes = _base_place(own_stops, places, others, control.defines_plan)
        problems += notes
        if base is None:
            continue
        records = GNSS.from_rows([_stop_record(stop, base, errors) for stop in own_stops])
        screened = screen(records, VECTORS.empty(), quality)
        problems += screened.problems
        rejected.append(screened.rejected)
        record = _base_record(own_stops[0], base, errors)
        at_base = [] if record["name"] in set(known["name"]) else [record]
        known = GNSS.join([known, GNSS.from_rows(at_base), screened.kept])
    problems += lost_stops([stop.found for stop in stops], {*known["name"], *rtk["name"]})
    return replace(
        static,
        paired=replace(static.paired, rejected=REJECTED.join(rejected)),
        gnss=known,
        stop_lines=list(map(_line, stops)),
        problems=problems,
    )


def _places_of(records: pd.DataFrame) -> dict[str, Floats]:
    """Each mark's median position: geocentric, in metres."""
    columns = ["latitude", "longitude", "ellipsoid_height"]
    medians = records[records["height_at"] == "mark"].groupby("name")[columns].median().dropna()
    return {
        str(name): to_geocentric(*place)
        for name, place in zip(medians.index, medians.to_numpy(), strict=True)
    }


def _ties(stops: list[JobStop], places: dict[str, Floats]) -> dict[str, Floats]:
    """Where each mark that is already known puts the base."""
    base = stops[0].base
    assert base is not None
    ties = {
        stop.found.stop.name: places[stop.found.stop.name] - stop.found.vector
        for stop in stops
        if stop.found.stop.name in places and stop.found.vector is not None
    }
    name = base.session.marker
    ties |= {name: places[name]} if name in places else {}
    # Two files may each number their points from 1, and a namesake is no tie.
    return {key: tie for key, tie in ties.items() if math.dist(tie, base.position) < ANOTHER_MARK}


def _rank(stops: list[JobStop], places: dict[str, Floats]) -> tuple[bool, bool, int]:
    base = stops[0].base
    return base is None or base.given is None, not _ties(stops, places), -len(stops)


def _base_place(
    stops: list[JobStop], places: dict[str, Floats], others: pd.DataFrame, has_control: bool
) -> tuple[Floats | None, Floats, list[Problem]]:
    """The base's geocentric mark, and the errors in plan and height that it passes on, in metres.

    It is from job.toml, or else from the job's other records of that mark, or else the median of
    what the stops on known marks give. With none of those it is good to metres only.
    """
    base = stops[0].base
    assert base is not None
    name = base.session.marker
    file = base.session.file
    no_errors = np.zeros(2)
    if base.given is not None:
        return base.given, no_errors, []
    ties = _ties(stops, places)
    if name in ties:
        return ties[name], _tie_errors(others, [name]), []
    if len(ties) == 1:
        ((mark, place),) = ties.items()
        message = (
            f"Only {mark} puts {name} and its stops in place, so nothing checks that it is the "
            "same mark as before. Stop on a second known mark, or set the base file's position in "
            "job.toml."
        )
        return place, _tie_errors(others, [mark]), [warning("stops_on_one_mark", message, file)]
    if ties:
        place = np.median(list(ties.values()), axis=0)
        agreeing = [key for key, tie in ties.items() if math.dist(tie, place) <= SAME_FRAME]
        if 2 * len(agreeing) > len(ties):
            return place, _tie_errors(others, agreeing), []
        message = (
            f"The stops from {name} miss the other positions of {listing(list(ties))}, so they "
            "were not used. Check the names and antenna heights, or set the base file's position "
            "in job.toml."
        )
        return None, no_errors, [error("static_disagrees", message, file)]
    if len(others):
        message = (
            f"The stops from {name} share no mark with the job's other GNSS points, so they were "
            "not used. Measure one in both, or set the base file's position in job.toml."
        )
        return None, no_errors, [warning("static_untied", message, file)]
    what = "Set the base file's position in job.toml, or add control."
    message = (
        f"No known position holds {name} and its stops, so their latitudes, longitudes and "
        "map-grid coordinates are good to metres only. "
        + ("The calibration takes that up in site coordinates." if has_control else what)
    )
    return stops[0].held, no_errors, [warning("static_unanchored", message, file)]


def _tie_errors(others: pd.DataFrame, names: list[str]) -> Floats:
    """The errors of a mean over these marks: their records' RMS errors, over the root of n."""
    plan, height = record_errors(others[others["name"].isin(names)])
    return np.sqrt([2 * np.mean(plan**2), np.mean(height**2)]) / math.sqrt(len(names))


def _record(name: str, place: Floats, height: float, start: float, errors: Floats) -> Row:
    latitude, longitude, ellipsoid_height = map(float, to_geodetic(place))
    return {
        "name": name,
        "latitude": latitude,
        "longitude": longitude,
        "ellipsoid_height": ellipsoid_height,
        "height_at": "mark",
        "status": "fixed",
        "hrms": round(float(errors[0]), 4),
        "vrms": round(float(errors[1]), 4),
        "pole_height": height,
        "entered_pole_height": height,
        "time": float(gps_to_utc(np.array(start))),
    }


def _base_record(stop: JobStop, place: Floats, errors: Floats) -> Row:
    assert stop.base is not None
    session = stop.base.session
    whole = np.hypot(errors, _CENTRING)
    row = _record(session.marker, place, session.offset[2], session.span[0], whole)
    return row | {"code": "static", "file": session.file, "line": 1}


def _stop_record(each: JobStop, base: Floats, base_errors: Floats) -> Row:
    found = each.found
    stop = found.stop
    assert found.vector is not None and found.covariance is not None
    axes = axes_at(base)
    north, east, up = np.diag(axes @ found.covariance @ axes.T)
    errors = np.hypot(np.sqrt([north + east, up]), base_errors)
    return (
        _record(stop.name, base + found.vector, stop.offset[2], each.start, errors)
        | {key: round(found.dilutions.get(key, math.nan), 2) for key in ("hdop", "vdop", "pdop")}
        | {"satellites": found.satellites, "epochs": found.epochs, "code": "stop"}
        | {"file": stop.file, "line": stop.line}
    )


def _rejections(stops: list[JobStop]) -> pd.DataFrame:
    return REJECTED.from_rows(
        [
            {"name": found.stop.name, "file": found.stop.file, "line": found.stop.line}
            | {"check": "stop", "reason": reason_of(found.fault)}
            for found in (stop.found for stop in stops)
            if found.fault is not None
        ]
    )


def _line(each: JobStop) -> Row:
    base = each.base.session.marker if each.base else ""
    return vector_row(base, each.found.stop.name, each.found, each.found.stop.file)
