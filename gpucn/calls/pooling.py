"""Carry values from nodes to their groups and back, in the caller's kind of object."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from gpucn.base.errors import InputError
from gpucn.calls.node_values import check_length, plain_array, rows_by_id, rows_by_index, rows_of_frame
from gpucn.core import Array, Floats, Int32s, move
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_array
from gpucn.model.residence import is_instance
from gpucn.model.tensors import from_array, is_tensor

POOLED, LIFTED = "what is pooled", "what is lifted"  # the values, in a message


def pool(values: Any, group: Int32s, share: Floats, fine: GraphData, coarse: GraphData) -> Any:
    """The sums over each group of `share` times a node's values."""
    from gpucn.io.adapters import frames

    nodes, groups = fine.distinct_ids(), coarse.distinct_ids()
    means = sp.csr_array((share, (group, np.arange(len(group)))), shape=(len(groups), len(group)))
    if isinstance(values, Mapping):
        rows = rows_by_id(POOLED, id_array(values), nodes)
        return dict(enumerate(_means_of(means, np.array(list(values.values()))[rows]).tolist()))
    if is_instance(values, "pandas", "Series"):
        pooled = _means_of(means, values.to_numpy()[rows_by_index(POOLED, values.index, nodes)])
        return type(values)(pooled, name=values.name).rename_axis("group")
    if (frame := frames.as_frame(values)) is not None:
        rows, names = rows_of_frame(POOLED, frame, "node", fine)
        columns = {name: _means_of(means, frame.get_column(name).to_numpy()[rows], name) for name in names}
        has_ids = "node" in frame.columns
        pooled = frames.new_frame(frame.implementation, {}, ({"group": groups.copy()} if has_ids else {}) | columns)
        return pooled.rename_axis("group") if frame.implementation.is_pandas() and not has_ids else pooled
    values = _with_rows(values, POOLED, nodes, "node")
    if is_tensor(values):
        values = values if values.is_floating_point() else values.float()
        weighted = values * from_array(share, values).to(values.dtype).reshape(-1, *[1] * (values.dim() - 1))
        zeros = values.new_zeros((len(groups), *values.shape[1:]))
        return zeros.index_add(0, from_array(group.astype(np.int64), values), weighted)
    if sp.issparse(values):
        return type(values)(means @ values)
    pooled = _means_of(means, plain_array(values))
    return move(pooled, "gpu") if is_instance(values, "cupy", "ndarray") else pooled


def lift(values: Any, group: Int32s, fine: GraphData, coarse: GraphData) -> Any:
    """The row of each node's group."""
    from gpucn.io.adapters import frames

    nodes, groups = fine.distinct_ids(), coarse.distinct_ids()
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
    nodes = fine.id_column(np.arange(len(group), dtype=np.int32))
    ids = frames.new_frame(frame.implementation, {"node": nodes}, side_column(fine))
    return nw.concat([nw.from_native(ids), lifted], how="horizontal").to_native()


def _with_rows(values: Any, name: str, ids: Array, noun: str) -> Any:
    values = values if hasattr(values, "shape") else np.asarray(values)
    if not len(values.shape):
        raise InputError(f"{name} must be an array, a frame, a tensor or a dict, with a value for each {noun}")
    check_length(name, values.shape[0], ids, noun)
    return values


def _means_of(means: Any, values: Array, column: Any = None) -> Floats:
    """In the precision of the `values`, if those are floats."""
    try:
        if values.dtype.kind not in "biufO" or any(isinstance(value, str) for value in values.flat[:1]):
            raise TypeError
        numbers = values.astype(np.float64).reshape(len(values), -1 if len(values) else 0)
    except (TypeError, ValueError):
        what = "these values are" if column is None else f"the column {column!r} is"
        raise InputError(f"only numbers have a mean, and {what} not; give labels as one column for each") from None
    pooled = (means @ numbers).reshape(means.shape[0], *values.shape[1:])
    return pooled.astype(values.dtype) if values.dtype.kind == "f" else pooled
