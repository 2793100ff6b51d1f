"""Fills the app's templates, which build on the report's. Every value is escaped."""

import math
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from flask import request, url_for
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pipeline.report import pages as report_pages
from pipeline.report.list_words import columns_taken, heading_in, left_unread
from pipeline.report.report import TONES
from pipeline.report.site_drawing import VECTOR_PIXELS
from pipeline.report.tables import Style
from pipeline.report.words import Words
from pipeline.web.session import LANGUAGES, desk_of, fresh_view, language, session
from pipeline.workbench.changes import last_change
from pipeline.workbench.desk import Desk
from pipeline.workbench.settings_text import SettingsFile, settings_of
from pipeline.workbench.uploads import waiting
from pipeline.workbench.view import View
from schemas.limits import MAX_UPLOAD_BYTES, MAX_UPLOAD_FILES
from schemas.problems import Problem, SetoutError
from schemas.results import FileResult
from schemas.settings import JobSettings

_HERE = Path(__file__).parent
# The settings whose values are choices, and how the keys of those choices' words begin.
_CHOICES = {
    **dict.fromkeys(
        "unit distance_unit angle_unit axis_order latitude_format height_at fix_codes".split(),
        "option_",
    ),
    **{name: f"{name}_" for name in ("method", "profile", "language", "angles")},
    "heights": "heights_by_",
    "height_control": "heights_from_",
    "position": "is_",
}
_LABELS = {
    "calibration.keep_outliers": "set_keep_outliers",
    "stakeout.unit": "set_unit",
    "site.name": "job_name",
    "site.crs": "map_grid",
    "site.geoid": "taken_geoid",
    "site.calibration": "ask_site_calibration",
    "site.control": "taken_control",
    "site.benchmarks": "taken_benchmarks",
    "site.design": "taken_design",
    "quality.profile": "set_profile",
    "report.language": "set_language",
    "report.angles": "set_angles",
}


@cache
def app_words() -> dict[str, list[str]]:
    return tomllib.loads((_HERE / "words.toml").read_text(encoding="utf-8"))


class AppWords(Words):
    """The app's own words, and then the report's."""

    def __call__(self, key: str, **values: object) -> str:
        if key not in app_words():
            return super().__call__(key, **values)
        return app_words()[key][LANGUAGES.index(self.language)].format(**values)

    def value(self, word: str) -> str:
        key = f"is_{word.replace(' ', '_')}"
        return self(key) if key in app_words() else super().value(word)

    def format(self, name: str) -> str:
        return self(f"format_{name}") if f"format_{name}" in app_words() else name.upper()

    def setting(self, key: str, value: object) -> str:
        """The value of a key of job.toml. A choice is in words, and a name is left as it is.

        >>> AppWords("uk").setting("base", [{"name": "m", "line": None, "position": "recorded"}])
        'точка m, положення як записано'
        """
        if isinstance(value, dict):
            named = ((self._or(f"key_{own}", own), own) for own in value if value[own])
            return ", ".join(f"{name} {self.setting(own, value[own])}" for name, own in named)
        if isinstance(value, list | tuple):
            return "; ".join(self.setting(key, own) for own in value) or "–"
        if value is None:
            return "–"
        prefix = "is_" if isinstance(value, bool) else _CHOICES.get(key.rpartition(".")[2])
        return self._or(re.sub("[ -]", "_", f"{prefix}{value}"), str(value))

    def setting_name(self, key: str) -> str:
        """A file's setting keeps its table. One that the app has no words for is left."""
        table, _, name = key.rpartition(".")
        if table.startswith(("files", "input")):
            return f"{table.removeprefix('files.')}: {self._or(f'set_{name}', name)}"
        keys = (_LABELS.get(key), f"setting_{name}", f"rule_{key}")
        return next((self(own) for own in keys if own and own in app_words()), key)

    def _or(self, key: str, otherwise: str) -> str:
        return self(key) if key in app_words() else otherwise


def _number(value: float | None, decimals: int = 3, factor: float = 1.0) -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{round(value * factor, decimals) + 0.0:.{decimals}f}"


def _local_time(utc: str) -> str:
    return f"{datetime.fromisoformat(utc).astimezone():%Y-%m-%d %H:%M}"


def _taken_for(file: FileResult, role: str | None) -> str:
    if file.status == "failed":
        return "failed"
    if file.format in ("settings", "calibration", "geoid", "zip"):
        return file.format
    return role or file.role or "nothing"


@cache
def _templates() -> Environment:
    folders = [_HERE / "templates", Path(report_pages.__file__).parent / "templates"]
    environment = Environment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "mm": partial(_number, decimals=1, factor=1000),
        "local_time": _local_time,
    }
    environment.globals |= {
        "url_for": url_for,
        "taken_for": _taken_for,
        "columns_taken": columns_taken,
        "heading_in": heading_in,
        "left_unread": left_unread,
        "in_app": True,
        "vector_pixels": VECTOR_PIXELS,
        "tones": TONES,
        "most_upload_bytes": MAX_UPLOAD_BYTES,
        "most_upload_files": MAX_UPLOAD_FILES,
    }
    return environment


def render(template: str, angles: str = "dms", **values: object) -> bytes:
    words = AppWords(language())
    # The first address holds the token, which no page repeats.
    here = request.full_path.removesuffix("?") if request.path != "/" else "/"
    common = {"t": words, "style": Style(words, angles), "here": here, "notices": [], "job": None}
    return _templates().get_template(template).render(common | values).encode(errors="replace")


def problem_for_script(problem: Problem) -> dict[str, str]:
    """The answer to a page's script, which shows it where the fragment would have gone."""
    return {"problem": AppWords(language()).message(problem.message)}


@dataclass(frozen=True)
class JobPage:
    """`file` and `settings` are job.toml as it is now, which the view may not yet rest on."""

    key: str
    desk: Desk
    view: View
    file: SettingsFile
    settings: JobSettings
    # Whether a newer view is on its way.
    is_working: bool
    is_readable: bool

    @classmethod
    def of(cls, key: str, view: View) -> "JobPage":
        desk = desk_of(key)
        is_working = desk.is_working or view is not desk.view
        file, settings = SettingsFile(None), view.settings
        is_readable = False
        # What is wrong with it is the view's failure, and is shown as that.
        with suppress(SetoutError):
            file = desk.settings_file()
            settings = settings_of(file.text)
            is_readable = True
        return cls(key, desk, view, file, settings, is_working, is_readable)

    @property
    def title(self) -> str:
        return self.settings.site.name or self.desk.folder.name

    def url(self, page: str, **values: Any) -> str:
        return url_for(page, job=self.key, **values)

    def fragment(self, template: str, **values: object) -> bytes:
        return render(template, self.settings.report.angles, job=self, view=self.view, **values)

    def render(self, template: str, **values: object) -> bytes:
        is_only_job = self.desk.folder == session().root.folder
        notices = session().take_notices(self.key, *([""] if is_only_job else []))
        if not self.desk.is_working and (refusal := self.desk.take_refusal()):
            notices.append(refusal)
        is_confined = self.desk.is_confined()
        return self.fragment(
            template,
            notices=notices,
            undoable=last_change(self.desk.folder) if is_confined else None,
            waiting=waiting(self.desk.folder) if is_confined else [],
            is_only_job=is_only_job,
            **values,
        )


def job_page(key: str, show: Callable[[JobPage], bytes]) -> bytes:
    """A page of a job that has been run; until then, one that shows the progress."""
    desk = desk_of(key)
    if view := fresh_view(desk):
        return show(JobPage.of(key, view))
    return JobPage.of(key, View(desk.folder, desk.root)).render("waiting.html")
