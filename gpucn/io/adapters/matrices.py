"""Sparse and dense matrices as input: square ones, and the rows-by-columns matrices of two-mode graphs."""

from typing import Any

import numpy as np

from gpucn.base.errors import InputError, log, option
from gpucn.core import Array, array_module
from gpucn.core.arrays import moved
from gpucn.core.memory import check_size
from gpucn.core.segments import segment_of_items
from gpucn.core.weights import are_finite
from gpucn.io import sides
from gpucn.io.options import ReadOptions
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import declared_nodes
from gpucn.model.matrices import sparse_rows
from gpucn.model.records import Records


def check_shape(shape: tuple[int, ...], options: ReadOptions, entries: int = 0) -> None:
    if len(shape) != 2:
        raise InputError(f"a matrix must have rows and columns, and this has shape {tuple(shape)}")
    if shape[0] != shape[1] and not options.bipartite:
        as_edges = ", and rows of edges go in as integers, a list or a frame" if shape[1] in (2, 3) else ""
        raise InputError(
            f"an adjacency matrix must be square, and this has shape {tuple(shape)}; "
            f"{option('bipartite', True)} takes its rows and columns as two sides{as_edges}"
        )
    check_size(sum(shape) if options.bipartite else shape[0], entries)


def from_sparse(matrix: Any, options: ReadOptions) -> Records:
    """A SciPy or CuPy sparse matrix. Repeated entries add up, as they do in that library."""
    check_shape(matrix.shape, options)
    check_type(matrix.dtype)
    if getattr(matrix, "format", None) in ("bsr", "dia"):  # these store zeros to fill their blocks and diagonals
        matrix = matrix.tocsr()
        matrix.eliminate_zeros()
    if not getattr(matrix, "has_canonical_format", True):
        matrix = matrix.astype("bool" if matrix.dtype == bool else "float64").tocsr()  # a copy
        matrix.sum_duplicates()
    entries = matrix.tocoo()
    return from_entries(matrix.shape, entries.row, entries.col, entries.data, options)


def from_dense(matrix: Array, options: ReadOptions) -> Records:
    """A zero is no edge."""
    if isinstance(matrix, np.ndarray):
        matrix = np.asarray(np.ma.filled(matrix, 0))  # also unwraps np.matrix
    check_shape(matrix.shape, options)
    check_type(matrix.dtype)
    row, column = matrix.nonzero()
    return from_entries(matrix.shape, row, column, matrix[row, column], options)


def from_entries(shape: tuple[int, ...], row: Array, column: Array, values: Array, options: ReadOptions) -> Records:
    """The stored entries of a matrix. Among distances, an infinite one is no edge and a zero is one."""
    options.refuse_columns("a matrix")
    check_type(values.dtype)
    xp = array_module(values)
    u, v, w = row.astype("int32", copy=False), column.astype("int32", copy=False), values.astype("float64")
    if options.distances:
        u, v, w = (entries[w != np.inf] for entries in (u, v, w))
    if not are_finite(w):
        entry = int(xp.argmin(xp.isfinite(w)))
        raise InputError(f"the entry ({int(u[entry])}, {int(v[entry])}) is {float(w[entry])}; weights must be finite")
    if not (options.distances or options.as_values or bool(w.all())):
        lengths = option("distances", True)
        log.info("dropped the matrix's stored zeros; as distances of identical points they need %s", lengths)
        u, v, w = (entries[w != 0] for entries in (u, v, w))
    weights = None if options.weight is None else w
    if not options.bipartite:
        return Records(labels(shape[0], options.nodes, "rows"), u, v, weights, is_matrix=True)
    given = (None, None) if options.nodes is None else sides.declared_sides(options.nodes)
    first, second = map(labels, shape, given, ("rows", "columns"))
    return sides.two_mode(first, second, u, v, weights)


def rebuild_sparse(matrix: Any, device: str, kept: GraphData) -> Any:
    """The edges in the class of `matrix`, which lives on `device`. Its arrays are built where the edges are."""
    edges, copies = kept.as_given(), kept.copies
    edges, by_columns = edges.to("gpu") if device == "gpu" else edges, matrix.format == "csc"
    rows = sparse_rows(edges, copies, transposed=by_columns)
    if matrix.format == "coo" and device == "cpu":
        row = segment_of_items(rows.indptr, len(rows.values), rows.indices.dtype.name)
        result = type(matrix)(moved((rows.values, (row, rows.indices)), device), shape=rows.shape)
        result.has_canonical_format = True
        return result
    result = moved(rows, device).matrix()
    return type(matrix)(result.T if by_columns else result)


def labels(size: int, nodes: Any, axis: str) -> Array:
    ids = np.arange(size) if nodes is None else declared_nodes(nodes)
    if len(ids) != size:
        raise InputError(f"{option('nodes')} has {len(ids):,} ids for a matrix of {size:,} {axis}")
    return ids


def check_type(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, and this holds {dtype}")
