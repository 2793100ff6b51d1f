"""What a file holds that its parser did not use.

A parser says what it knows to be harmless. Whatever else it does not look at is reported, so
nothing can be dropped by being forgotten.
"""

import re
from collections.abc import Iterator, KeysView, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from schemas.problems import Problem, counted, info, listing, warning

Value = TypeVar("Value")

# A file of rubbish could otherwise name a new kind on each line.
_MOST_LABELS = 30
_LONGEST_LABEL = 40
_OTHERS = "others"
# Whatever the format, something with one of these in its name may bear on a coordinate.
_SOUNDS_MOVING = re.compile(
    r"offset|eccent|scale|ppm|constant|prism|correction|unit|tilt|rotat|shift|height", re.IGNORECASE
)


def sounds_moving(label: str) -> bool:
    """
    >>> sounds_moving("OffsetVals"), sounds_moving("Weather")
    (True, False)
    """
    return _SOUNDS_MOVING.search(label) is not None


@dataclass(frozen=True)
class Parts:
    """One format's tagged parts. `kind` is what a surveyor calls one, such as "GSI word".

    `harmless` tags change no coordinate, and are passed over in silence. `moving` says what each
    tag holds that could change one; those are warned of wherever they are not used.
    """

    kind: str
    harmless: frozenset[str] = frozenset()
    moving: Mapping[str, str] = field(default_factory=dict)


class Tagged(Mapping[str, Value], Generic[Value]):
    """A record's values by their tags. Taking a value marks it as used; `in` and keys do not."""

    __slots__ = ("_unused", "_values", "line", "parts")

    def __init__(self, values: Mapping[str, Value], parts: Parts, line: int) -> None:
        self._values = values
        self._unused = set(values) - parts.harmless
        self.parts = parts
        self.line = line

    def __getitem__(self, tag: str) -> Value:
        self._unused.discard(tag)
        return self._values[tag]

    def __contains__(self, tag: object) -> bool:
        return tag in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def keys(self) -> KeysView[str]:
        return self._values.keys()

    def pass_over(self, *tags: str) -> None:
        """For values that are harmless in this record, such as an offset of zero."""
        self._unused.difference_update(tags)

    def unused(self) -> list[str]:
        """The tags that hold something, and were not taken."""
        if not self._unused:
            return []
        return sorted(tag for tag in self._unused if self._values[tag] not in ("", None))


class Leftovers:
    """One warning for each thing that could move a coordinate, and one note for all the rest."""

    def __init__(self) -> None:
        self._lines: dict[tuple[str, str, str], list[int]] = {}

    def add(self, kind: str, label: str, line: int, effect: str = "") -> None:
        """`effect` says what it holds that could move a coordinate, if anything."""
        shown = "".join(c if c.isprintable() else "?" for c in label.strip()[:_LONGEST_LABEL])
        key = (kind, f'"{shown}"', effect)
        if key not in self._lines and len(self._lines) >= _MOST_LABELS:
            key = (kind, _OTHERS, effect and "measurements")
        self._lines.setdefault(key, []).append(line)

    def add_unused(self, record: Tagged[Value]) -> None:
        for tag in record.unused():
            self.add(record.parts.kind, tag, record.line, record.parts.moving.get(tag, ""))

    @property
    def labels(self) -> list[str]:
        return [f"{kind} {label}" for kind, label, _ in self._lines]

    def problems(self, file: str) -> list[Problem]:
        problems = [
            warning(
                "unused_measurement",
                f"The {kind} {label} holds {effect}, and was not used{_where(lines)}. It could "
                "move a coordinate, so check the results, or export the file without it.",
                file,
                lines[0] or None,
            )
            for (kind, label, effect), lines in self._lines.items()
            if effect
        ]
        rest = {key: lines for key, lines in self._lines.items() if not key[2]}
        if rest:
            things = (
                f"{kind} {label}" + (f" ({len(lines):,} times)" if len(lines) > 1 else "")
                for (kind, label, _), lines in rest.items()
            )
            first = min(lines[0] for lines in rest.values())
            problems.append(
                info("not_used", f"Not used: {', '.join(things)}.", file, first or None)
            )
        return problems


def _where(lines: list[int]) -> str:
    if len(lines) == 1:
        return ""
    return f" ({counted(len(lines), 'time')}, on lines {listing(lines)})"
