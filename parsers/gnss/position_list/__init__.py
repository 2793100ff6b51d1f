"""Tables of GNSS positions with quality columns, such as Emlid's point export."""

from parsers.gnss.position_list.reader import (
    has_more_than_coordinates,
    has_quality_columns,
    parse,
    parse_without_latitudes,
    recognise,
)

__all__ = [
    "has_more_than_coordinates",
    "has_quality_columns",
    "parse",
    "parse_without_latitudes",
    "recognise",
]
