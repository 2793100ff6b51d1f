"""A calibration's pairs as Carlson's localization, in metres: no label for feet is known."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from pipeline.export.calibrations.xml_text import xml_bytes, xml_value
from schemas.controller_calibration import Pair


def write(pairs: Sequence[Pair]) -> bytes:
    root = Element("carlson_xml")
    points = SubElement(SubElement(root, "table"), "record", id="Localization Points")
    for number, pair in enumerate(pairs, 1):
        record = SubElement(points, "record", id=f"Point {number}")
        values: dict[str, str | float | None] = {
            "Lat": pair.latitude,
            "Lon": pair.longitude,
            "Ellipsoid_Elv": pair.ellipsoid_height,
            "Geoid_Separation": 0,
            "Local_X": pair.east,
            "Local_Y": pair.north,
            "Local_Z": pair.height or 0,
            "HRMS": 0,
            "VRMS": 0,
            "Use_Horizontal": "Yes" if pair.in_plan else "No",
            "Use_Vertical": "Yes" if pair.in_height else "No",
            "Description": pair.name,
        }
        for name, value in values.items():
            SubElement(record, "value", name=name, value=xml_value(value))
    SubElement(points, "value", name="Units", value="WGS84, Decimal Degrees, Metric")
    return xml_bytes(root)
