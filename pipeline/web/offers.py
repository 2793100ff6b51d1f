"""The forms of offers.toml, each filled in for the problem that it stands beside."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from werkzeug.datastructures import MultiDict

from pipeline.web.candidates import Candidates
from pipeline.web.fields import job_edits
from schemas.problems import Problem
from schemas.section import Section

_PAGES = {
    "job": "settings.change",
    "file": "files.keep_reading",
    "rule": "settings.add_rule",
    "table": "settings.put_table",
}


class Ask(Section):
    """A field, under a key that fields.py reads. Its label is "ask_KEY" unless one is given."""

    key: str
    label: str = ""
    # The choices: those that the job holds, or fixed ones whose words begin with `words`.
    among: str = ""
    options: tuple[str, ...] = ()
    words: str = ""
    # What it holds at first.
    start: str = ""
    # A box for each part of a position.
    parts: tuple[str, ...] = ()
    is_number: bool = False
    is_time: bool = False
    is_many: bool = False
    is_optional: bool = False

    @property
    def labels(self) -> list[str]:
        label = self.label or f"ask_{self.key.replace('.', '_')}"
        return [f"{label}_{part}" for part in self.parts] or [label]


class Offer(Section):
    """It stands beside each of `codes`, and beside those of `if_named` that name its `setting`."""

    codes: str = ""
    # These have several causes, and only one of them is this setting's to resolve.
    if_named: str = ""
    setting: str = ""
    to: Literal["job", "file", "rule", "table"] = "job"
    asks: tuple[Ask, ...] = ()
    # Fields that the user does not see: constants, and values that the job holds.
    fixed: dict[str, str] = {}
    found: dict[str, str] = {}
    # The words of a link to the files, where the job holds nothing to choose from.
    lacking: str = ""

    def is_for(self, problem: Problem) -> bool:
        is_named = problem.code in self.if_named.split() and self.setting in problem.message
        return is_named or problem.code in self.codes.split()


@cache
def offers() -> Mapping[str, Offer]:
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return {name: Offer(**keys) for name, keys in tomllib.loads(text).items()}


@dataclass(frozen=True)
class Field:
    """`choices` has the text of each value, and is None for a value that is typed."""

    ask: Ask
    choices: Mapping[str, str] | None
    start: str | list[str] | None


@dataclass(frozen=True)
class OfferedForm:
    name: str
    offer: Offer
    hidden: Mapping[str, object]
    fields: list[Field]

    @property
    def page(self) -> str:
        return _PAGES[self.offer.to]

    @property
    def lacks_choices(self) -> bool:
        return any(field.choices == {} for field in self.fields)

    @property
    def is_long(self) -> bool:
        return sum(len(field.ask.labels) for field in self.fields) > 2


def forms_for(candidates: Candidates) -> list[OfferedForm]:
    own = (name for name, offer in offers().items() if offer.is_for(candidates.problem))
    return [form for name in own if (form := _filled(name, candidates))]


def _filled(name: str, candidates: Candidates) -> OfferedForm | None:
    """None for a form that lacks what it needs, or that would change nothing."""
    offer = offers()[name]
    hidden = offer.fixed | {key: getattr(candidates, own) for key, own in offer.found.items()}
    if offer.to == "file" and all(ask.key != "path" for ask in offer.asks):
        hidden |= {"path": candidates.file or ""}
    if None in hidden.values() or hidden.get("path") == "":
        return None
    is_one_press = offer.to == "job" and not offer.asks
    if is_one_press and not job_edits(MultiDict(hidden), candidates.view.settings):
        return None
    form = OfferedForm(name, offer, hidden, [_field(ask, offer, candidates) for ask in offer.asks])
    return None if form.lacks_choices and not offer.lacking else form


def _field(ask: Ask, offer: Offer, candidates: Candidates) -> Field:
    choices = getattr(candidates, ask.among) if ask.among else None
    if isinstance(choices, list):
        choices = {own: own for own in choices}
    start = getattr(candidates, ask.start) if ask.start else None
    # To fill in both ends of a pair would be to suggest that they belong together.
    if start is None and choices and len(choices) == len(offer.asks) == 1:
        (start,) = choices
    return Field(ask, choices, start)
