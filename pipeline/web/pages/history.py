"""A job's runs, and the difference between two."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from pipeline import api
from pipeline.web.rendering import JobPage, job_page
from schemas.problems import SetoutError

pages = Blueprint("history", __name__, url_prefix="/job/<job>")
_MOST_RUNS = 100


@pages.get("/history")
def history(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        desk = page.desk
        # The ledger is locked while a run is in hand.
        if desk.is_working:
            return page.render("waiting.html")
        if page.view.is_empty or not desk.is_confined():
            return page.render("no_results.html")
        runs = api.history(desk.folder).runs[::-1][:_MOST_RUNS]
        kept = [run.run for run in runs if run.restorable]
        first, second = (request.args.get(key, None, int) for key in ("first", "second"))
        if (first is None or second is None) and len(kept) > 1:
            second, first = kept[:2]
        difference = failure = None
        try:
            if first is not None and second is not None:
                difference = api.history(desk.folder, diff=(first, second))
        except SetoutError as caught:
            failure = caught.problem
        return page.render(
            "history.html", runs=runs, kept=kept, difference=difference, failure=failure
        )

    return job_page(job, show)
