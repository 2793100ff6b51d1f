"""Fixtures for the tests of single formats."""

import pytest


@pytest.fixture
def converted(setout, tmp_path):
    """A file's text as its points by name, and the codes of its warnings and errors."""

    def convert(text):
        (tmp_path / "log").write_text(text, encoding="utf-8")
        answer = setout("convert", tmp_path / "log", "--to", "csv", "--json").json
        points = {p["name"]: (p["north"], p["east"], p["height"]) for p in answer["points"]}
        return points, [p["code"] for p in answer["problems"] if p["severity"] != "info"]

    return convert
