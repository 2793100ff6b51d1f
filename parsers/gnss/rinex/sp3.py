"""SP3 precise orbits, through georinex."""

import io
import re

import numpy as np

from parsers.collector import Collector
from schemas.gps_time import utc_to_gps
from schemas.problems import InputError
from schemas.rinex import PreciseOrbits

_NO_CLOCK = 999_999
_AHEAD_OF_GPS = {"TAI": 19, "BDT": -14}


def read_sp3(text: str, is_cut: bool, out: Collector) -> PreciseOrbits:
    import georinex

    header, *epochs = re.split(r"(?m)^(?=\* )", text.replace("\r", ""))
    listed = [
        name
        for line in re.findall(r"(?m)^\+ .{7}(.*)", header)
        for name in re.findall("...", line[:51])
        if name.strip(" 0")
    ]
    # georinex fills each epoch by position, so one that lacks a satellite must not reach it.
    sound, line = [], header.count("\n") + 1
    for epoch in epochs:
        if re.findall(r"(?m)^P(...).{56}", epoch) == listed:
            sound.append(epoch)
        else:
            out.skipped("an epoch does not list the header's satellites", line)
        line += epoch.count("\n")
    if is_cut or "EOF" not in text[-200:]:
        out.warn(
            "file_cut",
            "The file is cut short; the epochs before the cut were read. Copy it again.",
            line,
        )
    try:
        if not sound:
            raise ValueError("no whole epoch")
        data = georinex.load_sp3(io.StringIO("".join([header, *sound])), None)
    except (ValueError, AssertionError, IndexError) as failure:
        raise InputError(
            "bad_record",
            f"The orbits cannot be read ({failure}). Download them again.",
            out.source.name,
        ) from None
    times = data["time"].to_numpy().astype("datetime64[ms]").astype(float) / 1000
    scale = found[1] if (found := re.search(r"(?m)^%c.{7}(...)", header)) else "GPS"
    times = (
        np.array(list(map(utc_to_gps, times)))
        if scale in ("UTC", "GLO")
        else times - _AHEAD_OF_GPS.get(scale, 0)
    )
    places, clocks = data["position"].to_numpy() * 1000, data["clock"].to_numpy()
    states = np.dstack(
        [
            np.where(places.any(axis=2, keepdims=True), places, np.nan),
            np.where(np.abs(clocks) < _NO_CLOCK, clocks * 1e-6, np.nan),
        ]
    )
    return PreciseOrbits(
        times,
        {
            f"{name[0].strip() or 'G'}{name[1:].replace(' ', '0')}": states[:, index]
            for index, name in enumerate(listed)
        },
    )
