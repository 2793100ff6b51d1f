"""`setout accuracy`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.rtk_errors import AccuracyAnswer, Regression


def accuracy(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="GNSS logs, or tables of error, hrms, satellites and DOP."
        ),
    ],
    line: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="FROM TO", help="The base line's ends in the logs; A* matches A1, A2."
        ),
    ] = None,
    length: Annotated[
        float | None,
        options.within(ranges.BASE_LINE_LENGTH, "Its true horizontal length, in metres."),
    ] = None,
    campaign: Annotated[int | None, typer.Option(help="Use only this campaign of a table.")] = None,
    out: Annotated[Path | None, typer.Option(help="Save the model in this TOML file.")] = None,
    plot: options.Plot = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Fit the RTN error model to your own test on a known base line."""
    answer = api.accuracy(
        *files,
        line=line,
        length=length,
        campaign=campaign,
        out=out,
        plot=plot,
        force=force,
        encoding=encoding,
    )
    conclude(answer, _show, as_json, strict)


def _show(answer: "AccuracyAnswer") -> None:
    say(f"{counted(answer.measurements, 'measurement')} of the line.", "bold")
    correlations = [
        [pair.second, shown(pair.r, 3), shown(pair.p, 3)]
        for pair in answer.correlations
        if pair.first == "error"
    ]
    say_table(["Error against", "r", "p"], correlations)
    _show_regression("Stepwise model", answer.steps[-1])
    if answer.published_form:
        _show_regression("The published form, refitted", answer.published_form)
    if answer.f_tests:
        _show_averaging(answer)


def _show_regression(title: str, fit: "Regression") -> None:
    error = shown_mm(fit.standard_error)
    say(f"{title}: standard error {error} mm, R squared {fit.r_squared:.3f}", "bold")
    rows = [
        [term.term, f"{term.coefficient:.5g}", f"{term.standard_error:.2g}", shown(term.p, 3)]
        for term in fit.terms
    ]
    say_table(["Term", "Coefficient", "Its error", "p"], rows)


def _show_averaging(answer: "AccuracyAnswer") -> None:
    groups = [[f"{group.epochs:g}", shown_mm(group.rms)] for group in answer.averaging]
    say_table(["Epochs", "RMS, mm"], groups)
    tests = [
        [f"{test.first:g} and {test.second:g}", shown(test.f, 2), shown(test.p, 3)]
        for test in answer.f_tests
    ]
    say_table(["Epochs compared", "F", "p"], tests)
