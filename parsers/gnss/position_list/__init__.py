"""Tables of GNSS positions with quality columns, such as Emlid's point export."""

from parsers.gnss.position_list.reader import parse, recognise

__all__ = ["parse", "recognise"]
