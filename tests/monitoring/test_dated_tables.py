"""One simulated levelling record, kept in the ways that people keep it."""

import datetime

import openpyxl
import pytest
from pytest import approx

from tests.support import MM

# A sinks 4 mm and then 5 more. B is set in the second cycle, and sinks 3 mm.
LAYOUTS = {
    "a row for each reading": "No,Mark,Date,Level (m)\n1,A,2025-03-01,10.000\n"
    "2,A,2025-04-13,9.996\n3,B,2025-04-13,11.000\n4,A,2025-06-01,9.991\n5,B,2025-06-01,10.997\n",
    "merged dates": "Дата;Марка;Відмітка\n01.03.2025;A;10,000\n13.04.2025;A;9,996\n;B;11,000\n"
    "01.06.2025;A;9,991\n;B;10,997\n",
    "merged marks, latest first": "Point,Date,RL,Settlement (mm)\nA,01/06/2025,9.991,9\n"
    ",13/04/2025,9.996,4\n,01/03/2025,10.000,0\nB,01/06/2025,10.997,3\n,13/04/2025,11.000,0\n",
    "a cycle over two days": "cycle,date,name,height\n1,2025-03-01,A,10\n2,2025-04-13,A,9.996\n"
    "2,2025-04-14,B,11\n3,2025-06-01,A,9.991\n3,2025-06-02,B,10.997\n",
    "a column for each date": "Block 4\nMark,1-Mar-25,13-Apr-25,1-Jun-25,Total settlement\n"
    "A,10.000,9.996,9.991,0.009\nB,-,11.000,10.997,0.003\nMean,10.000,10.498,10.494,0.006\n",
    "numbered cycles": "No;Mark;Cycle 1;Cycle 2;Cycle 3\n;;01.03.2025;13.04.2025;01.06.2025\n"
    "1;A;10,000;9,996;9,991\n2;B;not set;11,000;10,997\n",
    "several columns under a date": "Марка;01.03.2025;13.04.2025;;01.06.2025;\n"
    ";H, м;H, м;S, мм;H, м;S, мм\nA;10,000;9,996;-4;9,991;-9\nB;;11,000;;10,997;-3\n",
    "millimetres, latest first": "Point,H 2025-06-01 (mm),H 2025-04-13 (mm),H 2025-03-01 (mm)\n"
    "A,9991,9996,10000\nB,10997,11000,\n",
    "months in full": "Levels in mm\nPoint,Baseline 1 March 2025,13 April 2025,1 June 2025\n"
    "A,10000,9996,9991\nB,,11000,10997\n",
    "marks over their units": "Date,A,B\n,mm,mm\n1 March 2025,10000,\n"
    "13 April 2025,9996,11000\n1 June 2025,9991,10997\n",
    "a column for each mark": "Date,Load (kN),A,B\n2025-03-01,0,10.000,\n"
    "2025-04-13,50,9.996,11.000\n2025-06-01,90,9.991,10.997\n",
}
SETTLEMENTS = "Mark,2025-03-01,2025-04-13,2025-06-01\nA,0,4,9\nB,,0,3\n"


@pytest.fixture
def table(setout, tmp_path):
    def run(text, *options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return setout("compare", tmp_path / "table.csv", *options, "--json")

    return run


def assert_is_the_record(ran):
    assert ran.json["status"] == "ok", ran.json["problems"]
    assert [own["date"] for own in ran.json["cycles"]] == ["2025-03-01", "2025-04-13", "2025-06-01"]
    found = {(row["name"], row["cycle"]): row["settlement"] for row in ran.json["displacements"]}
    assert found == approx({("A", 2): 4 * MM, ("A", 3): 9 * MM, ("B", 3): 3 * MM})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same(table, layout):
    assert_is_the_record(table(LAYOUTS[layout]))


@pytest.mark.parametrize("is_wide", [True, False])
def test_a_workbook_with_date_cells(setout, tmp_path, is_wide):
    days = [datetime.date(2025, *day) for day in ((3, 1), (4, 13), (6, 1))]
    rows = [["Mark", *days], ["A", 10, 9.996, 9.991], ["B", None, 11, 10.997]]
    if not is_wide:
        readings = [[row[0], *own] for row in rows[1:] for own in zip(days, row[1:], strict=True)]
        rows = [["Mark", "Date", "Height"], *readings]
    book = openpyxl.Workbook()
    for row in [["Settlement record"], [], *rows]:
        book.active.append(row)
    book.save(tmp_path / "record.xlsx")
    ran = setout("compare", tmp_path / "record.xlsx", "--json")
    assert_is_the_record(ran)
    assert ran.json["cycles"][0]["time"] is None


def test_settlements_are_read_only_once_their_sign_is_given(table):
    assert table(SETTLEMENTS).codes == ["readings_unclear"]
    assert_is_the_record(table(SETTLEMENTS, "--readings", "settlement"))
    assert_is_the_record(
        table(SETTLEMENTS.replace("4,9", "-4,-9").replace(",3", ",-3"), "--readings", "rise")
    )


def test_a_date_that_reads_two_ways_is_asked_about(table):
    text = "Mark,01/03/2025,01/04/2025\nA,10.000,9.996\n"
    assert table(text).codes == ["readings_unclear"]
    assert table(text, "--date-order", "day-month-year").json["cycles"][1]["date"] == "2025-04-01"


@pytest.mark.parametrize(
    "text",
    [
        "name,date,time,north,east,height\nA,2026-05-04,23:58,0,0,1\nB,2026-05-05,00:01,5,5,1\n"
        "B,2026-05-05,01:58,5.01,5,0.99\nA,2026-05-05,02:01,0,0,1\n",
        "name,2026-05-04 23:58,,,2026-05-05 01:58,,\n,N,E,H,N,E,H\n"
        "A,0.000,0.000,1.000,0.000,0.000,1.000\nB,5.000,5.000,1.000,5.010,5.000,0.990\n",
    ],
)
def test_rounds_hours_apart_in_three_dimensions(table, text):
    found = table(text).json
    assert [own["time"] for own in found["cycles"]] == ["23:58:00", "01:58:00"]
    moved = found["displacements"][1]
    assert (moved["name"], moved["dip"]) == ("B", approx(45))
    assert moved["rate_horizontal"] == approx(5 * MM * 24 * 365.25)


@pytest.mark.parametrize(
    ("text", "code", "line"),
    [
        ("Mark,2025-03-01,2025-04-31,2025-06-01\nA,1.000,1.000,1.000\n", "bad_record", 1),
        ("Mark,2025-03-01,2025-04-01\nA,1.000,1.000\nB,2.000,1.9o8\n", "bad_record", 3),
        ("Mark,Initial,2025-03-01,2025-04-01\nA,1.010,1.000,1.000\n", "column_unused", 1),
        ("mark,date,height\nA,2025-03-01,1\nA,2025-03-01,1\nA,2025-04-01,1\n", "bad_record", 3),
        ("Mark,2025-03-01,2025-04-01\nA,1.5,4.5\nB,2.5,3.5\n", "readings_unclear", None),
        ("north,east,2025-03-01,2025-04-01\n1,2,1.000,1.001\n", "usage", None),
        ("name,height\nA,1.000\n", "usage", None),
    ],
)
def test_what_is_wrong_with_a_table_is_said(table, text, code, line):
    first = table(text).json["problems"][0]
    assert (first["code"], first["line"]) == (code, line)
