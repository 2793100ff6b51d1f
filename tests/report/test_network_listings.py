"""The listings of `adjust`, `level` and `baseline` show what their JSON holds."""

import hashlib
import html
import re

import pytest

from tests.gnss.test_stop_and_go import Survey
from tests.support import FIXTURES

EXAMPLES = FIXTURES / "examples"


def text_of(path):
    """A table's row is one line, with a bar between its cells."""
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return html.unescape(re.sub("<[^>]*>", "", re.sub("</t[dh]>", "|", body)))


@pytest.fixture
def page(tmp_path):
    return tmp_path / "listing.html"


def test_an_adjustment(setout, page):
    network = EXAMPLES / "vectors.csv"
    ran = setout("adjust", network, "--allowance-mm", 20, "--listing", page, "--json")
    text = text_of(page)
    assert "has passed its checks" in text and "20 mm + 0 ppm" in text
    assert hashlib.sha256(network.read_bytes()).hexdigest() in text
    for point in ran.json["points"][1:]:
        assert "{name}|{north:.4f}|{east:.4f}|{height:.4f}|".format(**point) in text
        assert "{name}|{x:.4f}|{y:.4f}|{z:.4f}|".format(**point) in text
    for pair in ran.json["relative_errors"]["pairs"]:
        assert (
            "{from}|{to}|{horizontal:.3f}|".format(**pair) + f"{pair['error'] * 1000:.1f}|20.0|"
            in text
        )
    assert "image/svg+xml" in page.read_text(encoding="utf-8")


def test_a_residual_takes_the_observed_value_to_the_adjusted(setout, tmp_path, page):
    (tmp_path / "n.csv").write_text(
        "kind,from,to,value,sigma\ndh,A,B,1.000,0.002\ndh,A,B,1.004,0.002"
    )
    setout("adjust", tmp_path / "n.csv", "--fixed", "A=0", "--listing", page)
    assert "A|B|1.0000|2.0|1.0020|" in text_of(page) and "A|B|1.0040|-2.0|1.0020|" in text_of(page)


def test_a_failed_allowance_in_ukrainian(setout, page):
    options = "--allowance-mm", 1, "--listing", page, "--language", "uk"
    assert setout("adjust", EXAMPLES / "quadrilateral.csv", *options).code == 1
    assert "не пройшов перевірок" in text_of(page) and "ПОЗА ДОПУСКОМ" in text_of(page)


def test_levelling(setout, page):
    options = "--fixed", "R00=100", "--sigma", 0.0003, "--listing", page, "--json"
    ran = setout("level", EXAMPLES / "levels.csv", *options)
    text = text_of(page)
    assert "0.3 mm a set-up" in text
    for point in ran.json["points"]:
        assert "{name}|{height:.4f}|".format(**point) in text


def test_levelling_with_no_sound_line_left(setout, tmp_path, page):
    (tmp_path / "l.csv").write_text("from,to,dh,setups\nA,B,1,2\nB,C,1,2\nC,A,-2.1,2\n")
    assert setout("level", tmp_path / "l.csv", "--fixed", "A=0", "--listing", page).code == 1
    assert "Do not use it" in text_of(page) and text_of(page).count("IN DOUBT") == 3


def test_a_baseline(setout, page):
    base, rover, nav = (EXAMPLES / f"static/{name}.rnx" for name in ("base", "rover", "nav"))
    found = setout("baseline", base, rover, "--nav", nav, "--listing", page, "--json").json
    text = text_of(page)
    assert "ambiguities are fixed" in text and "nav.rnx|" in text
    assert f"dX|{found['vector'][0]:.4f}|" in text and f"Up|{found['local'][2]:.4f}|" in text
    assert "dY|" + "|".join(f"{entry * 1e6:.3f}" for entry in found["covariance"][1]) in text
    assert f"|{found['base'][0] + found['vector'][0]:.4f}|" in text


def test_stops_with_one_that_has_no_place(setout, tmp_path, page):
    survey = Survey(tmp_path, setout)
    survey.visit_all("P1", "P2", "P3")
    until = survey.rover.time
    survey.visit("LATE")
    ran, _ = survey.stops("--listing", page, until=until)
    text = text_of(page)
    assert "Stops fixed: 3 of 4" in text and "LATE|||||||" in text
    for stop in ran.json["stops"][:3]:
        for key in ("local", "vector"):
            assert "{}|{:.4f}|{:.4f}|{:.4f}|".format(stop["name"], *stop[key]) in text
