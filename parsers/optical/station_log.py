"""The state that every total-station log carries from record to record."""

import math

from parsers.collector import Collector
from parsers.numbers import BadRecordError
from schemas.tables import Row

_LONGEST_SIGHT = 100_000.0


class StationLog:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.setup: Row | None = None
        self.instrument_height = self.target_height = math.nan
        self._number = -1
        self._lowest = -1
        self._has_shots = False

    def occupy(self, name: str, instrument_height: float, **values: object) -> Row:
        self._number, self._has_shots = len(self.out.setups), False
        self.instrument_height = instrument_height
        self.setup = {
            "name": name,
            "setup": self._number,
            "instrument_height": instrument_height,
            "line": self.out.line,
            **self.out.when,
        } | values
        self.out.setups.append(self.setup)
        return self.setup

    def lose_station(self) -> None:
        """The instrument has moved or turned, so later shots must not join the last setup."""
        self._lowest -= 1
        self.setup, self._number = None, self._lowest

    def forget_heights(self) -> None:
        self.instrument_height = self.target_height = math.nan

    def set_instrument_height(self, height: float) -> None:
        self.instrument_height = height
        if self.setup is not None and not self._has_shots:
            self.setup["instrument_height"] = height

    def orient(self, backsight: str, azimuth: float, circle: float) -> None:
        """Orienting again after shots starts another setup on the same station."""
        if self.setup is None:
            return
        if self._has_shots:
            kept = {
                key: self.setup[key]
                for key in ("north", "east", "height", "scale")
                if key in self.setup
            }
            self.occupy(self.setup["name"], self.instrument_height, **kept)
        self.setup.update(
            backsight=backsight, backsight_circle=circle, orientation=azimuth - circle
        )

    def shoot(
        self, target: str, station: str | None = None, aside: bool = False, **values: object
    ) -> Row:
        """`station` is for formats that repeat it on each shot."""
        shot: Row = {
            "target_height": self.target_height,
            "instrument_height": self.instrument_height,
            **self.out.when,
        } | values
        _check(shot)
        if station is not None and self.setup is not None and station != self.setup["name"]:
            self.lose_station()
        shot.update(
            station=self.setup["name"] if self.setup else station or "",
            target=target,
            setup=self._number,
            line=self.out.line,
        )
        (self.out.aside_shots if aside else self.out.shots).append(shot)
        self._has_shots |= not aside
        return shot

    def store(self, name: str, north: float, east: float, height: float, code: str = "") -> None:
        self.out.points.append(
            {
                "name": name,
                "north": north,
                "east": east,
                "height": height,
                "code": code,
                "line": self.out.line,
            }
        )


def set_result(shot: Row, north: float, east: float, height: float) -> None:
    """Keep the coordinates that the instrument itself computed from a shot."""
    shot.update(controller_north=north, controller_east=east, controller_height=height)


def _check(shot: Row) -> None:
    for key in ("direction", "zenith"):
        if abs(shot.get(key, 0)) > math.tau + 1e-4:
            raise BadRecordError(f"the {key} is over a full turn")
    for key in ("slope_distance", "horizontal_distance"):
        if shot.get(key, 0) < 0 or shot.get(key, 0) > _LONGEST_SIGHT:
            raise BadRecordError(f"the distance {shot[key]:.3f} m cannot be a sight")
