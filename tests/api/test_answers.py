"""Answers are frozen, and their long tables cost nothing until a row is asked for."""

import json
import pickle

import pytest
from pydantic import ValidationError

from pipeline import api
from schemas.answers.base import Rows
from schemas.answers.single_files import ReadAnswer
from schemas.field_data import TABLES
from tests.support import FIXTURES


@pytest.fixture(scope="module")
def network():
    return api.adjust(FIXTURES / "examples/quadrilateral.csv")


def test_an_answer_cannot_be_changed(network):
    with pytest.raises(ValidationError, match="frozen"):
        network.degrees_of_freedom = 0
    with pytest.raises(ValidationError, match="frozen"):
        network.points[0].north = 0.0
    network.as_json()["points"][0]["north"] = 0.0
    assert network.points[0].north == 1000


def test_strict_turns_a_warning_into_a_failure(network):
    assert network.status == "warning"
    assert network.exit_code() == 0
    assert network.exit_code(strict=True) == 1


def test_rows_read_like_a_tuple(network):
    names = [point.name for point in network.points]
    assert len(network.points) == len(names) == 4
    assert network.points[-1].name == names[-1]
    assert [point.name for point in network.points[1:3]] == names[1:3]
    assert network.rejected == []


def test_an_answer_survives_pickling_and_pydantics_own_dump(network):
    assert pickle.loads(pickle.dumps(network)).as_json() == network.as_json()
    assert json.loads(network.model_dump_json())["points"] == network.as_json()["points"]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_no_record_is_built_for_a_bulk_row(setout, monkeypatch, flags):
    for row_type in ("records.ShotRecord", "networks.AdjustedObservation", "networks.AdjustedLine"):
        monkeypatch.setattr(f"schemas.answers.{row_type}.model_validate", None)
    shots = FIXTURES / "demo/field/2025-05-14-total-station.rw5"
    assert setout("read", shots, *flags).code == 0
    assert setout("adjust", shots, *flags).code == 0
    with pytest.raises(TypeError):
        api.read(shots).shots[0]


@pytest.mark.parametrize("name", TABLES)
def test_each_column_that_is_read_is_an_attribute(name):
    table = ReadAnswer.model_fields[name].annotation
    assert table.__origin__ is Rows
    (row_type,) = table.__args__
    keys = {field.alias or key for key, field in row_type.model_fields.items()}
    assert keys == TABLES[name].columns.keys() - {"file"}
