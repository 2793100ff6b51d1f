"""`setout adjust` on simulated grids, against a script that only parses their XML."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import SETOUT, Figure, process_cost, ratio
from fixtures.simulator.networks import grid_xml, level_grid

_FLOOR = "import sys, pandas, scipy.sparse.linalg, xml.etree.ElementTree as t; t.parse(sys.argv[1])"


def measure(scratch: Path) -> Iterator[Figure]:
    path, seconds = scratch / "grid.gkf", {}
    for datum in ("fixed", "free", "base"):
        path.write_text(grid_xml(70, datum))
        floor = process_cost(sys.executable, "-c", _FLOOR, path)
        cost = process_cost(*SETOUT, "adjust", path, "--json")
        seconds[datum] = cost.seconds
        yield ratio(f"4,900 points, {datum} / parsing the XML", cost.seconds, floor.seconds, 8)
        yield Figure("  its peak MB", cost.megabytes, 600)
    path.write_text(grid_xml(22))
    yield ratio(
        "4,900 points / 484",
        seconds["fixed"],
        process_cost(*SETOUT, "adjust", path, "--json").seconds,
        12,
    )
    pd.DataFrame(level_grid(51, 0.0003, np.random.default_rng(1))[0]).to_csv(
        scratch / "levels.csv", index=False
    )
    cost = process_cost(
        *SETOUT, "level", scratch / "levels.csv", "--fixed", "0-0=100", "--sigma", 0.0003, "--json"
    )
    yield ratio("5,100 levelled lines / parsing the XML", cost.seconds, floor.seconds, 8)
