"""A surface of triangles, as a file or job.toml gives it."""

from dataclasses import dataclass

from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """`faces[i, j]` is the north, east and height of face i's corner j, in metres.

    One that could not be read has no faces. It is kept, so that its neighbour in the file is not
    taken for the only surface.
    """

    name: str
    file: str
    line: int
    faces: Floats
    # Whether its file says that it is the ground as it was found.
    is_existing: bool = False
