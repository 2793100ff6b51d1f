"""A sparse normal matrix, factored as L D L', with the entries of its inverse that statistics need.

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

from pipeline.network.matrices import LIFT
from schemas.tables import Flags, Floats, Indices

Sparse = Any
# Too small to count, but keeps an entry in the structure where the geometry makes it zero.
_PLACEHOLDER = 1e-30
# A row is dense if it has more entries than this, and than this many times the median row.
_DENSE_ROW = 200
_DENSE_IN_MEDIANS = 10


def _factor(matrix: Sparse, ordering: Any) -> Any:
    """In symmetric mode and with no pivoting, SuperLU's L U is L D L', with D on U's diagonal."""
    return splu(
        matrix.tocsc(), permc_spec=ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )


def fill_order(pattern: Sparse) -> Indices:
    """An order of the unknowns that keeps the factor sparse: multiple minimum degree (Liu 1985).

    An unknown linked to very many others, such as an RTK base, would slow that search, and is
    simply put last.
    """
    degree = np.diff(pattern.indptr)
    is_dense = degree > max(_DENSE_ROW, _DENSE_IN_MEDIANS * np.median(degree))
    rest = np.flatnonzero(~is_dense)
    # SciPy gives the order only with a factor. A dominant diagonal ensures that there is one.
    dominant = (pattern + sparse.diags_array(degree + 1.0)).tocsr()[rest][:, rest]
    order = np.argsort(_factor(dominant, "MMD_AT_PLUS_A").perm_c)
    return np.concatenate([rest[order], np.flatnonzero(is_dense)])


class Factor:
    """The factor of a normal matrix that has been scaled to a diagonal of about one.

    `pattern` is one wherever the inverse is wanted, and `order` comes from `fill_order`.
    """

    def __init__(self, normal: Sparse, pattern: Sparse, order: Indices) -> None:
        lifted = normal + _PLACEHOLDER * pattern + LIFT * sparse.eye_array(len(order))
        self._matrix = lifted.tocsr()[order][:, order]
        self._lu = _factor(self._matrix, "NATURAL")
        self._order = order
        self._place = np.argsort(order)

    def solve(self, right: Floats) -> Floats:
        """The inverse times a vector, or times several columns."""
        return np.asarray(self._lu.solve(right[self._order])[self._place])

    def inverse_at(self, rows: Indices, columns: Indices) -> Floats:
        """The inverse's entries at these pairs of row and column, which must be in the pattern."""
        place = self._lu.perm_c[self._place].astype(np.int64)
        nodes, values = self._inverse
        rows = place[rows]
        columns = place[columns]
        at, _ = nodes.locate(np.maximum(rows, columns), np.minimum(rows, columns))
        return values[at]

    def _lower_by_supernode(self) -> tuple["_Supernodes", Floats]:
        """The supernodes, and L's entries laid out in their dense blocks."""
        order = np.argsort(self._lu.perm_c)
        nodes = _Supernodes(sparse.tril(self._matrix[order][:, order], -1).tocsc())
        lower = self._lu.L.tocoo()
        values = np.zeros(nodes.offsets[-1])
        at, is_stored = nodes.locate(lower.row.astype(np.int64), lower.col.astype(np.int64))
        values[at[is_stored]] = lower.data[is_stored]
        return nodes, values

    @cached_property
    def _inverse(self) -> tuple["_Supernodes", Floats]:
        """The supernodes, with each block of L overwritten by the same block of the inverse Z.

        With 1 for a node's own columns and 2 for the rows below them, and M = L21 L11^-1:

            Z21 = -Z22 M
            Z11 = (L11 D1 L11')^-1 - M' Z21

        A node's front is Z on all of its rows. Z22 is part of the parent's front, so the nodes
        are taken last to first, and a front is kept until all its children have used it.
        """
        nodes, values = self._lower_by_supernode()
        pivots = self._lu.U.diagonal()
        fronts: dict[int, Floats] = {}
        children_left = np.bincount(nodes.parents + 1, minlength=len(nodes.rows) + 1)[1:].tolist()
        for node in reversed(range(len(nodes.rows))):
            rows = nodes.rows[node]
            width = int(nodes.widths[node])
            parent = int(nodes.parents[node])
            block = values[nodes.offsets[node] : nodes.offsets[node + 1]].reshape(-1, width)
            l11_inverse, _ = dtrtri(block[:width], lower=1, unitdiag=1)
            front = np.empty((len(rows), len(rows)))
            front[:width, :width] = l11_inverse.T / pivots[rows[:width]] @ l11_inverse
            if parent >= 0:
                in_parent = nodes.rows[parent].searchsorted(rows[width:])
                multipliers = block[width:] @ l11_inverse
                z22 = fronts[parent][in_parent][:, in_parent]
                z21 = -z22 @ multipliers
                front[width:, width:] = z22
                front[width:, :width] = z21
                front[:width, width:] = z21.T
                front[:width, :width] -= multipliers.T @ z21
                children_left[parent] -= 1
                if not children_left[parent]:
                    del fronts[parent]
            block[:] = front[:, :width]
            if children_left[node]:
                fronts[node] = front
        return nodes, values


