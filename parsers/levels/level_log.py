"""Turns a digital level's staff readings into set-ups and lines, whatever the format."""

import math
from statistics import fmean

from parsers.collector import Collector
from schemas.tables import Row

# The instrument rounds its heights, and may correct for the Earth's curvature.
_AGREES = 0.0005


class LevelLog:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self._run: Row | None = None
        self._setups: list[Row] = []
        self._sights: dict[str, list[Row]] = {"back": [], "fore": []}
        self._last_back: Row | None = None
        self._per_staff: int | None = None
        self._start_height = self._height = 0.0

    def start_line(self, readings_per_staff: int | None) -> None:
        self.end_line()
        self._run = {"line": self.out.line, "flaw": "", **self.out.when}
        self._per_staff = readings_per_staff
        self._start_height = self._height = 0.0

    def read_staff(
        self, kind: str, name: str, staff: float, distance: float, rejected: bool = False
    ) -> None:
        """`kind` is "back", "fore", "intermediate" or "single"."""
        reading: Row = {
            "name": name,
            "kind": kind,
            "staff": staff,
            "distance": distance,
            "deleted": rejected,
            "line": self.out.line,
        }
        self.out.level_readings.append(reading)
        if rejected or kind == "single":
            return
        if self._run is None:
            self.start_line(None)
        # A line and a set-up are each timed by their first reading.
        reading = reading | {"clock": self.out.when.get("clock", "")}
        if self._run is not None and not self._run.get("clock"):
            self._run["clock"] = reading["clock"]
        if kind == "intermediate":
            self._add_intermediate(reading)
            return
        same = self._sights[kind]
        if same and (same[0]["name"] != name or len(same) == self._per_staff):
            self._close_setup()
        self._sights[kind].append(reading)
        if all(len(sights) == self._per_staff for sights in self._sights.values()):
            self._close_setup()

    def read_height(self, name: str, height: float) -> None:
        """The instrument's own height of the line's first point, or of the last foresight."""
        if all(self._sights.values()):
            self._close_setup()
        if not self._setups and not any(self._sights.values()):
            self._start_height = self._height = height
        elif self._setups and self._setups[-1]["to"] == name:
            self._setups[-1].setdefault("controller_height", height)

    def lose_reading(self) -> None:
        self._spoil(f"line {self.out.line} is damaged")

    def end_line(self) -> None:
        if all(self._sights.values()):
            self._close_setup()
        run, setups = self._run, self._setups
        if run is not None and setups:
            self._check_chain(setups)
            dh = sum(setup["dh"] for setup in setups)
            if run["flaw"]:
                dh = setups[-1].get("controller_height", math.nan) - self._start_height
                outcome = (
                    "It gives no height difference"
                    if math.isnan(dh)
                    else "Its height difference is the instrument's own, unchecked"
                )
                self.out.warn(
                    "level_gap",
                    f"This levelled line is broken: {run['flaw']}. {outcome}. Copy the file again, "
                    "or relevel it.",
                    run["line"],
                )
            length = sum(setup["length"] for setup in setups)
            ends = {"from": setups[0]["from"], "to": setups[-1]["to"]}
            self.out.levels.append(run | ends | {"dh": dh, "setups": len(setups), "length": length})
        elif run is not None:
            self.out.levels.append(run | {"setups": 0, "flaw": "it has no complete set-up"})
        self._run, self._setups, self._last_back = None, [], None
        self._sights = {"back": [], "fore": []}

    def _close_setup(self) -> None:
        back, fore = self._sights["back"], self._sights["fore"]
        self._sights = {"back": [], "fore": []}
        if not (back and fore):
            self._spoil(f"the reading on line {(back or fore)[0]['line']} has no partner")
            return
        dh = fmean(r["staff"] for r in back) - fmean(r["staff"] for r in fore)
        self._last_back = back[0] | {"height": self._height}
        self._height += dh
        first = min(back[0], fore[0], key=lambda reading: reading["line"])
        setup = {
            "from": back[0]["name"],
            "to": fore[0]["name"],
            "dh": dh,
            "length": fmean(r["distance"] for r in back) + fmean(r["distance"] for r in fore),
            "height": self._height,
            "run": len(self.out.levels),
            "line": first["line"],
            "clock": first["clock"],
        }
        self._setups.append(setup)
        self.out.level_setups.append(setup)

    def _add_intermediate(self, reading: Row) -> None:
        waiting = self._sights["back"]
        back = waiting[0] | {"height": self._height} if waiting else self._last_back
        if back is None:
            self.out.warn(
                "level_gap",
                "An intermediate sight has no backsight, and was not used.",
                reading["line"],
            )
            return
        dh = back["staff"] - reading["staff"]
        self.out.level_setups.append(
            {
                "from": back["name"],
                "to": reading["name"],
                "dh": dh,
                "length": back["distance"] + reading["distance"],
                "height": back["height"] + dh,
                "intermediate": True,
                "run": len(self.out.levels),
                "line": reading["line"],
                "clock": reading["clock"],
            }
        )

    def _check_chain(self, setups: list[Row]) -> None:
        name, height = setups[0]["from"], self._start_height
        for setup in setups:
            stated = setup.get("controller_height", height + setup["dh"])
            if setup["from"] != name or abs(stated - height - setup["dh"]) > _AGREES:
                self._spoil(
                    f"the set-up on line {setup['line']} does not follow from the one before"
                )
            name, height = setup["to"], stated

    def _spoil(self, why: str) -> None:
        if self._run is not None and not self._run["flaw"]:
            self._run["flaw"] = why
