"""The observation equations: what each observation should read, and how that changes."""

import math

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_signed
from pipeline.network.matrices import Matrix, Storage
from pipeline.network.reductions import Reductions
from schemas.network import (
    ANGULAR_KINDS,
    COORDINATES,
    HEIGHT_KINDS,
    PLAN_KINDS,
    VECTOR_KINDS,
    Network,
    title_of,
)
from schemas.problems import InputError
from schemas.tables import Flags, Floats, Indices, floats, rows_of, texts

_AXIS_OF = {"dh": 2} | {
    kind: axis for kinds in (COORDINATES, VECTOR_KINDS) for axis, kind in enumerate(kinds)
}
_SHORTEST_SIGHT = 1e-6


def refuse(network: Network, faulty: Flags, code: str, what: str) -> None:
    for row in rows_of(network.observations[faulty][:1]):
        raise InputError(
            code, f"The {title_of(row)} {what}.", row["file"] or None, max(row["line"], 0) or None
        )


class Equations:
    """The unknowns are the coordinates that are observed and not fixed, then the orientations."""

    def __init__(self, network: Network) -> None:
        self.network = network
        observed = network.observations
        points = network.points
        self.names = texts(points, "name")
        index = pd.Index(self.names, dtype=object)
        self.start, self.back, self.end = (
            index.get_indexer(pd.Index(observed[key], dtype=object))
            for key in ("from", "back", "to")
        )
        self.values = floats(observed, "value")
        self.sigmas = floats(observed, "sigma")
        # From the instrument's axis to the target, the rise is the marks' plus this.
        target_height = np.nan_to_num(floats(observed, "target_height"))
        self.lift = target_height - np.nan_to_num(floats(observed, "instrument_height"))
        self._reductions = Reductions(network, network.scale) if network.scale else None
        codes, kinds = pd.factorize(observed["kind"])
        self._rows = {str(kind): np.flatnonzero(codes == code) for code, kind in enumerate(kinds)}
        self.is_angular = network.of_kind(*ANGULAR_KINDS)
        self.is_linear = set(self._rows) <= set(_AXIS_OF) and network.earth is None
        in_plan, in_height = ~network.of_kind(*HEIGHT_KINDS), ~network.of_kind(*PLAN_KINDS)
        self.uses = np.column_stack([in_plan, in_plan, in_height])
        self.is_observed = np.zeros((len(points) + 1, 3), dtype=bool)
        for ends in (self.start, self.back, self.end):
            np.logical_or.at(self.is_observed, ends, self.uses)
        self.is_observed = self.is_observed[:-1]
        self.roles = points[["plan_role", "plan_role", "height_role"]].to_numpy()
        self.is_unknown = self.is_observed & (self.roles != "fixed")
        self.coordinates = int(self.is_unknown.sum())
        # The last row serves index -1, which stands for no point.
        self.columns = np.full((len(points) + 1, 3), -1)
        self.columns[:-1][self.is_unknown] = np.arange(self.coordinates)
        self.directions = self._rows.get("direction", np.empty(0, dtype=np.int64))
        self.sets, self.set_of = np.unique(
            observed["set"].to_numpy()[self.directions], return_inverse=True
        )
        self.unknowns = self.coordinates + len(self.sets)
        slots = np.full((len(observed), 10), -1)
        for slot, ends in enumerate((self.start, self.back, self.end)):
            slots[:, 3 * slot : 3 * slot + 3] = np.where(self.uses, self.columns[ends], -1)
        slots[self.directions, 9] = self.coordinates + self.set_of
        self._is_slot, self._slots = slots >= 0, slots[slots >= 0]
        self.storage = Storage.suiting(len(observed), self.unknowns)

    def matrix_of(self, slopes: Floats) -> Matrix:
        """A row for each observation, with each of its derivatives in its unknown's column."""
        counts = self._is_slot.sum(axis=1)
        return self.storage.of_rows(slopes[self._is_slot], self._slots, counts, self.unknowns)

    def orientations(self, places: Floats) -> Floats:
        """Each set's median, which a wrong direction does not move."""
        turns = (self.evaluate(places, np.zeros(len(self.sets)))[0] - self.values)[self.directions]
        first = pd.Series(turns).groupby(self.set_of).first().to_numpy(dtype=float)
        offsets = pd.Series(wrap_signed(turns - first[self.set_of]))
        return first + offsets.groupby(self.set_of).quantile(0.5, interpolation="lower").to_numpy(
            dtype=float
        )

    def misclosures(self, computed: Floats) -> Floats:
        """Observed less computed."""
        difference = self.values - computed
        return np.where(self.is_angular, wrap_signed(difference), difference)

    def evaluate(self, places: Floats, orientations: Floats) -> tuple[Floats, Floats]:
        """Each observation's value, and its slopes by from, back, to and the orientation.

        The slopes are those of plane geometry, as the earth's part hardly changes with a step.
        """
        reductions = self.reductions(places)
        places = np.vstack([np.nan_to_num(places), np.zeros(3)])
        computed = np.empty(len(self.values))
        slopes = np.zeros((len(self.values), 10))
        for kind, rows in self._rows.items():
            offset = places[self.end[rows]] - places[self.start[rows]]
            if kind in _AXIS_OF:
                computed[rows] = offset[:, _AXIS_OF[kind]] + self.lift[rows] * (kind == "dh")
                by_end = np.eye(3)[_AXIS_OF[kind]]
            else:
                offset[:, 2] += self.lift[rows]
                computed[rows], by_end = self._sight(kind, offset, rows)
            slopes[rows, 6:9], slopes[rows, 0:3] = by_end, -by_end
            if kind == "angle":
                bearing, by_back = self._sight(
                    kind, places[self.back[rows]] - places[self.start[rows]], rows
                )
                computed[rows] -= bearing
                slopes[rows, 3:6] = -by_back
                slopes[rows, 0:3] += by_back
        computed[self.directions] -= orientations[self.set_of]
        slopes[self.directions, 9] = -1
        return computed + reductions, slopes

    def reductions(self, places: Floats) -> Floats:
        """What each observation reads on the ground, less what plane geometry gives."""
        reductions = np.zeros(len(self.values))
        if self._reductions is None:
            return reductions
        for kind, rows in self._rows.items():
            start = places[self.start[rows]]
            reductions[rows] = self._reductions.of(kind, rows, start, places[self.end[rows]])
            if kind == "angle":
                reductions[rows] -= self._reductions.of(kind, rows, start, places[self.back[rows]])
        return reductions

    def _sight(self, kind: str, offset: Floats, rows: Indices) -> tuple[Floats, Floats]:
        north, east, up = offset.T
        level, nothing = np.hypot(north, east), np.zeros(len(offset))
        slope = np.hypot(level, up)
        if (is_short := (slope if kind == "slope_distance" else level) < _SHORTEST_SIGHT).any():
            faulty = np.isin(np.arange(len(self.values)), rows[is_short])
            refuse(
                self.network,
                faulty,
                "coincident_points",
                "joins two points at one place. Check their names and coordinates",
            )
        if kind == "distance":
            return level, np.column_stack([north, east, nothing]) / level[:, None]
        if kind == "slope_distance":
            return slope, offset / slope[:, None]
        if kind == "zenith":
            by_end = np.column_stack([north * up / level, east * up / level, -level])
            return np.arctan2(level, up), by_end / slope[:, None] ** 2
        return np.arctan2(east, north) % math.tau, np.column_stack([-east, north, nothing]) / level[
            :, None
        ] ** 2

    def whitening(self) -> Matrix:
        """W such that W'W is the weight matrix."""
        network, count = self.network, len(self.values)
        refuse(
            network,
            ~(self.sigmas > 1e-12),
            "bad_sigma",
            "has a standard deviation that is zero, negative or missing. Give one; to hold a "
            "point, fix it",
        )
        block = network.observations["block"].to_numpy()
        alone = np.flatnonzero(block < 0)
        parts = [(1 / self.sigmas[alone], alone, alone)]
        members = pd.Series(block).groupby(block).indices
        sizes: dict[int, list[int]] = {}
        for number in set(block[block >= 0].tolist()):
            sizes.setdefault(len(members[number]), []).append(number)
        for size, numbers in sizes.items():
            rows = np.array([members[number] for number in numbers])
            matrices = np.array([network.covariances[number] for number in numbers])
            scales = np.sqrt(np.einsum("bii->bi", matrices))
            correlations = matrices / scales[:, :, None] / scales[:, None, :]
            is_bad = np.linalg.eigvalsh(correlations)[:, 0] < 1e-13
            refuse(
                network,
                np.isin(np.arange(count), rows[is_bad]),
                "bad_sigma",
                "has a covariance matrix that is not positive definite. Check its numbers",
            )
            inverse = np.linalg.inv(np.linalg.cholesky(correlations)) / scales[:, None, :]
            parts.append(
                (
                    inverse.ravel(),
                    np.repeat(rows, size, axis=1).ravel(),
                    np.tile(rows, size).ravel(),
                )
            )
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return self.storage.of_entries(values, rows, columns, (count, count))
