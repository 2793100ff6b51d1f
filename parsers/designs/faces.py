"""Faces of three or four corners, gathered into a surface of triangles."""

import numpy as np
from numpy.typing import ArrayLike

from schemas.limits import MAX_SURFACE_FACES
from schemas.problems import InputError
from schemas.surface import Surface
from schemas.tables import Floats


def surface_of_faces(name: str, corners: ArrayLike, file: str, line: int = 0) -> Surface:
    """`corners[i, j]` is north, east and height in metres, with four corners to each face.

    A triangle repeats a corner, as a DXF 3DFACE does. A face of four is split from its first
    corner to its third, or along the other diagonal if that one would run outside it.
    """
    quads = np.asarray(corners, dtype=np.float64).reshape(-1, 4, 3)
    is_dart = _turn(quads[:, [0, 1, 2]]) * _turn(quads[:, [0, 2, 3]]) < 0
    quads = np.where(is_dart[:, None, None], np.roll(quads, 1, axis=1), quads)
    halves = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)
    repeats_a_corner = (halves == np.roll(halves, 1, axis=1)).all(axis=2).any(axis=1)
    faces = halves[~repeats_a_corner]
    if len(faces) > MAX_SURFACE_FACES:
        message = (
            f'Surface "{name}" has {len(faces):,} faces, and the limit is {MAX_SURFACE_FACES:,}. '
            "Export only the part that is being built."
        )
        raise InputError("too_large", message, file, line or None)
    return Surface(name, file, line, faces)


def _turn(triangles: Floats) -> Floats:
    """Twice each one's area in plan, signed by the way that its corners run."""
    first = triangles[:, 1] - triangles[:, 0]
    second = triangles[:, 2] - triangles[:, 0]
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
