"""Turns a digital level's staff readings into set-ups and lines, whatever the format."""

import math
from statistics import fmean

from parsers.collector import Collector
from schemas.tables import Row

# The instrument rounds its heights, and may correct for the Earth's curvature.
_AGREES = 0.0005
# Metres for each set-up: the rounding of its readings, which a line's sum does not have.
_ROUNDING = 0.0002


class LevelLog:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self._run: Row | None = None
        self._setups: list[Row] = []
        self._sights: dict[str, list[Row]] = {"back": [], "fore": []}
        self._last_back: Row | None = None
        self._per_staff: int | None = None
        self._start_height = self._height = 0.0
        # Whether the line's start was given, or is to be worked back from a later height.
        self._has_start = False
        self._is_from_start = False
        # The intermediate sights from the backsight that is waiting for its foresight.
        self._open_sights: list[Row] = []
        self._single: Row | None = None
        self._first_row = 0

    def start_line(self, readings_per_staff: int | None) -> None:
        self.end_line()
        self._open_line(readings_per_staff)
        self._is_from_start = True

    def _open_line(self, readings_per_staff: int | None) -> None:
        self._run = {"line": self.out.line, "flaw": "", **self.out.when}
        self._per_staff = readings_per_staff
        self._first_row = len(self.out.level_setups)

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
        if rejected:
            return
        if kind == "single":
            self._single = reading | {"clock": self.out.when.get("clock", "")}
            return
        if kind == "back" and self._open_sights and not self._sights["fore"]:
            self._leave_open_setup(name)
        if self._run is None:
            self._open_line(None)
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
        """The instrument's own height of the line's first point, or of the point just sighted."""
        rows = self.out.level_setups
        last = rows[-1] if self._run is not None and len(rows) > self._first_row else {}
        is_sight = last.get("intermediate") and last["line"] == self.out.level_readings[-1]["line"]
        if not (is_sight and last["to"] == name):
            if all(self._sights.values()):
                self._close_setup()
            if not self._setups and not any(self._sights.values()):
                self._start_height = self._height = height
                self._has_start = True
                return
            last = self._setups[-1] if self._setups else {}
        if last.get("to") == name:
            last.setdefault("controller_height", height)
            if not self._has_start:
                self._shift(height - last["height"])

    def read_sum(self, dh: float) -> None:
        """The instrument's own height difference from the line's start to here."""
        if all(self._sights.values()):
            self._close_setup()
        miss = abs(dh - sum(setup["dh"] for setup in self._setups))
        if self._is_from_start and miss > _AGREES + _ROUNDING * len(self._setups):
            self._spoil(f"its readings do not add up to the sum on line {self.out.line}")

    def _shift(self, rise: float) -> None:
        self._has_start = True
        self._start_height += rise
        self._height += rise
        for row in (*self.out.level_setups[self._first_row :], self._last_back):
            if row is not None:
                row["height"] += rise

    def _leave_open_setup(self, next_backsight: str) -> None:
        """The level moved on from a set-up that had only intermediate sights."""
        if self._sights["back"][0]["name"] == next_backsight:
            self._sights["back"] = []
            self._open_sights = []
        else:
            per_staff = self._per_staff
            self.end_line()
            self._open_line(per_staff)

    def _end_on_a_sight(self) -> None:
        """A backsight with only intermediate sights is a line to the last of them."""
        sights = [row for row in self._open_sights if row["to"] != row["from"]]
        if sights:
            sights[-1]["intermediate"] = False
            self._setups.append(sights[-1])

    def lose_reading(self) -> None:
        self._spoil(f"line {self.out.line} is damaged")

    def end_line(self) -> None:
        if all(self._sights.values()):
            self._close_setup()
        if not self._setups:
            self._end_on_a_sight()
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
        self._start_height = self._height = 0.0
        self._has_start = self._is_from_start = False
        self._open_sights = []
        self._single = None
        self._sights = {"back": [], "fore": []}

    def _close_setup(self) -> None:
        back, fore = self._sights["back"], self._sights["fore"]
        self._sights = {"back": [], "fore": []}
        self._open_sights = []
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
        if not waiting and self._last_back is None and self._single is not None:
            # Outside a line, the backsight is stored as a plain reading.
            waiting.append(self._single)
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
        if waiting:
            self._open_sights.append(self.out.level_setups[-1])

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
