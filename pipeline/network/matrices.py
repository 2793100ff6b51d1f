"""A network's matrices: NumPy arrays while it is small, and SciPy's sparse arrays beyond that.

A small network is solved densely in less time than SciPy takes to load. The operators of the two
kinds are alike; what differs between them is here.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from schemas.tables import Floats, Indices

Matrix = Any
MOST_DENSE_OBSERVATIONS = 200
MOST_DENSE_UNKNOWNS = 100
# Added to a normal matrix's unit diagonal. It lets a singular one be factored, so that its fault
# can be named.
LIFT = 1e-14


@dataclass(frozen=True)
class Storage:
    """Makes matrices of the one kind that suits a network."""

    is_dense: bool

    @classmethod
    def suiting(cls, observations: int, unknowns: int) -> "Storage":
        return cls(observations <= MOST_DENSE_OBSERVATIONS and unknowns <= MOST_DENSE_UNKNOWNS)

    def of_entries(
        self, values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]
    ) -> Matrix:
        """Entries at one place are summed."""
        if self.is_dense:
            matrix = np.zeros(shape)
            np.add.at(matrix, (rows, columns), values)
            return matrix
        from scipy import sparse

        return sparse.csr_array((values, (rows, columns)), shape=shape)

    def of_rows(self, values: Floats, columns: Indices, counts: Indices, width: int) -> Matrix:
        """From entries that are listed row by row, with `counts` of them in each."""
        shape = (len(counts), width)
        if self.is_dense:
            return self.of_entries(
                values, np.repeat(np.arange(len(counts)), counts), columns, shape
            )
        from scipy import sparse

        bounds = np.concatenate([[0], np.cumsum(counts)])
        return sparse.csr_array((values, columns.copy(), bounds), shape=shape)

    def diagonal(self, values: Floats) -> Matrix:
        if self.is_dense:
            return np.diag(values)
        from scipy import sparse

        return sparse.diags_array(values)


def by_rows(matrix: Matrix) -> Matrix:
    """The matrix in a form whose rows can be picked out."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


class DenseFactor:
    """What `factor.Factor` is to a sparse normal matrix, for a dense one."""

    def __init__(self, normal: Floats) -> None:
        self._matrix = normal + LIFT * np.eye(len(normal))

    def solve(self, right: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self._matrix, right), dtype=np.float64)

    @cached_property
    def inverse(self) -> Floats:
        inverse = self.solve(np.eye(len(self._matrix)))
        return (inverse + inverse.T) / 2

    def inverse_at(self, rows: Indices, columns: Indices) -> Floats:
        return self.inverse[rows, columns]
