"""The site grid as a .prj file: well-known text in Esri's dialect, which QGIS and CAD both read."""

import re

from pipeline.calibration.site_projections import WGS84_FIGURE, Figure, ObliqueMercator
from pipeline.export.name_fitting import to_ascii
from schemas.units import METRES_PER

_UNITS = {"m": "Meter", "ft": "Foot", "us-ft": "Foot_US"}
_LONGEST_NAME = 60


def write(projection: ObliqueMercator, name: str, unit: str) -> bytes:
    metres = METRES_PER[unit]
    parameters = {
        "False_Easting": projection.false_east / metres,
        "False_Northing": projection.false_north / metres,
        "Scale_Factor": projection.scale,
        "Azimuth": projection.azimuth,
        "Longitude_Of_Center": projection.longitude,
        "Latitude_Of_Center": projection.latitude,
        "XY_Plane_Rotation": projection.grid_azimuth,
    }
    words = re.findall(r"[A-Za-z0-9]+", to_ascii(name, '"')[:_LONGEST_NAME])
    parts = [
        f'"{"_".join([*words, "site_coordinates"])}"',
        _geographic(projection.figure),
        # Esri's name for the Hotine projection whose grid may be turned freely.
        'PROJECTION["Rectified_Skew_Orthomorphic_Center"]',
        *(f'PARAMETER["{key}",{value + 0.0:.9f}]' for key, value in parameters.items()),
        f'UNIT["{_UNITS[unit]}",{metres!r}]',
    ]
    return f"PROJCS[{','.join(parts)}]".encode("ascii")


def _geographic(figure: Figure) -> str:
    name = "WGS_1984" if figure == WGS84_FIGURE else "Site_Level"
    return (
        f'GEOGCS["GCS_{name}",DATUM["D_{name}",SPHEROID["{name}",{figure[0]:.4f},{figure[1]:.9f}]],'
        'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
    )
