"""A remedy that names a file's setting can be followed by commands that have no job."""

from pytest import approx

RIVALS = "name,X,Y,Level (existing),Level (proposed)\n"
OPTIONS = ("--axis-order", "east-north", "--columns", "height=Level (proposed)")
CORNERS = {"A": (0, 0), "B": (100, 0), "C": (0, 50), "D": (70, 60)}


def write(path, rise=0.0):
    rows = [f"{name},{x},{y},9,{10 + rise}\n" for name, (x, y) in CORNERS.items()]
    path.write_text(RIVALS + "".join(rows))
    return path


def test_offsets_say_how_and_then_read_the_list(setout, tmp_path):
    line = tmp_path / "line.csv"
    line.write_text("name,north,east,height\nS,0,0,9.5\nE,100,0,9.5\n")
    points = write(tmp_path / "points.csv")
    refused = setout("cogo", "offsets", line, points)
    assert refused.code == 1 and "give such a setting as an option" in refused.err
    last = setout("cogo", "offsets", line, points, *OPTIONS, "--json").json["points"][-1]
    assert (last["chainage"], last["offset"], last["height_above"]) == approx((60, 70, 0.5))


def test_a_fit_takes_the_chosen_heights(setout, tmp_path):
    lists = write(tmp_path / "a.csv"), write(tmp_path / "b.csv", rise=2.0)
    ran = setout("fit", *lists, *OPTIONS)
    assert ran.code == 0 and "target less source 2.0000 m" in ran.out


def test_cycles_take_the_chosen_heights(setout, tmp_path):
    cycles = write(tmp_path / "2025-03-01.csv"), write(tmp_path / "2025-06-01.csv", rise=-0.05)
    assert setout("compare", *cycles, *OPTIONS, "--json").json["cycles"][-1]["moved"] == [*CORNERS]
