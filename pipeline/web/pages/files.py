"""A job's files: dropping them, what each was taken for, and how a list or drawing is read."""

from typing import Any

from flask import Blueprint, abort, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from pipeline.report.tables import Table
from pipeline.web.fields import file_edits, role_edits
from pipeline.web.remedies import Remedy
from pipeline.web.rendering import JobPage, job_page, problem_for_script
from pipeline.web.session import Remark, after_change, desk_of, last_view, session
from pipeline.workbench import uploads
from pipeline.workbench.actions import edit_settings
from pipeline.workbench.observations import record_at
from pipeline.workbench.preview import preview, roles_in
from pipeline.workbench.settings_text import edited, settings_of
from pipeline.workbench.sources import raw_lines
from schemas.limits import MAX_UPLOAD_FILES
from schemas.problems import SetoutError, listing
from schemas.settings import FileSettings

pages = Blueprint("files", __name__, url_prefix="/job/<job>")
_FILES_ON_A_PAGE = 200
_LINES_AROUND = 15


@pages.get("/files")
def files(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        view = page.view
        serious = [problem for problem in view.problems if problem.severity != "info"]
        # The most serious come first, and so are the ones that stay.
        worst = {problem.file: problem for problem in reversed(serious)}
        start = request.args.get("start", 0, int)
        return page.render(
            "files.html",
            files=view.files[start : start + _FILES_ON_A_PAGE],
            paging=(start, _FILES_ON_A_PAGE, len(view.files)),
            roles=roles_in(view),
            worst=worst,
        )

    return job_page(job, show)


@pages.post("/files")
def upload(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    dropped = [own for own in request.files.getlist("files") if own.filename]
    if len(dropped) > MAX_UPLOAD_FILES:
        raise RequestEntityTooLarge
    received = uploads.receive(desk, [(str(own.filename), own.read()) for own in dropped])
    for key in ("added", "same", "left"):
        if names := getattr(received, key):
            session().notify(Remark(f"upload_{key}", listing(names)))
    page = url_for("files.files", job=job)
    # The script that sent them goes on to the page itself, so that the notices are shown there.
    return {"page": page} if request.args.get("by") == "script" else after_change(desk, page)


@pages.post("/files/decide")
def decide(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    decisions: dict[str, uploads.Decision] = {own: own for own in uploads.DECISIONS}
    uploads.decide(
        desk, request.form["path"], decisions.get(request.form["decision"]) or abort(400)
    )
    return after_change(desk)


@pages.get("/file")
def file(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        path = request.args["path"]
        result = next((own for own in page.view.files if own.path == path), None) or abort(404)
        said = [own for own in page.view.problems if own.file == path and own.severity != "info"]
        values = _previewed(page, path, page.settings.for_file(path))
        return page.render(
            "file.html",
            file=result,
            role=roles_in(page.view).get(path, ""),
            remedies=[Remedy(own, page.view) for own in said if own not in values["read"].problems],
            lines=raw_lines(page.view, path, range(1, _LINES_AROUND + 1)),
            **values,
        )

    return job_page(job, show)


@pages.post("/file/preview")
def try_reading(job: str) -> ResponseReturnValue:
    page = JobPage.of(job, last_view(desk_of(job)))
    path = request.form["path"]
    try:
        edits = file_edits(request.form, path, page.view.paths, page.settings)
        settings = settings_of(edited(page.file.text, edits)).for_file(path)
    except SetoutError as failure:
        return problem_for_script(failure.problem)
    values = _previewed(page, path, settings)
    return page.fragment("reading.html", **values | {"is_changed": bool(edits)})


def _previewed(page: JobPage, path: str, settings: FileSettings) -> dict[str, Any]:
    read = preview(page.view, path, settings)
    points = Table("points_read", read.points[["name", "north", "east", "height", "code"]])
    return {"path": path, "read": read, "points": points, "plan": read.plan, "is_changed": False}


@pages.post("/file")
def keep_reading(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    page = JobPage.of(job, last_view(desk))
    path = request.form["path"]
    if page.view.reading(path) is None:
        abort(404)
    edits = file_edits(request.form, path, page.view.paths, page.settings)
    if "role" in request.form:
        edits += role_edits(
            path, request.form["role"], roles_in(page.view), page.view.paths, page.settings
        )
    edit_settings(desk, request.form["seen"], "reading", edits)
    return after_change(desk)


@pages.get("/lines")
def lines(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        path, line = request.args["path"], request.args.get("line", 1, int)
        if page.view.reading(path) is None:
            abort(404)
        around = range(line - _LINES_AROUND, line + _LINES_AROUND + 1)
        return page.render(
            "lines.html",
            path=path,
            line=line,
            step=2 * _LINES_AROUND,
            lines=raw_lines(page.view, path, around),
            record=record_at(page.view, path, line),
        )

    return job_page(job, show)
