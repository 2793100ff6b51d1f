"""Readers of the calibration files that share nothing with setout but PROJ.

Each gives a function from rows of latitude, longitude (degrees) and ellipsoidal height to rows of
site north, east and height in metres. They follow the formats' descriptions.
"""

from xml.etree import ElementTree

import numpy as np
from pyproj import CRS, Transformer

METRES = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}


def projected(projection, positions):
    """North + i east, and the height above the projection's own ellipsoid."""
    kind, latitude, longitude, north, east, scale, radius, inverse_flattening = projection
    figure = f"+a={radius} +rf={inverse_flattening}"
    x, y, height = Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +inv +proj=cart {figure} "
        f"+step +proj={kind} +lat_0={latitude} +lon_0={longitude} +y_0={north} +x_0={east} "
        f"+k_0={scale} {figure}"
    ).transform(positions[:, 1], positions[:, 0], positions[:, 2])
    return y + 1j * x, height


def trimble_model(projection, plan, heights):
    def to_site(positions):
        z, height = projected(projection, positions)
        origin, shift = complex(*plan[:2]), complex(*plan[2:4])
        w = origin + shift + plan[5] * np.exp(1j * np.radians(plan[4])) * (z - origin)
        north, east, constant, slope_north, slope_east = heights or [np.nan] * 5
        height = height + constant + slope_north * (w.real - north) + slope_east * (w.imag - east)
        return np.column_stack([w.real, w.imag, height])

    return to_site


def refitted(pairs, projection=None):
    """Rows of latitude, longitude, height, north, east, height, and use in plan and in height."""
    pairs = np.array(pairs, dtype=float)
    projection = projection or ("tmerc", *pairs[0, :2], 0, 0, 1, 6378137, 298.257223563)
    plan, level = pairs[pairs[:, 6] > 0], pairs[pairs[:, 7] > 0]
    z, _ = projected(projection, plan)
    line = np.polyfit(z - z[0], plan[:, 3] + 1j * plan[:, 4], 1)

    def terms(positions):
        offset = projected(projection, positions)[0] - z[0]
        return np.column_stack([np.ones(len(offset)), offset.real, offset.imag])

    plane = np.full(3, np.nan)
    if len(level):
        plane = np.linalg.lstsq(terms(level), level[:, 5] - level[:, 2], rcond=None)[0]

    def to_site(positions):
        w = np.polyval(line, projected(projection, positions)[0] - z[0])
        return np.column_stack([w.real, w.imag, positions[:, 2] + terms(positions) @ plane])

    return to_site


def _fields(text, count):
    return [float(text[16 * n : 16 * n + 16].strip() or "nan") for n in range(count)]


def _dc_lines(data):
    lines = data.decode("ascii").split("\r\n")
    return lines, METRES[{"1": "m", "2": "ft", "3": "us-ft"}[lines[0][-5]]]


def dc(data):
    lines, unit = _dc_lines(data)
    record = {line[:2]: line[4:] for line in lines}
    latitude, longitude, _, north, east, _, scale = _fields(record["64"][1:], 7)
    radius, inverse_flattening = _fields(record["65"], 2)
    kind = {"3": "tmerc", ";": "sterea"}[record["64"][0]]
    assert not any(_fields(record["49"][1:], 9)[2:])
    origin = latitude, longitude, north * unit, east * unit
    plan = np.multiply(_fields(record["50"], 6), [unit] * 4 + [1, 1])
    heights = "81" in record and list(
        np.multiply(_fields(record["81"][1:], 5), [unit] * 3 + [1, 1])
    )
    return trimble_model((kind, *origin, scale, radius * unit, inverse_flattening), plan, heights)


