import shutil

import pytest
from hypothesis import settings

from pipeline.cli import main
from schemas.problem_codes import problem_codes
from schemas.problems import Problem
from schemas.unforeseen import TRACEBACK_SWITCH
from tests.support import FIXTURES, Ran

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def undeclared_codes():
    """Gathers the undeclared code of any problem made, whichever test or fixture makes it."""
    found = set()
    construct = Problem.__init__

    def watched(problem, **fields):
        construct(problem, **fields)
        if problem.code not in problem_codes():
            found.add(problem.code)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Problem, "__init__", watched)
        yield found


@pytest.fixture(autouse=True)
def only_declared_codes(undeclared_codes):
    """Fails after the test, as a batch would catch an exception raised during it."""
    yield
    found = sorted(undeclared_codes)
    undeclared_codes.clear()
    assert not found, "declare these in schemas/problem_codes.toml"


@pytest.fixture(autouse=True)
def tracebacks(monkeypatch):
    """An unforeseen exception fails a test, and is not turned into a message."""
    monkeypatch.setenv(TRACEBACK_SWITCH, "1")


@pytest.fixture
def setout(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture
def demo(tmp_path):
    leftovers = shutil.ignore_patterns("out", ".setout")
    return shutil.copytree(FIXTURES / "demo", tmp_path / "demo", ignore=leftovers)
