"""Carry values from nodes to their groups and back, in the caller's kind of object."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gpucn.backends.cpu import pool as threads
from gpucn.base.errors import InputError, option
from gpucn.calls.node_values import check_length, plain_array, rows_by_id, rows_by_index, rows_of_frame
from gpucn.core import Array, Floats, Int32s, move
from gpucn.core.chunks import work_cuts
from gpucn.core.segments import offsets
from gpucn.model.attributes import column_of
from gpucn.model.copies import IdColumn
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import distinct_in_order, id_array, positions
from gpucn.model.residence import is_instance
from gpucn.model.tensors import from_array, is_tensor

POOLED, LIFTED = "what is pooled", "what is lifted"  # the values, in a message
CHUNK_ENTRIES = 1 << 22  # of a sparse matrix, that are copied at a time


class _Way(NamedTuple):
    """From the nodes to the groups, or back."""

    name: str
    source: GraphData
    source_noun: str
    target: GraphData
    target_noun: str


def pool(values: Any, how: str, group: Int32s, shares: Floats, fine: GraphData, coarse: GraphData) -> Any:
    """The mean by the nodes' `shares`, the sum or the mode of each group's values."""
    way, count = _Way(POOLED, fine, "node", coarse, "group"), len(coarse.distinct_ids())
    if how == "mode":
        return _carried(values, way, partial(_modes, group, count))
    factors = shares if how == "mean" else np.ones(len(group), np.int64)
    return _mixed(values, way, sp.csr_array((factors, (group, np.arange(len(group)))), shape=(count, len(group))))


def lift(values: Any, group: Int32s, shares: Floats | None, fine: GraphData, coarse: GraphData) -> Any:
    """The row of each node's group, or the node's share of it."""
    from gpucn.io.adapters import frames

    nodes, groups = fine.distinct_ids(), coarse.distinct_ids()
    if shares is not None:
        matrix = sp.csr_array((shares, group, np.arange(len(group) + 1)), shape=(len(group), len(groups)))
        return _mixed(values, _Way(LIFTED, coarse, "group", fine, "node"), matrix)
    if isinstance(values, Mapping):
        items, rows = list(values.values()), rows_by_id(LIFTED, id_array(values), groups, "group")
        return {node: items[row] for node, row in zip(nodes.tolist(), rows[group].tolist())}
    frame = frames.as_frame(values)
    if is_instance(values, "pandas", "Series") or (
        is_instance(values, "pandas", "DataFrame") and "group" not in values
    ):
        lifted = values.take(rows_by_index(LIFTED, values.index, groups, "group")[group])
        return lifted.set_axis(nodes).rename_axis("node")
    if frame is not None:
        return _lifted_frame(frame, group, fine, coarse)
    values = _with_rows(values, LIFTED, groups, "group")
    if is_tensor(values):
        return values[from_array(group.astype(np.int64), values)]
    if sp.issparse(values):
        return type(values)(values.tocsr()[group])
    if is_instance(values, "cupy", "ndarray"):
        return values[move(group, "gpu")]
    return plain_array(values)[group]


def all_ids(data: GraphData) -> IdColumn:
    return data.id_column(np.arange(data.copies.own_count(data.edges.n), dtype=np.int32))


def side_column(data: GraphData) -> dict[str, Array]:
    """What a frame of the nodes of a two-mode graph has besides their ids."""
    return {} if (side := data.sides()) is None else {"side": side}


def _lifted_frame(frame: Any, group: Int32s, fine: GraphData, coarse: GraphData) -> Any:
    """Its column "group", if it has one, gives way to the nodes' ids."""
    import narwhals as nw

    from gpucn.io.adapters import frames

    rows, names = rows_of_frame(LIFTED, frame, "group", coarse)
    device = frames.device_of_kind(frame.implementation)
    lifted = frames.rows_at(frame.select(names), move(rows[group], device))
    if "group" not in frame.columns:
        return lifted.to_native()
    ids = frames.new_frame(frame.implementation, {"node": all_ids(fine)}, side_column(fine))
    return nw.concat([nw.from_native(ids), lifted], how="horizontal").to_native()


def _with_rows(values: Any, name: str, ids: Array, noun: str) -> Any:
    values = values if hasattr(values, "shape") else np.asarray(values)
    if not len(values.shape):
        raise InputError(f"{name} must be an array, a frame, a tensor or a dict, with a value for each {noun}")
    check_length(name, values.shape[0], ids, noun)
    return values


def _mixed(values: Any, way: _Way, matrix: Any) -> Any:
    """The matrix times the values. Integer factors keep integers as they are."""
    if not (is_tensor(values) or sp.issparse(values)):
        return _carried(values, way, partial(_product, matrix))
    values = _with_rows(values, way.name, way.source.distinct_ids(), way.source_noun)
    if sp.issparse(values):
        return type(values)(_sparse_product(matrix, values.tocsr()))
    if not values.is_floating_point():
        values = values.float() if matrix.dtype.kind == "f" else values.long()
    entries = matrix.tocoo()
    targets, sources = (from_array(ends.astype(np.int64), values) for ends in (entries.row, entries.col))
    factors = from_array(entries.data, values).to(values.dtype).reshape(-1, *[1] * (values.dim() - 1))
    return values.new_zeros((matrix.shape[0], *values.shape[1:])).index_add(0, targets, values[sources] * factors)


