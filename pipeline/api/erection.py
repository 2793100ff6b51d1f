"""`cogo verticality`, `straightness` and `ring`: the checks of erection work."""

from functools import partial
from typing import TYPE_CHECKING, Literal, Unpack

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, check_count
from pipeline.api.cogo_inputs import Angle, Place, coordinates, radians
from pipeline.api.erection_files import FileOptions, Measured, Outputs, read_measured
from schemas.answers.base import UnusableListError
from schemas.answers.erection import RingAnswer, StraightnessAnswer, VerticalityAnswer
from schemas.problems import InputError, Problem, SettingsError, listing, warning
from schemas.verdicts import NOT_JUDGED, all_of

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.design.centre_line import CentreLine
    from pipeline.erection.straightness import Reference

# Metres: the standard errors that are taken unless one is given.
_SIGMAS = {"coordinates": 0.002, "side levelling": 0.001}


def verticality(
    measured: AnyPath,
    *,
    tolerance: float | None = None,
    ratio: float | None = None,
    axis: Angle | None = None,
    sigma: float | None = None,
    **options: Unpack[FileOptions],
) -> VerticalityAnswer:
    """Each column's lean, from the coordinates of its foot and top or from side levelling.

    The limit is the larger of `tolerance` and the height over `ratio`. `axis` is the azimuth
    that leans are along and across; north unless given.
    """
    from pipeline.erection.leans import LeanLimit
    from pipeline.erection.listed_columns import from_coordinates, from_readings
    from pipeline.export.documents import json_rows
    from pipeline.report.erection_plots import leans_plot
    from pipeline.report.listings.erection import leans_listing

    _check_limits(tolerance=tolerance, sigma=sigma)
    ranges.LEAN_RATIO.check("--ratio", ratio)
    outputs = Outputs.of(options)
    given = read_measured(measured, options)
    sigma = sigma or _SIGMAS[given.source]
    limit = LeanLimit(tolerance, ratio)
    if given.source == "coordinates":
        leans = from_coordinates(given.table, radians(axis or 0.0), sigma, limit)
    elif axis is not None:
        raise SettingsError("usage", "--axis is for coordinates, and the file holds readings.")
    else:
        for end in ("top", "foot"):
            _need(given, end, "A column needs two readings. Head them foot and top.")
        leans = from_readings(given.table, sigma, limit)
    problems = given.problems + leans.problems
    describe = partial(leans_listing, leans.table, limit, sigma)
    outputs.write(partial(leans_plot, leans.table), describe, [measured], problems)
    return VerticalityAnswer(
        verdict=all_of(*leans.table["verdict"]),
        source=given.source,
        columns=json_rows(leans.table),
        problems=problems,
    )


def straightness(
    measured: AnyPath,
    *,
    line: tuple[Place, Place] | None = None,
    points: AnyPath | None = None,
    offset: float | None = None,
    fit: bool = False,
    tolerance: float | None = None,
    height_tolerance: float | None = None,
    sigma: float | None = None,
    **options: Unpack[FileOptions],
) -> StraightnessAnswer:
    """How far a row or rail lies from the line through its ends, or with `fit` from its best line.

    With `line`, two places or names in `points`, it is held against that design line, or against
    a parallel `offset` to its right. For side levelling, `offset` is the design's reading.
    """
    from pipeline.erection.straightness import RowLimits, check_row, placed_along
    from pipeline.export.documents import json_rows
    from pipeline.report.erection_plots import row_plot
    from pipeline.report.listings.erection import row_listing

    _check_limits(tolerance=tolerance, height_tolerance=height_tolerance, sigma=sigma)
    ranges.DISTANCE_ASIDE.check("--offset", offset)
    check_count("--line", line, 2)
    outputs = Outputs.of(options)
    given = read_measured(measured, options)
    reference = _reference(given, line is not None, offset is not None, fit)
    if points is not None and line is None:
        raise SettingsError("usage", "--points gives the names for --line. Give both, or neither.")
    if given.source == "coordinates":
        row = placed_along(given.table, coordinates(line, points) if line else None, reference)
    else:
        row = _row_of_readings(given, reference)
    limits = RowLimits(tolerance, height_tolerance, sigma or _SIGMAS[given.source])
    found = check_row(row.assign(offset=row["offset"] - (offset or 0.0)), reference, limits)
    problems = given.problems + found.problems
    side = "to_the_right" if given.source == "coordinates" else "from_the_sight"
    describe = partial(row_listing, found.table, limits, (reference, side))
    outputs.write(
        partial(row_plot, found.table, limits, side), describe, [measured, points], problems
    )
    return StraightnessAnswer(
        verdict=all_of(*found.table["verdict"]),
        source=given.source,
        reference=reference,
        largest_deviation=round(float(found.table["deviation"].abs().max()), 10),
        points=json_rows(found.table),
        problems=problems,
    )


def _reference(given: Measured, has_line: bool, has_offset: bool, fit: bool) -> "Reference":
    if given.source == "coordinates" and has_offset and not has_line:
        raise SettingsError("usage", "--offset is from the design's line. Give that with --line.")
    if given.source != "coordinates" and has_line:
        message = "--line is for coordinates. For readings, give the design's reading as --offset."
        raise SettingsError("usage", message)
    if not (has_line or has_offset):
        return "fit" if fit else "ends"
    if fit:
        raise SettingsError("usage", "Give the design's line or --fit, not both.")
    return "design"


