"""Simulated RTK records with known answers, placed by PROJ and not by the readers' own formulas."""

import math

import numpy as np
from pyproj import Proj, Transformer

US_FOOT = 1200 / 3937
# In southern Minnesota, where the grid's north is 1.7 degrees from true north.
LATITUDE, LONGITUDE, HEIGHT = 44.0, -91.6, 200.0
GRID = "EPSG:6505"
POLE = 2.0
# North, east and up of the origin, in metres.
MARKS = {
    "A": (0, 0, 0),
    "B": (180, 30, 1.5),
    "C": (160, 240, 2.8),
    "D": (-15, 215, -1),
    "E": (75, 110, 4),
}
_LOCAL = f"+proj=topocentric +ellps=WGS84 +lat_0={LATITUDE} +lon_0={LONGITUDE} +h_0={HEIGHT}"
_TO_GEOCENTRIC = Transformer.from_pipeline(f"+proj=pipeline +step +inv {_LOCAL}")
_CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def geocentric(place):
    north, east, up = place
    return np.array(_TO_GEOCENTRIC.transform(east, north, up))


def geodetic(place):
    longitude, latitude, height = _CARTESIAN.transform(*geocentric(place), direction="INVERSE")
    return latitude, longitude, height


def on_grid(place):
    """North, east and height in US feet."""
    latitude, longitude, height = geodetic(place)
    east, north = Proj(GRID)(longitude, latitude)
    return np.array([north, east, (height + 30) / US_FOOT])


def miss(row, place):
    """Metres between a row's mark and a place."""
    found = _CARTESIAN.transform(row.longitude, row.latitude, row.ellipsoid_height, radians=True)
    return math.dist(found, geocentric(place))


def _packed(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 7), 60)
    whole, minutes = divmod(int(minutes), 60)
    return f"{'-' * (degrees < 0)}{whole}.{minutes:02}" + f"{seconds:010.7f}".replace(".", "")


def rw5_in_feet(leans=None, *, north="true", note_unit=US_FOOT, stored=True, variances=False):
    """`leans` are north and east from a mark to its antenna. HRMS is 9 mm, and VRMS 15 mm."""
    lines = [
        "JB,NMSIMULATED,DT06-10-2025,TM08:00:00",
        "MO,AD0,UN2,SF1.0,EC0,EO0.0,AU0",
        "--SurvPC Version 6.12",
        "--Projection: USA/NAD83/MN South",
        f"LS,HR{POLE / US_FOOT:.4f}",
    ]
    for name, mark in MARKS.items():
        lean = (leans or {}).get(name, (0, 0))
        rise = math.sqrt(POLE**2 - math.hypot(*lean) ** 2)
        antenna = np.add(mark, (*lean, rise))
        latitude, longitude, height = geodetic(antenna)
        lines.append(f"GPS,PN{name},LA{_packed(latitude)},LN{_packed(longitude)},EL{height:.4f},--")
        if stored:
            lines.append("--GS,PN{},N {:.4f},E {:.4f},EL{:.4f},--".format(name, *on_grid(mark)))
        if any(lean):
            by_grid = (on_grid(mark) - on_grid(antenna))[:2] * US_FOOT
            back = np.array([*(by_grid if north == "grid" else np.negative(lean)), POLE - rise])
            lines.append(
                "--GSAL,TEL{1:.3f},TNL{0:.3f},TZL{2:.3f},TTL0.015".format(*back / note_unit)
            )
        if variances:
            lines += [f"G1,BP1,PN{name},DX1,DY1,DZ1", "G2,VX0.000102,VY0.000102,VZ0.000102"]
        lines.append(
            f"--HSDV:{0.009 / note_unit:.3f}, VSDV:{0.015 / note_unit:.3f}, STATUS:FIXED, SATS:21, "
            "AGE:1.0, PDOP:1.3, HDOP:0.7, VDOP:1.1"
        )
    return "\n".join([*lines, ""])
