import shutil

import pytest
from hypothesis import settings

from pipeline.cli import main
from tests.support import FIXTURES, Ran

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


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
