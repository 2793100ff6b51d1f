"""Which folders under a root are jobs."""

import pytest

from pipeline.job.finding import find_jobs

CONTENT = {
    ".txt": b"Ask the architect for the design.\n",
    ".bin": bytes(range(256)),
    ".pnt": b"P1 1050.000 2000.000\n",
}
TWO_JOBS = "east/control.csv east/design.csv east/a.rw5 west/control.csv west/field/a.rw5"


def jobs_in(root, names):
    for name in names.split():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(CONTENT.get(path.suffix, b""))
    return [job.relative_to(root).as_posix() for job in find_jobs(root)[0]]


@pytest.mark.parametrize("above", ["", "2026/"])
@pytest.mark.parametrize(
    "strays",
    [
        "design.pdf",
        "control.csv",
        "job.toml",
        "design.dxf notes.txt",
        "job.toml control.csv",
        ".setout/ledger.sqlite out/result.json",
        ".setout/ledger.sqlite design.pdf loose.rw5",
    ],
)
def test_strays_hide_no_job(tmp_path, above, strays):
    names = " ".join(above + name for name in f"{TWO_JOBS} {strays}".split())
    assert jobs_in(tmp_path, names) == [f"{above}east", f"{above}west"]
    loose = {path.name for path in find_jobs(tmp_path)[1]}
    assert loose == {name for name in strays.split() if "/" not in name}


@pytest.mark.parametrize("stray", ["design.pdf", "Control.JPG", "design.txt", "design.bin"])
def test_a_file_that_is_no_list_marks_no_job(tmp_path, stray):
    assert jobs_in(tmp_path, f"{stray} east/a.rw5 west/a.rw5") == ["east", "west"]


def test_a_whole_template_hides_no_jobs_that_are_whole_too(tmp_path):
    names = f"job.toml control.csv design.csv {TWO_JOBS} west/design.csv"
    assert jobs_in(tmp_path, names) == ["east", "west"]


@pytest.mark.parametrize(
    "names",
    [
        "design.pnt monday/a.rw5 tuesday/a.rw5",
        "job.toml monday/a.rw5 monday/.setout/ledger.sqlite",
        "control.csv design.csv monday/control.csv monday/a.rw5 tuesday/control.csv tuesday/a.rw5",
        "control.csv a.rw5 sent/control.csv sent/design.csv sent/a.rw5",
        "control.csv field/a.rw5 old/control.csv old/design.csv old/a.rw5",
        "control.csv field/a.rw5 design/design.dxf design/piles.csv",
        "job.toml lists/control.csv lists/design.csv field/a.rw5",
    ],
)
def test_a_job_keeps_its_own_folders(tmp_path, names):
    assert jobs_in(tmp_path, names) == ["."]


def test_a_job_keeps_the_folder_that_its_settings_name(tmp_path):
    (tmp_path / "job.toml").write_text('[site]\ncontrol = "monday/control.csv"', encoding="utf-8")
    assert jobs_in(tmp_path, "monday/control.csv monday/a.rw5") == ["."]
