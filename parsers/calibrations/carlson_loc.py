"""Carlson's localization: pairs alone, which its controller fits again whenever it loads them."""

import math
import re

import numpy as np

from parsers.calibrations import parts
from parsers.collector import Collector
from parsers.leftovers import Parts
from parsers.numbers import BadRecordError, number, optional_number
from parsers.source import Source
from parsers.xml_tree import Node, Vocabulary, has_root, read_tree
from schemas.controller_calibration import ControllerCalibration, Pair
from schemas.field_data import FieldData
from schemas.units import FEET, METRES_PER, DistanceUnit

_VOCABULARY = Vocabulary(frozenset({"carlson_xml@*", "table@*"}), frozenset({"record"}))
_VALUES = Parts("value", frozenset({"HRMS", "VRMS", "Geoid_Separation"}))
_US_FEET = re.compile(r"\bUS\b|survey", re.IGNORECASE)
# Metres: no geoid lies further from the ellipsoid, or varies more over one site.
_HIGHEST_GEOID = 110.0
_GEOID_RANGE = 0.3


def recognise(source: Source) -> bool:
    return has_root(source, "carlson_xml") and "Localization Points" in source.head


def parse(source: Source) -> FieldData:
    out = Collector(source)
    pairs: list[Pair] = []
    with read_tree(out, _VOCABULARY) as root:
        for table in root.walk("record"):
            if table.attributes.get("id") == "Localization Points":
                out.line = table.line
                unit = _unit(out.tagged(_values(table), _VALUES).get("Units", ""), out)
                pairs += _pairs(table, METRES_PER[unit], out)
    return out.finish(
        "loc", calibration=ControllerCalibration(pairs=tuple(pairs), unit=unit) if pairs else None
    )


def _values(record: Node) -> dict[str, str]:
    return {
        value.attributes.get("name", ""): value.attributes.get("value", "").strip()
        for value in record.children
        if value.tag == "value"
    }


def _pairs(table: Node, metres: float, out: Collector) -> list[Pair]:
    pairs: list[Pair] = []
    for count, record in enumerate(table.walk("record"), 1):
        out.line = record.line
        record.pass_over("id")
        values = out.tagged(_values(record), _VALUES)
        name = values.get("Description") or f"Point {count}"
        uses = [
            values.get(key, "Yes").casefold() != "no" for key in ("Use_Horizontal", "Use_Vertical")
        ]
        # Two pairs may share a description, and a name must mean one point.
        name += f" ({count})" * any(pair.name == name for pair in pairs)
        try:
            north, east, height = (
                metres * optional_number(values.get(key), key)
                for key in ("Local_Y", "Local_X", "Local_Z")
            )
            latitude, longitude = (number(values.get(key, ""), key) for key in ("Lat", "Lon"))
            position = (
                latitude,
                longitude,
                optional_number(values.get("Ellipsoid_Elv"), "Ellipsoid_Elv"),
            )
            pairs.append(
                parts.pair_of(
                    (name, name), (north, east, height), position, (uses[0], uses[1]), record.line
                )
            )
        except BadRecordError as failure:
            values.pass_over(*values)
            out.bad(failure, point=name)
    return pairs if metres == 1 else _with_heights_settled(pairs, metres, out)


def _unit(units: str, out: Collector) -> DistanceUnit:
    """The unit of the site coordinates."""
    setting = out.source.settings.distance_unit
    if units and "decimal degrees" not in units.casefold():
        raise out.ask(
            "unit_unknown",
            f'Only decimal degrees are read, not "{units[:60]}".',
            "ignore = true",
            out.line,
        )
    if "metric" in units.casefold():
        return "m"
    if _US_FEET.search(units):
        return "us-ft"
    if "international" in units.casefold():
        return "ft"
    if setting is None or (units and setting not in FEET):
        doubt = f'The units "{units[:60]}" do not say whether it is in metres, or in which foot.'
        raise out.ask("unit_unknown", doubt, 'distance_unit = "m", "ft" or "us-ft"', out.line)
    return setting


def _with_heights_settled(pairs: list[Pair], foot: float, out: Collector) -> list[Pair]:
    """Carlson keeps ellipsoidal heights in metres in its logs, so in feet these may be either."""
    heights = np.array([(p.ellipsoid_height, p.height) for p in pairs if p.in_height], dtype=float)
    heights = heights[np.isfinite(heights).all(axis=1)] if len(heights) else heights
    if not len(heights):
        return pairs
    gaps = {unit: heights[:, 0] * unit - heights[:, 1] for unit in (1.0, foot)}
    fitting = [unit for unit, gap in gaps.items() if np.ptp(gap) < _GEOID_RANGE]
    if len(fitting) > 1:
        fitting = [unit for unit in fitting if abs(gaps[unit][0]) < _HIGHEST_GEOID]
    unit = fitting[0] if len(fitting) == 1 else math.nan
    if math.isnan(unit):
        out.warn(
            "unit_unknown",
            "Nothing shows whether the ellipsoidal heights are in feet or metres, so they were "
            "not used. Save the localization in metres.",
        )
    return [
        pair.model_copy(
            update={"ellipsoid_height": pair.ellipsoid_height * unit}
            if pair.ellipsoid_height is not None and math.isfinite(unit)
            else {"ellipsoid_height": None}
        )
        for pair in pairs
    ]
