"""A design in several files, its revisions, and what changed between two issues."""

import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.site import write_points
from pipeline.intake.revisions import base_name
from tests.support import by_name, make_job, numbers

BLOCK_A = {name: place for name, place in AXES.items() if name < "C"}
BLOCK_B = {name: place for name, place in AXES.items() if name >= "C"}


@pytest.fixture
def run(setout, tmp_path):
    # So small a site shows which of X and Y is north.
    near = {name: (600 + 0.4 * n, 1200 + 0.4 * e, h) for name, (n, e, h) in CONTROL.items()}
    make_job(tmp_path, control=near, design=None, noise=0)

    def run(files, toml=""):
        for name, content in (files | {"job.toml": toml}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, dict):
                write_points(tmp_path / name, content)
            else:
                (tmp_path / name).write_text(content)
        return setout("run", tmp_path, "--json")

    return run


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


def test_the_design_folder_is_one_design(run, tmp_path):
    east_first = "".join(f"{name},{e},{n},{h}\n" for name, (n, e, h) in BLOCK_B.items())
    ran = run(
        {
            "design/Block A.csv": BLOCK_A,
            "design/Block B.csv": "Point,X,Y,Z\n" + east_first,
            "design/Block B.dwg": "AC1032\0\0\0\0\0\1\2",
            "design/superseded/Block A.csv": {"A1": (1, 2, 3)},
        }
    )
    assert (ran.code, said(ran)) == (0, [])
    issued = by_name(tmp_path / "out/stakeout/site.csv")
    assert {name: tuple(numbers(row)) for name, row in issued.items()} == AXES


def test_a_part_that_cannot_be_read_withholds_the_whole(run):
    ran = run({"design/a.csv": BLOCK_A, "design/b.dwg": "AC1032\0\0\0\0\0\1\2"})
    assert said(ran) == ["list_unreadable", "stakeout_withheld"]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("piles Rev B.csv", BLOCK_B),
        ("from the engineer.csv", BLOCK_A | {"A1": moved(AXES["A1"], (0, 0, 0.05))}),
        ("piles 2025-06-01.csv", dict(list(BLOCK_A.items())[1:])),
    ],
)
def test_two_revisions_ask_which_holds(run, name, points):
    ran = run({"design/piles.csv": BLOCK_A, f"design/{name}": points})
    assert said(ran) == ["design_revisions", "stakeout_withheld"]
    chosen = run({}, f'[site]\ndesign = ["design/{name}"]')
    assert chosen.json["stakeout"]["points"] == len(points)


@pytest.mark.parametrize("name", ["Block B", "level 2", "revetment", "road R2", "newton road"])
def test_the_name_of_a_part_is_no_revision(name):
    assert base_name(f"{name}.csv") == name.casefold().replace(" ", "")


def test_one_name_in_two_places(run):
    ran = run({"design/a.csv": BLOCK_A, "design/b.csv": BLOCK_B | {"A1": AXES["A2"]}})
    assert ran.problem("duplicate_name")["file"] == "design/b.csv"
    assert ran.json["stakeout"]["verdict"] == "withheld"


def test_an_issue_lists_what_changed_and_marks_the_staked(setout, tmp_path):
    log = make_job(tmp_path, noise=0, toml="[stakeout]\ntolerance = 0.05")
    log.shoot("A1", AXES["A1"])
    log.write(tmp_path / "day.rw5")
    assert setout("run", tmp_path, "--json").json["design_changes"] is None

    design = AXES | {name: moved(AXES[name], (0.2, 0, -0.1)) for name in ("A1", "A2")}
    design["E1"] = design.pop("D6")
    write_points(tmp_path / "design.csv", design)
    expected = {"added": ["E1"], "removed": ["D6"], "moved": ["A1", "A2"]}
    for force in ([], ["--force"]):
        ran = setout("run", tmp_path, "--json", *force)
        assert ran.json["design_changes"] == {"since_run": 1, "moved_and_staked": ["A1"]} | expected
    assert "A1" in ran.problem("staked_point_moved")["message"]
    rows = by_name(tmp_path / "out/design_changes.csv")
    assert numbers(rows["A1"], "delta_north", "delta_height") == approx([0.2, -0.1])
    assert (rows["A1"]["staked"], rows["A2"]["staked"]) == ("yes", "no")
