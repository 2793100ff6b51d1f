"""Problems' details in Ukrainian: every message has its templates, and they fit together."""

import re
import tomllib
from collections import Counter
from string import Formatter

import pytest

from pipeline.report.message_template import OWN_WORDS
from pipeline.report.translation import TABLES, message_catalogue, translate
from schemas.problem_codes import problem_codes
from tests.report.message_templates import not_messages, phrases, untranslated
from tests.support import ROOT
from tests.test_problem_codes import codes_within_reach, modules

CATALOGUE = message_catalogue("uk")
TEMPLATES = CATALOGUE["phrases"] | CATALOGUE["glued"]


def ukrainian(message):
    return translate(message, "uk").text


def test_every_phrase_of_the_source_is_translated():
    assert [f"{own.file}:{own.line}: {own.text}" for own in untranslated()] == []


def test_every_code_is_given_by_a_module_whose_sentences_are_translated():
    translated = {own.file for own in phrases() if own.text in TEMPLATES}
    covered = set().union(*(codes_within_reach(modules()[file]) for file in translated))
    assert problem_codes().keys() - covered == set()


def test_no_sentence_of_a_problem_is_set_aside_as_something_else():
    assert [own for own in phrases() if own.is_of_a_problem and own.text in not_messages()] == []


def test_no_translation_outlives_its_english():
    in_source = {own.text for own in phrases()}
    assert (CATALOGUE["phrases"].keys() | not_messages()) - in_source == set()


def test_each_phrase_is_translated_once():
    keys = Counter()
    for path in (ROOT / "pipeline/report/messages_uk").glob("*.toml"):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        assert set(tables) <= set(TABLES)
        keys.update((name == "counted", key) for name in tables for key in tables[name])
    assert [key for key, count in keys.items() if count > 1] == []


def test_each_translation_gives_every_value_and_names_the_same_settings():
    named = re.compile(r"\[+[a-z_.]+\]+|--[a-z-]+|\b[a-z]+_[a-z_]+\b|\b\w+\.(?:csv|toml|html)\b")
    for english, translation in TEMPLATES.items():
        count = sum(field is not None for _, field, _, _ in Formatter().parse(english))
        fields = [own[1:3] for own in Formatter().parse(translation) if own[1] is not None]
        assert {int(number) for number, _ in fields} == set(range(count)), english
        assert {kind for _, kind in fields} <= {"", OWN_WORDS}, english
        assert set(named.findall(english)) <= set(named.findall(translation)), english


@pytest.mark.parametrize(
    ("count", "shown"),
    [
        ("1 more peg", "ще 1 кілок"),
        ("23 more pegs", "ще 23 кілки"),
        ("1,211 more pegs", "ще 1\xa0211 кілків"),
    ],
)
def test_a_noun_agrees_with_its_number(count, shown):
    assert shown in ukrainian(f"{count} out of tolerance; see as_staked.csv.")


@pytest.mark.parametrize("name", ["P7", "north", "base", "St. 1", "in plan", "{0}", "a, b"])
def test_a_name_and_the_figures_are_carried_over(name):
    done = translate(
        f"Peg {name} is 31.5 mm from its place, over the tolerance of 12.0 mm. "
        "Move it 30.0 mm north and 9.6 mm west by site north.",
        "uk",
    )
    assert done.left == ()
    assert f" {name}" in done.text
    assert re.search(r"31\.5 мм.*12\.0 мм.*30\.0 мм на північ.*9\.6 мм на захід", done.text)
    assert not re.search("[a-z]", done.text.replace(name, ""))


def test_a_sentence_of_another_version_stays_as_it_is():
    unknown = "The moon and the sun hid 6 of the marks"
    done = translate(f"{unknown}. Copy it again.", "uk")
    assert done.text.startswith(f"{unknown}. Скопіюйте")
    assert done.left == (unknown,)


@pytest.mark.parametrize(
    ("message", "name"),
    [
        ('Not used: column "Type of element", column "north and east".', '"Type of element"'),
        ('Not used: column "Type of element", column "north and east".', '"north and east"'),
        ("Since run 1, added: for the crew.zip; changed: design.csv.", "for the crew.zip"),
    ],
)
def test_a_users_english_words_are_left_alone(message, name):
    done = translate(message, "uk")
    assert name in done.text
    assert done.left == ()


def test_a_ukrainian_report_has_no_english_details(setout, demo):
    (demo / "job.toml").write_text('[report]\nlanguage = "uk"\n[quality]\nmax_hrms = 0.012\n')
    (demo / "field/cut.gsi").write_text("110001+00000001 21.324+1234")
    problems = setout("run", demo, "--json").json["problems"]
    page = (demo / "out/report.html").read_text(encoding="utf-8")
    assert len({problem["code"] for problem in problems}) >= 4
    for problem in problems:
        assert translate(problem["message"], "uk").left == ()
    listed = " ".join(re.findall(r'(?s)<ol class="problems">(.*?)</ol>', page))
    assert re.search(r"\d мм", listed)
    assert not re.search(r"\b[a-z]+ [a-z]+ [a-z]+\b", re.sub("<[^>]*>", "|", listed))
