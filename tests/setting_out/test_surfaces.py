"""Simulated jobs with a surface or a grade, whose answers are known from the plane's formula."""

import ezdxf
import numpy as np
import pytest

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.surfaces import landxml, landxml_surface, mesh
from tests.support import by_name, make_job

SHOTS = {"HIGH": (1010, 1990, 250.5), "LOW": (1030, 2010, 250.0), "OFF": (1060, 2000, 250.0)}
PEGS = "name,north,east,height\nP1,1020,2005,\nP2,1020,1995,251\nP3,1050,2000,\n"
GRADE = """
[[grade]]
name = "D"
start = [1000, 2000, 250.0]
end = [1000, 2025]
percent = -1.5
interval = 10
"""


def pad(name="Pad", lift=0.0, north=1000, attributes=""):
    """It rises 1% to the north and 2% to the east, from 250 at 1000, 2000."""
    norths, easts = np.meshgrid([0, 20, 40], [-20, 0, 20])
    heights = 250 + lift + 0.01 * norths + 0.02 * easts
    nodes = np.dstack([north + norths, 2000 + easts, heights])
    return landxml_surface(name, mesh(nodes), attributes)


@pytest.fixture
def run(setout, tmp_path):
    def job(*surfaces, toml="", pegs=PEGS, shots=SHOTS, folder="design"):
        make_job(tmp_path, truth=CONTROL | shots, design=None, toml=toml, noise=0)
        for name in ("design", folder):
            (tmp_path / name).mkdir(exist_ok=True)
        if surfaces:
            (tmp_path / folder / "ground.xml").write_text(landxml(*surfaces))
        if pegs:
            (tmp_path / "design" / "pegs.csv").write_text(pegs)
        return setout("run", tmp_path, "--json")

    return job


def column(folder, file, key):
    rows = by_name(folder / "out" / file)
    return {name: float(row[key]) for name, row in rows.items() if row[key] and name not in CONTROL}


def test_ground_above_is_cut_and_below_is_fill_and_outside_is_neither(run, tmp_path):
    ran = run(pad(), pegs=None)
    assert (ran.code, ran.json["status"]) == (0, "ok"), ran.json["problems"]
    for key, expected in {
        "surface_height": {"HIGH": 249.9, "LOW": 250.5},
        "above_surface": {"HIGH": 0.6, "LOW": -0.5},
        "cut": {"HIGH": 0.6},
        "fill": {"LOW": 0.5},
    }.items():
        assert column(tmp_path, "cut_fill.csv", key) == pytest.approx(expected, abs=0.001)
    assert "OFF" in by_name(tmp_path / "out/cut_fill.csv")


@pytest.mark.parametrize(("lift", "kind"), [(-1, "to_cut"), (1, "to_fill"), (0.6, "on_level")])
def test_the_plan_colours_each_point(run, tmp_path, lift, kind):
    run(pad(lift=lift), shots={"HIGH": SHOTS["HIGH"]})
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert [own for own in ("to_cut", "to_fill", "on_level") if f"dots {own}" in page] == [kind]


def test_only_a_point_with_no_level_takes_the_surfaces(run, tmp_path):
    ran = run(pad())
    assert column(tmp_path, "stakeout/site.csv", "height") == {"P1": 250.3, "P2": 251}
    assert "P1" in ran.problem("surface_levels")["message"]
    assert "P2, 0.900 m above" in ran.problem("level_off_surface")["message"]
    run(pad(), toml="[surface]\nlevels = false")
    assert column(tmp_path, "stakeout/site.csv", "height") == {"P2": 251}


@pytest.mark.parametrize(
    "surfaces",
    [
        [pad("A"), pad("B", 1)],
        [pad("A").replace("<F>", "<F>x"), pad("B")],
        [pad("Site_EG")],
        [pad(attributes='state="existing"')],
        [landxml_surface("Flat", np.array([[[990, 1900, 0], [1100, 2000, 0], [990, 2100, 0]]]))],
    ],
    ids=["two", "one of two damaged", "named existing", "marked existing", "no levels"],
)
def test_a_surface_in_doubt_gives_nothing(run, tmp_path, surfaces):
    assert run(*surfaces).problem("surface_not_chosen")["severity"] == "warning"
    assert column(tmp_path, "stakeout/site.csv", "height") == {"P2": 251}
    assert not (tmp_path / "out/cut_fill.csv").exists()


@pytest.mark.parametrize(("name", "is_asked"), [("Surface1", True), ("FG", False)])
def test_a_file_named_for_existing_ground_is_asked_about(run, tmp_path, name, is_asked):
    (tmp_path / "design").mkdir()
    (tmp_path / "design/Topo survey.xml").write_text(landxml(pad(name)))
    assert ("surface_not_chosen" in run().codes) == is_asked


