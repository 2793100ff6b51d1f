"""A control or design that cannot be read is an error, unless another file gives the list."""

import pytest

from tests.support import make_job

BINARY = b"AC1032" + bytes(range(32)) * 8


def run(setout, folder, *names, content=BINARY):
    for name in names:
        (folder / name).write_bytes(content)
    ran = setout("run", folder, "--json")
    found = {p["file"]: (p["severity"], p["code"]) for p in ran.json["problems"]}
    return ran, [found.get(name) for name in names]


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("design.dwg", BINARY, "choose DXF"),
        ("Design.PDF", b"%PDF-1.4\nall of it is text\n", "Ask its author"),
        ("design.docx", b"PK\x03\x04" + BINARY, "Copy its table"),
        ("benchmarks.xyz9", BINARY, "its own program"),
    ],
    ids=["dwg", "pdf", "docx", "other"],
)
def test_it_says_how_to_save_the_file(setout, tmp_path, name, content, advice):
    make_job(tmp_path, design=None)
    ran, found = run(setout, tmp_path, name, content=content)
    assert (ran.code, found) == (1, [("error", "list_unreadable")])
    assert advice in ran.problem("list_unreadable")["message"]


def test_a_shapefile_is_one_error(setout, tmp_path):
    make_job(tmp_path, design=None)
    _, found = run(setout, tmp_path, "design.shp", "design.dbf", "design.prj")
    assert found == [("error", "list_unreadable"), *[("info", "list_companion")] * 2]


def test_companions_of_a_readable_list_are_notes(setout, tmp_path):
    make_job(tmp_path)
    ran, found = run(setout, tmp_path, "design.dwg", "design.pdf", "control.docx")
    assert (ran.code, found) == (0, [("info", "list_companion")] * 3)
    assert (tmp_path / "out/stakeout/site.csv").exists()


def test_a_log_called_control_stays_a_log(setout, tmp_path):
    make_job(tmp_path)
    (tmp_path / "day.rw5").rename(tmp_path / "control.rw5")
    ran, _ = run(setout, tmp_path, "control.crd", "design.gsi")
    files = {file["path"]: (file["role"], file["status"]) for file in ran.json["files"]}
    assert files["control.rw5"] == ("field", "read")
    assert files["control.crd"][1] == "skipped" and files["design.gsi"][1] == "failed"
    assert files["design.csv"] == ("design", "read")


def test_zeros_in_the_design_withhold_the_stake_out(setout, tmp_path):
    make_job(tmp_path)
    start = b"".join((tmp_path / "design.csv").read_bytes().splitlines(keepends=True)[:4])
    ran, found = run(setout, tmp_path, "design.csv", content=start + bytes(600))
    assert ran.code == 1 and "file_cut" in ran.codes and found[0][0] == "error"
    assert not (tmp_path / "out/stakeout/site.csv").exists()
