"""The calibration: trying a change, keeping it, accepting it, and finding a map grid."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from pipeline.site.control import PARTS
from pipeline.web.fields import job_edits
from pipeline.web.rendering import JobPage, job_page, problem_for_script
from pipeline.web.session import after_change, desk_of, last_view, worked_of
from pipeline.workbench import actions
from pipeline.workbench.grids import MOST_GRIDS, grids_for
from pipeline.workbench.settings_text import Edit, SetKey, edited, settings_of
from pipeline.workbench.trial import as_it_stands, try_settings
from schemas.problems import SetoutError

pages = Blueprint("calibration", __name__, url_prefix="/job/<job>")


@pages.get("/calibration")
def calibration(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        worked = page.view.worked
        trial = as_it_stands(worked) if worked else None
        return page.render("calibration.html", trial=trial, tried=page.settings, is_trial=False)

    return job_page(job, show)


def _edits(page: JobPage) -> list[Edit]:
    """The form lists each point that it shows, and then those that are switched on."""
    edits = job_edits(request.form, page.settings)
    for part in PARTS:
        now = getattr(page.settings.calibration, f"off_in_{part}")
        shown, on = request.form.getlist(f"shown_{part}"), set(request.form.getlist(f"on_{part}"))
        off = [name for name in dict.fromkeys([*now, *shown]) if name not in on]
        if off != list(now):
            edits.append(SetKey(("calibration", f"off_in_{part}"), off or None))
    return edits


@pages.post("/calibration/preview")
def try_calibration(job: str) -> ResponseReturnValue:
    view, worked = worked_of(desk_of(job))
    page = JobPage.of(job, view)
    try:
        edits = _edits(page)
        settings = settings_of(edited(page.file.text, edits))
        # A frozen calibration can be held against a new fit under the same settings.
        is_trial = bool(edits) or request.form.get("afresh") == "on"
        trial = try_settings(worked, settings) if is_trial else as_it_stands(worked)
    except SetoutError as failure:
        return problem_for_script(failure.problem)
    afresh = request.form.get("afresh") == "on"
    return page.fragment("fit.html", trial=trial, tried=settings, is_trial=is_trial, afresh=afresh)


@pages.post("/calibration")
def keep(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    edits = _edits(JobPage.of(job, last_view(desk)))
    if seen_run := request.form.get("accept", 0, int):
        actions.accept_afresh(desk, request.form["seen"], seen_run, edits)
    else:
        actions.edit_settings(desk, request.form["seen"], "calibration", edits)
    return after_change(desk)


@pages.post("/calibration/accept/<int:run>")
def accept(job: str, run: int) -> ResponseReturnValue:
    desk = desk_of(job)
    actions.accept(desk, run)
    return after_change(desk)


@pages.post("/calibration/withdraw")
def withdraw(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    actions.withdraw(desk)
    return after_change(desk)


@pages.get("/grid")
def grid(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        place = page.view.place
        words = request.args.get("find", "").strip()[:200]
        found = grids_for(page.view, words)
        return page.render(
            "grid.html", words=words, place=place, grids=found[:MOST_GRIDS], count=len(found)
        )

    return job_page(job, show)
