"""The job's settings and corrections, and the requests that change one from any page."""

from contextlib import suppress

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from pipeline.site.control import PARTS
from pipeline.web.fields import job_edits, rule_edits, table_edit
from pipeline.web.rendering import JobPage, job_page
from pipeline.web.session import after_change, desk_of, session
from pipeline.workbench.actions import edit_settings, rewrite_settings
from pipeline.workbench.settings_text import RemoveRule, SetKey, settings_of
from schemas.problems import SetoutError, SettingsError
from schemas.settings import JobSettings

pages = Blueprint("settings", __name__, url_prefix="/job/<job>")
CORRECTIONS = (
    "exclude",
    "rename",
    "pole",
    "instrument_height",
    "prism_constant",
    "base",
    "benchmark",
    "window",
    "base_line",
)


def _show(page: JobPage, text: str | None = None) -> bytes:
    rules = [
        (kind, index, rule.model_dump(exclude_defaults=True))
        for kind in CORRECTIONS
        for index, rule in enumerate(getattr(page.settings, kind))
    ]
    is_open = text is not None
    with suppress(SetoutError):
        text = page.file.text if text is None else text
    return page.render("settings.html", rules=rules, text=text or "", is_open=is_open)


@pages.get("/settings")
def settings(job: str) -> ResponseReturnValue:
    return job_page(job, _show)


@pages.post("/settings")
def change(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    now = JobSettings()
    # The change may be what mends them, as when a map grid takes the place of one that is unknown.
    with suppress(SettingsError):
        now = settings_of(desk.settings_file().text)
    edit_settings(desk, request.form["seen"], "settings", job_edits(request.form, now))
    return after_change(desk)


@pages.post("/settings/switch-off")
def switch_off(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    if (part := request.form["part"]) not in PARTS:
        abort(400)
    now = getattr(settings_of(desk.settings_file().text).calibration, f"off_in_{part}")
    names = list(dict.fromkeys([*now, request.form["name"]]))
    edit = SetKey(("calibration", f"off_in_{part}"), names)
    edit_settings(desk, request.form["seen"], "calibration", [edit])
    return after_change(desk)


@pages.post("/settings/rule")
def add_rule(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    edit_settings(desk, request.form["seen"], "correction", rule_edits(request.form))
    return after_change(desk)


@pages.post("/settings/table")
def put_table(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    edit_settings(desk, request.form["seen"], "settings", [table_edit(request.form)])
    return after_change(desk)


@pages.post("/settings/rule/<kind>/<int:index>")
def remove_rule(job: str, kind: str, index: int) -> ResponseReturnValue:
    desk = desk_of(job)
    if kind not in CORRECTIONS:
        abort(404)
    edit_settings(desk, request.form["seen"], "correction", [RemoveRule(kind, index)])
    return after_change(desk)


@pages.post("/settings/text")
def rewrite(job: str) -> ResponseReturnValue:
    desk = desk_of(job)
    text = request.form["text"].replace("\r\n", "\n")
    try:
        rewrite_settings(desk, request.form["seen"], "settings", lambda _: text)
    except SetoutError as failure:
        # What was typed is shown again, and not lost.
        session().notify(failure.problem)
        return job_page(job, lambda page: _show(page, text))
    return after_change(desk)
