"""Each function answers as its command does, and every key of the answer is a typed attribute."""

import json
import re
import shlex
import sys
import threading
from datetime import date, datetime
from functools import partial as call
from pathlib import Path

import pytest
from pydantic import BaseModel

from pipeline import api
from schemas.answers.base import Record, Rows

RTK = "demo/field/2025-05-12.rw5"
OPTICAL = "demo/field/2025-05-14-total-station.rw5"
CONTROL = "demo/control.csv"
MARCH = "examples/cycles/2025-03-01.csv"
JUNE = "examples/cycles/2025-06-01.csv"
BASE = "examples/static/base.rnx"
ROVER = "examples/static/rover.rnx"
NAV = "examples/static/nav.rnx"

CASES = {
    "run demo": call(api.run, "demo"),
    "accept demo": call(api.accept, Path("demo")),
    "init examples/static": call(api.init, "examples/static"),
    "batch demo --workers 1": call(api.batch, "demo", workers=1),
    f"read {RTK}": call(api.read, RTK),
    f"read {OPTICAL}": call(api.read, OPTICAL),
    f"read {NAV}": call(api.read, NAV),
    "read broken.csv": call(api.read, "broken.csv"),
    "read examples/levels.csv": call(api.read, "examples/levels.csv"),
    f"convert {OPTICAL} --control {CONTROL} --to gsi16 --out pegs.gsi": call(
        api.convert, OPTICAL, control=CONTROL, to="gsi16", out="pegs.gsi"
    ),
    f"fit {MARCH} {JUNE} --method helmert": call(api.fit, MARCH, JUNE, method="helmert"),
    f"transform {CONTROL} --source {CONTROL} --target {RTK} --out carried.csv": call(
        api.transform, CONTROL, source=CONTROL, target=RTK, out="carried.csv"
    ),
    "fit geocentric.csv geocentric.csv": call(api.fit, "geocentric.csv", "geocentric.csv"),
    "adjust examples/quadrilateral.csv --fixed A=500,600": call(
        api.adjust, "examples/quadrilateral.csv", fixed={"A": (500, 600)}
    ),
    f"adjust {OPTICAL} --control {CONTROL}": call(api.adjust, OPTICAL, control=CONTROL),
    "adjust blunder.csv --fixed A=1 --level-sigma 0.0003 --reject": call(
        api.adjust, "blunder.csv", fixed={"A": 1}, level_sigma=0.0003, reject=True
    ),
    "level blunder.csv --fixed A=100 --class II": call(
        api.level, "blunder.csv", fixed={"A": 100.0}, class_="II"
    ),
    "design examples/traverse.csv --class rank-1 --monte-carlo 5": call(
        api.design, "examples/traverse.csv", class_="rank-1", monte_carlo=5
    ),
    "design examples/junctions.csv --target 0.05": call(
        api.design, "examples/junctions.csv", target=0.05
    ),
    f"design {CONTROL} --monte-carlo 5": call(api.design, CONTROL, monte_carlo=5),
    "design --sides 10 --mean-side 300 --ratio 10000 --budget 0.03 --stages II,III": call(
        api.design, sides=10, mean_side=300, ratio=10000, budget=0.03, stages=["II", "III"]
    ),
    "accuracy published/rtn-epochs.csv": call(api.accuracy, "published/rtn-epochs.csv"),
    f"compare {MARCH} {JUNE} --reference R1,R2,R3 --tower F1,F2,F3,F4 TOP "
    "--date 2020-01-01 --date 2022-01-01": call(
        api.compare,
        MARCH,
        JUNE,
        reference=["R1", "R2", "R3"],
        tower=(["F1", "F2", "F3", "F4"], "TOP"),
        date=[date(2020, 1, 1), date(2022, 1, 1)],
    ),
    f"qc {ROVER} --nav {NAV} --mask 20": call(api.qc, ROVER, nav=NAV, mask=20),
    f"plan --at 48.92 24.71 --date 2025-05-14 --nav {NAV} --timezone +03:00 "
    "--obstruction 300-60:30 --like 2025-05-12T11:00": call(
        api.plan,
        at=(48.92, 24.71),
        date=date(2025, 5, 14),
        nav=[NAV],
        timezone="+03:00",
        obstruction=[(300, 60, 30)],
        like=datetime(2025, 5, 12, 11),
    ),
    f"baseline {BASE} {ROVER} --nav {NAV} --rover-height 1.2": call(
        api.baseline, BASE, ROVER, nav=NAV, rover_height=1.2
    ),
    f"baseline {BASE} {ROVER}": call(api.baseline, BASE, ROVER),
    f"cogo inverse CP1 0,0 --points {CONTROL}": call(
        api.cogo, "inverse", "CP1", (0, 0), points=CONTROL
    ),
    "design examples/erection.toml --class 2": call(
        api.design, "examples/erection.toml", class_="2"
    ),
    "cogo direct 1000,2000 50g 25.5": call(api.cogo, "direct", (1000, 2000), 45, 25.5),
    "cogo lines 0,0 45 0,10 300": call(api.cogo, "lines", (0, 0), 45, (0, 10), 300),
    "cogo circles 0,0 30 50,0 40": call(api.cogo, "circles", (0, 0), 30, (50, 0), 40),
    "cogo line-circle 0,0 30 5,0 40": call(api.cogo, "line-circle", (0, 0), 30, (5, 0), 40),
    "cogo curve 250 35.5 --vertex 1240": call(api.cogo, "curve", 250, 35.5, vertex=1240),
    "cogo height 250.4 0.21 --down 9.76 0.32 --design 240 --grade 1 5 2": call(
        api.cogo, "height", 250.4, 0.21, down=(9.76, 0.32), design=240, grade=(1, 5, 2)
    ),
    "cogo angle 90 200 89-59-48": call(api.cogo, "angle", 90, 200, "89-59-48"),
    "cogo tape 60 --temperature 5": call(api.cogo, "tape", 60, temperature=5),
    "cogo area 0,0 0,30 40,0": call(api.cogo, "area", (0, 0), (0, 30), (40, 0)),
}


