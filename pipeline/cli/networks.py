"""`setout adjust` and `setout level`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.networks import (
        AdjustAnswer,
        AdjustedPoint,
        LevelAnswer,
        LevelledPoint,
        RelativeErrors,
    )

_WORST_PAIRS = 3


def adjust(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="NETWORK...", help="Field files, a typed table, or Gama's XML."),
    ],
    reject: Annotated[
        bool, typer.Option("--reject", help="Leave out blunders, one at a time.")
    ] = False,
    control: shared.Control = None,
    fixed: shared.Fixed = None,
    control_sigma: Annotated[
        float | None,
        options.within(ranges.CONTROL_SIGMA, "Weight the held points by this error, in metres."),
    ] = None,
    free: shared.Free = False,
    crs: Annotated[
        str | None,
        typer.Option(
            help="The control's map grid, such as EPSG:32635, to reduce the observations to."
        ),
    ] = None,
    scale: Annotated[
        float | None,
        options.within(ranges.SCALE, "In place of --crs: grid length over ground length."),
    ] = None,
    geoid_height: Annotated[
        float | None, typer.Option(help="With --crs: ellipsoidal less listed height, in metres; 0.")
    ] = None,
    refraction: Annotated[
        float | None, typer.Option(help="The coefficient of refraction; 0.13.")
    ] = None,
    class_: shared.Class = None,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    norms: shared.NormsFile = None,
    allowance_mm: Annotated[
        float | None,
        options.within(ranges.ALLOWANCE_MM, "The 95% relative error allowed for any two points."),
    ] = None,
    allowance_ppm: Annotated[
        float | None, options.within(ranges.ALLOWANCE_PPM, "Added to it, by their distance.")
    ] = None,
    pair: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Give these two points' relative error. Repeatable."),
    ] = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    out: Annotated[Path | None, typer.Option(help="Write the points to this CSV file.")] = None,
    gama: Annotated[
        Path | None, typer.Option(help="Write the network to this file as Gama's XML.")
    ] = None,
    force: options.Force = False,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    angle_unit: options.Angles = None,
    distance_unit: options.Distances = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Check a network's closures, adjust it by least squares, and find its blunders."""
    answer = api.adjust(
        *files,
        reject=reject,
        control=control,
        fixed=_parse_fixed(fixed),
        control_sigma=control_sigma,
        free=free,
        crs=crs,
        scale=scale,
        geoid_height=geoid_height,
        refraction=refraction,
        class_=class_,
        angle_sigma=angle_sigma,
        distance_sigma=distance_sigma,
        distance_ppm=distance_ppm,
        centring_sigma=centring_sigma,
        level_sigma=level_sigma,
        norms=norms,
        out=out,
        gama=gama,
        force=force,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        angle_unit=angle_unit,
        distance_unit=distance_unit,
        axis_order=axis_order,
        allowance_mm=allowance_mm,
        allowance_ppm=allowance_ppm,
        pair=[_parse_pair(text) for text in pair or ()],
        listing=listing,
        language=language,
    )
    conclude(answer, _show_adjustment, as_json, strict)


def level(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Digital level files, or tables of from, to, dh."),
    ],
    fixed: shared.Fixed = None,
    sigma: shared.LevelSigma = None,
    class_: shared.Class = None,
    control: shared.Control = None,
    norms: shared.NormsFile = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    out: Annotated[Path | None, typer.Option(help="Write the heights to this CSV file.")] = None,
    force: options.Force = False,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    distance_unit: options.Distances = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Test levelling loops, name the lines that hold blunders, and adjust the rest."""
    answer = api.level(
        *files,
        fixed=_parse_fixed(fixed),
        sigma=sigma,
        class_=class_,
        control=control,
        norms=norms,
        out=out,
        force=force,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        distance_unit=distance_unit,
        listing=listing,
        language=language,
    )
    conclude(answer, _show_levelling, as_json, strict)


def _parse_fixed(texts: list[str] | None) -> dict[str, list[float]]:
    from schemas.problems import SettingsError

    fixed = {}
    for text in texts or ():
        before, _, after = text.rpartition("=")
        name = before.strip()
        try:
            values = [float(part) for part in after.split(",")]
        except ValueError:
            values = []
        if not name or name in fixed or not 0 < len(values) < 4:
            raise SettingsError(
                "usage",
                f"--fixed {text}: write each point once, as NAME=HEIGHT or NAME=NORTH,EAST, with "
                "decimal points.",
            )
        fixed[name] = values
    return fixed


def _parse_pair(text: str) -> tuple[str, str]:
    from schemas.problems import SettingsError

    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise SettingsError("usage", f"--pair {text}: write two different points, as A,B.")
    return names[0], names[1]


def _show_adjustment(answer: "AdjustAnswer") -> None:
    _show_redundancy(answer.adjusted_observations, answer.degrees_of_freedom, answer.sigma0_ratio)
    _show_points(list(answer.points), ("north", "east", "height"))
    if side := answer.weakest_side:
        say(
            f"Weakest side: {side.from_}-{side.to}, {shown_mm(side.sd_horizontal)} mm, "
            f"1:{side.relative:,.0f}."
        )
    if answer.closures or answer.traverses:
        passed = sum(closure.passed for closure in answer.closures)
        say(f"Closures: {passed} of {len(answer.closures)} within their limits.")
    for traverse in answer.traverses[:10]:
        say(
            f"Traverse {'-'.join(traverse.stations)}: 1:{traverse.relative or 0:,.0f}, meets "
            f"{traverse.meets or 'no class'}"
        )
    if answer.relative_errors:
        _show_pairs(answer.relative_errors)


def _show_pairs(found: "RelativeErrors") -> None:
    """The named pairs, and the worst few."""
    say(
        f"95% relative errors in {found.part}, of {counted(found.tested, 'pair')}: {found.verdict}."
    )
    pairs = found.pairs[: sum(pair.named for pair in found.pairs) + _WORST_PAIRS]
    rows = [
        [
            f"{pair.from_}-{pair.to}",
            shown(pair.horizontal, 3),
            *map(shown_mm, (pair.error, pair.allowed)),
        ]
        for pair in pairs
    ]
    say_table(["Pair", "Distance", "Error, mm", "Allowed, mm"], rows)


def _show_levelling(answer: "LevelAnswer") -> None:
    if answer.adjusted_lines:
        _show_redundancy(answer.adjusted_lines, answer.degrees_of_freedom, answer.sigma0_ratio)
        junctions = [point for point in answer.points if point.sd_height is not None]
        _show_points(junctions, ("height",))
    passed = sum(loop.passed for loop in answer.loops)
    say(f"Loops: {passed:,} of {len(answer.loops):,} within their limits.")


def _show_redundancy(observations: int, freedom: int, sigma_ratio: float | None) -> None:
    ratio = f"; residuals are {sigma_ratio:.2f} of the stated errors" if sigma_ratio else ""
    say(f"{counted(observations, 'observation')}, {freedom:,} redundant{ratio}.", "bold")


def _show_points(points: "Sequence[AdjustedPoint | LevelledPoint]", axes: Sequence[str]) -> None:
    known = [axis for axis in axes if any(getattr(point, axis) is not None for point in points)]
    rows = []
    for point in points:
        place = [shown(getattr(point, axis)) for axis in known]
        errors = [
            "fixed" if point.fixed else shown_mm(getattr(point, f"sd_{axis}")) for axis in known
        ]
        rows.append([point.name, *place, *errors])
    titles = [*(axis.capitalize() for axis in known), *(f"sd {axis}, mm" for axis in known)]
    say_table(["Point", *titles], rows)
