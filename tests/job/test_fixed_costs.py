"""What keeps small jobs and small files quick, counted so that a busy machine cannot fail it."""

import sys

import numpy as np
import pandas as pd
import pytest
from jinja2 import DictLoader, Environment

from benchmarks.small_jobs import write_small_files
from pipeline import api
from pipeline.geodesy.repeats import disagreement
from pipeline.gnss.rtk.bases import Base
from pipeline.report import pages
from schemas import tables
from schemas.tables import POINTS, floats, rows_of


def test_files_from_one_base_are_not_compared_in_pairs(tmp_path, monkeypatch):
    comparisons = []
    is_near = Base.is_near

    def counting(*arguments):
        comparisons.append(arguments)
        return is_near(*arguments)

    monkeypatch.setattr(Base, "is_near", counting)
    write_small_files(tmp_path, 40)
    assert api.run(tmp_path).stakeout.verdict == "issued"
    assert len(comparisons) < 4 * 40


@pytest.mark.parametrize("takes_blocks", {False, tables._TAKES_BLOCKS})
def test_a_table_is_the_same_in_any_pandas(takes_blocks, monkeypatch):
    monkeypatch.setattr(tables, "_TAKES_BLOCKS", takes_blocks)
    table = POINTS.from_rows([{"name": "1", "north": 5, "line": 7}, {"east": None}], file="a")
    expected = {
        "name": pd.Series(["1", ""], dtype=object),
        "north": [5.0, np.nan],
        "east": np.nan,
        "height": np.nan,
        "code": pd.Series(["", ""], dtype=object),
        "deleted": False,
        "file": pd.Series(["a", "a"], dtype=object),
        "line": [7, -1],
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))
    assert [type(value) for value in rows_of(table)[0].values()] == list(POINTS.columns.values())
    floats(table, ["north", "east"])[:] = 0
    floats(table, "north")[:] = 0
    assert table["north"][0] == 5


def test_a_change_to_an_empty_table_stays_its_own():
    table = POINTS.empty()
    table["extra"] = 1.0
    assert list(POINTS.empty()) == list(POINTS.columns)


def test_the_central_repeat_is_the_one_nearest_to_the_median_that_pandas_gives():
    random = np.random.default_rng(1)
    values, group = random.normal(size=(300, 2)), np.arange(300) % 71
    medians = pd.DataFrame(values).groupby(group).transform("median").to_numpy()
    gaps = pd.Series(np.linalg.norm(values - medians, axis=1))
    central = disagreement(values, np.ones(300), group, 0.0).central
    assert gaps[central].to_numpy() == pytest.approx(gaps.groupby(group).transform("min"))


def test_compiled_templates_follow_their_source_and_need_no_writable_folder(tmp_path, monkeypatch):
    def page(source):
        loader = DictLoader({"page": source})
        templates = Environment(loader=loader, bytecode_cache=pages._CompiledTemplates())
        return templates.get_template("page").render()

    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.setattr(pages, "_FOLDER", tmp_path)
    assert page("{{ 1 + 1 }}") == "2"
    (kept,) = tmp_path.glob("__pycache__/*")
    assert page("{{ 1 + 2 }}") == "3"
    kept.write_bytes(kept.read_bytes()[:18])
    assert page("{{ 1 + 2 }}") == "3"
    monkeypatch.setattr(pages, "_FOLDER", kept)
    assert page("{{ 1 + 3 }}") == "4"
