"""`baseline`: the vector from a base to a rover, or to each of its stops."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, check_count
from pipeline.api.gnss_inputs import (
    AnyPaths,
    Moment,
    as_paths,
    chosen_systems,
    files_named,
    read_observations,
    read_raw,
    time_span,
)
from pipeline.api.listing_file import listing_file
from schemas.answers.raw_gnss import BaselineAnswer
from schemas.choices import Language
from schemas.problems import Problem, SettingsError

if TYPE_CHECKING:
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static.baseline import BaselineOptions
    from schemas.rinex import Session
    from schemas.tables import Floats


def baseline(
    base: AnyPaths,
    rover: AnyPaths,
    *,
    nav: AnyPaths = (),
    base_xyz: tuple[float, float, float] | None = None,
    antex: AnyPath | None = None,
    base_height: float | None = None,
    rover_height: float | None = None,
    mask: float = 15,
    systems: str = "GRECJ",
    frequencies: int = 2,
    start: Moment | None = None,
    end: Moment | None = None,
    listing: AnyPath | None = None,
    language: Language = "en",
    force: bool = False,
) -> BaselineAnswer:
    """Compute a carrier-phase baseline from mark to mark, or one to each stop of a rover.

    Args:
        base: The base's RINEX observations: a file, or several as a list, a wildcard or a zip.
        rover: The rover's.
        nav: Navigation or SP3 files.
        base_xyz: The base's mark, geocentric, in metres; from its file unless given.
        antex: A file of antenna models.
        base_height: Metres from mark to antenna reference point, in place of the file's.
        rover_height: The same for the rover.
        mask: The elevation mask, in degrees.
        systems: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.
        frequencies: How many to use: 1 or 2.
        start: Use no epoch before this. It is in GPS time, as the file is, unless it has a zone.
        end: Use no epoch after this.
        listing: Write a page to print and sign to this .html file.
        language: The listing's: "en" or "uk".
        force: Replace a file that exists.

    >>> static = "fixtures/examples/static"
    >>> line = baseline(f"{static}/base.rnx", f"{static}/rover.rnx", nav=f"{static}/nav.rnx")
    >>> line.status, max(line.sd_local) < 0.01
    ('fixed', True)
    """
    import numpy as np

    from pipeline.export.gnss_documents import baseline_document
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
    from pipeline.gnss.static.choosing import pair_to_solve
    from pipeline.gnss.static.phase_solver import Baseline
    from pipeline.gnss.static.sessions import antenna_models
    from pipeline.gnss.stop_and_go.stops import is_stop_and_go, standing_part

    page = listing_file(listing, language, force)
    ranges.ANTENNA_HEIGHT.check("--base-height", base_height)
    ranges.ANTENNA_HEIGHT.check("--rover-height", rover_height)
    ranges.MASK.check("--mask", mask)
    ranges.FREQUENCIES.check("--frequencies", frequencies)
    check_count("--base-xyz", base_xyz, 3)
    if base_xyz is not None and not 6.3e6 < math.hypot(*base_xyz) < 6.4e6:
        raise SettingsError(
            "usage", "--base-xyz is not on the Earth. Give geocentric X, Y and Z in metres."
        )
    span = time_span(start, end)
    problems: list[Problem] = []
    base_files, with_base = read_observations(base, problems)
    rover_files, with_rover = read_observations(rover, problems)
    at_base, at_rover, doubts = pair_to_solve(base_files, rover_files, span)
    at_base, before_base = standing_part(at_base, is_base=True)
    at_rover, before_rover = standing_part(at_rover)
    problems += before_base + before_rover
    at_base = _with_antenna_height(at_base, base_height, "--base-height", doubts)
    at_rover = _with_antenna_height(at_rover, rover_height, "--rover-height", doubts)
    models = [*read_raw(as_paths(nav) + as_paths(antex or ()), problems), *with_base, *with_rover]
    options = BaselineOptions(
        math.radians(mask), chosen_systems(systems), frequencies, antenna_models(models)
    )
    mark = None if base_xyz is None else np.array(base_xyz, dtype=float)
    if any(doubt.severity == "error" for doubt in doubts):
        document, told = baseline_document(Baseline("refused", [])), list[Problem]()
    elif is_stop_and_go(at_rover):
        document, told = _stops(at_base, at_rover, rover_height, Orbits(models), options, mark)
    else:
        found = solve_baseline(at_base, at_rover, Orbits(models), options, mark)
        document, told = baseline_document(found), found.problems
    answer = BaselineAnswer(
        **document,
        markers=tuple(each.marker or Path(each.file).name for each in (at_base, at_rover)),
        antenna_heights=(at_base.offset[2], at_rover.offset[2]),
        problems=[*told, *doubts, *problems],
    )
    if page:
        from pipeline.report.listings.baseline import baseline_listing

        sheets = baseline_listing(answer, (at_base, at_rover), options, mark is not None, language)
        page.write(sheets, files_named(base, rover, nav, antex or ()), answer.problems)
    return answer


def _stops(
    base: "Session",
    rover: "Session",
    height: float | None,
    orbits: "Orbits",
    options: "BaselineOptions",
    base_mark: "Floats | None",
) -> tuple[dict[str, Any], list[Problem]]:
    from pipeline.export.stop_documents import stops_document
    from pipeline.gnss.stop_and_go import stop_problems
    from pipeline.gnss.stop_and_go.moved_base import allowing_for_moves, timed
    from pipeline.gnss.stop_and_go.stops import stops_as_given
    from pipeline.gnss.stop_and_go.vectors import solve_stops

    stops, problems = stops_as_given(rover, height)
    found = solve_stops(base, rover, stops, orbits, options, base_mark)
    problems += found.problems
    if found.base is not None:
        in_time = [timed(each, rover) for each in found.stops]
        kept, moves = allowing_for_moves(in_time, [base], orbits, found.base)
        problems += moves + stop_problems.disagreeing_repeats(kept, found.base)
        found = replace(found, stops=kept)
    problems += stop_problems.lost_stops(found.stops, ()) + stop_problems.doubted_heights(stops)
    return stops_document(found, rover), problems


def _with_antenna_height(
    session: "Session", height: float | None, flag: str, doubts: list[Problem]
) -> "Session":
    """With the given height; or with the file's, and any doubt of it added to `doubts`."""
    from pipeline.gnss.static.antenna_height import height_problem

    if height is not None:
        return replace(session, offset=(*session.offset[:2], height))
    remedy = f"Give it in metres with {flag}."
    doubt = height_problem(session.offset[2], session.file, session.marker, remedy)
    if doubt and session.moved_at is None:
        doubts.append(doubt)
    return session
