"""Reads the bulk of a large log at once: GPS records whose notes are all in their usual form.

Anything else, a damaged number included, is left to the line-by-line reader. The two give the
same rows; this one is over ten times as quick.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from parsers.gnss.solution_status import solution_status
from parsers.shapes import ShapeMatches
from schemas.gps_time import GPS_EPOCH, SECONDS_PER_WEEK, gps_to_utc
from schemas.tables import COVARIANCE_COLUMNS, GNSS, TILT_COLUMNS, VECTORS, Flags, Floats, Row

_START = b"\nGPS,"
_AMOUNT = r"\d{1,9}(?:\.\d{1,20})?"
_CLOCK = r"[\d-]+\n--TM[\d:]+"
# A shot from after its "GPS," to the end of its last line. <field> stands for a number.
_SHOT = (
    r"PN(?P<name>[^,\s]{1,64}),LA<signed_la>,LN<signed_ln>,EL<signed_el>,"
    r"--(?P<code>.*)"
    r"(?:\n--GS,PN(?P<grid_name>(?P=name)),N <signed_north>,E <signed_east>,EL<signed_height>,"
    r"--.*"
    r"(?:\nG(?P<tag_0>\d),(?P<vector_date>\d{4}/\d\d/\d\d) .*"
    r"\nG(?P<tag_1>\d),BP(?P<base>[^,\s]*),PN(?P<vector_name>(?P=name)),"
    r"DX<signed_dx>,DY<signed_dy>,DZ<signed_dz>"
    r"\nG(?P<tag_2>\d),VX<signed_xx>,VY<signed_yy>,VZ<signed_zz>"
    r"\nG(?P<tag_3>\d),XY<signed_xy>,XZ<signed_xz>,YZ<signed_yz>)?)?"
    r"(?:\n--GSRD,.*)?(?:\n--GSRL,.*)?"
    r"(?:\n--GSAL,TEL<signed_tilt_east>,TNL<signed_tilt_north>,TZL<signed_tilt_up>"
    r"(?:,T(?P<lean_tag>\d)D[^,\n]*)?(?:,TTL[^,\n]*)?)?"
    r"(?:\n--GT,PN(?P<time_name>(?P=name)),SW(?P<week>\d{3,4}),ST(?P<milliseconds>\d{1,9}),"
    r"EW\d+,ET\d+)?"
    # SurvX writes the clock before the quality, and SurvCE after it.
    rf"(?:\n--DT(?P<early_clock>{_CLOCK}))?"
    r"(?=\n--Valid|\n--H(?:RMS|SDV):)"
    # A comma in one of these means that a line end was lost.
    r"(?:\n--Valid Readings: (?:XY: )?(?P<epochs>\d{1,7}) [^,\n]*"
    r"(?:\n--Fixed Readings: (?P<fixed_epochs>\d{1,7}) [^,\n]*)?"
    r"(?:\n--(?:Nor|Eas|Elv) (?:Min|Avg):[^,\n]*)*"
    rf"(?:\n--[NE]RMS Avg: {_AMOUNT} [^,\n]*)*"
    r"\n--H(?:RMS|SDV) Avg: <mean_hrms> [^,\n]*\n--V(?:RMS|SDV) Avg: <mean_vrms> [^,\n]*"
    r"\n--HDOP Avg: <mean_hdop> [^,\n]*\n--VDOP Avg: <mean_vdop> [^,\n]*"
    r"\n--PDOP Avg: <mean_pdop> [^,\n]*"
    r"(?:\n--AGE Avg: <mean_age> [^,\n]*)?\n--Number of Satellites Avg: <mean_satellites> [^,\n]*)?"
    r"(?:\n--(?:Pole Incline Min: |Incline adjustments )[^,\n]*)*"
    r"(?:\n--H(?:RMS|SDV):<hrms>, V(?:RMS|SDV):<vrms>, STATUS:(?P<status>[A-Z+]+), "
    r"SATS:<satellites>, (?:AGE:<age>, )?PDOP:<pdop>, HDOP:<hdop>, VDOP:<vdop>"
    r"(?:, (?:TDOP|GDOP|NSDV|ESDV):\d{1,9}\.\d+)*"
    # Some controllers cut this note short, in the label of a value that is not needed.
    r"(?:, ?[A-Z]{0,4})?)?"
    rf"(?(early_clock)|(?:\n--DT(?P<clock>{_CLOCK}))?)"
    # The next shot's pole, which SurvX writes every time.
    rf"(?:\n(?P<pole>--Entered Rover HR: {_AMOUNT} (?:m|ft).{{0,200}}"
    rf"(?:\n--Antenna Type:(?!.*DOP).{{0,200}})?\nLS,HR{_AMOUNT}))?"
)
_PATTERN = re.compile(
    re.sub(
        r"(?<!\?P)<((signed_)?\w+)>",
        lambda field: f"(?P<{field[1]}>{'-?' if field[2] else ''}{_AMOUNT})",
        _SHOT,
    ).encode()
)
# The digits in the labels G0 to G3 and T2D.
_TAGS = {"tag_0": 0, "tag_1": 1, "tag_2": 2, "tag_3": 3, "lean_tag": 2}
# A G1 record follows the shot's GPS, GS and G0.
_LINES_TO_VECTOR = 3
_QUALITY = ("hrms", "vrms", "hdop", "vdop", "pdop", "age", "satellites")
_STATE = ["pole_height", "entered_pole_height", "base_line", "unit"]


class PlainShots:
    def __init__(self, text: str) -> None:
        self._data = text.encode(errors="replace")
        self._found = found = ShapeMatches(self._data, _START, _PATTERN)
        self._week = found.numbers("week")
        self._seconds = found.numbers("milliseconds") / 1000
        self._is_plain = found.is_matched & ~self._has_odd_digits()
        # The end of the file is checked for a cut, by holding its last shot against the one before.
        self._is_plain[-2:] = False
        self._rows = np.flatnonzero(self._is_plain)
        self.count = len(self._rows)
        self._states: dict[int, Row] = {}
        self._next = 0

    def _has_odd_digits(self) -> Flags:
        """What the shape of a shot cannot show."""
        found = self._found
        is_odd = (self._week == 0) | (self._seconds >= SECONDS_PER_WEEK)
        for name in ("grid_name", "time_name", "vector_name"):
            is_odd |= found.contradicts(name, "name")
        for tag, digit in _TAGS.items():
            is_odd |= np.abs(found.numbers(tag) - digit) > 0
        if (has_vector := found.has("vector_date")).any():
            # Without a GT note, the time would be the vector's.
            written = found.texts("vector_date").tolist()
            dates = pd.to_datetime(written, format="%Y/%m/%d", errors="coerce")
            is_odd |= has_vector & (dates.isna() | np.isnan(self._week))
        return np.asarray(is_odd)

    def remainder(self) -> Iterator[tuple[int, list[str], bool]]:
        """The stretches between plain shots: first line number, lines, and whether shots follow."""
        found, rows = self._found, self._rows
        pole_starts, _ = found.spans("pole")
        shot_ends = np.where(self._has_new_pole(), pole_starts, found.ends + 1)
        starts = np.append(0, shot_ends[rows])
        ends = np.append(found.starts[rows] - len(_START) + 1, len(self._data))
        for index in np.flatnonzero(starts < ends).tolist():
            self._next = index
            first_line = 1
            if index:
                row = rows[index - 1]
                feeds = self._data.count(b"\n", found.starts[row], starts[index])
                first_line = int(found.lines[row]) + feeds
            stretch = self._data[starts[index] : ends[index]].decode()
            yield first_line, stretch.split("\n"), index < self.count

    def _has_new_pole(self) -> Flags:
        """A pole that only repeats the one after the plain shot before it need not be read."""
        poles = self._found.texts("pole")
        is_new = poles != ""
        is_new[1:] &= (poles[1:] != poles[:-1]) | ~self._is_plain[:-1]
        return np.asarray(is_new)

    def follow(self, state: Row) -> None:
        """Give the shots after the last stretch their pole, base and metres per unit."""
        self._states[self._next] = state

    def table(self) -> pd.DataFrame:
        """Latitude, longitude, errors and tilts are as written, still to be decoded."""
        if not self.count:
            return GNSS.empty()
        state = self._state()
        unit = state.pop("unit")
        quality = {key: self._numbers(key) for key in _QUALITY}
        for key in _QUALITY:
            mean = self._numbers(f"mean_{key}")
            quality[key] = np.where(np.isnan(mean), quality[key], mean)
        seconds = (self._week * SECONDS_PER_WEEK + self._seconds)[self._rows]
        is_early = self._found.has("early_clock")[self._rows]
        clocks = np.where(is_early, self._texts("early_clock"), self._texts("clock"))
        return GNSS.from_columns(
            self.count,
            name=self._texts("name"),
            code=list(map(str.strip, self._texts("code"))),
            latitude=self._numbers("signed_la"),
            longitude=self._numbers("signed_ln"),
            recorded_height=self._numbers("signed_el"),
            **{
                f"controller_{key}": self._numbers(f"signed_{key}") * unit
                for key in ("north", "east", "height")
            },
            **quality,
            **{key: self._numbers(f"signed_{key}") for key in TILT_COLUMNS},
            epochs=self._numbers("epochs"),
            fixed_epochs=self._numbers("fixed_epochs"),
            status=list(map(solution_status, self._texts("status"))),
            time=gps_to_utc(GPS_EPOCH + seconds),
            clock=[clock.replace("\n--TM", " ") for clock in clocks.tolist()],
            line=self._found.lines[self._rows],
            **state,
        )

    def vectors(self) -> pd.DataFrame:
        has_vector = self._found.has("vector_name")[self._rows]
        if not has_vector.any():
            return VECTORS.empty()
        lines = self._found.lines[self._rows]
        return VECTORS.from_columns(
            self.count,
            base=self._texts("base"),
            name=self._texts("name"),
            **{
                key: self._numbers(f"signed_{key}")
                for key in ("dx", "dy", "dz", *COVARIANCE_COLUMNS)
            },
            base_line=self._state()["base_line"],
            position_line=lines,
            line=lines + _LINES_TO_VECTOR,
        )[has_vector]

    def _state(self) -> dict[str, np.ndarray]:
        """What was in force at each shot."""
        states = pd.DataFrame(list(self._states.values()), columns=_STATE)
        in_force = np.searchsorted(list(self._states), np.arange(self.count), side="right") - 1
        return {key: states[key].to_numpy()[in_force] for key in _STATE}

    def _texts(self, group: str) -> np.ndarray:
        return self._found.texts(group)[self._rows]

    def _numbers(self, group: str) -> Floats:
        return self._found.numbers(group)[self._rows]
