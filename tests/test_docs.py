"""The manual's commands run and give what it quotes, its links work, and nothing is left out."""

import json
import re
import shutil

import pytest

from pipeline.cli import app
from pipeline.job.toml_file import known_keys
from schemas.settings import JobSettings
from tests.manual.pages import Quotation, steps_of
from tests.support import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def commands_of(page):
    return re.findall(r"(?m)^\$ setout (.*)$", page.read_text(encoding="utf-8"))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=name_of)
@pytest.mark.parametrize("as_json", [False, True])
def test_the_commands_shown_succeed(setout, tmp_path, monkeypatch, page, as_json):
    """A page is followed from top to bottom; `tests.manual.pages` says what it may hold."""
    shutil.copytree(
        FIXTURES,
        tmp_path / "fixtures",
        ignore=shutil.ignore_patterns("out", ".setout", "simulator"),
    )
    monkeypatch.chdir(tmp_path)
    for step in steps_of(page):
        if isinstance(step, Quotation):
            step.check()
        elif step.words[0] == "cp":
            copy = shutil.copytree if "-r" in step.words else shutil.copy
            copy(*step.words[-2:])
        elif step.words[0] == "setout":
            ran = setout(*step.words[1:], *["--json"] * as_json)
            assert ran.code == step.exit_code, (step.words, ran.err)
            if as_json:
                assert "problems" in json.loads(ran.out)
            else:
                step.check_printed(ran.out + ran.err)


def test_every_page_is_reached_from_the_readme():
    reached = [ROOT / "README.md"]
    for page in reached:
        links = re.findall(r"\]\(([^)#]+\.md)", page.read_text(encoding="utf-8"))
        reached += {(page.parent / link).resolve() for link in links} - set(reached)
    assert set(PAGES) <= set(reached)


def test_every_command_is_shown():
    shown = {command.split()[0] for page in PAGES for command in commands_of(page)}
    # These run until they are stopped.
    assert {command.callback.__name__ for command in app.registered_commands} - shown == {
        "serve",
        "watch",
    }


def test_job_toml_is_documented_key_for_key():
    text = (ROOT / "docs/job-toml.md").read_text(encoding="utf-8")
    keys = {key for _, key in known_keys(JobSettings)}
    assert {key for key in keys if not re.search(rf"(?m)[`\[.]{key}\b|^{key} =", text)} == set()
    first_cells = " ".join(re.findall(r"(?m)^\| (`[^|]*)\|", text))
    assert set(re.findall(r"`([a-z_]+)`", first_cells)) <= keys


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
