"""Reading RINEX against georinex and convbin, baselines against rnx2rtkp, and a day at 1 Hz.

The comparisons need Debian's rtklib, and the real files in ../shared/corpus.
"""

import json
import shutil
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import georinex
import hatanaka
import numpy as np

from benchmarks.timing import SETOUT, Figure, call_seconds, process_cost, ratio
from parsers.gnss.rinex import read_file
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from schemas.rinex import Session

_CORPUS = Path(__file__).parents[2] / "shared/corpus/rinex"
_DAY = "orbits/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"


def _baseline(case: dict[str, Any]) -> None:
    base, rover, navigation = (
        read_file(_CORPUS / case[key]).rinex for key in ("base", "rover", "nav")
    )
    assert isinstance(base, Session) and isinstance(rover, Session)
    found = solve_baseline(
        base, rover, Orbits([navigation]), BaselineOptions(), np.array(case["base_ecef_m"])
    )
    assert found.status == "fixed"


def _at_one_hertz(day: Path, target: Path) -> None:
    """Each epoch thirty times over: the size of such a day, though not its motion."""
    header, *epochs = day.read_bytes().split(b"\n>")
    with target.open("wb") as stream:
        stream.write(header)
        for epoch in epochs:
            for second in range(30):
                stream.write(b"\n>%s%02d%s" % (epoch[:18], int(epoch[18:20]) + second, epoch[20:]))


def measure(scratch: Path) -> Iterator[Figure]:
    if not (_CORPUS.is_dir() and shutil.which("convbin")):
        print("  skipped: it needs ../shared/corpus and rtklib")
        return
    small, day = _CORPUS / "baselines/moving_rover_control/SEPT265G.21O", scratch / "day.rnx"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = call_seconds(lambda: georinex.load(small), repeats=1)
    yield ratio(
        "georinex / reading RINEX 3",
        theirs,
        call_seconds(lambda: read_file(small, "CPLSD")),
        200,
        at_least=True,
    )
    day.write_bytes(hatanaka.decompress(_CORPUS / _DAY))
    theirs = process_cost(
        "convbin", "-r", "rinex", "-od", "-os", "-o", scratch / "out.obs", day
    ).seconds
    yield ratio(
        "convbin / reading 24 hours",
        theirs,
        call_seconds(lambda: read_file(day, "CPLSD")),
        4,
        at_least=True,
    )
    cases = json.loads((_CORPUS / "REFERENCE.json").read_text(encoding="utf-8"))["baselines"]
    for name in ("geonet_3km", "fujisawa_5km", "mosaic_1m"):
        case = cases[name]
        (scratch / "options.conf").write_text(
            "".join(
                f"{key}={value}\n"
                for key, value in list(case["runs"].values())[-1]["options"].items()
            )
        )
        files = [_CORPUS / case[key] for key in ("rover", "base", "nav")]
        theirs = process_cost(
            "rnx2rtkp", "-k", scratch / "options.conf", "-o", scratch / "out.pos", *files
        ).seconds
        yield ratio(f"{name} / rnx2rtkp", call_seconds(partial(_baseline, case)), theirs, 1)
    _at_one_hertz(day, scratch / "fast.rnx")
    cost = process_cost(
        *SETOUT,
        "qc",
        scratch / "fast.rnx",
        "--nav",
        _CORPUS / _DAY.replace("30S_MO.crx", "MN.rnx"),
        "--json",
        repeats=1,
    )
    yield Figure("qc of a day at 1 Hz, peak MB", cost.megabytes, 2048, f"{cost.seconds:.0f} s")
