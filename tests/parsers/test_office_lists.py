"""Lists as offices keep them: the same points, or an error that names the cause."""

import random

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.office_lists import PILES, Grid, as_ods, as_xls, as_xlsx, office_list
from schemas import InputError
from tests.support import by_name, codes, make_job, parse

ROWS = [["Name", "North", "East", "Level"], *([name, *place] for name, place in PILES.items())]
every_workbook = pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])


def places(data):
    return {row.name: (row.north, row.east, row.height) for row in data.points.itertuples()}


def said(data):
    return " ".join(problem.message for problem in data.problems)


def assert_piles(data):
    assert list(places(data)) == list(PILES)
    assert np.array(list(places(data).values())) == approx(np.array(list(PILES.values())))


def first(text, **settings):
    return next(iter(places(parse(text, **settings)).items()))


def test_every_office_style_gives_the_same_points_in_silence():
    for seed in range(150):
        data = parse(office_list(seed))
        assert (seed, codes(data, "warning") + codes(data, "error")) == (seed, [])
        assert_piles(data)


def test_a_damaged_list_never_gives_a_traceback():
    chance = random.Random(1)
    read = 0
    for seed in range(120):
        content = bytearray(office_list(seed))
        at = chance.randrange(len(content))
        content[at : at + chance.choice([0, 1, 9])] = chance.choice([b"", b",", b"\n", b'"', b"7"])
        try:
            read += len(parse(bytes(content)).points) > 0
        except InputError as failure:
            assert failure.problem.message.endswith(".")
    assert read > 30


TABLES = {
    "points": "name,north,east,height\nA,1.5,2.5,3.5\nB,4.5,5.5,6.5",
    "positions": "name,latitude,longitude,ellipsoid height\nA,48.1,24.1,300.5\nB,48.2,24.2,301.5",
    "fieldbook": "station,target,direction,distance\nS,A,0 00 00,10.5\nS,B,10 00 00,11.5",
    "levels": "from,to,dh,setups\nA,B,1.5,2\nB,C,1.25,2",
    "levelbook": "point,backsight,foresight\nA,1.5,\nB,,1.25",
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("value", ["0.125", "word"])
def test_an_unknown_column_is_mentioned_wherever_it_stands(kind, value):
    rows = [line.split(",") for line in TABLES[kind].split("\n")]
    for at in range(len(rows[0]) + 1):
        extended = [[*row[:at], value if n else "Zorp", *row[at:]] for n, row in enumerate(rows)]
        data = parse("".join(",".join(row) + "\n" for row in extended))
        assert (data.format, data.record_count) == (kind, parse(TABLES[kind] + "\n").record_count)
        assert "Zorp" in said(data)
        assert data.lists[0].left == ['column "Zorp"']
        could_move = value != "word" and kind not in ("points", "positions")
        assert bool(codes(data, "warning")) == could_move


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Pile Ref,Dia (mm),Easting,Northing,Level", "P1,450,2.5,1.5,3.5"),
        ("Anchor,Dia,Easting,Northing,Level", "P1,450,2.5,1.5,3.5"),
        ("No,Anchor,N,E,Z", "1,P1,1.5,2.5,3.5"),
        ("id,Name,N,E,Z,B,L,H,AntH", "1,P1,1.5,2.5,3.5,44°18′45″,-93°14′30″,251.0,1.9"),
        ("Name,Lat,Lon,Height,North,East,Elevation", "P1,44.31,-93.24,251.0,1.5,2.5,3.5"),
        ("Name,North,East,Ellipsoidal height,Elevation", "P1,1.5,2.5,251.0,3.5"),
        ("Name,North,East,Level,Level", "P1,1.5,2.5,Ground floor,3.5"),
        ("Name,North,East,Existing level,Proposed level", "P1,1.5,2.5,,3.5"),
        ("Name,Grid North,Grid East,North,East,H", "P1,5000.5,6000.5,1.5,2.5,3.5"),
        ("Name,North,East,H,dN,dE,SD North,Δ East,Offset N", "P1,1.5,2.5,3.5,.1,.1,.1,.1,.1"),
        ("Point code,E,N,RL", "P1,2.5,1.5,3.5"),
        ("Name,E,N,Level", "P1,2.500mE,1.500mN,+3.500 mAOD"),
        ("Name,North (m),East (m),Level (mm)", "P1,1.5,2.5,3500"),
        ("All coordinates are in mm and levels in m\nName,North,East,Level", "P1,1500,2500,3.5"),
        (",Design,,,Deviation,,\nName,N,E,H,N,E,H", "P1,1.5,2.5,3.5,0.01,0.02,0.03"),
        ("North East Corner\nName North East Height", "P1 1.5 2.5 3.5"),
        ("Point,Easting,Northing,Cut-off\nNo.,(m),(m),Level", "P1,2.5,1.5,3.5"),
    ],
)
def test_plain_evidence_settles_the_columns(header, row):
    data = parse(f"{header}\n{row}\n")
    assert places(data) == {"P1": approx((1.5, 2.5, 3.5))}
    assert codes(data, "warning") == []


