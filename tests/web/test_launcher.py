"""What can be held of the Windows launcher where there is no cmd.exe."""

import re
import subprocess
import sys

from pipeline.cli import serving
from tests.support import ROOT

LAUNCHER = (ROOT / "Start setout.bat").read_bytes().decode("ascii")


def test_cmd_can_find_every_label():
    assert "\n" not in LAUNCHER.replace("\r\n", "")
    assert set(re.findall(r"goto (\w+)", LAUNCHER)) == set(re.findall(r"(?m)^:(\w+)", LAUNCHER))


def test_this_python_suits_it():
    check = re.search(r'set "SUITS=(.*)"', LAUNCHER)[1]
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_it_serves_the_folder_of_jobs_or_the_one_that_is_dropped(monkeypatch, tmp_path):
    home = tmp_path / "Ірина & Co"
    served = []
    monkeypatch.setattr("pathlib.Path.home", lambda: home)
    monkeypatch.setattr(serving.api, "serve", lambda folder, **_: served.append(folder))
    for dropped in ([], [], [str(home)]):
        monkeypatch.setattr(sys, "argv", ["-c", *dropped])
        assert serving.launch() == 0
    assert served == [home / "setout jobs", home / "setout jobs", home]
    assert [path.name for path in served[0].iterdir()] == ["First job"]
