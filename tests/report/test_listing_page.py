"""The frame that every listing shares."""

import hashlib
import re
from pathlib import Path

import pandas as pd
import pytest

from pipeline.api.listing_file import listing_file
from pipeline.report import listings
from pipeline.report.listings.page import Figure, Listing, Part, listing_style
from pipeline.report.tables import Table, Unit
from pipeline.report.words import catalogue
from schemas.problems import SettingsError, error


def test_a_listing_holds_its_verdict_tables_checksums_and_a_place_to_sign(tmp_path):
    source = tmp_path / "marks.csv"
    source.write_bytes(b"abc")
    rows = pd.DataFrame({"name": ["<b>A"], "north": [1.23456], "east": [2.0], "verdict": ["fail"]})
    table = Table("points", rows, units={"north": Unit("m", 1, 4)})
    parts = [Part("summary", [table], figures=[Figure(b"<svg/>", "A plan")]), Part("levelling")]
    listing = Listing(listing_style("uk", "page"), "Title", "It failed.", parts)
    file = listing_file(tmp_path / "page.html", "uk", force=False)
    file.write(listing, [source, None], [error("usage", "Measure it again.", str(source))])
    page = file.path.read_text(encoding="utf-8")
    assert 'class="verdict stop"' in page and "Measure it again." in page
    assert hashlib.sha256(b"abc").hexdigest() in page and str(tmp_path) not in page
    assert "&lt;b&gt;A" in page and ">1.2346<" in page and ">2.000<" in page
    assert "base64,PHN2Zy8+" in page and "підпис" in page
    assert "levelling-section" not in page


@pytest.mark.parametrize(
    ("name", "language", "said"),
    [("a.pdf", "en", ".html"), ("a.html", "de", "en or uk"), ("old.html", "en", "--force")],
)
def test_a_wrong_request_is_refused_before_the_work(tmp_path, name, language, said):
    (tmp_path / "old.html").touch()
    with pytest.raises(SettingsError, match=said):
        listing_file(tmp_path / name, language, force=False)


def test_each_word_is_in_both_languages_with_the_same_blanks():
    for path in Path(listings.__file__).parent.glob("*.toml"):
        for key, texts in catalogue(f"listings/{path.stem}").items():
            english, ukrainian = (set(re.findall(r"{(\w+)", text)) for text in texts)
            assert english == ukrainian, key
