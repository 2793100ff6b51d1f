"""`accuracy`."""

from pipeline.api import ranges
from pipeline.api.arguments import (
    AnyPath,
    as_path,
    check_count,
    existing_files,
    plot_path,
    settings_from,
)
from schemas.answers.rtk_errors import AccuracyAnswer
from schemas.settings import FileSettings


def accuracy(
    *files: AnyPath,
    line: tuple[str, str] | None = None,
    length: float | None = None,
    campaign: int | None = None,
    out: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
    encoding: str | None = None,
) -> AccuracyAnswer:
    """Fit the RTN error model to your own test on a known base line.

    Args:
        files: GNSS logs, or tables of error, hrms, satellites and DOP.
        line: The names of the base line's ends in the logs; "A*" matches A1 and A2.
        length: Its true horizontal length, in metres.
        campaign: Use only the campaign of this number in a table.
        out: Save the model in this TOML file.
        plot: Draw the fit in this .png, .svg or .pdf file.
        force: Replace a file that exists.
        encoding: The text's encoding, such as "windows-1251".

    >>> fitted = accuracy("fixtures/published/rtn-epochs.csv")
    >>> fitted.measurements, fitted.steps[0].terms[0].term
    (1019, 'hrms/satellites')
    """
    from pipeline.gnss.rtk.line_errors import predicted_errors
    from pipeline.job.accuracy_model import model_bytes
    from pipeline.job.publish import write_new
    from pipeline.preanalysis.base_line_test import load_test
    from pipeline.preanalysis.error_model import fit_error_model, usable_measurements
    from pipeline.report.accuracy_plot import accuracy_plot
    from schemas.tables import floats

    check_count("--line", line, 2)
    ranges.BASE_LINE_LENGTH.check("--length", length)
    plot = plot_path(plot)
    paths = existing_files(files)
    found, problems = load_test(paths, line, length, settings_from(FileSettings, encoding=encoding))
    if campaign is not None:
        found = found[found["campaign"] == campaign]
    table, terms, unused = usable_measurements(found)
    answer = fit_error_model(table, terms, problems + unused)
    if out is not None:
        write_new(as_path(out), model_bytes(answer.model), force)
    if plot is not None:
        predicted = predicted_errors(answer.model, table)
        groups = [group.as_json() for group in answer.averaging]
        write_new(plot, accuracy_plot(plot, predicted, floats(table, "error"), groups), force)
    return answer