def test_a_point_that_was_only_stored_is_named_and_gets_no_cut(run, tmp_path):
    points = "".join(
        f'<CgPoint name="{name}">{north} {east} {height}</CgPoint>'
        for name, (north, east, height) in (CONTROL | {"KEYED": (1020, 2000, 251)}).items()
    )
    memory = landxml().replace("<Surfaces>", f"<CgPoints>{points}</CgPoints><Surfaces>")
    (tmp_path / "memory.xml").write_text(memory)
    assert "KEYED" in run(pad()).problem("cut_fill_withheld")["message"]
    assert "KEYED" not in by_name(tmp_path / "out/cut_fill.csv")


def test_a_surface_is_chosen_by_name(run, tmp_path):
    surfaces = pad("EG", 1), pad("FG")
    assert run(*surfaces, toml='[surface]\nname = "fg"').json["status"] == "ok"
    assert column(tmp_path, "stakeout/site.csv", "height")["P1"] == 250.3
    ran = run(*surfaces, toml='[surface]\nname = "Final"')
    assert ran.code == 2 and '"EG", "FG"' in ran.problem("settings")["message"]


@pytest.mark.parametrize(
    ("surface", "folder", "code"),
    [
        (pad(north=5000), "design", "off_surface"),
        (pad(lift=-250), "design", "surface_far"),
        (pad(), "field", "surface_unused"),
    ],
    ids=["another grid", "another datum", "not in the design"],
)
def test_a_surface_that_does_not_belong_is_warned_of(run, surface, folder, code):
    assert run(surface, pegs=None, folder=folder).problem(code)["severity"] == "warning"


@pytest.mark.parametrize(
    "toml", [GRADE, GRADE.replace("2025]\npercent = -1.5", "2025, 249.625]")], ids=["grade", "end"]
)
def test_a_falling_grade_gives_lower_pegs_and_higher_staff_readings(run, tmp_path, toml):
    run(toml=toml + '[[stakeout.level]]\nbenchmark = "CP3"\nreading = 0.5', pegs=None)
    levels = {"D-0": 250, "D-10": 249.85, "D-20": 249.7, "D-25": 249.625}
    assert column(tmp_path, "stakeout/site.csv", "height") == levels
    readings = {name: CONTROL["CP3"][2] + 0.5 - level for name, level in levels.items()}
    assert column(tmp_path, "sheets/staff_readings.csv", "staff_reading") == pytest.approx(readings)


def test_a_plane_rises_to_the_right_and_is_a_surface(run, tmp_path):
    toml = GRADE + "offsets = [-5, 5]\ncross_percent = 2"
    run(toml=toml, pegs=None, shots={"G": (997, 2010, 250.0)})
    peg = by_name(tmp_path / "out/stakeout/site.csv")["D-20R5"]
    # Facing east, the right is south.
    assert [float(peg[key]) for key in ("north", "east", "height")] == [995, 2020, 249.8]
    assert column(tmp_path, "cut_fill.csv", "cut") == pytest.approx({"G": 0.09}, abs=0.001)


@pytest.mark.parametrize(
    "toml",
    [
        GRADE.replace("percent = -1.5", ""),
        GRADE.replace("2025]", "2025, 250]"),
        GRADE.replace("2025]", "2000]"),
        GRADE + "cross_percent = 2",
    ],
    ids=["no slope", "two slopes", "no length", "cross grade with no width"],
)
def test_a_grade_that_is_not_settled_is_refused(run, toml):
    assert run(toml=toml).code == 2


def test_a_drawings_faces_in_millimetres_are_a_surface(run, tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    corners = [(1980, 1000, 249.6), (2020, 1000, 250.4), (2020, 1040, 250.8), (1980, 1040, 250)]
    drawing.modelspace().add_3dface(np.multiply(corners, 1000).tolist(), {"layer": "PAD"})
    (tmp_path / "design").mkdir()
    drawing.saveas(tmp_path / "design/pad.dxf")
    assert run().json["status"] == "ok"
    assert column(tmp_path, "stakeout/site.csv", "height") == {"P1": 250.3, "P2": 251}
    assert column(tmp_path, "cut_fill.csv", "cut") == pytest.approx({"HIGH": 0.6}, abs=0.001)


def test_offsets_gives_a_list_the_surfaces_heights(setout, tmp_path):
    (tmp_path / "list.csv").write_text(PEGS)
    (tmp_path / "one.xml").write_text(landxml(pad()))
    (tmp_path / "two.xml").write_text(landxml(pad("EG", 1), pad("FG")))

    def offsets(design, *options):
        return setout(
            "cogo", "offsets", tmp_path / design, tmp_path / "list.csv", "--json", *options
        )

    for ran in (offsets("one.xml"), offsets("two.xml", "--surface", "FG")):
        points = ran.json["points"]
        assert [point["design_height"] for point in points] == pytest.approx([250.3, 250.1, None])
        assert points[1]["height_above"] == pytest.approx(0.9)
        assert {point[key] for point in points for key in ("chainage", "offset")} == {None}
    assert offsets("two.xml").code == offsets("one.xml", "--surface", "FG").code == 2
