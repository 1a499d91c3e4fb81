"""Edges as a sparse or a dense matrix."""

from typing import Any, NamedTuple

from gpucn.core import Array, Edges, array_module, backend_of
from gpucn.core.csr import matrix_indices
from gpucn.core.edges import parallel_take
from gpucn.model.copies import PLAIN, TARGET, Copies


class SparseRows(NamedTuple):
    """The arrays of a CSR matrix, which share no memory with a graph. Indices are int32 where they fit."""

    values: Array
    indices: Array
    indptr: Array
    shape: tuple[int, int]

    def matrix(self) -> Any:
        return backend_of(self.values).sparse_module().csr_array(self[:3], shape=self.shape)


def to_sparse(edges: Edges, copies: Copies = PLAIN) -> Any:
    """The `csr_array` of the edges' own device: symmetric, or with two copies the sources by the targets."""
    return sparse_rows(edges, copies).matrix()


def to_adjacency(edges: Edges, copies: Copies) -> Any:
    """The square `csr_array` over the caller's own nodes. The arc from i to j is its entry (i, j)."""
    if not copies.directed:
        return to_sparse(edges)
    n = copies.own_count(edges.n)
    return _sorted_entries(edges.weights().copy(), edges.u, copies.own_ends(edges)[1], (n, n)).matrix()


def sparse_rows(edges: Edges, copies: Copies, *, transposed: bool = False) -> SparseRows:
    if copies.is_single:  # the rows of a symmetric matrix are also its columns
        indices, indptr = matrix_indices(edges.csr.indices, edges.csr.indptr)
        return SparseRows(edges.per_entry(edges.weights()), indices, indptr, (edges.n, edges.n))
    row, column, (rows, columns) = edges.u, edges.v - copies.starts[TARGET], copies.shape(edges.n)
    if not transposed:
        return _sorted_entries(edges.weights().copy(), row, column, (rows, columns))
    csr, first = edges.csr, copies.starts[TARGET]  # the rows of the targets follow those of the sources
    indices, indptr = matrix_indices(csr.indices[len(edges) :], csr.indptr[first:] - len(edges))
    return SparseRows(parallel_take(edges.weights(), csr.edge_of[len(edges) :]), indices, indptr, (columns, rows))


def _sorted_entries(values: Array, row: Array, column: Array, shape: tuple[int, int]) -> SparseRows:
    xp = array_module(row)
    starts = xp.searchsorted(row, xp.arange(shape[0] + 1, dtype="int32"))
    return SparseRows(values, *matrix_indices(column, starts), shape)


def to_dense(edges: Edges, copies: Copies = PLAIN) -> Array:
    matrix = edges.xp.zeros(copies.shape(edges.n))
    matrix[edges.u, edges.v - copies.starts[TARGET]] = edges.weights()
    if copies.is_single:
        matrix[edges.v, edges.u] = edges.weights()
    return matrix
