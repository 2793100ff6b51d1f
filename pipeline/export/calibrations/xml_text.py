"""What the two XML formats share."""

from xml.etree.ElementTree import Element, indent, tostring

import numpy as np

from pipeline.export.formats.point import printable


def xml_value(value: str | float | None) -> str:
    """A number has the digits that it needs, and no exponent.

    >>> xml_value(1.5e-7), xml_value(19.0), xml_value(None)
    ('0.00000015', '19', '')
    """
    if value is None or isinstance(value, str):
        return printable(value or "")
    return np.format_float_positional(value + 0.0, trim="-")


def xml_bytes(root: Element) -> bytes:
    indent(root)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
    return text.replace("\n", "\r\n").encode()
