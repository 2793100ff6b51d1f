"""The plan beside the table of points, and one point's observations."""

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from pipeline.report.tables import Table
from pipeline.web.remedies import Remedy
from pipeline.web.rendering import JobPage, job_page
from pipeline.web.session import desk_of
from pipeline.workbench.observations import observations_of, places_of, point_table, standings

pages = Blueprint("points", __name__, url_prefix="/job/<job>")
_ROWS_ON_A_PAGE = 100
_OF_A_PEG = "name verdict deviation tolerance move_north move_east cut fill".split()


@pages.get("/points")
def points(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        if (worked := page.view.worked) is None:
            return page.render("no_results.html")
        words, start = request.args.get("find", "").strip(), request.args.get("start", 0, int)
        table = point_table(worked, words)
        return page.render(
            "points.html",
            table=Table("points", table[start : start + _ROWS_ON_A_PAGE]),
            paging=(start, _ROWS_ON_A_PAGE, len(table)),
            words=words,
            plan=page.view.plan,
            rejected=len(worked.outcome.rejected),
        )

    return job_page(job, show)


@pages.get("/points/rejected")
def rejected(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        if (worked := page.view.worked) is None:
            return page.render("no_results.html")
        table, start = worked.outcome.rejected, request.args.get("start", 0, int)
        return page.render(
            "rejected.html",
            rows=table[start : start + _ROWS_ON_A_PAGE].to_dict("records"),
            paging=(start, _ROWS_ON_A_PAGE, len(table)),
        )

    return job_page(job, show)


@pages.get("/point")
def point(job: str) -> ResponseReturnValue:
    def show(page: JobPage) -> bytes:
        view, name = page.view, request.args["name"]
        if (worked := view.worked) is None:
            return page.render("no_results.html")
        records, count = observations_of(view, worked, name)
        pegs = worked.outcome.checked.points
        return page.render(
            "point.html",
            name=name,
            places=places_of(worked, name),
            control=standings(worked.outcome, [name])[name],
            peg=Table("as_staked", pegs.loc[pegs["name"] == name, _OF_A_PEG]),
            remedies=[Remedy(own, view) for own in view.problems if own.point == name],
            records=records,
            count=count,
        )

    return job_page(job, show)


@pages.get("/point/near")
def near(job: str) -> ResponseReturnValue:
    """For a click among points that are too many to draw with their names."""
    view = desk_of(job).view
    x, y = (request.args.get(key, 0.0, float) for key in "xy")
    name = view.plan.nearest_dot(x, y) if view and view.plan else None
    return redirect(url_for("points.point", job=job, name=name or abort(404)), 303)