def _row_of_readings(given: Measured, reference: "Reference") -> "pd.DataFrame":
    """A table of columns is a row too, at their feet."""
    table = given.table
    if reference != "design":
        message = "The row's own line needs each point's chainage. Fill it in, or give --offset."
        _need(given, "chainage", message)
    if table["direction"].nunique() > 1:
        message = "The readings are in two directions. Check each row from a table of its own."
        raise InputError("columns_unclear", message, table["file"].iloc[0])
    return table.assign(offset=table["reading"].fillna(table["foot"]))


def ring(
    measured: AnyPath,
    *,
    design: AnyPath | None = None,
    alignment: str | None = None,
    profile: str | None = None,
    axis_height: float | None = None,
    shaft: bool = False,
    centre: Place | None = None,
    radius: float | None = None,
    tolerance: float | None = None,
    roundness: float | None = None,
    gap: float = 0.5,
    sigma: float | None = None,
    **options: Unpack[FileOptions],
) -> RingAnswer:
    """The centre, radius and out-of-round of each ring of a tunnel or shaft.

    A tunnel is held against `design`, an alignment or a line's two ends, whose axis lies
    `axis_height` over its profile. A shaft is held against `centre`. `tolerance` is for the centre
    and for the `radius`, and `roundness` for the out-of-round. Rings lie over `gap` apart.
    """
    from pipeline.erection.ring_sections import (
        is_round_in_plan,
        shaft_sections,
        tunnel_sections,
        upright_section,
    )
    from pipeline.erection.rings import RingLimits, check_rings, no_circle
    from pipeline.export.documents import json_rows
    from pipeline.report.erection_plots import rings_plot
    from pipeline.report.listings.erection import rings_listing
    from schemas.tables import floats

    _check_limits(tolerance=tolerance, roundness=roundness, sigma=sigma)
    ranges.RING_SIZE.check("--radius", radius)
    ranges.RING_SIZE.check("--gap", gap)
    ranges.DISTANCE_ASIDE.check("--axis-height", axis_height)
    shaft = shaft or centre is not None
    if design is not None and shaft:
        raise SettingsError("usage", "Give --design for a tunnel, or --centre for a shaft.")
    if design is None and (alignment, profile, axis_height) != (None, None, None):
        raise SettingsError("usage", "--alignment, --profile and --axis-height need --design.")
    if tolerance and (design, centre, radius) == (None, None, None):
        raise SettingsError("usage", "--tolerance needs --design, --centre or --radius.")
    outputs = Outputs.of(options)
    given = read_measured(measured, options)
    _need(given, "north", "A ring needs points. List name, north, east, height.")
    places = floats(given.table, ["north", "east", "height"])
    limits = RingLimits(radius, tolerance, roundness, sigma or _SIGMAS["coordinates"])
    problems = list(given.problems)
    kind: Literal["tunnel", "shaft"] = "tunnel"
    if design is not None:
        line, of_design = _centre_line(design, alignment, profile)
        sections = tunnel_sections(places, line, axis_height or 0.0, gap)
        problems += of_design
    elif not shaft and (upright := upright_section(places)):
        sections = [upright]
    else:
        kind = "shaft"
        sections = shaft_sections(places, coordinates([centre], None)[0] if centre else None, gap)
        if not shaft and len(sections) > 1 and not is_round_in_plan(places, limits.sigma):
            raise UnusableListError([*problems, no_circle(given.table)])
    problems += _in_no_ring(given.table, [row for own in sections for row in own.rows.tolist()])
    rings = check_rings(given.table, sections, limits)
    problems += rings.problems
    if len(rings.table):
        describe = partial(rings_listing, rings, limits)
        outputs.write(partial(rings_plot, rings, kind), describe, [measured, design], problems)
    verdicts = rings.table["verdict"].tolist() + [NOT_JUDGED] * (len(sections) - len(rings.table))
    return RingAnswer(
        verdict=all_of(*verdicts),
        kind=kind,
        rings=json_rows(rings.table),
        points=json_rows(rings.points),
        problems=problems,
    )


def _centre_line(
    design: AnyPath, alignment: str | None, profile: str | None
) -> tuple["CentreLine", list[Problem]]:
    from pipeline.api.offsets import chosen_alignment, line_between, read_whole
    from pipeline.design.centre_line import centre_line

    drawn, problems = read_whole(design)
    is_line = not drawn.alignments and alignment is None
    stated = line_between(drawn) if is_line else chosen_alignment(drawn, alignment)
    line, of_line = centre_line(stated, profile)
    return line, problems + of_line


def _in_no_ring(points: "pd.DataFrame", used: list[int]) -> list[Problem]:
    names = points["name"].drop(index=used).tolist()
    if not names:
        return []
    message = (
        f"These points have no height, or lie beyond the design's ends, and are in no ring: "
        f"{listing(names)}. Check their coordinates."
    )
    if not used:
        raise InputError("beyond_alignment", message, points["file"].iloc[0])
    return [warning("beyond_alignment", message, points["file"].iloc[0])]


def _check_limits(**limits: float | None) -> None:
    for name, value in limits.items():
        ranges.ERECTION_LIMIT.check(f"--{name.replace('_', '-')}", value)


def _need(given: Measured, column: str, message: str) -> None:
    """Every row must have a value in this column."""
    table = given.table
    lacking = table[table[column].isna()] if column in table else table
    if len(lacking):
        file, line = lacking[["file", "line"]].iloc[0]
        raise InputError("no_records", message, file, int(line))
