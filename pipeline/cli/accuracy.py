"""`setout accuracy`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown, shown_mm
from schemas.problems import InputError, counted, warning
from schemas.settings import FileSettings

_FEWEST = 10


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
        typer.Option(min=0.001, max=1e6, help="Its true horizontal length, in metres."),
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
    from pipeline.gnss.rtk import line_errors
    from pipeline.job.accuracy_model import model_bytes
    from pipeline.job.publish import write_new
    from pipeline.preanalysis.base_line_test import load_test
    from pipeline.report.accuracy_plot import accuracy_plot
    from pipeline.report.plots import check_plot_name
    from schemas.accuracy import PUBLISHED_MODEL
    from schemas.tables import floats

    check_plot_name(plot)
    found, problems = load_test(
        list(map(options.existing, files)),
        line,
        length,
        options.settings_from(FileSettings, encoding=encoding),
    )
    found = found if campaign is None else found[found["campaign"] == campaign]
    terms = line_errors.usable_terms(found) if len(found) else []
    table = found.dropna(subset=[name for term in terms for name in term.split("/")])
    table = table[table["satellites"] != 0]
    if len(table) < _FEWEST or not terms:
        raise InputError(
            "too_few_measurements",
            f"There are {len(table)} usable measurements. A model needs {_FEWEST} or more, under "
            "conditions that vary; check --line and --length.",
        )
    if len(table) < len(found):
        problems.append(
            warning(
                "measurements_unused",
                f"{counted(len(found) - len(table), 'measurement')} left out for lack of a quality "
                "value.",
            )
        )
    steps = line_errors.stepwise(table, terms)
    model, (groups, tests) = (
        line_errors.as_model(table, steps[-1]),
        line_errors.averaging_tests(table),
    )
    published = [str(term) for term in PUBLISHED_MODEL.coefficients if term in terms]
    document = {
        "measurements": len(table),
        "correlations": line_errors.correlations(table, terms),
        "steps": list(map(asdict, steps)),
        "model": model.model_dump(),
        "published_form": asdict(line_errors.regress(table, published)) if published else None,
        "averaging": groups,
        "f_tests": tests,
    }
    if out is not None:
        write_new(out, model_bytes(model), force)
    if plot is not None:
        write_new(
            plot,
            accuracy_plot(
                plot, line_errors.predicted_errors(model, table), floats(table, "error"), groups
            ),
            force,
        )
    if not as_json:
        _show(document)
    finish(document, problems, as_json, strict)


def _show(document: dict[str, Any]) -> None:
    say(f"{counted(document['measurements'], 'measurement')} of the line.", "bold")
    say_table(
        ["Error against", "r", "p"],
        [
            [row["second"], shown(row["r"], 3), shown(row["p"], 3)]
            for row in document["correlations"]
            if row["first"] == "error"
        ],
    )
    for title, fit in (
        ("Stepwise model", document["steps"][-1]),
        ("The published form, refitted", document["published_form"]),
    ):
        if fit:
            say(
                f"{title}: standard error {shown_mm(fit['standard_error'])} mm, R squared "
                f"{fit['r_squared']:.3f}",
                "bold",
            )
            say_table(
                ["Term", "Coefficient", "Its error", "p"],
                [
                    [
                        row["term"],
                        f"{row['coefficient']:.5g}",
                        f"{row['standard_error']:.2g}",
                        shown(row["p"], 3),
                    ]
                    for row in fit["terms"]
                ],
            )
    if tests := document["f_tests"]:
        say_table(
            ["Epochs", "RMS, mm"],
            [[f"{group['epochs']:g}", shown_mm(group["rms"])] for group in document["averaging"]],
        )
        say_table(
            ["Epochs compared", "F", "p"],
            [
                [
                    f"{test['first']:g} and {test['second']:g}",
                    shown(test["f"], 2),
                    shown(test["p"], 3),
                ]
                for test in tests
            ],
        )
