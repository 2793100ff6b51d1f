"""GeoJSON and KML, for looking at on a map: longitude, then latitude."""

import json
import math
from collections.abc import Sequence
from xml.sax.saxutils import escape

from pipeline.export.formats.point import Point, decimal, on_earth, printable
from schemas.layout import ExportSettings


def write_geojson(points: Sequence[Point], _: ExportSettings) -> bytes:
    def feature(point: Point) -> str:
        place = [round(point.longitude, 10), round(point.latitude, 10)]
        place += [] if math.isnan(point.ellipsoid_height) else [round(point.ellipsoid_height, 4)]
        lengths = {
            key: None if math.isnan(value := getattr(point, key)) else round(value, 4)
            for key in ("north", "east", "height")
        }
        properties = {"name": point.name, "code": point.code, "role": point.role, **lengths}
        return json.dumps(
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": place},
                "properties": properties,
            }
        )

    on_earth(points)
    features = ",\n".join(map(feature, points))
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'.encode()


def write_kml(points: Sequence[Point], _: ExportSettings) -> bytes:
    """Points lie on the ground, as KML's heights are above a geoid that the job does not know."""

    def placemark(point: Point) -> str:
        # A viewer renders a description as HTML, so the code goes in as plain data.
        code = (
            "<ExtendedData><Data "
            f'name="code"><value>{escape(printable(point.code))}</value></Data></ExtendedData>'
        )
        place = f"{decimal(point.longitude, 10)},{decimal(point.latitude, 10)}"
        name = f"<name>{escape(printable(point.name))}</name>"
        return (
            f"<Placemark>{name}{code}<Point><coordinates>{place}</coordinates></Point></Placemark>"
        )

    on_earth(points)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
    ]
    for role in dict.fromkeys(point.role for point in points):
        lines += [
            f"<Folder><name>{role}</name>",
            *(placemark(p) for p in points if p.role == role),
            "</Folder>",
        ]
    return "\n".join([*lines, "</Document></kml>", ""]).encode()
