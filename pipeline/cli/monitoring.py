"""`setout compare`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude
from pipeline.cli.monitoring_summary import show_comparison
from schemas.choices import DateOrder, Readings
from schemas.units import SECONDS_PER


def _limit(text: str, metavar: str = "METRES") -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Limits")


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="CYCLE...",
            help="In order of time: point lists, job folders, or networks. Or one dated table.",
        ),
    ],
    reference: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="The marks that should be still.")
    ] = None,
    date: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM-DD[THH:MM]", help="One for each cycle; else from its name."),
    ] = None,
    sigma: Annotated[
        float, options.within(ranges.CYCLE_SIGMA, "Of a listed north or east, in metres.")
    ] = 0.002,
    sigma_height: Annotated[
        float | None,
        options.within(ranges.CYCLE_SIGMA, "Of a listed height; --sigma unless given."),
    ] = None,
    confidence: Annotated[
        float, options.within(ranges.CONFIDENCE, "That a still mark is called still.")
    ] = 0.95,
    tower: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="BOTTOM TOP", help="The marks at a tower's foot and top, each as A,B,C."
        ),
    ] = None,
    axis: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B[,METRES]", help="Two marks to give the tilt between; repeat it."),
    ] = None,
    azimuth: Annotated[
        float | None,
        options.within(ranges.AZIMUTH, "The building's, in degrees; else the first --axis's."),
    ] = None,
    max_settlement: Annotated[float | None, _limit("Of any mark, down or up.")] = None,
    max_differential: Annotated[float | None, _limit("Between any two marks.")] = None,
    max_relative: Annotated[
        str | None, _limit("Between any two marks, over their distance.", "1:N")
    ] = None,
    max_tilt: Annotated[str | None, _limit("Of the foundation, and each --axis.", "1:N")] = None,
    max_displacement: Annotated[float | None, _limit("Of any mark in plan.")] = None,
    max_rate: Annotated[
        str | None,
        _limit("Of any mark since its cycle before, as 0.002/month.", "METRES/PERIOD"),
    ] = None,
    max_lean: Annotated[float | None, _limit("Of the --tower.")] = None,
    max_twist: Annotated[float | None, _limit("Of any section.", "SECONDS")] = None,
    readings: Annotated[
        Readings | None,
        typer.Option(help="What a dated table holds; a settlement or a rise is in millimetres."),
    ] = None,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="For a table with dates such as 03/04/2025.")
    ] = None,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the displacements to this CSV file.")
    ] = None,
    plot: options.Plot = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compare survey cycles: which marks moved, how far and how fast."""
    answer = api.compare(
        *files,
        reference=_parse_names(",".join(reference or ())),
        date=[options.as_date(text) for text in date or ()],
        sigma=sigma,
        sigma_height=sigma_height,
        confidence=confidence,
        tower=tower and (_parse_names(tower[0]), _parse_names(tower[1])),
        axis=[_parse_axis(text) for text in axis or ()],
        azimuth=azimuth,
        max_settlement=max_settlement,
        max_differential=max_differential,
        max_relative=_parse_ratio("--max-relative", max_relative),
        max_tilt=_parse_ratio("--max-tilt", max_tilt),
        max_displacement=max_displacement,
        max_rate=_parse_rate(max_rate),
        max_lean=max_lean,
        max_twist=max_twist,
        readings=readings,
        date_order=date_order,
        angle_sigma=angle_sigma,
        distance_sigma=distance_sigma,
        distance_ppm=distance_ppm,
        centring_sigma=centring_sigma,
        level_sigma=level_sigma,
        out=out,
        plot=plot,
        listing=listing,
        language=language,
        force=force,
        encoding=encoding,
        sheet=sheet,
        columns=options.as_columns(columns),
        axis_order=axis_order,
    )
    conclude(answer, show_comparison, as_json, strict)


def _parse_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _parse_axis(text: str) -> tuple[str, str] | tuple[str, str, float]:
    with suppress(ValueError):
        match _parse_names(text):
            case [start, end]:
                return start, end
            case [start, end, length]:
                return start, end, float(length)
    raise typer.BadParameter(f"write {text} as M1,M4 or M1,M4,24.5.", param_hint="--axis")


def _parse_ratio(flag: str, text: str | None) -> float | None:
    """
    >>> _parse_ratio("--max-tilt", "1:500"), _parse_ratio("--max-tilt", "0.002")
    (0.002, 0.002)
    """
    if text is None:
        return None
    rise, _, run = text.replace("/", ":").partition(":")
    with suppress(ValueError, ZeroDivisionError):
        return float(rise) / float(run or 1)
    raise typer.BadParameter(f"write {text} as 1:500 or 0.002.", param_hint=flag)


def _parse_rate(text: str | None) -> float | None:
    """In metres a year, which is also what a bare number means."""
    if text is None:
        return None
    metres, _, period = text.partition("/")
    with suppress(ValueError, KeyError):
        return float(metres) * SECONDS_PER["year"] / SECONDS_PER[period or "year"]
    raise typer.BadParameter(
        f"write {text} as 0.002/month. The periods are {', '.join(SECONDS_PER)}.",
        param_hint="--max-rate",
    )
