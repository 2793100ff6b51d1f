"""What the server keeps between requests, and what a request says of where it came from."""

import re
from collections import defaultdict, deque
from dataclasses import dataclass, field

from flask import abort, current_app, redirect, request
from werkzeug import Response

from pipeline.workbench.desk import Desk
from pipeline.workbench.root import Root
from pipeline.workbench.view import View, Worked
from schemas.problems import InputError, Problem

LANGUAGES = ("en", "uk")
# Seconds for which a request waits for a run. A longer one shows its progress instead.
PATIENCE = 2.0
_OWN_PAGE = re.compile(r"/(?:jobs|job/[0-9a-f]+/[!-\[\]-~]*)?")


@dataclass(frozen=True)
class Remark:
    """Something that went well: the key of its words, and the names that follow them."""

    key: str
    names: str = ""


@dataclass
class Session:
    """`notices` are shown once, on the next page of the job that they are about. "" is no job."""

    root: Root
    notices: dict[str, deque[Problem | Remark]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=20))
    )

    def notify(self, notice: Problem | Remark) -> None:
        self.notices[(request.view_args or {}).get("job", "")].append(notice)

    def take_notices(self, *jobs: str) -> list[Problem | Remark]:
        return [notice for job in jobs for notice in self.notices.pop(job, ())]


def session() -> Session:
    found: Session = current_app.extensions["setout"]
    return found


def language() -> str:
    chosen = request.cookies.get("setout-language")
    if chosen in LANGUAGES:
        return chosen
    return request.accept_languages.best_match(LANGUAGES) or LANGUAGES[0]


def desk_of(job: str) -> Desk:
    return session().root.desk(job) or abort(404)


def fresh_view(desk: Desk) -> View | None:
    """The folder as it is now, if its run ends soon; or else the last view, if there is one."""
    if not desk.is_working:
        desk.refresh()
        desk.wait(PATIENCE)
    return desk.view


def last_view(desk: Desk) -> View:
    """For a form whose page has stayed open while its job was put out of memory."""
    if view := desk.view or fresh_view(desk):
        return view
    raise InputError("busy", "The job is being computed again. Try again when that is done.")


def worked_of(desk: Desk) -> tuple[View, Worked]:
    view = last_view(desk)
    return (view, view.worked) if view.worked else abort(404)


def back() -> str:
    """The page that a form was on. Nothing but one of the app's own is followed."""
    page = request.args.get("back", "")
    return page if _OWN_PAGE.fullmatch(page) else "/"


def after_change(desk: Desk, page: str | None = None) -> Response:
    desk.wait(PATIENCE)
    return redirect(page or back(), 303)
