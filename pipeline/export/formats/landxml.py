"""LandXML 1.2 CgPoints: north, east, height."""

from collections.abc import Sequence
from xml.sax.saxutils import quoteattr

from pipeline.export.formats.point import Point, decimal, printable
from schemas.layout import ExportSettings

_METRIC = (
    '<Metric linearUnit="meter" areaUnit="squareMeter" volumeUnit="cubicMeter" '
    'temperatureUnit="celsius" pressureUnit="HPA"/>'
)
_IMPERIAL = (
    '<Imperial linearUnit="{}" areaUnit="squareFoot" volumeUnit="cubicYard" '
    'temperatureUnit="fahrenheit" pressureUnit="inHG"/>'
)
_UNITS = {"m": _METRIC, "ft": _IMPERIAL.format("foot"), "us-ft": _IMPERIAL.format("USSurveyFoot")}


def write(points: Sequence[Point], settings: ExportSettings) -> bytes:
    def element(point: Point) -> str:
        place = " ".join(map(decimal, (point.north, point.east, point.height))).strip()
        control = ' pntSurv="control"' if point.role == "control" else ""
        return (
            f"<CgPoint name={quoteattr(printable(point.name))} "
            f"code={quoteattr(printable(point.code))}{control}>{place}</CgPoint>"
        )

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        # The schema demands a date. A fixed one lets the same input give the same bytes.
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" '
        'date="2000-01-01" time="00:00:00">',
        f"<Units>{_UNITS[settings.unit]}</Units>",
        "<CgPoints>",
        *map(element, points),
        "</CgPoints>",
        "</LandXML>",
        "",
    ]
    return "\r\n".join(lines).encode()
