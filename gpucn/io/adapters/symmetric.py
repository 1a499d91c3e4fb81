"""A shortcut for the commonest input: a SciPy matrix whose rows are sorted, symmetric and clean already."""

import sys
from typing import Any

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.rows import upper_triangle
from gpucn.core import Array, Edges
from gpucn.core.edges import MAX_EDGES, parallel_take
from gpucn.io.adapters import matrices
from gpucn.io.cleaning.changes import Changes
from gpucn.io.cleaning.edges import are_ones
from gpucn.io.graph_data import GraphData
from gpucn.io.options import ReadOptions


def graph_if_clean(matrix: Any, options: ReadOptions) -> GraphData | None:
    """What cleaning would make of `matrix`, if it would only drop the mirror of each entry. Otherwise None.

    The rows are built from the upper triangle, and must come out as those of the matrix. No flag of SciPy is trusted.
    """
    is_sparse = getattr(sys.modules.get("scipy.sparse"), "issparse", None)
    if not (is_sparse and is_sparse(matrix) and matrix.format in ("csr", "csc") and _are_plain(options)):
        return None
    matrices.check_shape(matrix.shape, options)
    options.refuse_columns("a matrix")
    values = matrix.data
    if values.dtype.kind not in "biuf" or not 0 < len(values) == matrix.indptr[-1] <= 2 * MAX_EDGES:
        return None
    upper = upper_triangle(matrix.indptr, matrix.indices)
    if upper is None or 2 * len(upper[0]) != len(values):
        return None
    u, v, entries = upper
    edges = Edges(matrix.shape[0], u, v)
    if not (_are_equal(edges.csr.indptr, matrix.indptr) and _are_equal(edges.csr.indices, matrix.indices)):
        return None
    if not are_ones(values):
        w = pool.blockwise(lambda at: values.take(at).astype("float64", copy=False), entries)
        if not all(pool.per_block(_are_weights, w)) or not _are_equal(parallel_take(w, edges.csr.edge_of), values):
            return None
        edges = edges.with_weights(None if options.weight is None else w)
    nodes = matrices.labels(edges.n, options.nodes, "rows")
    Changes(repeats=len(edges)).report(options.merge)
    return GraphData(nodes, edges)


def _are_plain(options: ReadOptions) -> bool:
    has_extras = options.bipartite or options.distances or options.attributes or options.as_values
    has_extras = has_extras or options.wants_arcs or options.signed
    return options.device != "gpu" and options.merge in ("max", "min", "mean") and not has_extras


def _are_equal(a: Array, b: Array) -> bool:
    return all(pool.per_block(np.array_equal, a, b))


def _are_weights(w: Array) -> bool:
    return bool(np.isfinite(w).all() and w.all())
