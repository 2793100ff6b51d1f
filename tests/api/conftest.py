import shutil

import pytest

from tests.support import FIXTURES

MORE_FILES = {
    # The line A-D is 50 mm out.
    "blunder.csv": "from,to,dh,setups\nA,B,1,2\nB,C,1,2\nC,A,-2,2\nA,D,3.05,2\nD,C,-1,2\nB,D,2,2\n",
    "broken.csv": "name,north,east\nA,1,2\nB,x,3\nC,4,y\n",
    "geocentric.csv": (
        "name,x,y,z\nA,3800000,1700000,4780000\nB,3800900,1700010,4779300\n"
        "C,3800030,1701200,4779600\nD,3799400,1700300,4780400\n"
    ),
}


@pytest.fixture
def fresh_folder(tmp_path, monkeypatch):
    """Each call moves into a new copy of the fixtures, where the same relative paths hold."""

    def enter(name="work"):
        folder = tmp_path / name
        for part in ("demo", "examples", "published"):
            leftovers = shutil.ignore_patterns("out", ".setout")
            shutil.copytree(FIXTURES / part, folder / part, ignore=leftovers)
        for file, text in MORE_FILES.items():
            (folder / file).write_text(text)
        monkeypatch.chdir(folder)
        return folder

    return enter
