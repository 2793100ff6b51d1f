"""Puts the pages behind the guard, and turns each failure into a message."""

from pathlib import Path

from flask import Flask, Response, redirect, request, send_file
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from pipeline.report import pages as report_pages
from pipeline.web.guard import Guard
from pipeline.web.pages import calibration, files, history, jobs, points, results, settings
from pipeline.web.rendering import problem_for_script, render
from pipeline.web.session import Session, back, session
from pipeline.workbench.root import Root
from schemas.limits import MAX_SETTINGS_BYTES, MAX_UPLOAD_BYTES, MAX_UPLOAD_FILES
from schemas.problems import SetoutError, error
from schemas.unforeseen import unforeseen

_OF_THE_REPORT = Path(report_pages.__file__).parent / "templates"
_STATIC = {
    **{name: _OF_THE_REPORT / name for name in ("style.css", "report.css", "site_drawing.js")},
    **{name: Path(__file__).parent / "static" / name for name in ("app.css", "app.js")},
}
# Windows takes these from its registry, where they are often wrong.
_TYPES = {".css": "text/css", ".js": "text/javascript"}


def make_app(root: Root, guard: Guard) -> Flask:
    app = Flask("setout", static_folder=None, root_path=str(Path(__file__).parent))
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES,
        # A form may have two switches for each control point.
        MAX_FORM_PARTS=3 * MAX_UPLOAD_FILES,
        # Text grows as it is encoded for a form.
        MAX_FORM_MEMORY_SIZE=4 * MAX_SETTINGS_BYTES,
    )
    app.extensions["setout"] = Session(root)
    app.before_request(guard.refusal)
    app.after_request(guard.finished)
    for module in (jobs, results, files, points, calibration, history, settings):
        app.register_blueprint(module.pages)
    app.add_url_rule(f"/static/<any({', '.join(map(repr, _STATIC))}):name>", view_func=static)
    app.register_error_handler(Exception, _failed)
    return app


def static(name: str) -> Response:
    return send_file(_STATIC[name], _TYPES[_STATIC[name].suffix])


def _failed(failure: Exception) -> ResponseReturnValue:
    if isinstance(failure, RequestEntityTooLarge):
        message = (
            f"One drop may hold {MAX_UPLOAD_FILES:,} files and {MAX_UPLOAD_BYTES // 1024**2} MB. "
            "Drop fewer at a time, or copy them into the job's folder."
        )
        problem, status = error("too_large", message), 413
    elif isinstance(failure, HTTPException):
        return render("missing.html", problem=None), failure.code or 404
    elif isinstance(failure, SetoutError):
        problem, status = failure.problem, 400
    else:
        problem, status = unforeseen(failure).problem, 500
    if request.args.get("by") == "script":
        return problem_for_script(problem)
    if request.method == "POST" and status == 400:
        session().notify(problem)
        return redirect(back(), 303)
    return render("missing.html", problem=problem), status