@pytest.mark.parametrize(
    ("header", "rivals"),
    [
        ("Name,N,E,Level (existing),Level (proposed),A", ["(existing)", "(proposed)"]),
        ("Name,N,E,Level,Height,A", ['"Level"', '"Height"']),
        ("Name,Design N,Design E,As-built N,As-built E,H", ["Design N", "As-built N"]),
        ("Name,North,East,As-built north,As-built east,H", ['"North"', "As-built north"]),
        (",Design,,As built,,\nName,N,E,N,E,H", ["Design N", "As built N"]),
        ("Name,N,E,Level,,A\n,,,Existing,Proposed,", ["Level Existing", "Level Proposed"]),
        ("Name,Nord,Ost,Höhe Soll,Höhe Ist,A", ["Soll", "Ist"]),
    ],
)
def test_two_candidates_stop_the_list_with_both_named(header, rivals):
    with pytest.raises(InputError) as raised:
        parse(f"{header}\nP1,1.5,2.5,3.5,4.5,5.5\n")
    assert all(rival in raised.value.problem.message for rival in rivals)


@pytest.mark.parametrize("height", ["level (PROPOSED)", "E", 5, "5"])
def test_the_setting_chooses_a_column(height):
    text = "Name,North,East,Level (existing),Level (proposed)\nP1,1.5,2.5,3.5,4.5\n"
    assert first(text, columns={"height": height}) == ("P1", (1.5, 2.5, 4.5))


@pytest.mark.parametrize("header", ["", "Foo,Bar,Baz,Qux\n", "A title\nFoo,Bar,Baz,Qux\n"])
def test_column_numbers_read_any_list(header):
    columns = {"east": 1, "north": 2, "height": 3, "name": 4}
    data = parse(f"{header}2.5,1.5,3.5,P1\n", columns=columns)
    assert (places(data), data.axes, codes(data)) == ({"P1": (1.5, 2.5, 3.5)}, "stated", [])


@pytest.mark.parametrize("settings", [{}, {"columns": {"north": "Nope"}}, {"columns": {"up": 4}}])
def test_unknown_headings_are_listed(settings):
    with pytest.raises(InputError, match='"Foo", "Bar", "Baz"'):
        parse("Foo,Bar,Baz\nP1,1.5,2.5\n", **settings)


@pytest.mark.parametrize("heading", ["SOL", "Ellipsoidal height"])
def test_decimals_that_could_be_the_missing_heights_are_warned_of(heading):
    text = f"Name,North,East,{heading},Length\nP1,1.5,2.5,250.6,12.5\n"
    assert codes(parse(text), "warning") == ["column_unused"]
    assert codes(parse(text, columns={"height": False}), "warning") == []
    assert first(text, columns={"height": heading})[1][2] == 250.6


@pytest.mark.parametrize(
    "title",
    [
        "# Block A, to be set out within 5 mm",
        "Bored piles,450 mm",
        "Block A, as surveyed to the nearest mm by the contractor",
        "// Block A, nearest mm",
        "Block A,Piles,600mm,CFA",
    ],
)
def test_a_title_that_commas_cut_up_lends_no_unit_to_the_columns(title):
    assert first(f"{title}\nName,North,East,H\nA,1.5,2.5,3.5\n") == ("A", (1.5, 2.5, 3.5))


