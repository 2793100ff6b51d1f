"""A simulated stop-and-go survey in a folder, run as a user would."""

from dataclasses import replace

import numpy as np

from fixtures.simulator import glonass
from fixtures.simulator.rinex import navigation_text
from fixtures.simulator.stop_and_go import OPEN_SKY, Receiver
from pipeline.geodesy.ellipsoid import local_axes, to_geocentric
from tests.support import MM, rows

BASE = to_geocentric(0.854, 0.431, 280.0)
AXES = local_axes(0.854, 0.431)
HELD = f'[files."base.rnx"]\nposition = {BASE.tolist()}\n'


class Survey:
    """A rover that starts on the move, `away` metres north of its base."""

    def __init__(self, folder, setout, away=400, conditions=OPEN_SKY, seed=2, interval=5):
        self.folder = folder
        self.setout = setout
        self.rover = Receiver(
            BASE, "ROVER", (away, 0, 3), seed=seed, conditions=conditions, interval=interval
        )
        self.rover.event(2)
        self.marks = {}

    def visit(self, name, epochs=3, height=None, slips=0, to=None):
        rover = self.rover
        rover.walk(rover.place + np.array([12, 25, 0.4]) if to is None else to, 10, slips)
        rover.occupy(name, epochs, height)
        self.marks[name] = rover.mark()

    def visit_all(self, *names):
        for name in names:
            self.visit(name)

    def write(self, interval=5, until=None, slip_at=None):
        # The other make of receiver has the opposite biases.
        bias = self.rover.conditions.glonass_bias
        conditions = replace(self.rover.conditions, ionosphere=0, glonass_bias=bias and -bias)
        base = Receiver(BASE, "BASE", height=1.4, interval=interval, conditions=conditions)
        for epoch in range(int((until or self.rover.time) / interval) + 2):
            if epoch == slip_at:
                base.slip(1, (1, 1))
            base.stand(1)
        for name, text in (("base", base.text), ("rover", self.rover.text)):
            (self.folder / f"{name}.rnx").write_text(text)
        (self.folder / "nav.rnx").write_text(navigation_text())
        if bias is not None:
            (self.folder / "glonass.rnx").write_text(glonass.navigation_text(hours=1))

    def baseline(self, *options):
        base, rover, nav = (self.folder / f"{name}.rnx" for name in ("base", "rover", "nav"))
        return self.setout("baseline", base, rover, "--nav", nav, "--base-xyz", *BASE, *options)

    def stops(self, *options, **base):
        """The run, and each fixed stop's miss north, east and up."""
        self.write(**base)
        ran = self.baseline("--json", *options)
        return ran, {
            stop["name"]: AXES @ (BASE + stop["vector"] - self.marks[stop["name"]])
            for stop in ran.json["stops"]
            if stop["status"] == "fixed"
        }

    def job(self, settings=HELD):
        (self.folder / "job.toml").write_text(settings)
        ran = self.setout("run", self.folder, "--json")
        return ran, {
            row["name"]: to_geocentric(
                *np.radians([float(row["latitude"]), float(row["longitude"])]),
                float(row["ellipsoid_height"]),
            )
            for row in rows(self.folder / "out/points.csv")
        }


def are_right(misses):
    return all(np.hypot(*miss[:2]) < 15 * MM and abs(miss[2]) < 30 * MM for miss in misses)


def told(ran):
    return sorted(p["code"] for p in ran.json["problems"] if p["severity"] != "info")
