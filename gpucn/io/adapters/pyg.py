"""PyTorch Geometric's `Data`, in and out. A result shares the node data, and its edge data follows its edges."""

import copy
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch_geometric.data import Batch, Data

from gpucn.backends.fusion.language import take
from gpucn.core import Array, Edges, array_module, device_of, move, to_host
from gpucn.core.memory import check_size
from gpucn.core.segments import segment_of_items
from gpucn.errors import InputError, option, warn
from gpucn.io.adapters import matrices
from gpucn.io.adapters.tensors import from_array, to_array
from gpucn.io.attributes import ORIGINAL_WEIGHT, free_name
from gpucn.io.cleaning.edges import heaviest_rows
from gpucn.io.distances import as_weights
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.records import AdaptedInput, Records
from gpucn.io.sides import over_copies

WEIGHTS = ("edge_weight", "weight")  # PyG's own name, and the one that its `from_networkx` leaves


def adapt_data(data: Any, options: ReadOptions) -> AdaptedInput:
    """The nodes are 0..num_nodes-1, and each column of `edge_index` is a record."""
    options.refuse_columns("a Data object", attributes=True)
    if options.bipartite:
        raise InputError(f"a Data object has one set of nodes; give {option('bipartite', True)} its edge_index")
    n, ends = arcs_of(data)
    data = copy.copy(data)
    data.num_nodes = n  # or it would be inferred from the edges that are left
    names = _edge_attributes(data, ends.shape[1])
    read = _weight_name(names, options.following(names).weight)
    values = array_module(ends).ones(ends.shape[1]) if read is None else move(_weights(data, read), device_of(ends))
    # A column of weight zero is no edge. It stays among the records, so that they line up with the edge attributes.
    records = matrices.from_entries(
        (n, n), ends[0], ends[1], values, replace(options, weight="auto", distances=False, as_values=True)
    )
    records = over_copies(replace(records, quiet_zeros=True), options)

    def rebuild(edges: Edges) -> Any:
        _refuse_stale_parts(data)
        if "edge_weight" in data and read != "edge_weight":
            warn("the new weights replace the attribute 'edge_weight', which was not read as the weights")
        arcs_of_result = _own_directions if records.copies.directed else _both_directions
        arcs, rows, w = arcs_of_result(as_weights(records, options.distances), edges.to(records.device))
        result = copy.copy(data)
        index = data.edge_index
        result.edge_index = from_array(arcs, index).to(index.dtype)
        for name in names:
            result[name] = _select(data[name], rows, data.__cat_dim__(name, data[name]))
        result.edge_weight = _new_weights(from_array(w, index), None if read is None else data[read])
        if read not in (None, "edge_weight"):
            result[read] = result.edge_weight.reshape(-1, *[1] * (getattr(data[read], "ndim", 1) - 1)).clone()
        if options.attributes:
            result[free_name(ORIGINAL_WEIGHT, names)] = from_array(take(records.w, rows), index).to(result.edge_weight)
        if "num_edges" in data:
            result["num_edges"] = len(w)
        return result

    return AdaptedInput(records, rebuild, "pandas")


def from_matrix(matrix: Any, **node_values: Array) -> Any:
    """A `Data` on the host, with a column of `edge_index` for each entry of a SciPy matrix."""
    entries = matrix.tocoo()
    index = torch.from_numpy(np.stack([entries.row, entries.col]).astype(np.int64))
    tensors = {name: torch.tensor(values, dtype=torch.get_default_dtype()) for name, values in node_values.items()}
    weights = _new_weights(torch.from_numpy(entries.data), None)
    return Data(edge_index=index, edge_weight=weights, num_nodes=matrix.shape[0], **tensors)


def arcs_of(data: Any) -> tuple[int, Array]:
    """The number of nodes, and `edge_index` as a checked array, which stays on its card."""
    if not isinstance(data, Data):
        advice = "; to_homogeneous() makes one" if hasattr(data, "to_homogeneous") else ""
        raise InputError(f"this takes a torch_geometric Data object, not {type(data).__name__}{advice}")
    index = data.edge_index
    if not isinstance(index, torch.Tensor) or index.layout != torch.strided:
        raise InputError("the Data object needs a dense edge_index; apply ToSparseTensor or ToDense afterwards")
    if index.dim() != 2 or len(index) != 2 or index.dtype not in (torch.int64, torch.int32):
        raise InputError(
            f"edge_index must hold integers in the shape [2, edges], and it is {index.dtype} in {list(index.shape)}"
        )
    n = int(data.num_nodes)
    ends = to_array(index.as_tensor() if hasattr(index, "as_tensor") else index)
    check_size(n)
    if ends.size and not 0 <= (low := int(ends.min())) <= int(ends.max()) < n:
        raise InputError(f"edge_index has the node {low if low < 0 else int(ends.max())}, but num_nodes is {n}")
    return n, ends