def test_a_second_table_has_its_own_order():
    data = parse("Name,North,East\nA,1.5,2.5\nBlock B\nName,East,North\nB,4.5,3.5\n")
    assert data.points[["north", "east"]].to_numpy().tolist() == [[1.5, 2.5], [3.5, 4.5]]


@pytest.mark.parametrize(
    "total", ["Total,5.0,7.0,9.0", ",5.0,7.0,9.0", "Mean,2.5,3.5,4.5", "Разом: 2"]
)
def test_totals_are_noted(total):
    data = parse(f"Name,North,East,H\nA,1.5,2.5,3.5\nB,3.5,4.5,5.5\n{total}\n")
    assert (list(places(data)), codes(data, "info")) == (["A", "B"], ["total_row"])


def test_a_pile_with_no_coordinates_is_a_warning_and_a_heading_is_not():
    data = parse("Name,North,East\nBlock A,,\nP1,1.5,2.5\nP2,,\n")
    assert (codes(data, "warning"), codes(data, "info")) == (["no_coordinates"], ["not_used"])


def test_a_number_marked_as_the_other_axis_is_refused():
    assert codes(parse("Name,North,East\nP1,1.5mE,2.5mN\n"), "error") == ["bad_record"]


@every_workbook
def test_hidden_and_struck_rows_are_left_out_and_named(save):
    data = parse(save(Grid(ROWS, hidden_rows={2}, struck_rows={5, 6})))
    assert list(places(data)) == ["P1", "P3", "P4", "P7"]
    assert "1 hidden row: P2" in said(data) and "2 struck-through rows: P5, P6" in said(data)


@every_workbook
def test_a_hidden_sheet_or_column_is_no_rival(save):
    old = [[*row, "Level" if row is ROWS[0] else 99.5] for row in ROWS]
    data = parse(save(Grid(old, hidden_columns={4}), Grid(ROWS[:3], "Rev A", is_hidden=True)))
    assert_piles(data)
    assert 'hidden sheet "Rev A"' in said(data)


@every_workbook
def test_sheets_are_chosen_or_joined(save):
    book = save(Grid(ROWS[:3], "A"), Grid(ROWS[:1] + ROWS[3:], "B"))
    with pytest.raises(InputError, match=r'sheet = \["A", "B"\]'):
        parse(book)
    with pytest.raises(InputError, match='has "A", "B"'):
        parse(book, sheet="C")
    assert list(places(parse(book, sheet="a"))) == ["P1", "P2"]
    assert_piles(parse(book, sheet=["A", "B"]))


@every_workbook
def test_names_as_displayed_and_a_level_merged_over_a_group(save):
    rows = [ROWS[0], [1.1, 1.5, 2.5, 250.604], [1.11, 3.5, 4.5, None]]
    data = parse(save(Grid(rows, two_decimals={0, 3}, merges=[(1, 3, 2, 3)])))
    assert places(data) == {"1.10": (1.5, 2.5, 250.604), "1.11": (3.5, 4.5, 250.604)}


def test_a_job_says_how_each_list_was_read(setout, tmp_path):
    make_job(tmp_path, design=None)
    rows = "Pile Ref,Dia,Easting,Northing,Cut-off Level,Toe level\nP1,450,2000,1000,250.6,238.5\n"
    (tmp_path / "design.csv").write_text(rows)
    assert '"Toe level"' in setout("run", tmp_path, "--json").problem("columns_unclear")["message"]
    (tmp_path / "job.toml").write_text(
        '[files."design.csv"]\ncolumns = { height = "Cut-off Level" }'
    )
    for _ in ("parsed", "cached"):
        ran = setout("run", tmp_path, "--force")
        assert 'name = "Pile Ref", east = "Easting"' in " ".join(ran.out.split())
    assert by_name(tmp_path / "out/stakeout/site.csv")["P1"]["height"] == "250.6000"
    assert "Cut-off Level" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    read = setout("read", tmp_path / "design.csv", "--columns", "height=Toe level", "--json").json
    assert (read["points"][0]["height"], read["lists"][0]["axis_order"]) == (238.5, "east-north")
