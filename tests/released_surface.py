"""Lists what a program can rely on: commands, flags, JSON keys, columns, settings and names.

`python -m tests.released_surface FILE` records it at a release. A record is never written again.
"""

import contextlib
import importlib
import inspect
import io
import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import typer.main
from pydantic import BaseModel

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.cli import app, main
from pipeline.job.toml_file import known_keys
from schemas.settings import JobSettings
from tests.support import FIXTURES

PACKAGES = ("pipeline", "pipeline.api", "parsers", "schemas")
CYCLES = " ".join(f"examples/cycles/2025-{month}-01.csv" for month in ("03", "06", "09"))
NAV = "--nav examples/static/nav.rnx"
COMMANDS = (
    "run demo",
    "run examples/static",
    "accept demo",
    "history demo",
    "history demo --diff 1 2",
    "history demo --which demo/out/stakeout/gnss.csv",
    "history demo --restore 1 --to earlier",
    "batch examples/static",
    "init examples/static",
    "read demo/field/2025-05-12.rw5",
    "read demo/field/2025-05-14-total-station.rw5",
    "read demo/control.csv",
    "read examples/levels.csv",
    "read examples/static/rover.rnx",
    "fit demo/control.csv demo/out/points.csv",
    "convert demo/field/2025-05-14-total-station.rw5 --control demo/control.csv",
    "adjust examples/quadrilateral.csv --out written/adjust.csv",
    "adjust demo/field/2025-05-14-total-station.rw5 --control demo/control.csv --reject",
    "level examples/levels.csv --fixed R00=100 --sigma 0.0003 --out written/level.csv",
    "design examples/triangulation.csv --class class-4 --monte-carlo 20 --seed 1",
    "design examples/traverse.csv --class rank-1 --distance-sigma 0.01",
    "design examples/junctions.csv --target 0.05",
    "design --sides 10 --mean-side 300 --ratio 10000",
    "design --budget 0.03 --stages II,III,IV --stage-ratio 1.5",
    "design demo/control.csv --points demo/design.csv --monte-carlo 5",
    "accuracy published/rtn-epochs.csv",
    f"compare {CYCLES} --reference R1,R2,R3,R4 --tower F1,F2,F3,F4 TOP --out written/compare.csv",
    f"qc examples/static/rover.rnx {NAV}",
    f"plan --at 48.92 24.71 --date 2025-05-14 {NAV} --like 2025-05-12T11:00",
    f"baseline examples/static/base.rnx examples/static/rover.rnx {NAV}",
    "cogo inverse CP1 CP2 --points demo/control.csv",
    "cogo direct 1000,2000 40-49-46 25.5",
    "cogo circles 0,0 30 50,0 40",
    "cogo curve 250 35.5 --vertex 1240",
    "cogo area --points demo/control.csv",
)
# With these the demo writes every optional table.
MORE_SETTINGS = """
[[alignment]]
name = "R"
points = [[960, 1960], [1000, 2000, 40], [1000, 2060]]
[[base_line]]
start = "A1"
end = "A6"
"""


def flags(command=None, path="setout"):
    command = command or typer.main.get_command(app)
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"flag {path} {name}" for name in parameter.opts if name.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def public_names():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"name {package}.{name}"
            member = getattr(module, name)
            if callable(member):
                yield from _arguments(f"{package}.{name}", member)


def _arguments(name, member):
    if isinstance(member, type) and issubclass(member, BaseModel):
        # A model has no true signature until it is built, which waits for its first use.
        member.model_rebuild()
    for position, parameter in enumerate(inspect.signature(member).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {position}"
        yield f"argument {name}({parameter.name}){place}"


def json_keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from json_keys(item, f"{path}.{key}")


def _prepare(folder):
    leftovers = shutil.ignore_patterns("out", ".setout")
    for name in ("demo", "examples", "published"):
        shutil.copytree(FIXTURES / name, folder / name, ignore=leftovers)
    (folder / "written").mkdir()
    demo = folder / "demo"
    with (demo / "job.toml").open("a", encoding="utf-8") as settings:
        settings.write(MORE_SETTINGS)
    (demo / "levels.csv").write_text("from,to,dh,setups\nCP1,BM,1.0,2\nBM,CP1,-1.0005,2\n")
    pegs = Station("CP1", CONTROL["CP1"], backsight="CP2")
    pegs.shoot_both_faces(
        {"CP2": CONTROL["CP2"]} | {name: AXES[name] for name in ("B2", "B3", "C2")}
    )
    (demo / "pegs.rw5").write_text(rw5_text(pegs))


def outputs(folder):
    _prepare(folder)
    with contextlib.chdir(folder):
        for command in COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                main([*shlex.split(command), "--json"])
            yield from json_keys(json.loads(printed.getvalue()), f"key {command.split()[0]} ")
    for results in ("demo/out", "examples/static/out", "written"):
        for path in (folder / results).rglob("[!.]*.*"):
            name = path.relative_to(folder).as_posix()
            yield f"file {name}"
            if path.suffix == ".csv":
                header = path.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
                yield from (f"column {name} {at} {key}" for at, key in enumerate(header))


def surface(folder):
    settings = (f"setting [{table}] {key}" for table, key in known_keys(JobSettings))
    return sorted({*flags(), *public_names(), *settings, *outputs(folder)})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = surface(Path(scratch))
    Path(sys.argv[1]).write_text("\n".join([*lines, ""]), encoding="utf-8")
