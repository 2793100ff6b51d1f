"""A sparse normal matrix, factored, with those entries of its inverse that statistics need.

The entries come from Takahashi's recurrence (Takahashi, Fagan and Chen 1973), run on dense
supernodes: runs of the factor's columns that share their rows.
"""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtrtri
from scipy.sparse.linalg import splu

from schemas.tables import Floats, Indices

Sparse = Any
# On a unit diagonal: keeps a singular matrix factorable, so that its fault can be named.
_LIFT = 1e-14
# Too small to count, but keeps an entry in the structure where the geometry makes it zero.
_PLACEHOLDER = 1e-30
_DENSE_ROW = 200


def _factor(matrix: Sparse, ordering: Any) -> Any:
    return splu(
        matrix.tocsc(), permc_spec=ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )


def fill_order(pattern: Sparse) -> Indices:
    """By minimum degree; an unknown tied to very many goes last, as it would slow that search."""
    degree = np.diff(pattern.indptr)
    is_dense = degree > max(_DENSE_ROW, 10 * np.median(degree))
    rest = np.flatnonzero(~is_dense)
    dominant = (pattern + sparse.diags_array(degree + 1.0)).tocsr()[rest][:, rest]
    return np.concatenate(
        [rest[np.argsort(_factor(dominant, "MMD_AT_PLUS_A").perm_c)], np.flatnonzero(is_dense)]
    )


class Factor:
    """Of a matrix with a unit diagonal. `pattern` is one wherever the inverse is wanted."""

    def __init__(self, normal: Sparse, pattern: Sparse, order: Indices) -> None:
        lifted = normal + _PLACEHOLDER * pattern + _LIFT * sparse.eye_array(len(order))
        self._matrix = lifted.tocsr()[order][:, order]
        self._lu = _factor(self._matrix, "NATURAL")
        self._order, self._place = order, np.argsort(order)

    def solve(self, right: Floats) -> Floats:
        return np.asarray(self._lu.solve(right[self._order])[self._place])

    def inverse_at(self, rows: Indices, columns: Indices) -> Floats:
        place = self._lu.perm_c[self._place].astype(np.int64)
        nodes, values = self._inverse
        first, second = place[rows], place[columns]
        return values[nodes.locate(np.maximum(first, second), np.minimum(first, second))[0]]

    @cached_property
    def _inverse(self) -> tuple["_Supernodes", Floats]:
        order = np.argsort(self._lu.perm_c)
        nodes = _Supernodes(sparse.tril(self._matrix[order][:, order], -1).tocsc())
        lower, pivots = self._lu.L.tocoo(), self._lu.U.diagonal()
        values = np.zeros(nodes.offsets[-1])
        at, is_held = nodes.locate(lower.row.astype(np.int64), lower.col.astype(np.int64))
        values[at[is_held]] = lower.data[is_held]
        fronts: dict[int, Floats] = {}
        children = np.bincount(nodes.parents + 1, minlength=len(nodes.rows) + 1)[1:].tolist()
        for node in range(len(nodes.rows) - 1, -1, -1):
            rows, width, parent = (
                nodes.rows[node],
                int(nodes.widths[node]),
                int(nodes.parents[node]),
            )
            block = values[nodes.offsets[node] : nodes.offsets[node + 1]].reshape(-1, width)
            undone = dtrtri(block[:width], lower=1, unitdiag=1)[0]
            front = np.empty((len(rows), len(rows)))
            front[:width, :width] = undone.T / pivots[rows[:width]] @ undone
            if parent >= 0:
                within = nodes.rows[parent].searchsorted(rows[width:])
                known = front[width:, width:] = fronts[parent][within][:, within]
                step = block[width:] @ undone
                front[width:, :width] = below = -known @ step
                front[:width, width:] = below.T
                front[:width, :width] -= step.T @ below
                children[parent] -= 1
                if not children[parent]:
                    del fronts[parent]
            block[:] = front[:, :width]
            if children[node]:
                fronts[node] = front
        return nodes, values


class _Supernodes:
    """The factor's structure, from the matrix's alone: stored values would lose its zeros."""

    def __init__(self, below: Sparse) -> None:
        self.size = size = below.shape[0]
        self.rows: list[Indices] = []
        starts: list[int] = []
        inherited: dict[int, list[set[int]]] = defaultdict(list)
        indices, bounds = below.indices.tolist(), below.indptr.tolist()
        parent = count = -1
        for column in range(size):
            *others, rows = sorted(inherited.pop(column, [set()]), key=len)
            rows.update(indices[bounds[column] : bounds[column + 1]], *others)
            rows.discard(column)
            if parent != column or len(rows) != count - 1:
                starts.append(column)
                self.rows.append(np.array([column, *sorted(rows)]))
            count = len(rows)
            parent = int(self.rows[-1][column - starts[-1] + 1]) if rows else -1
            inherited[parent].append(rows)
        self.starts = np.array(starts)
        self.widths = np.diff(self.starts, append=size)
        self.owner = np.repeat(np.arange(len(starts)), self.widths)
        heights = np.array([len(rows) for rows in self.rows])
        self.offsets = np.concatenate([[0], np.cumsum(heights * self.widths)])
        self.tops = np.cumsum(heights) - heights
        stacked = np.concatenate(self.rows)
        self.keys = np.repeat(np.arange(len(starts)), heights) * size + stacked
        next_row = stacked[np.minimum(self.tops + self.widths, len(stacked) - 1)]
        self.parents = np.where(heights > self.widths, self.owner[next_row], -1)

    def locate(self, rows: Indices, columns: Indices) -> tuple[Indices, Any]:
        """Where entries on or below the diagonal are stored, and whether they are."""
        node = self.owner[columns]
        keys = node * self.size + rows
        found = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        at = (
            self.offsets[node]
            + (found - self.tops[node]) * self.widths[node]
            + columns
            - self.starts[node]
        )
        return at, self.keys[found] == keys
