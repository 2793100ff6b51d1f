"""Tells a network's reference station from a crew's own base by its name."""

import re

_NETWORK_NAME = re.compile(r"(?<![a-z])(?:VRS|PRS|CORS|i?MAX[-_ ]?\d|RTCM[-_ ]?Ref)(?![a-z])", re.I)


def is_network_name(name: str) -> bool:
    """
    >>> [is_network_name(name) for name in ("PRS45793", "RTCM-Ref 0042", "BASE", "CORSO1")]
    [True, True, False, False]
    """
    return _NETWORK_NAME.search(name) is not None
