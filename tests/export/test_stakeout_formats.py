"""Every written format reads back to the same points; and designs read from drawings."""

import io
import json
import math
import random

import ezdxf
import numpy as np
import pytest
from defusedxml import ElementTree
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from fixtures.simulator.demo import AXES, SITE
from pipeline.export.formats import dxf
from pipeline.export.formats.point import Point
from pipeline.export.name_fitting import fitted_names
from pipeline.export.registry import WRITERS, export_points
from schemas.layout import ExportSettings
from schemas.result_tables import STAKEOUT
from schemas.tables import floats
from tests.support import MM, by_name, codes, make_job, numbers, parse, rows

READABLE = [name for name in WRITERS if name not in ("geojson", "kml")]
NAMES = [
    "1",
    "007",
    "7",
    "A",
    "a",
    "S",
    "Вісь А/1",
    "Вісь А/2",
    "very long name, number 1",
    "very long name, number 2",
    "=1+1",
    '<b>"&',
    "Ünï|#",
]


def table_of(names, places):
    north, east, height = np.array(places, dtype=float).T
    return STAKEOUT.from_columns(
        len(names), name=names, north=north, east=east, height=height, code="S", role="design"
    )


def export(table, name, **options):
    path = f"a{WRITERS[name].extension}"
    files, problems = export_points(table, name, ExportSettings(**options), path)
    return files.get(path), files.get("a.names.csv"), problems


@pytest.mark.parametrize("name", READABLE)
@settings(max_examples=8)
@given(seed=st.integers(0, 2**31), unit=st.sampled_from(["m", "ft", "us-ft"]))
def test_round_trip(name, seed, unit):
    rng = random.Random(seed)
    names = rng.sample(NAMES, 8)
    places = [
        (
            rng.uniform(-3e4, 3e4),
            rng.uniform(-3e4, 3e4),
            rng.uniform(-99, 999) if n % 3 else math.nan,
        )
        for n in range(8)
    ]
    content, mapping, _ = export(table_of(names, places), name, unit=unit)
    order = "east-north" if name == "topcon" else None
    read = parse(
        content, axis_order=order, distance_unit=None if name in ("dxf", "sdr33") else unit
    )
    assert codes(read, "error") == []
    assert floats(read.points, ["north", "east", "height"]) == approx(
        np.array(places), abs=0.5 * MM, nan_ok=True
    )
    changed = sum(a != b for a, b in zip(read.points["name"], names, strict=True))
    assert read.points["name"].is_unique and changed == (mapping.count(b"\n") - 1 if mapping else 0)


@given(st.lists(st.text(min_size=1, max_size=12), unique=True, max_size=30))
def test_fitted_names_are_ascii_short_and_distinct(names):
    fitted = fitted_names(names, WRITERS["gsi8"].names)
    assert len({name.upper() for name in fitted}) == len(names)
    assert all(name.isascii() and name.isprintable() and 0 < len(name) <= 8 for name in fitted)


def test_names_that_fit_keep_their_place():
    assert fitted_names(["А1", "A1", "Рп-2"], WRITERS["gsi8"].names) == ["A1_1", "A1", "Rp-2"]


def test_a_number_that_overflows_is_refused():
    content, _, (problem,) = export(table_of(["P"], [(5424202.0, 1.0, 0)]), "gsi8")
    assert content is None and problem.code == "format_unfit"
    assert export(table_of(["P"], [(99999.999, 1.0, 0)]), "gsi8")[0]


def test_a_job_writes_every_format_with_its_accepted_control(setout, demo):
    (demo / "job.toml").write_text(f"[stakeout]\nformats = {list(WRITERS)}")
    assert setout("run", demo).code == 0
    out = demo / "out/stakeout"
    assert list(by_name(out / "points-csv.csv")) == [*AXES, "CP1", "CP2", "CP3", "CP5", "CP6"]
    assert [row["use_plan"] for row in rows(out / "calibration_pairs.csv")] == [
        "yes",
        "yes",
        "yes",
        "no",
        "yes",
        "yes",
    ]
    auditor = ezdxf.readfile(out / "points-dxf.dxf").audit()
    assert not auditor.has_errors and not auditor.has_fixes
    latitude, longitude, _ = SITE.geodetic(AXES["A1"])
    place = json.loads((out / "points-geojson.geojson").read_text(encoding="utf-8"))["features"][0][
        "geometry"
    ]["coordinates"]
    text = ElementTree.parse(out / "points-kml.kml").find(".//{*}coordinates").text
    assert [*place[:2], *map(float, text.split(","))] == approx([longitude, latitude] * 2, abs=5e-8)


