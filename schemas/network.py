"""A network to adjust: its points, and the one table of observations that every command uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from schemas.problems import Problem
from schemas.tables import Flags, Floats, Indices, Table, flags

COORDINATES = ["north", "east", "height"]
GEODETIC = ["latitude", "longitude", "ellipsoid_height"]
VECTOR_KINDS = ("delta_north", "delta_east", "delta_height")
ANGULAR_KINDS = ("direction", "angle", "azimuth", "zenith")
PLAN_KINDS = (
    "direction",
    "angle",
    "azimuth",
    "distance",
    "delta_north",
    "delta_east",
    "north",
    "east",
)
HEIGHT_KINDS = ("dh", "delta_height", "height")

# A role is "fixed", "free", or "datum": free, and one of the points that hold a free network.
NETWORK_POINTS = Table(
    {"name": str, **dict.fromkeys(COORDINATES, float), "plan_role": str, "height_role": str}
)

OBSERVATIONS = Table(
    {
        "kind": str,
        # An angle stands at `from`, and turns from `back` to `to`. A position has only `to`.
        "from": str,
        "back": str,
        "to": str,
        "value": float,
        "sigma": float,
        "instrument_height": float,
        "target_height": float,
        # Of a levelled line.
        "length": float,
        # Directions of one set share an orientation.
        "set": int,
        # Rows of one block are correlated; those of one record are rejected together.
        "block": int,
        "record": int,
        "file": str,
        "line": int,
        # Seconds since 1970 in UTC, where the file tells; `order` grows with time in any case.
        "time": float,
        "order": int,
        # A total station's rows: their setup, their mean sight, and how many shots it holds.
        "setup": int,
        "sight": int,
        "shots": int,
        "code": str,
        "is_backsight": bool,
        # A distance or rise that was reduced from a zenith angle with the mean earth radius.
        "is_trigonometric": bool,
        # A part of a vector that is a straight line in space, and not a difference of coordinates.
        "is_geocentric": bool,
    }
)


class LineScale(NamedTuple):
    """How some lines on the ground appear in the site's coordinates.

    `factor` is the length between the coordinates over the ground length at the line's mean
    height. `arc_to_chord`, in radians, turns a direction as sighted into the direction between the
    coordinates. `radius` is the earth's along the line, in metres.
    """

    factor: Floats
    arc_to_chord: Floats
    radius: Floats


class Scale(Protocol):
    """Ground to grid at any place of a site. `pipeline.site.scale` has the kinds there are."""

    def along(self, start: Floats, end: Floats) -> LineScale:
        """For lines between rows of north, east and height. A height may be NaN."""
        ...


class Earth(Protocol):
    """Where a site's coordinates are in space. `pipeline.site.geocentric_frame` has it."""

    def geocentric(self, places: Floats) -> Floats:
        """X, Y and Z in metres, from rows of north, east and height."""
        ...

    def vectors(self, start: Floats, end: Floats) -> Floats:
        """The straight lines between such rows, along north, east and up at the site's centre."""
        ...


@dataclass(frozen=True, eq=False)
class Network:
    """`covariances` holds each block's matrix, in the order of its rows.

    `errors` is the unit variance that scales the results' errors; "larger" is the safer of the two.
    With a `scale` the observations were made on the curved earth, through air of this coefficient
    of `refraction`. Without one the network is Cartesian, as Gama's are.
    """

    points: pd.DataFrame
    observations: pd.DataFrame
    covariances: Mapping[int, Floats] = field(default_factory=dict)
    errors: Literal["apriori", "aposteriori", "larger"] = "larger"
    # Gama's axes-xy, for a network that came in them.
    axes: str | None = None
    problems: tuple[Problem, ...] = ()
    scale: Scale | None = None
    refraction: float = 0.0
    # Gama's tol-abs in metres, beyond which Gama drops an observation. It is only written back.
    gama_tolerance: float = 1.0
    # The points that were typed as X, Y and Z. Until the network has its `earth`, these have no
    # other coordinates, and the parts of a geocentric vector are still its dX, dY and dZ.
    geocentric_places: Mapping[str, Floats] = field(default_factory=dict)
    earth: Earth | None = None

    def without(self, gone: Flags) -> Self:
        covariances, block = dict(self.covariances), self.observations["block"].to_numpy()
        for number in np.unique(block[gone & (block >= 0)]).tolist():
            kept = ~gone[block == number]
            covariances[number] = covariances[number][np.ix_(kept, kept)]
        return replace(self, observations=self.observations[~gone], covariances=covariances)

    def of_kind(self, *kinds: str) -> Flags:
        codes, found = self._kinds
        return np.array([kind in kinds for kind in found], dtype=bool)[codes]

    @cached_property
    def _kinds(self) -> tuple[Indices, list[str]]:
        codes, found = pd.factorize(self.observations["kind"].to_numpy())
        return codes, found.tolist()

    @property
    def angle_sigmas(self) -> "pd.Series[float]":
        """Of each angle, and of the angle between two such directions; NaN for other kinds."""
        factor = self.observations["kind"].map({"angle": 1.0, "direction": 2**0.5}).astype(float)
        return self.observations["sigma"] * factor

    def observed_names(self) -> set[str]:
        return set(self.observations[["from", "back", "to"]].to_numpy().ravel()) - {""}

    def touching(self, names: list[str]) -> Flags:
        return flags(self.observations[["from", "back", "to"]].isin(names).any(axis=1))


def title_of(row: Mapping[str, object]) -> str:
    """
    >>> title_of({"kind": "angle", "from": "B", "back": "A", "to": "C"})
    'angle A-B-C'
    """
    names = "-".join(str(row[key]) for key in ("back", "from", "to") if row[key])
    return f"{str(row['kind']).replace('_', ' ')} {names}"


def axes_matrix(axes: str) -> Floats:
    """Takes Gama's (x, y, z) to (north, east, height)."""
    headings = {"n": (1, 0, 0), "s": (-1, 0, 0), "e": (0, 1, 0), "w": (0, -1, 0)}
    return np.array([headings[axes[0]], headings[axes[1]], (0, 0, 1)], dtype=float).T
