"""Dense arrays, which hold either a matrix or the ends of edges: (m, 2), (m, 3) with weights, or (2, m)."""

from dataclasses import replace

import numpy as np

from gpucn.base.errors import InputError, option
from gpucn.core import Array, array_module, backend_of
from gpucn.core.weights import are_finite
from gpucn.io.adapters import lists, matrices
from gpucn.io.options import ReadOptions
from gpucn.io.plans.sources import how_to_skip, noted_complete
from gpucn.model.ids import are_whole
from gpucn.model.numbering import numbered
from gpucn.model.records import Records


def from_array(array: Array, options: ReadOptions) -> Records:
    rows = edge_rows(array, options)
    return matrices.from_dense(array, options) if rows is None else from_edge_rows(rows, options)


def edge_rows(array: Array, options: ReadOptions, *, is_tensor: bool = False) -> Array | None:
    """The array with a row for each edge, or None if it is a matrix. A square one always is."""
    if not could_be_edges(array):
        return None
    array = np.asarray(array) if isinstance(array, np.ndarray) else array
    if array.dtype.kind in "UO":
        return array.T if array.shape[1] > 3 else array
    is_edge_index = len(array) == 2 and (array.dtype.kind != "f" or are_whole(array))
    rows = array.T if is_edge_index else array
    if rows.shape[1] > 3 or (array.dtype.kind == "f" and not are_whole(rows[:, :2])) or _holds_entries(rows, options):
        return None
    if array.shape == (2, 3) and is_edge_index and not is_tensor:
        raise InputError(
            "an array of 2 × 3 could be an edge_index of three edges, or two edges with weights; "
            "pass array.T for the first, or array.tolist() for the second"
        )
    if options.bipartite and rows.shape[1] == 3:
        raise InputError(
            "an array of three columns could be rows of source, target and weight, or the matrix of the two sides; "
            "pass a data frame for the first, or scipy.sparse.csr_array(array) for the second"
        )
    return rows


def could_be_edges(array: Array) -> bool:
    """Going by the shape and the type."""
    shape = array.shape
    has_shape = len(shape) == 2 and shape[0] != shape[1] and (shape[1] in (2, 3) or (shape[0] == 2 and shape[1] != 1))
    return has_shape and array.dtype.kind in "iufUO"


def from_edge_rows(rows: Array, options: ReadOptions) -> Records:
    options.refuse_columns("an array")
    if rows.dtype.kind in "UO":
        return lists.from_list(rows.tolist(), options)
    xp = array_module(rows)
    if options.skip_incomplete and rows.dtype.kind == "f":
        rows = rows[noted_complete(~xp.isnan(rows[:, : 2 if options.weight is None else 3]).any(axis=1))]
    w = _cast(rows[:, 2], "float64") if rows.shape[1] == 3 and options.weight is not None else None
    if w is not None and not are_finite(w):
        row = int(xp.argmin(xp.isfinite(w)))
        raise InputError(
            f"row {row} (from 0): the weight is {float(w[row])}; {how_to_skip()}, "
            f"and {option('weight', None)} ignores the weights"
        )
    source, target = (_cast(rows[:, end], "int64") if rows.dtype.kind == "f" else rows[:, end] for end in (0, 1))
    if options.bipartite:
        return replace(lists.from_ends(source, target, options), w=w)
    return numbered(source, target, w, options.nodes, options.numbering)


def _cast(column: Array, dtype: str) -> Array:
    return backend_of(column).blockwise(lambda block: block.astype(dtype), column)


def _holds_entries(rows: Array, options: ReadOptions) -> bool:
    """Whether an array in the shape of edges makes more sense as a matrix of two sides."""
    if not len(rows):
        return False
    xp = array_module(rows)
    is_binary = backend_of(rows).holds_for_all(lambda ends: (ends == 0) | (ends == 1), rows[:, :2])
    if not options.bipartite:
        return is_binary and len(rows) > 2  # two nodes have at most two arcs
    if rows.shape[1] == 3:
        return is_binary or len(rows) < 3 or not bool(rows[:, 2].all())
    return is_binary or rows.dtype.kind == "f" or (len(rows) <= 3 and 3 * int(xp.count_nonzero(rows == 0)) >= rows.size)
