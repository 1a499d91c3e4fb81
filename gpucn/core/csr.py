"""Compressed sparse rows: the neighbours of each node."""

from typing import NamedTuple

from gpucn.core.arrays import Array, Int32s, Int64s


class CSR(NamedTuple):
    """A sparsity pattern with sorted rows. For a graph it is symmetric, with two entries for each edge."""

    indptr: Int64s  # row i has the entries indptr[i]:indptr[i + 1]
    indices: Int32s  # the column of each entry
    edge_of: Array  # uint32: the edge of each entry

    @property
    def n_rows(self) -> int:
        return len(self.indptr) - 1

    def lengths(self) -> Int64s:
        """The number of entries in each row."""
        return self.indptr[1:] - self.indptr[:-1]

    def lengths_of(self, rows: Array) -> Int64s:
        """The same for these rows alone."""
        return self.indptr.take(rows + 1) - self.indptr.take(rows)


def index_type(entries: int) -> str:
    """That of a SciPy or CuPy matrix with so many entries."""
    return "int32" if entries < 2**31 else "int64"


def matrix_indices(indices: Array, indptr: Array) -> tuple[Array, Array]:
    """Copies for such a matrix."""
    dtype = index_type(len(indices))
    return indices.astype(dtype), indptr.astype(dtype)