def test_files_in_the_map_grid_east_first(setout, tmp_path):
    make_job(
        tmp_path,
        toml=(
            '[site]\ncrs = "EPSG:32635"\n[stakeout]\ncoordinates = "grid"\naxis_order = '
            '"east-north"'
        ),
    )
    setout("run", tmp_path)
    row = rows(tmp_path / "out/stakeout/points-csv.csv")[0]
    assert list(row)[1:3] == ["east", "north"]
    assert numbers(row, "north", "east") == approx(
        numbers(by_name(tmp_path / "out/design_points.csv")["A1"], "grid_north", "grid_east")
    )


def test_convert_shares_the_writers(setout, tmp_path):
    (tmp_path / "a.csv").write_text("name,north,east,height\nРп1,1.5,2.5,3.5\n", encoding="utf-8")
    assert setout("convert", tmp_path / "a.csv", "--to", "gsi16").code == 2
    assert (
        setout("convert", tmp_path / "a.csv", "--to", "gsi16", "--out", tmp_path / "b.gsi").code
        == 0
    )
    assert rows(tmp_path / "b.names.csv") == [{"name": "Рп1", "written_as": "Rp1"}]
    assert "<CgPoint" in setout("convert", tmp_path / "a.csv", "--to", "landxml").out


def drawing():
    doc = ezdxf.new(units=4)
    space = doc.modelspace()
    space.add_point((2000000, 1000000, 250000), dxfattribs={"layer": "PILES"})
    space.add_text("Паля 1", height=250, dxfattribs={"insert": (2000300, 1000200)})
    space.add_text("250.00", height=250, dxfattribs={"insert": (2000100, 1000000)})
    doc.blocks.new("COLUMN").add_attdef("NAME")
    mirrored = {"layer": "COLUMNS", "extrusion": (0, 0, -1)}
    space.add_blockref("COLUMN", (-2010000, 1005000), dxfattribs=mirrored).add_attrib("NAME", "C1")
    space.add_lwpolyline(
        [(2020000, 1000000), (2030000, 1000000), (2020000, 1000000)], dxfattribs={"layer": "WALL"}
    )
    space.add_mtext("W1", dxfattribs={"insert": (2020200, 1000200), "char_height": 250})
    return doc


@pytest.mark.parametrize("binary", [False, True])
def test_a_drawing_in_millimetres(binary):
    stream = io.BytesIO() if binary else io.StringIO()
    drawing().write(stream, fmt="bin" if binary else "asc")
    data = parse(stream.getvalue())
    assert data.points["name"].tolist() == ["Паля 1", "C1", "W1", "WALL-1"]
    expected = [
        [1000, 2000, 250],
        [1005, 2010, math.nan],
        [1000, 2020, math.nan],
        [1000, 2030, math.nan],
    ]
    assert floats(data.points, ["north", "east", "height"]) == approx(
        np.array(expected), nan_ok=True
    )
    assert parse(stream.getvalue(), layers=["pile*"]).points["name"].tolist() == ["Паля 1"]


def test_a_drawing_or_landxml_as_the_design(setout, tmp_path):
    make_job(tmp_path, design=None)
    drawing().saveas(tmp_path / "design.dxf")
    assert setout("run", tmp_path, "--json").json["stakeout"]["points"] == 4
    setout("convert", tmp_path / "design.dxf", "--to", "landxml", "--out", tmp_path / "design.xml")
    (tmp_path / "design.dxf").unlink()
    assert setout("run", tmp_path, "--json").json["stakeout"]["points"] == 4


@pytest.mark.parametrize(("unit", "code"), [("m", 6), ("ft", 2), ("us-ft", 21)])
def test_ezdxf_finds_nothing_to_mend_in_a_drawing(unit, code, tmp_path):
    names = ["Паля 1", "50%(east)s", "a^b", *(f"P{number}" for number in range(300))]
    points = [
        Point(name, 5e6 + row, 3e5, 250.0, "", "design" if row else "control", 0, 0, 0)
        for row, name in enumerate(names)
    ]
    path = tmp_path / "points.dxf"
    path.write_bytes(dxf.write(points, ExportSettings(unit=unit)))
    drawing = ezdxf.readfile(path)
    audit = drawing.audit()
    assert not (audit.errors or audit.fixes)
    assert drawing.units == code
    marks = drawing.modelspace().query("POINT")
    assert [mark.get_xdata("SETOUT")[0].value for mark in marks] == names
    assert marks[1].dxf.location == (3e5, 5e6 + 1, 250.0)
    assert all(entity.dxf.layer in drawing.layers for entity in drawing.modelspace())
    lines = path.read_text(encoding="utf-8").splitlines()
    tags = zip(lines[::2], lines[1::2], strict=True)
    next_free, *handles = [int(value, 16) for group, value in tags if int(group) in (5, 105)]
    assert len(set(handles)) == len(handles) and max(handles) < next_free