def _edge_attributes(data: Any, arcs: int) -> list[str]:
    """The names of what has one entry for each column of `edge_index`.

    PyG goes by length alone, which also takes in other lists of pairs, such as the labelled ones of a link split.
    """
    for name in ("edge_weight", "edge_attr", "edge_type"):
        if name in data and (shape := tuple(getattr(data[name], "shape", [arcs])))[:1] != (arcs,):
            raise InputError(f"{name} has the shape {list(shape)}, but edge_index has {arcs:,} columns")
    names = [name for name, _ in data]
    others = ("edge_index", "edge_label") if any("edge_label_index" in name for name in names) else ("edge_index",)
    return [
        name
        for name in names
        if name != "face"
        and not any(part in name for part in others)
        and (arcs != data.num_nodes or "edge" in name or name in WEIGHTS)
        and (data.is_edge_attr(name) or (name in WEIGHTS and tuple(np.shape(data[name]))[:1] == (arcs,)))
    ]


def _weight_name(names: list[str], wanted: Hashable) -> Any:
    if wanted == "auto":
        return next((name for name in WEIGHTS if name in names), None)
    if wanted is not None and wanted not in names:
        raise NoSuchColumn(f"{option('weight', wanted)} is not among the edge attributes: {', '.join(names) or 'none'}")
    return wanted


def _weights(data: Any, name: str) -> Array:
    values = data[name]
    if isinstance(values, torch.Tensor):
        values = values.double() if values.is_floating_point() else values  # NumPy has no bfloat16
    else:
        values = np.asarray(values)
    if math.prod(values.shape) != len(values):
        raise InputError(
            f"the weights need one number for each edge, and {name} has the shape {list(values.shape)}; "
            f"{option('weight', None)} ignores them"
        )
    return to_array(values.reshape(-1)) if isinstance(values, torch.Tensor) else values.reshape(-1)


def _refuse_stale_parts(data: Any) -> None:
    if isinstance(data, Batch):
        raise InputError("a Batch records how many edges each graph has; thin the graphs first, then batch them")
    if stale := [name for name in ("adj", "adj_t") if name in data]:
        raise InputError(f"{stale[0]} would keep the old edges; apply ToSparseTensor or ToDense afterwards")


def _own_directions(records: Records, edges: Edges) -> tuple[Array, Array, Array]:
    """The same as `_both_directions`, for edges that are arcs."""
    return edges.xp.stack(records.copies.own_ends(edges)), heaviest_rows(records, edges), edges.weights().copy()


def _both_directions(records: Records, edges: Edges) -> tuple[Array, Array, Array]:
    """Both arcs of each edge, sorted as PyG's `coalesce` sorts, with the record behind each and its weight.

    An arc takes the heaviest record of its own direction, or else of the other.
    """
    forward, backward = (heaviest_rows(records, edges, starting_at=end) for end in (edges.u, edges.v))
    xp, (indptr, target, edge) = edges.xp, edges.csr
    source = segment_of_items(indptr, len(target))
    forward, backward = forward.take(edge), backward.take(edge)
    own, other = xp.where(source < target, forward, backward), xp.where(source < target, backward, forward)
    return xp.stack([source, target]), xp.where(own < 0, other, own), edges.weights().take(edge)


def _select(values: Any, rows: Array, axis: int) -> Any:
    if isinstance(values, torch.Tensor):
        return values.index_select(axis, from_array(rows, values))
    rows = to_host(rows)
    if isinstance(values, np.ndarray):
        return values.take(rows, axis)
    if isinstance(values, list | tuple):
        return [values[row] for row in rows.tolist()]
    return values[torch.from_numpy(rows)]  # a TensorFrame


def _new_weights(w: Any, old: Any) -> Any:
    """In the precision of the old ones, but at least float32: the new ones are larger, and would overflow a half."""
    floating = isinstance(old, torch.Tensor) and old.is_floating_point()
    dtype = torch.promote_types(old.dtype if floating else torch.get_default_dtype(), torch.float32)
    weights = w.to(dtype)
    if not bool((weights.isfinite() & ((weights != 0) | (w == 0))).all()):
        raise InputError(f"the new weights do not fit {dtype}; give the old ones as a float64 tensor")
    return weights