def dc_pairs(data):
    lines, unit = _dc_lines(data)
    points = {(line[:2], line[4:20]): line[20:] for line in lines}
    return {
        line[20:36].strip(): [
            *np.multiply(_fields(points["66", line[4:20]], 3), [1, 1, unit]),
            *np.multiply(_fields(points["69", line[20:36]], 3), unit),
            line[36] in "34",
            line[36] in "24",
        ]
        for line in lines
        if line.startswith("B1")
    }


def _numbers(element, tags):
    return [float(element.findtext(tag) or "nan") for tag in tags.split()]


def jxl(data):
    system = ElementTree.fromstring(data).find("Environment/CoordinateSystem")
    kinds = {"TransverseMercator": "tmerc", "ObliqueStereographic": "sterea"}
    radius, flattening = _numbers(system.find("Ellipsoid"), "EarthRadius Flattening")
    origin = _numbers(
        system.find("Projection"),
        "CentralLatitude CentralLongitude FalseNorthing FalseEasting Scale",
    )
    plan = _numbers(
        system.find("HorizontalAdjustment"),
        "OriginNorth OriginEast TranslationNorth TranslationEast Rotation ScaleFactor",
    )
    heights = _numbers(
        system.find("VerticalAdjustment"),
        "OriginNorth OriginEast ConstantAdjustment SlopeNorthPerUnit SlopeEastPerUnit",
    )
    kind = kinds[system.findtext("Projection/Type")]
    return trimble_model((kind, *origin, radius, 1 / flattening), plan, heights)


def jxl_pairs(data):
    root = ElementTree.fromstring(data)
    points = {point.findtext("Name"): point for point in root.iter("PointRecord")}
    return {
        link.findtext("GridPointName"): [
            *_numbers(
                points[link.findtext("WGS84PointName")].find("WGS84"), "Latitude Longitude Height"
            ),
            *_numbers(points[link.findtext("GridPointName")].find("Grid"), "North East Elevation"),
            link.findtext("Dimension") != "1D",
            link.findtext("Dimension") != "2D",
        ]
        for link in root.iter("CalibrationPointRecord")
    }


def loc_pairs(data):
    table = ElementTree.fromstring(data).find("table/record[@id='Localization Points']")
    assert table.find("value[@name='Units']").get("value") == "WGS84, Decimal Degrees, Metric"
    points = [{v.get("name"): v.get("value") for v in point} for point in table.findall("record")]
    return {
        point["Description"]: [
            *(float(point[key]) for key in "Lat Lon Ellipsoid_Elv Local_Y Local_X Local_Z".split()),
            point["Use_Horizontal"] == "Yes",
            point["Use_Vertical"] == "Yes",
        ]
        for point in points
    }


def loc(data):
    return refitted(list(loc_pairs(data).values()))


def prj(data):
    """As GIS uses it, from WGS 84. It gives no height."""
    crs = CRS.from_wkt(data.decode())
    transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)

    def to_site(positions):
        east, north = transformer.transform(positions[:, 1], positions[:, 0])
        return np.column_stack([north, east]) * crs.axis_info[0].unit_conversion_factor

    return to_site


def proj(data, unit):
    transformer = Transformer.from_pipeline(data.decode())

    def to_site(positions):
        east, north, height = transformer.transform(*positions[:, [1, 0, 2]].T)
        return np.column_stack([north, east, height]) * METRES[unit]

    return to_site


PAIRS = {"dc": dc_pairs, "jxl": jxl_pairs, "loc": loc_pairs}


def miss(extension, data, positions, expected, unit="m"):
    """The largest, in plan or in height. `expected` may leave out the heights."""
    readers = {"dc": dc, "jxl": jxl, "loc": loc, "prj": prj, "proj": lambda data: proj(data, unit)}
    return largest_gap(readers[extension](data)(positions), expected)


def largest_gap(found, expected):
    columns = min(found.shape[1], expected.shape[1])
    gaps = found[:, :columns] - expected[:, :columns]
    return np.max([*np.hypot(gaps[:, 0], gaps[:, 1]), *np.abs(gaps[:, 2:]).ravel()])
