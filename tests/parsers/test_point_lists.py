"""Point lists as people save them."""

import io

import openpyxl
import pytest

from schemas import InputError
from tests.support import codes, parse

EXPECTED = [["007", 5424202.862, 1275.015, 250.5], ["Рп2", 5424305.285, -452.43, 251.0]]
PLAIN = "007,5424202.862,1275.015,250.5\nРп2,5424305.285,-452.43,251.0\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def listed(data):
    return data.points[["name", "north", "east", "height"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        "Point,Northing (m),Easting (m),Elevation\n" + PLAIN,
        "Site 4, control\n\n,,,\nname,north,east,height\n" + PLAIN + ",,,\n",
        "sep=;\nНазва;Північ;Схід;Висота\n" + SEMICOLONS,
        "Каталог координат\n№ п/п;Пункт;Х, м;У, м;Н, м\n1;2;3;4;5\n"
        + "".join(f"1;{row}\n" for row in SEMICOLONS.split()),
        SEMICOLONS.replace(";", "\t").replace("5424", "5\xa0424\xa0"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ", "),
        '"007","5,424,202.862","1,275.015","250.5"\n"Рп2","5,424,305.285","−452.43","251.0"\n',
        "Z,E,N,ID\n250.5,1275.015,5424202.862,007\n251.0,-452.43,5424305.285,Рп2\n",
    ],
)
def test_layouts(text):
    data = parse(text)
    assert (listed(data), codes(data, "error")) == (EXPECTED, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    data = parse(PLAIN.replace("\n", line_end).encode(encoding))
    assert (listed(data), data.points.line.tolist()) == (EXPECTED, [1, 2])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Т1", "cp1251"),
        ("Мüller", "utf-8"),
        ("Façade", "cp1252"),
        ("Süd", "cp1252"),
        ("Вісь-А", "cp1251"),
    ],
)
def test_code_pages_are_told_apart(name, encoding):
    assert parse(f"{name},1.0,2.0\n".encode(encoding)).points["name"][0] == name


def test_the_setting_names_the_encoding():
    assert (
        parse("Łódź,1.0,2.0\n".encode("cp1250"), encoding="windows-1250").points["name"][0]
        == "Łódź"
    )


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        sheet["B4"].number_format = "000"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


ROWS = [
    ["Control"],
    [],
    [None, "Name", "North", "East", "H"],
    [None, 7, *EXPECTED[0][1:]],
    [None, *EXPECTED[1]],
]


def test_a_workbook():
    data = parse(workbook([["notes"]], ROWS))
    assert (listed(data), data.points.line.tolist()) == (EXPECTED, [4, 5])


def test_workbooks_that_cannot_be_trusted():
    assert codes(parse(workbook([*ROWS, [None, "C", 1, 2, "=1+1"]]))) == ["bad_record"]
    with pytest.raises(InputError, match="all hold points"):
        parse(workbook(ROWS, ROWS))
    with pytest.raises(InputError, match="Save it again"):
        parse(workbook(ROWS)[:-200])


@pytest.mark.parametrize(
    "row",
    [
        "C,1O.5,2.5,3.5",
        "C,NaN,2.5,3.5",
        "C,1.5,,3.5",
        ",1.5,2.5,3.5",
        "C,1,5,2,5,3,5",
        "C;1.5;2.5;3.5",
    ],
)
def test_a_bad_row_is_reported_by_line(row):
    data = parse(f"name,north,east,height\n{PLAIN}{row}\n")
    assert listed(data) == EXPECTED
    assert [(p.code, p.line) for p in data.problems] == [("bad_record", 4)]


@pytest.mark.parametrize(
    "text",
    [
        "A,100,25,200,5,10,1\nB,101,5,201,75,10,2\n",
        "100.250,200.500,10.100\n",
        "name,north,north,east\nA,1,2,3\n",
    ],
)
def test_columns_that_cannot_be_told_apart(text):
    with pytest.raises(InputError, match="cannot be told apart"):
        parse(text)


@pytest.mark.parametrize("lost", range(2, 12))
def test_a_cut_last_row_is_left_out(lost):
    data = parse(
        "A,1000.125,2000.125,10.125\nB,1001.125,2001.125,11.125\nC,1002.125,2002.125,12.125\n"[
            :-lost
        ]
    )
    assert (data.points["name"].tolist(), codes(data, "error")) == (["A", "B"], ["file_cut"])


def test_feet_in_the_header():
    assert listed(parse("name,north (usft),east (usft),z (m)\nA,3937,0,5\n")) == [["A", 1200, 0, 5]]


def test_a_sum_row_is_not_a_point():
    data = parse(f"name,north,east,height\n{PLAIN}Total,10848508.147,822.585,501.5\n")
    assert (listed(data), codes(data)) == (EXPECTED, ["total_row"])


def test_a_damaged_byte_does_not_turn_utf8_into_another_code_page():
    with pytest.raises(InputError, match="file:3"):
        parse("Репер1,1.0,2.0\nРепер2,3.0,4.0\n".encode() + b"\xff,5.0,6.0\n")
