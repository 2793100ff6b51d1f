"""The verdict, the as-staked results, and the files to take to site."""

import base64
import hashlib
import io
import re
from functools import cache

from flask import Blueprint, abort, request, send_file
from flask.typing import ResponseReturnValue

from pipeline.report.pages import plan_script
from pipeline.report.report import by_use, key_figures
from pipeline.report.sections import sections_of
from pipeline.report.tables import Style
from pipeline.web.remedies import Remedy
from pipeline.web.rendering import AppWords, JobPage, job_page
from pipeline.web.session import after_change, desk_of, fresh_view, language
from pipeline.workbench.actions import edit_settings
from pipeline.workbench.instruments import INSTRUMENTS, zipped
from pipeline.workbench.issued import issued_bytes
from pipeline.workbench.settings_text import SetKey, settings_of

pages = Blueprint("results", __name__, url_prefix="/job/<job>")
_OF_THE_PEGS = ("design_changes", "as_staked", "cut_and_fill", "offsets")


def _style(page: JobPage) -> Style:
    return Style(AppWords(language()), page.settings.report.angles)


@pages.get("/")
def overview(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        view = page.view
        return page.render(
            "overview.html",
            remedies=[Remedy(problem, view) for problem in view.problems],
            figures=key_figures(view.worked.result, _style(page)) if view.worked else [],
            plan=view.plan,
        )

    return job_page(job, show)


@pages.get("/staked")
def staked(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        worked = page.view.worked
        sections = sections_of(worked.outcome, worked.result, _style(page)) if worked else []
        own = [section for section in sections if section.key in _OF_THE_PEGS]
        return page.render("staked.html", sections=own, plan=page.view.plan)

    return job_page(job, show)


@pages.get("/site")
def site(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        outputs = page.view.worked.result.outputs if page.view.worked else []
        chosen = INSTRUMENTS.get(request.args.get("instrument", ""))
        return page.render(
            "site.html",
            outputs=outputs,
            uses=by_use(outputs),
            instruments=list(INSTRUMENTS.values()),
            chosen=chosen,
            files=chosen.files(outputs) if chosen else [],
        )

    return job_page(job, show)


@pages.post("/site")
def choose_instrument(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    instrument = INSTRUMENTS.get(request.form.get("instrument", "")) or abort(400)
    formats = settings_of(desk.settings_file().text).stakeout.formats
    if wanted := [name for name in instrument.formats if name not in formats]:
        edit = SetKey(("stakeout", "formats"), [*formats, *wanted])
        edit_settings(desk, request.form["seen"], "instrument", [edit])
    return after_change(desk, f"{request.path}?instrument={instrument.key}")


@pages.get("/site/<key>.zip")
def download(job: str, key: str) -> ResponseReturnValue:
    desk = desk_of(job)
    view = fresh_view(desk)
    outputs = view.worked.result.outputs if view and view.worked else []
    paths = (INSTRUMENTS.get(key) or abort(404)).files(outputs) or abort(404)
    run, files = issued_bytes(desk, paths)
    name = re.sub(r"[^\w-]+", "-", f"{desk.folder.name}-{key}-run-{run}")
    archive = io.BytesIO(zipped(files))
    return send_file(archive, "application/zip", as_attachment=True, download_name=f"{name}.zip")


@pages.get("/out/<path:name>")
def result_file(job: str, name: str) -> ResponseReturnValue:
    desk = desk_of(job)
    view = fresh_view(desk)
    if not (view and view.worked and name in view.worked.result.outputs):
        abort(404)
    content = io.BytesIO(issued_bytes(desk, [name])[1][name])
    if not name.endswith(".html"):
        own = name.rpartition("/")[2]
        return send_file(content, "application/octet-stream", as_attachment=True, download_name=own)
    response = send_file(content, "text/html")
    response.headers["Content-Security-Policy"] = _policy_of_a_result()
    return response


@cache
def _policy_of_a_result() -> str:
    """A printable page holds its own styles, and no script but the plan's."""
    digest = base64.b64encode(hashlib.sha256(plan_script().encode()).digest()).decode()
    return (
        f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; "
        "img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    )
