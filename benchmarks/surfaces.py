"""100,000 points against a simulated surface of 200,000 faces, and a tenth of each."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import SETOUT, Figure, call_seconds, process_cost, ratio
from fixtures.simulator.site import write_points
from fixtures.simulator.surfaces import landxml, landxml_surface, mesh
from pipeline.geodesy.tin import heights_on
from schemas.tables import Floats

_SIDE = 1000.0


def square_site(count: int, is_thin: bool) -> tuple[Floats, Floats]:
    """Faces, and half as many points. Thin faces each cross the whole site, askew to the grid."""
    rows = 1 if is_thin else round(math.sqrt(count / 2))
    along, across = np.meshgrid(
        np.linspace(0, _SIDE, rows + 1), np.linspace(0, _SIDE, count // 2 // rows + 1)
    )
    nodes = np.dstack([along, across, 100 + 5 * np.sin(along / 90) + 3 * np.cos(across / 70)])
    turn = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    random = np.random.default_rng(1)
    points = random.uniform([0, 0, 95], [_SIDE, _SIDE, 105], (count // 2, 3))
    return random.permutation(mesh(nodes @ turn)), points @ turn


def measure(scratch: Path) -> Iterator[Figure]:
    surface = scratch / "surface.xml"
    listed = scratch / "points.csv"
    for shape in ("square", "thin"):
        search = []
        command = []
        for count in (20_000, 200_000):
            faces, points = square_site(count, shape == "thin")
            search.append(call_seconds(partial(heights_on, faces, points[:, :2])))
            surface.write_text(landxml(landxml_surface("Simulated", faces)))
            write_points(listed, {f"P{row}": point for row, point in enumerate(points.tolist())})
            cost = process_cost(*SETOUT, "cogo", "offsets", surface, listed, "--json", repeats=1)
            command.append(cost.seconds)
        tenth = f"{search[0]:.3f} s for a tenth"
        yield Figure(f"{shape} faces, the search alone, seconds", search[1], 5, tenth)
        yield Figure(f"{shape} faces, cogo offsets, seconds", command[1], 20)
        yield ratio(f"{shape} faces, cogo offsets, ten times the data", command[1], command[0], 12)