def _carried(values: Any, way: _Way, step: Callable[[Array, Any], Array]) -> Any:
    """`step(array, name of its column)` on the values in the source's order, in their own kind of object."""
    from gpucn.io.adapters import frames

    name, noun, sources, targets = way.name, way.source_noun, way.source.distinct_ids(), way.target.distinct_ids()
    if isinstance(values, Mapping):
        items = list(values.values())
        column = np.array(items) if items and isinstance(items[0], list | np.ndarray) else id_array(items)
        return dict(
            zip(targets.tolist(), step(column[rows_by_id(name, id_array(values), sources, noun)], None).tolist())
        )
    if is_instance(values, "pandas", "Series"):
        found = step(values.to_numpy()[rows_by_index(name, values.index, sources, noun)], None)
        series = type(values)(found, targets, name=values.name).rename_axis(way.target_noun)
        return series.astype(values.dtype) if values.dtype == "category" else series
    if (frame := frames.as_frame(values)) is not None:
        rows, names = rows_of_frame(name, frame, noun, way.source)
        is_pandas, has_ids = frame.implementation.is_pandas(), noun in frame.columns
        columns = {name: step(frame.get_column(name).to_numpy()[rows], name) for name in names}
        columns = {name: x if is_pandas or x.dtype != object else column_of(x.tolist()) for name, x in columns.items()}
        ids, side = ({way.target_noun: all_ids(way.target)}, side_column(way.target)) if has_ids else ({}, {})
        result = frames.new_frame(frame.implementation, ids, side | columns)
        if is_pandas:
            result = result.astype({name: values[name].dtype for name in names if values[name].dtype == "category"})
        return result.set_axis(targets).rename_axis(way.target_noun) if is_pandas and not has_ids else result
    if sp.issparse(values):
        raise InputError("a sparse matrix has no labels to take the mode of; pass a dense column of them")
    found = step(plain_array(_with_rows(values, name, sources, noun)), None)
    if is_tensor(values):
        return from_array(found, values)
    return move(found, "gpu") if is_instance(values, "cupy", "ndarray") else found


def _product(matrix: Any, values: Array, column: Any) -> Array:
    """In the precision of the `values`, if those are floats."""
    try:
        if values.dtype.kind not in "biufO" or any(isinstance(value, str) for value in values.flat[:1]):
            raise TypeError
        are_whole = values.dtype.kind in "biu" and matrix.dtype.kind == "i"
        numbers = values.astype(np.int64 if are_whole else np.float64).reshape(len(values), -1 if len(values) else 0)
    except (TypeError, ValueError):
        what = "these values are" if column is None else f"the column {column!r} is"
        raise InputError(
            f"this needs numbers, and {what} not; labels are pooled by {option('how', 'mode')}, and lifted as they are"
        ) from None
    product = (matrix @ numbers).reshape(matrix.shape[0], *values.shape[1:])
    return product.astype(values.dtype) if values.dtype.kind == "f" else product


def _sparse_product(matrix: Any, values: Any) -> Any:
    """A few rows at a time, since SciPy would first copy all the values into the type of the result."""
    dtype = values.dtype if values.dtype.kind == "f" else matrix.dtype

    def rows(start: int, stop: int) -> Any:
        part = matrix[start:stop]
        own = sp.csr_array((part.data, np.arange(part.nnz), part.indptr), shape=(stop - start, part.nnz))
        product = (own @ values[part.indices]).astype(dtype)
        product.sort_indices()
        return product

    entries_before = offsets(np.diff(values.indptr)[matrix.indices])[matrix.indptr]
    parts = threads.run(rows, work_cuts(entries_before, CHUNK_ENTRIES))
    return sp.vstack(parts, format="csr") if parts else matrix @ values


def _modes(group: Int32s, count: int, labels: Array, column: Any = None) -> Array:
    import pandas as pd

    if labels.ndim > 1:
        return np.stack([_modes(group, count, each) for each in np.moveaxis(labels, -1, 0)], axis=-1)
    is_known = ~pd.isna(labels)
    known = labels[is_known]
    distinct = distinct_in_order(known)
    code = np.full(len(labels), len(distinct))
    code[is_known] = positions(distinct, known)
    _, nodes, votes = np.unique(group * np.int64(len(distinct) + 1) + code, return_index=True, return_counts=True)
    nodes = nodes[np.lexsort((-votes * is_known[nodes], group[nodes]))]
    return labels[nodes[np.searchsorted(group[nodes], np.arange(count))]]
