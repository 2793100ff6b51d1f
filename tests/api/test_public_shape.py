"""The functions mirror the commands, are documented, and are quick to import."""

import inspect
import keyword
import pkgutil
import re
import subprocess
import sys
import typing

import pytest
import typer.main

from pipeline import api
from pipeline.cli import app
from tests.support import ROOT

COMMANDS = typer.main.get_command(app).commands
# How the answer is shown is the caller's affair.
ONLY_FLAGS = {"json", "strict"}
ONLY_KEYWORDS = {"progress", "stop", "on_start", "on_job", "on_problems"}


def test_the_public_names_are_the_commands():
    assert sorted(api.__all__) == sorted(COMMANDS)


def test_no_module_can_shadow_a_function():
    assert {module.name for module in pkgutil.iter_modules(api.__path__)}.isdisjoint(api.__all__)


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"cogo"}))
def test_each_flag_is_a_keyword_with_the_same_default(name):
    flags = {}
    for option in COMMANDS[name].params:
        flag = option.opts[0]
        if flag.startswith("--") and flag[2:] not in ONLY_FLAGS:
            key = flag[2:].replace("-", "_")
            flags[f"{key}_" if keyword.iskeyword(key) else key] = option.default
    keywords = {
        key: parameter.default
        for key, parameter in inspect.signature(getattr(api, name)).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and key not in ONLY_KEYWORDS
    }
    assert keywords.keys() == flags.keys()
    for key, default in keywords.items():
        is_absent = default in ((), inspect.Parameter.empty)
        assert str(None if is_absent else default) == str(flags[key]), key


@pytest.mark.parametrize("name", api.__all__)
def test_each_argument_is_typed_and_documented(name):
    function = getattr(api, name)
    arguments = list(inspect.signature(function).parameters)
    assert list(typing.get_type_hints(function)) == [*arguments, "return"]
    assert re.findall(r"(?m)^    (\w+): ", inspect.getdoc(function)) == arguments
    assert ">>> " in function.__doc__


def test_help_does_not_wait_for_the_heavy_libraries():
    script = """
import sys
from pipeline import api
from pipeline.cli import app, coordinate_geometry, main

commands = [[command.callback.__name__] for command in app.registered_commands]
for command in coordinate_geometry.cogo.registered_commands:
    commands.append(["cogo", command.name or command.callback.__name__.replace("_", "-")])
assert len(commands) > len(api.__all__)
for command in [[], ["cogo"], *commands]:
    assert main([*command, "--help"]) == 0, command
sys.exit(" ".join({"numpy", "pandas", "pydantic", "scipy"} & sys.modules.keys()) or 0)
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert ran.returncode == 0, ran.stderr


def test_the_manuals_examples_run(fresh_folder, monkeypatch):
    monkeypatch.chdir(fresh_folder("fixtures").parent)
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?s)```python\n(.*?)```", page)
    assert examples
    exec("\n".join(examples), {"__name__": "manual"})
    assert [name for name in api.__all__ if f"`{name}(" not in page] == []


def test_a_small_job_does_not_wait_for_scipy_or_ezdxf(demo):
    script = (
        "import sys; from pipeline import api; assert api.run(sys.argv[1]).exit_code() == 0; "
        "heavy = {'scipy', 'ezdxf', 'openpyxl', 'matplotlib', 'pipeline.erection'}; "
        "sys.exit(' '.join(heavy & sys.modules.keys()) or 0)"
    )
    ran = subprocess.run([sys.executable, "-c", script, demo], cwd=ROOT, capture_output=True)
    assert ran.returncode == 0, ran.stderr
