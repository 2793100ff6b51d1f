"""What is taken from a drawing, in CAD's own axes: x east, y north, z up.

A place in plan is the complex number x + iy.
"""

import cmath
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from schemas.tables import Floats

Kind = Literal["point", "circle", "block", "corner", "arc point", "crossing"]


@dataclass(slots=True, eq=False)
class Mark:
    """Something that may become a design point."""

    kind: Kind
    place: complex
    z: float
    layer: str
    radius: float = 0.0
    name: str = ""
    # The name is the point's own by declaration, so the same name elsewhere is an error.
    is_declared: bool = False
    # What it is numbered under if it gets no name: its array's or its group's name.
    group: str = ""
    code: str | None = None
    has_height: bool | None = None
    # The level attributes, as they were typed.
    levels: tuple[str, ...] = ()
    # The block that it is the centre of, where that is not the insertion point.
    centre_of: str = ""
    # The polyline that it is on.
    outline: "Outline | None" = None
    # On a layer that the job reads. The others only keep their labels from going astray.
    is_wanted: bool = True
    line: int = -1

    @property
    def is_on_outline(self) -> bool:
        return self.outline is not None


@dataclass(slots=True, eq=False)
class Outline:
    """A line, polyline or curve in plan, with its curves as short chords."""

    places: list[complex]
    layer: str
    is_wanted: bool = True
    line: int = -1
    # It runs from its tip to its text.
    is_leader: bool = False
    # It is counted as its centre, and not as a line.
    is_circle: bool = False

    @property
    def is_closed(self) -> bool:
        return len(self.places) > 3 and abs(self.places[0] - self.places[-1]) < 1e-6


@dataclass(slots=True, eq=False)
class Text:
    """`along` and `up` reach from the centre of the text's box to its sides."""

    rows: tuple[str, ...]
    centre: complex
    along: complex
    up: complex
    size: float
    layer: str

    def gap(self, place: complex) -> float:
        """From the edge of the box to a place outside it."""
        offset = (place - self.centre) * cmath.exp(-1j * cmath.phase(self.along))
        return math.hypot(
            max(abs(offset.real) - abs(self.along), 0), max(abs(offset.imag) - abs(self.up), 0)
        )

    def move_to(self, place: complex) -> None:
        """Shrinks the box to the one place that the text points at."""
        self.centre = place
        self.along = self.up = 0j

    def copy_at(self, place: complex) -> "Text":
        return replace(self, centre=place, along=0j, up=0j)


@dataclass(slots=True, eq=False)
class Face:
    """A 3DFACE: four rows of x, y, z. A triangle repeats its third corner."""

    corners: Floats
    layer: str
    is_wanted: bool = True


@dataclass(eq=False)
class Contents:
    """Of the model space, or of one block."""

    marks: list[Mark] = field(default_factory=list)
    outlines: list[Outline] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    faces: list[Face] = field(default_factory=list)
    # What gave nothing, by layer and kind.
    left: Counter[tuple[str, str]] = field(default_factory=Counter)

    def __len__(self) -> int:
        return len(self.marks) + len(self.outlines) + len(self.texts) + len(self.faces)

    def add(self, other: "Contents") -> None:
        self.marks += other.marks
        self.outlines += other.outlines
        self.texts += other.texts
        self.faces += other.faces
        self.left.update(other.left)

    def placed(self, matrix: Floats) -> "Contents":
        """A copy under an affine map, whose 4 x 4 matrix multiplies rows of x, y, z, 1."""
        of_x, of_y, of_z, shift = (complex(x, y) for x, y in matrix[:, :2].tolist())
        z_of_x, z_of_y, z_of_z, z_shift = matrix[:, 2].tolist()
        scale = math.sqrt(abs((of_x.conjugate() * of_y).imag))

        def turned(vector: complex) -> complex:
            return vector.real * of_x + vector.imag * of_y

        outlines = {
            outline: replace(outline, places=[turned(place) + shift for place in outline.places])
            for outline in self.outlines
        }
        marks = [
            replace(
                mark,
                place=turned(mark.place) + mark.z * of_z + shift,
                z=mark.place.real * z_of_x + mark.place.imag * z_of_y + mark.z * z_of_z + z_shift,
                radius=mark.radius * scale,
                outline=outlines[mark.outline] if mark.outline else None,
            )
            for mark in self.marks
        ]
        texts = [
            replace(
                text,
                centre=turned(text.centre) + shift,
                along=turned(text.along),
                up=turned(text.up),
                size=text.size * scale,
            )
            for text in self.texts
        ]
        faces = [
            replace(face, corners=face.corners @ matrix[:3, :3] + matrix[3, :3])
            for face in self.faces
        ]
        return Contents(marks, list(outlines.values()), texts, faces, self.left.copy())


def plan_key(place: complex) -> tuple[float, float]:
    """The same for two places that agree to four decimals."""
    return round(place.real, 4), round(place.imag, 4)


def as_rows(places: list[complex]) -> Floats:
    """Rows of x and y."""
    return np.array(places, dtype=np.complex128).view(np.float64).reshape(-1, 2)
