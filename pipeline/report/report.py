"""report.html and results.xlsx: the answer first, the evidence after."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.report import quality_charts
from pipeline.report.outcome import Outcome
from pipeline.report.pages import render, style_of
from pipeline.report.sections import sections_of
from pipeline.report.site_drawing import VECTOR_PIXELS, site_plan
from pipeline.report.tables import Style
from pipeline.report.workbook import workbook
from schemas.file_names import REPORT_FILE, WORKBOOK_FILE
from schemas.problems import Problem
from schemas.results import RunResult
from schemas.settings import JobSettings

if TYPE_CHECKING:
    from pipeline.report.listings.page import Figure

TONES = {"verdict_issued_errors": "caution", "verdict_withheld": "stop", "verdict_failed": "stop"}
_MOST_ROWS = 100
_MOST_PROBLEMS = 25


def report_files(outcome: Outcome, result: RunResult) -> dict[str, bytes]:
    style = style_of(outcome.settings)
    sections, verdict = sections_of(outcome, result, style), verdict_of(result)
    page = _page(
        outcome.settings,
        verdict,
        result.problems,
        figures=key_figures(result, style),
        issued=by_use(result.outputs),
        plan=site_plan(outcome),
        charts=quality_charts.quality_charts(outcome.gnss.screened),
        sections=sections,
        drawings=_drawings(outcome, style),
    )
    return {
        REPORT_FILE: page,
        WORKBOOK_FILE: workbook(style.words(verdict), result.problems, sections, style),
    }


def _drawings(outcome: Outcome, style: Style) -> dict[str, "Figure"]:
    """By the table that each stands below. Only a job with columns waits for matplotlib."""
    leans = outcome.checked.columns
    if leans.empty:
        return {}
    from pipeline.report.erection_plots import leans_figure

    return {"leans": leans_figure(leans, style.words.language)}


def failure_page(problem: Problem, settings: JobSettings) -> bytes:
    """For a run that could not get as far as a result."""
    return _page(
        settings,
        "verdict_failed",
        [problem],
        figures=[],
        issued=[],
        plan=None,
        charts=None,
        sections=[],
        drawings={},
    )


def _page(
    settings: JobSettings, verdict: str, problems: Sequence[Problem], **parts: object
) -> bytes:
    style = style_of(settings)
    return render(
        "report.html",
        style,
        title=settings.site.name or style.words("report"),
        verdict=verdict,
        tone=TONES.get(verdict, ""),
        # The verdict itself says that the files were withheld; the causes come first.
        problems=sorted(problems, key=lambda problem: problem.code == "stakeout_withheld"),
        most_rows=_MOST_ROWS,
        most_problems=_MOST_PROBLEMS,
        vector_pixels=VECTOR_PIXELS,
        chart_size=(quality_charts.COLUMNS, quality_charts.ROWS),
        **parts,
    )


def by_use(outputs: Sequence[str]) -> list[tuple[str, list[str]]]:
    """The run's other files, under the word for what each is used for."""
    uses = {
        "issued_print": (".html",),
        "issued_rover": ("stakeout/gnss", "stakeout/calibration"),
        "issued_instrument": ("stakeout/",),
        "issued_sheets": ("sheets/",),
        "issued_results": ("",),
    }
    groups: dict[str, list[str]] = {use: [] for use in uses}
    for path in outputs:
        if path != REPORT_FILE:
            use = next(use for use, parts in uses.items() if any(part in path for part in parts))
            groups[use].append(path)
    return [(use, paths) for use, paths in groups.items() if paths]


def verdict_of(result: RunResult) -> str:
    failed = result.status == "failed"
    if result.stakeout.verdict == "issued":
        return "verdict_issued_errors" if failed else "verdict_issued"
    if result.stakeout.verdict == "withheld":
        return "verdict_withheld"
    return "verdict_failed" if failed else "verdict_points"


def key_figures(result: RunResult, style: Style) -> list[tuple[str, str]]:
    def share(part: int, whole: int) -> str:
        return style.words("of", part=part, whole=whole)

    figures = (
        [("figure_design", str(result.stakeout.points))]
        if result.stakeout.points
        else [("figure_points", str(result.points))]
    )
    if (fit := result.calibration) and fit.passed:
        figures.append(("figure_control", share(len(fit.used), len(fit.used) + len(fit.rejected))))
        figures.append(("figure_rms", style.unit("rms").text(fit.rms or 0.0)))
    if result.screening.records:
        figures.append(("figure_shots", share(result.screening.kept, result.screening.records)))
    if optical := result.total_station:
        figures.append(("figure_setups", share(optical.placed, optical.setups)))
    staked = result.as_staked
    if staked and staked.staked:
        figures.append(
            (
                "figure_pegs",
                share(staked.staked - len(staked.failed) - len(staked.not_judged), staked.staked),
            )
        )
    if staked and (columns := staked.columns):
        plumb = columns.measured - len(columns.failed) - len(columns.not_judged)
        figures.append(("figure_columns", share(plumb, columns.measured)))
    return figures