def without_stamps(document):
    """The accepted calibration holds the time, and so its checksum differs too."""
    text = json.dumps(document, allow_nan=False)
    text = re.sub(r'"accepted": "[^"]*"', '"accepted": ""', text)
    return json.loads(re.sub(r'("calibration.toml", "sha256": )"\w+"', r"\1null", text))


def assert_attributes_hold(value, expected, path="answer"):
    """Walks the JSON, and finds each value under the attribute of its key's name."""
    if isinstance(value, Record):
        assert not value.model_extra, f"{path}: {type(value).__name__} lacks these attributes"
    if isinstance(value, BaseModel):
        names = {
            field.serialization_alias: name for name, field in type(value).model_fields.items()
        }
        for key, item in expected.items():
            assert_attributes_hold(getattr(value, names.get(key, key)), item, f"{path}.{key}")
    elif isinstance(value, Rows | list | tuple):
        for row, item in zip(value, expected, strict=True):
            assert_attributes_hold(row, item, f"{path}[]")
    elif isinstance(value, dict):
        assert json.loads(json.dumps(value)) == expected, path
    else:
        assert value == expected, path


def test_every_function_is_held_against_its_command():
    # These have tests of their own.
    assert {command.split()[0] for command in CASES} | {"history", "serve", "watch"} == set(
        api.__all__
    )


@pytest.mark.parametrize("command", CASES)
def test_the_answer_is_the_commands_json(setout, fresh_folder, capsys, command):
    fresh_folder("function")
    answer = CASES[command]()
    assert capsys.readouterr() == ("", "")
    fresh_folder("command")
    ran = setout(*shlex.split(command), "--json")
    assert without_stamps(answer.as_json()) == without_stamps(ran.json)
    assert answer.exit_code() == ran.code
    assert_attributes_hold(answer, answer.as_json())


def test_history_answers_as_its_command(setout, fresh_folder):
    fresh_folder()
    api.run("demo")
    design = Path("demo/design.csv")
    design.write_text(design.read_text() + "NEW,1000,2000,250\n")
    api.accept("demo")
    questions = {
        "": {},
        "--diff 1 2": {"diff": (1, 2)},
        "--which demo/out/stakeout/site.csv": {"which": "demo/out/stakeout/site.csv"},
        "--restore 1 --to earlier": {"restore": 1, "to": "earlier"},
    }
    for flags, options in questions.items():
        answer = api.history("demo", **options)
        printed = setout("history", "demo", *flags.split(), "--json").json
        assert answer.as_json() == printed
        assert_attributes_hold(answer, printed)
    assert api.history("demo", diff=(1, 2)).design.added == ["NEW"]


def test_watch_answers_as_its_command(setout, fresh_folder, monkeypatch):
    fresh_folder("function")
    stop = threading.Event()
    answer = api.watch("demo", settle=0, interval=0.05, stop=stop, on_job=lambda _: stop.set())
    assert [job.stakeout for job in answer.jobs] == ["issued"]

    # The command's handler is called as Ctrl+C would call it, once the first job has ended.
    handlers = []
    monkeypatch.setattr("signal.signal", lambda _, handler: handlers.append(handler))
    monkeypatch.setattr("pipeline.cli.many_jobs._announce", lambda _: handlers[0]())
    fresh_folder("command")
    ran = setout("watch", "demo", "--settle", 0, "--interval", 0.05, "--json")
    assert answer.as_json() == ran.json


def test_a_failed_after_command_fails_the_run(fresh_folder):
    fresh_folder()
    answer = api.run("demo", after=[sys.executable, "-c", "raise SystemExit(3)"])
    assert answer.problems[0].code == "after_failed"
    assert "exit status 3" in answer.problems[0].message
    assert answer.exit_code() == 1
