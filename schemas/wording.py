"""Counts and lists of names, as messages give them."""

from collections.abc import Sequence


def listing(items: Sequence[object], most: int = 8) -> str:
    """Names for a message, cut to a readable length.

    >>> listing(["A", "B", "C"], most=2)
    'A, B and 1 more'
    """
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "shot"), counted(1200, "shot")
    ('1 shot', '1,200 shots')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
