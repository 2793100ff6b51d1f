"""A calibration as JobXML 5.3, whose values are metres and degrees whatever unit it displays."""

from collections.abc import Mapping
from typing import TypeAlias
from xml.etree.ElementTree import Element, SubElement

from pipeline.calibration.site_projections import WGS84_FIGURE
from pipeline.export.calibrations.xml_text import xml_bytes, xml_value
from pipeline.version import __version__
from schemas.controller_calibration import ControllerCalibration, InclinedPlane, Pair

Content: TypeAlias = "str | float | Mapping[str, Content] | None"

_PROJECTIONS = {"tmerc": "TransverseMercator", "sterea": "ObliqueStereographic"}
_UNITS = {"m": "Metres", "ft": "InternationalFeet", "us-ft": "USSurveyFeet"}
# By whether a pair is used in plan, and in height.
_USES = {(False, True): "1D", (True, False): "2D", (True, True): "3D"}
# A fixed date lets the same input give the same bytes.
_STAMP = "2000-01-01T00:00:00"


def write(calibration: ControllerCalibration, unit: str) -> bytes:
    names = {
        "SystemName": "Site calibration",
        "ZoneName": calibration.name,
        "DatumName": "WGS 1984",
    }
    system = _system(calibration)
    records: list[tuple[str, Content]] = [
        ("EllipsoidRecord", system["Ellipsoid"]),
        ("ProjectionRecord", {key: system[key] for key in ("Projection", "LocalSite")}),
        ("DatumRecord", system["Datum"]),
        ("CoordinateSystemRecord", names),
        *(record for pair in calibration.pairs for record in _pair_records(pair)),
        ("HorizontalAdjustmentRecord", system["HorizontalAdjustment"]),
        ("VerticalAdjustmentRecord", system["VerticalAdjustment"]),
    ]
    root = Element(
        "JOBFile",
        jobName=xml_value(calibration.name),
        version="5.3",
        product="setout",
        productVersion=__version__,
        TimeStamp=_STAMP,
    )
    book = SubElement(root, "FieldBook")
    for number, (tag, content) in enumerate(records, 1):
        _fill(SubElement(book, tag, ID=f"{number:08x}", TimeStamp=_STAMP), content)
    SubElement(root, "Reductions")
    display = {"DistanceUnits": _UNITS[unit], "HeightUnits": _UNITS[unit]}
    environment: Content = {"DisplaySettings": display, "CoordinateSystem": {**names, **system}}
    _fill(SubElement(root, "Environment"), environment)
    return xml_bytes(root)


def _fill(element: Element, content: Content) -> None:
    if isinstance(content, Mapping):
        for tag, inner in content.items():
            _fill(SubElement(element, tag), inner)
    else:
        element.text = xml_value(content)


def _system(calibration: ControllerCalibration) -> dict[str, Content]:
    projection, plan = calibration.projection, calibration.plan
    assert projection is not None and plan is not None
    return {
        "Ellipsoid": _ellipsoid(projection.semi_major, projection.inverse_flattening),
        "Projection": {
            "Type": _PROJECTIONS[projection.kind],
            "CentralLatitude": projection.latitude,
            "CentralLongitude": projection.longitude,
            "FalseNorthing": projection.false_north,
            "FalseEasting": projection.false_east,
            "Scale": projection.scale,
            "SouthAzimuth": "false",
            "GridOrientation": "IncreasingNorthEast",
            "ApplySeaLevelCorrection": "true",
        },
        "LocalSite": {"Type": "Grid"},
        "Datum": {
            "Type": "ThreeParameter",
            "Direction": "WGS84ToLocal",
            **_ellipsoid(*WGS84_FIGURE),
            **{f"Translation{axis}": 0 for axis in "XYZ"},
        },
        "HorizontalAdjustment": {
            "Type": "PlaneAdjustment",
            "OriginNorth": plan.origin[0],
            "OriginEast": plan.origin[1],
            "TranslationNorth": plan.shift[0],
            "TranslationEast": plan.shift[1],
            "Rotation": plan.rotation,
            "ScaleFactor": plan.scale,
        },
        "VerticalAdjustment": _vertical(calibration.heights),
    }


def _ellipsoid(radius: float, inverse_flattening: float) -> dict[str, Content]:
    return {"EarthRadius": radius, "Flattening": 1 / inverse_flattening}


def _vertical(plane: InclinedPlane | None) -> Content:
    if plane is None:
        return {"Type": "NoAdjustment"}
    return {
        "Type": "InclinedPlane",
        "OriginNorth": plane.origin[0],
        "OriginEast": plane.origin[1],
        "SlopeNorthPerUnit": plane.slopes[0],
        "SlopeEastPerUnit": plane.slopes[1],
        "ConstantAdjustment": plane.constant,
    }


def _pair_records(pair: Pair) -> list[tuple[str, Content]]:
    keyed_in = {
        "Code": "CALIBRATION",
        "Method": "Coordinates",
        "SurveyMethod": "KeyedIn",
        "Classification": "Normal",
        "Deleted": "false",
    }
    site = {"North": pair.north, "East": pair.east, "Elevation": pair.height}
    gnss = {"Latitude": pair.latitude, "Longitude": pair.longitude, "Height": pair.ellipsoid_height}
    link = {
        "GridPointName": pair.name,
        "WGS84PointName": pair.gnss_name,
        "Dimension": _USES[pair.in_plan, pair.in_height],
    }
    return [
        ("PointRecord", {"Name": pair.name, **keyed_in, "Grid": site}),
        ("PointRecord", {"Name": pair.gnss_name, **keyed_in, "WGS84": gnss}),
        ("CalibrationPointRecord", link),
    ]
