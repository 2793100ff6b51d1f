"""The list of jobs, and what every page of a job shares: its progress, and undoing."""

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from pipeline.web.pages.results import overview
from pipeline.web.rendering import render
from pipeline.web.session import LANGUAGES, Remark, after_change, back, desk_of, session
from pipeline.workbench.actions import undo_change
from schemas.units import DAY

pages = Blueprint("jobs", __name__)
_A_YEAR = 365 * DAY


@pages.get("/")
def home() -> ResponseReturnValue:
    root = session().root
    listed = root.listing()
    own_key = root.key_of(root.folder)
    if [job.key for job in listed] == [own_key]:
        return overview(own_key)
    notices = session().take_notices("", own_key)
    return render("jobs.html", jobs=listed, root=root.folder, own_key=own_key, notices=notices)


@pages.post("/new")
def new() -> ResponseReturnValue:
    key = session().root.new_job(request.form.get("name", ""))
    return redirect(url_for("files.files", job=key), 303)


@pages.post("/demo")
def demo() -> ResponseReturnValue:
    return redirect(url_for("results.overview", job=session().root.new_demo()), 303)


@pages.post("/language/<code>")
def set_language(code: str) -> ResponseReturnValue:
    if code not in LANGUAGES:
        abort(404)
    response = redirect(back(), 303)
    response.set_cookie("setout-language", code, _A_YEAR, httponly=True, samesite="Strict")
    return response


@pages.get("/job/<job>/status")
def status(job: str) -> ResponseReturnValue:
    """An open page asks this every few seconds, and so notices a change made elsewhere."""
    desk = desk_of(job)
    if desk.view is not None:
        desk.refresh()
    return {"working": desk.is_working, "done": desk.done, "version": desk.version}


@pages.post("/job/<job>/undo/<int:number>")
def undo(job: str, number: int) -> ResponseReturnValue:
    desk = desk_of(job)
    undo_change(desk, number)
    session().notify(Remark("undone"))
    return after_change(desk)
