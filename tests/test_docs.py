"""The manual's commands run, its links lead somewhere, and it names every setting and command."""

import json
import re
import shlex
import shutil

import pytest

from pipeline.cli import app
from pipeline.job.toml_file import known_keys
from schemas.settings import JobSettings
from tests.support import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands_of(page):
    return re.findall(r"(?m)^\$ setout (.*)$", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name
)
@pytest.mark.parametrize("as_json", [False, True])
def test_the_commands_shown_succeed(setout, tmp_path, monkeypatch, page, as_json):
    shutil.copytree(
        FIXTURES,
        tmp_path / "fixtures",
        ignore=shutil.ignore_patterns("out", ".setout", "simulator"),
    )
    monkeypatch.chdir(tmp_path)
    for command in commands_of(page):
        ran = setout(*shlex.split(command), *["--json"] * as_json)
        assert ran.code == 0, (command, ran.err)
        assert not as_json or "problems" in json.loads(ran.out)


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"(?m)^#+ (.*)", (page.parent / target).read_text(encoding="utf-8")
            )
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
