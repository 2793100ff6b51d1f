"""Reads the bulk of a large log at once: GPS records whose notes are all in their usual form.

Anything else, a damaged number included, is left to the line-by-line reader. The two give the
same rows; this one is four times as quick.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from parsers.gnss.solution_status import solution_status
from schemas.gps_time import GPS_EPOCH, SECONDS_PER_WEEK, gps_to_utc
from schemas.tables import GNSS, TILT_COLUMNS, Floats, Row

_AMOUNT = r"\d{1,9}(?:\.\d{1,20})?"
_BLOCK = re.compile(
    re.sub(
        r"<(\w+)>(?=[,\\ (])",
        lambda field: f"(?P<{field[1]}>{'-?' if field[1].startswith('signed_') else ''}{_AMOUNT})",
        r"^(?P<block>GPS,PN(?P<name>[^,\s]+),LA<signed_la>,LN<signed_ln>,EL<signed_el>,--(?P<code>.*)\n"
        r"(?:--GS,PN(?P=name),N <signed_north>,E <signed_east>,EL<signed_height>,--.*\n)?"
        r"(?:--GSRD,.*\n)?(?:--GSRL,.*\n)?"
        r"(?:--GSAL,TEL<signed_tilt_east>,TNL<signed_tilt_north>,TZL<signed_tilt_up>(?:,T2D"
        r"[^,\n]*)?(?:,TTL[^,\n]*)?\n)?"
        r"(?:--GT,PN(?P=name),SW(?P<week>[1-9]\d{2,3}),ST(?P<milliseconds>[0-5]?\d{1,8}),EW\d+,ET\d+\n)?"
        r"(?=--Valid|--H(?:RMS|SDV):)"
        r"(?:--Valid Readings: (?:XY: )?<epochs> .*\n(?:--Fixed Readings: <fixed_epochs> .*\n)?"
        r"(?:--(?:Nor|Eas|Elv) .*\n)*"
        r"--HRMS Avg: <mean_hrms> .*\n--VRMS Avg: <mean_vrms> .*\n"
        r"--HDOP Avg: <mean_hdop> .*\n--VDOP Avg: <mean_vdop> .*\n--PDOP Avg: <mean_pdop> .*\n"
        r"(?:--AGE Avg: <mean_age> .*\n)?--Number of Satellites Avg: <mean_satellites> .*\n)?"
        r"(?:--H(?:RMS|SDV):<hrms>, V(?:RMS|SDV):<vrms>, STATUS:(?P<status>[A-Z+]+), "
        r"SATS:<satellites>, (?:AGE:<age>, )?PDOP:<pdop>, HDOP:<hdop>, VDOP:<vdop>(?:, "
        r"(?:TDOP|GDOP|NSDV|ESDV):\d+\.\d+)*\n)?"
        r"(?:--DT(?P<date>[\d-]+)\n--TM(?P<clock>[\d:]+)\n)?)(?=GPS,)",
    ),
    re.MULTILINE | re.ASCII,
)
_QUALITY = ("hrms", "vrms", "hdop", "vdop", "pdop", "age", "satellites")
_STATE = ["pole_height", "entered_pole_height", "base_line", "unit"]


class PlainShots:
    def __init__(self, text: str) -> None:
        self._parts = _BLOCK.split(text)
        self._stride = _BLOCK.groups + 1
        self._between: list[str] = self._parts[:: self._stride]
        self.count = len(self._between) - 1
        sizes = np.zeros(2 * self.count + 2, dtype=np.int64)
        sizes[1::2] = [part.count("\n") for part in self._between]
        sizes[2::2] = [block.count("\n") for block in self._texts("block")]
        self._first_lines = 1 + np.cumsum(sizes)
        self._states: dict[int, Row] = {}
        self._next = 0

    def remainder(self) -> Iterator[tuple[int, list[str], bool]]:
        """The stretches between plain shots: first line number, lines, and whether shots follow."""
        for index, text in enumerate(self._between):
            if text or not index:
                self._next = index
                yield (
                    int(self._first_lines[2 * self._next]),
                    text.split("\n"),
                    self._next < self.count,
                )

    def follow(self, state: Row) -> None:
        """Give the shots after the last stretch their pole, base and metres per unit."""
        self._states[self._next] = state

    def table(self) -> pd.DataFrame:
        """Latitude, longitude, errors and tilts are as written, still to be decoded."""
        if not self.count:
            return GNSS.empty()
        states = pd.DataFrame(list(self._states.values()), columns=_STATE)
        in_force = np.searchsorted(list(self._states), np.arange(self.count), side="right") - 1
        state = {key: states[key].to_numpy()[in_force] for key in _STATE}
        unit = state.pop("unit")
        quality = {key: self._numbers(f"mean_{key}") for key in _QUALITY}
        seconds = self._numbers("week") * SECONDS_PER_WEEK + self._numbers("milliseconds") / 1000
        clocks = zip(self._texts("date"), self._texts("clock"), strict=True)
        return GNSS.from_columns(
            self.count,
            name=self._texts("name"),
            code=[code.strip() for code in self._texts("code")],
            latitude=self._numbers("signed_la"),
            longitude=self._numbers("signed_ln"),
            recorded_height=self._numbers("signed_el"),
            **{
                f"controller_{key}": self._numbers(f"signed_{key}") * unit
                for key in ("north", "east", "height")
            },
            **{
                key: np.where(np.isnan(mean), self._numbers(key), mean)
                for key, mean in quality.items()
            },
            **{key: self._numbers(f"signed_{key}") for key in TILT_COLUMNS},
            epochs=self._numbers("epochs"),
            fixed_epochs=self._numbers("fixed_epochs"),
            status=[solution_status(word or "") for word in self._texts("status")],
            time=gps_to_utc(GPS_EPOCH + seconds),
            clock=[f"{date} {clock}" if date else "" for date, clock in clocks],
            line=self._first_lines[1:-1:2],
            **state,
        )

    def _texts(self, group: str) -> list[Any]:
        return self._parts[_BLOCK.groupindex[group] :: self._stride]

    def _numbers(self, group: str) -> Floats:
        texts = self._texts(group)
        if all(texts):
            return np.fromiter(map(float, texts), np.float64, self.count)
        return np.array(texts, dtype=np.float64) if any(texts) else np.full(self.count, np.nan)