def _symbolic_factor(below: Sparse) -> tuple[list[int], list[Indices]]:
    """Each supernode's first column and its rows, from a matrix's entries below the diagonal.

    A column of the factor has the matrix's rows and those of its children in the elimination tree
    (Davis 2006, Direct Methods for Sparse Linear Systems, chapter 4). It continues a supernode if
    it is the parent of the column before, and adds no row to that one's.
    """
    starts: list[int] = []
    node_rows: list[Indices] = []
    from_children: dict[int, list[set[int]]] = defaultdict(list)
    indices = below.indices.tolist()
    bounds = below.indptr.tolist()
    parent = count = -1
    for column in range(below.shape[0]):
        # Merging into the largest set saves copying it.
        *smaller, rows = sorted(from_children.pop(column, [set()]), key=len)
        rows.update(indices[bounds[column] : bounds[column + 1]], *smaller)
        rows.discard(column)
        if parent != column or len(rows) != count - 1:
            starts.append(column)
            node_rows.append(np.array([column, *sorted(rows)]))
        count = len(rows)
        parent = int(node_rows[-1][column - starts[-1] + 1]) if rows else -1
        from_children[parent].append(rows)
    return starts, node_rows


class _Supernodes:
    """The factor's structure, and where each of its entries is kept in one flat array.

    It is worked out from the matrix's structure, since SuperLU's factor omits entries that happen
    to be zero. A node is a dense block of its `rows` by `widths` columns, stored row by row from
    its entry in `offsets`. `owner` gives each column's node, and `parents` is -1 for a root.
    """

    def __init__(self, below: Sparse) -> None:
        self.size = below.shape[0]
        starts, self.rows = _symbolic_factor(below)
        nodes = np.arange(len(starts))
        self.starts = np.array(starts)
        self.widths = np.diff(self.starts, append=self.size)
        self.owner = np.repeat(nodes, self.widths)
        heights = np.array([len(rows) for rows in self.rows])
        self.offsets = np.concatenate([[0], np.cumsum(heights * self.widths)])
        # All the nodes' rows in one list: `tops` is where each node begins, and `keys` is sorted.
        stacked = np.concatenate(self.rows)
        self.tops = np.cumsum(heights) - heights
        self.keys = np.repeat(nodes, heights) * self.size + stacked
        first_below = stacked[np.minimum(self.tops + self.widths, len(stacked) - 1)]
        self.parents = np.where(heights > self.widths, self.owner[first_below], -1)

    def locate(self, rows: Indices, columns: Indices) -> tuple[Indices, Flags]:
        """Where entries on or below the diagonal are stored, and whether they are stored at all."""
        node = self.owner[columns]
        keys = node * self.size + rows
        found = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        row_start = self.offsets[node] + (found - self.tops[node]) * self.widths[node]
        return row_start + columns - self.starts[node], self.keys[found] == keys
