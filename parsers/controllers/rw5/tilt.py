"""Poles that leaned. The GPS record is the antenna, and a GSAL note leads from it to the mark.

Carlson does not state the note's unit, and its north is true in some versions and the grid's in
others. The lean's own geometry settles the first, and the controller's grid results the second.
"""

import cmath
import math

import numpy as np
import pandas as pd
from pyproj import Proj

from parsers.collector import Collector
from parsers.gnss.geocentric import displaced
from parsers.numbers import number
from schemas.problems import counted
from schemas.tables import TILT_COLUMNS, Floats, Row, floats
from schemas.units import millimetres

_TAGS = {"tilt_north": "TNL", "tilt_east": "TEL", "tilt_up": "TZL"}
# Metres: the notes' rounding. And how far two conformal grids part, for each metre of a line.
_ROUNDING = 0.001
_DISTORTION = 3e-6
# Radians: as far as grid north usually strays from true north, at the edge of a zone.
_USUAL_CONVERGENCE = math.radians(3)
# Metres. A doubt below this is lost in the noise of RTK.
_NEGLIGIBLE = 0.010


def read_tilt(body: str) -> Row:
    """The offsets as written.

    >>> read_tilt("TEL-0.398,TNL-0.848,TZL0.229,T2D0.936")
    {'tilt_north': -0.848, 'tilt_east': -0.398, 'tilt_up': 0.229}
    """
    fields = {piece.strip()[:3]: piece.strip()[3:] for piece in body.split(",")}
    return {key: number(fields.get(tag, ""), f"the tilt ({tag})") for key, tag in _TAGS.items()}


def unknown_tilt_tags(body: str) -> list[str]:
    """T2D and TTL, the lean and its limit, are known and add nothing."""
    tags = (piece.strip()[:3] for piece in body.split(","))
    return [tag for tag in tags if tag not in ("", "T2D", "TTL", *_TAGS.values())]


def tilts_in_metres(gnss: pd.DataFrame, job_unit: Floats) -> pd.DataFrame:
    """A pole of length L that leans by d loses z of its height, so L = (d^2 + z^2) / 2z.

    That length, held against the pole's in metres, shows whether a job in feet wrote feet here.
    """
    north, east, up = floats(gnss, TILT_COLUMNS).T
    pole = floats(gnss, "pole_height")
    telling = (job_unit != 1) & (up > 5 * _ROUNDING) & (pole > 0)
    length = (north**2 + east**2 + up**2)[telling] / (2 * up[telling])
    is_metric = telling.any() and np.median(length / pole[telling]) < 2
    unit = 1.0 if is_metric else job_unit
    return gnss.assign(tilt_north=north * unit, tilt_east=east * unit, tilt_up=up * unit)


def with_tilts_applied(gnss: pd.DataFrame, out: Collector) -> pd.DataFrame:
    """Move positions, in radians and already less their poles, from plumb to where the tip was."""
    tilted = np.isfinite(floats(gnss, "tilt_north"))
    if not tilted.any():
        return gnss
    north, east, up = np.nan_to_num(floats(gnss, TILT_COLUMNS)).T
    written = north + 1j * east
    turn = _turn_to_true_north(gnss, written)
    doubt = float(np.abs(written).max()) * _USUAL_CONVERGENCE
    if turn is None and doubt > _NEGLIGIBLE:
        out.warn(
            "tilt_north",
            f"The lean of {counted(int(tilted.sum()), 'shot')} was applied from true north, as "
            "the file's grid results do not show which north it means. Near the edge of a map "
            f"zone that can cost {millimetres(doubt)}. Shoot control with the pole plumb.",
            int(gnss["line"][tilted].iloc[0]),
        )
    lean = written * cmath.rect(1, turn or 0.0)
    latitude, longitude, height = floats(gnss, ["latitude", "longitude", "recorded_height"]).T
    latitude, longitude = displaced(latitude, longitude, height, lean.real, lean.imag)
    return gnss.assign(
        latitude=latitude,
        longitude=longitude,
        # Where the pole is not known, the height stays the antenna's until a [[pole]] gives it.
        ellipsoid_height=gnss["ellipsoid_height"]
        + np.where(gnss["ellipsoid_height"] != gnss["recorded_height"], up, 0.0),
        tilt_north=np.where(tilted, lean.real, np.nan),
        tilt_east=np.where(tilted, lean.imag, np.nan),
    )


def _turn_to_true_north(gnss: pd.DataFrame, lean: np.ndarray) -> float | None:
    """Radians to add to the azimuth of a written lean; None if the grid results cannot tell.

    With places as north + i east, each step from one shot to the next obeys
    grid = b antenna + c lean, and the turn is arg(c / b). Steps, because a localization may change
    part-way; the few that span such a change are dropped.
    """
    stored = floats(gnss, "controller_north") + 1j * floats(gnss, "controller_east")
    has_grid = np.isfinite(stored)
    if has_grid.sum() < 3:
        return None
    latitude, longitude = np.degrees(floats(gnss, ["latitude", "longitude"])[has_grid]).T
    centre = np.argmax(np.abs(lean[has_grid]))
    plane = Proj(proj="tmerc", lat_0=latitude[centre], lon_0=longitude[centre], ellps="WGS84")
    east, north = plane(longitude, latitude)
    steps = np.diff([north + 1j * east, lean[has_grid], stored[has_grid]]).T
    steps = steps[np.isfinite(steps).all(axis=1)]
    steps /= _ROUNDING + _DISTORTION * np.abs(steps[:, :1])
    while len(steps) >= 2:
        (b, c), _, rank, _ = np.linalg.lstsq(steps[:, :2], steps[:, 2])
        misfit = np.abs(steps[:, :2] @ [b, c] - steps[:, 2])
        if rank < 2:
            return None
        if misfit.max() < 5:
            break
        steps = steps[misfit < 0.7 * misfit.max()]
    else:
        return None
    normal = steps[:, :2].conj().T @ steps[:, :2]
    error = math.sqrt(abs(np.linalg.pinv(normal)[1, 1]))
    if 3 * error > _USUAL_CONVERGENCE or abs(abs(c) - abs(b)) > 0.01 + 3 * error:
        return None
    return cmath.phase(c / b)
