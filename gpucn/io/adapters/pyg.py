"""PyTorch Geometric's `Data`, in and out. A result shares the node data, and its edge data follows its edges."""

import copy
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch_geometric.data import Batch, Data
from torch_geometric.data.storage import N_KEYS

from gpucn.backends.fusion.language import take
from gpucn.base.errors import InputError, log, option
from gpucn.core import Array, Edges, array_module, device_of, move
from gpucn.core.memory import check_size
from gpucn.core.segments import segment_of_items
from gpucn.io.adapters import matrices
from gpucn.io.building import comparable
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.origin import Origin
from gpucn.model.attributes import ORIGINAL_WEIGHT, Fields, beside, free_name
from gpucn.model.cleaning.edges import heaviest_rows
from gpucn.model.copies import Copies
from gpucn.model.graph_data import GraphData
from gpucn.model.records import Records
from gpucn.model.tensors import from_array, new_weights, to_array

WEIGHTS = ("edge_weight", "weight")  # PyG's own name, and the one that its `from_networkx` leaves
GROUPS = "group_index"  # of a coarse graph. A `Batch` shifts whatever has "index" in its name by the nodes before it
HOPS = "num_sampled_edges"  # of a sampling loader's batch: how many edges each hop has, in the order of edge_index
MASK_TYPES = (torch.bool, torch.uint8)


class KeptArcs(NamedTuple):
    """The columns of a result's `edge_index`, as tensors."""

    index: Any
    rows: Any  # the column of the caller's `edge_index` behind each, or None if no attribute has to follow
    weights: Any
    original_weights: Any = None


def adapt_data(data: Any, options: ReadOptions) -> tuple[Records, Origin]:
    """The nodes are 0..num_nodes-1, and each column of `edge_index` is a record."""
    options.refuse_columns("a Data object", attributes=True)
    if options.bipartite:
        raise InputError(f"a Data object has one set of nodes; give {option('bipartite', True)} its edge_index")
    n, ends = arcs_of(data)
    data = copy.copy(data)
    data.num_nodes = n  # or it would be inferred from the edges that are left
    names = edge_attributes(data)
    if (relations := relation_count(data)) > 1:
        log.info(
            "the %s relations of edge_type add up to one graph; edge_subgraph(edge_type == r) gives one", relations
        )
    read = weight_name(names, wanted := options.following(names).weight)
    if options.uses_weights:
        refuse_unread_values(data, wanted)
    old = weights_of(data, read)
    values = array_module(ends).ones(ends.shape[1]) if old is None else move(to_array(old), device_of(ends))
    # A column of weight zero is no edge. It stays among the records, so that they line up with the edge attributes.
    records = matrices.from_entries(
        (n, n), ends[0], ends[1], values, replace(options, weight="auto", distances=False, as_values=True)
    )
    records = records.stating(directed=True)

    def rebuild(thin: GraphData) -> Any:
        edges = thin.as_given().to(records.device)
        arcs, edge = _arcs(edges, thin.copies)
        rows = None
        if set(names) - {read} or options.attributes or HOPS in data:
            rows = _rows_behind(comparable(records, thin), edges, arcs, edge)
        columns = arcs, rows, edges.weights().take(edge), take(records.w, rows) if options.attributes else None
        kept = KeptArcs(*(x if x is None else from_array(x, data.edge_index) for x in columns))
        put_edges(result := copy.copy(data), data, data, read, kept)
        return result

    return records, Origin(rebuild, "pandas")


def put_edges(result: Any, store: Any, data: Any, read: Any, kept: KeptArcs) -> None:
    """Give `result`, a copy of `store`, the kept arcs with their attributes.

    The weights came from the attribute `read`. `store` is `data` itself, or one relation of a `HeteroData`.
    """
    _refuse_stale_parts(data, store)
    names = edge_attributes(store)
    if HOPS in store:
        kept, result[HOPS] = _in_hop_order(kept, store[HOPS])
    if "edge_weight" in store and read != "edge_weight":  # layers look for the new weights under this name
        result[free_name("original_edge_weight", names)] = _select(store.edge_weight, kept.rows, 0)
    result.edge_index = kept.index.to(store.edge_index.dtype)
    for name in set(names) - {read, "edge_weight"}:
        result[name] = _select(store[name], kept.rows, data.__cat_dim__(name, store[name], store))
    result.edge_weight = new_weights(kept.weights, None if read is None else store[read])
    if read not in (None, "edge_weight"):
        result[read] = result.edge_weight.reshape(-1, *[1] * (getattr(store[read], "ndim", 1) - 1)).clone()
    if kept.original_weights is not None:
        result[free_name(ORIGINAL_WEIGHT, names)] = kept.original_weights.to(result.edge_weight)
    if "num_edges" in store:
        result["num_edges"] = len(kept.weights)


def from_graph(graph: GraphData) -> Any:
    """A `Data` with the graph's attributes. It stays on a card if PyTorch can use one."""
    edges = graph.as_given()
    like = torch.empty(0, device="cuda" if edges.device == "gpu" and torch.cuda.is_available() else "cpu")
    arcs, edge = _arcs(edges, graph.copies)
    data = Data(edge_index=from_array(arcs, like), num_nodes=graph.copies.own_count(edges.n))
    data.edge_weight = new_weights(from_array(edges.weights().take(edge), like), None)
    of_nodes = beside({}, graph.node_fields().items(), reserved=data.keys())
    of_edges = beside({}, graph.attributes.edges.items() if graph.attributes else (), [*data.keys(), *of_nodes])
    for name, column in _tensors(of_nodes, like).items():
        data[name] = column
    for name, column in _tensors(of_edges, like).items():
        data[name] = _select(column, from_array(edge.astype("int64"), like), 0)
    return data


def from_matrix(matrix: Any, **node_values: Array) -> Any:
    """A `Data` on the host, with a column of `edge_index` for each entry of a SciPy matrix."""
    entries = matrix.tocoo()
    index = torch.from_numpy(np.stack([entries.row, entries.col]).astype(np.int64))
    tensors = {name: torch.tensor(values, dtype=torch.get_default_dtype()) for name, values in node_values.items()}
    weights = new_weights(torch.from_numpy(entries.data), None)
    return Data(edge_index=index, edge_weight=weights, num_nodes=matrix.shape[0], **tensors)


def arcs_of(data: Any) -> tuple[int, Array]:
    """The number of nodes, and `edge_index` as a checked array, which stays on its card."""
    if not isinstance(data, Data):
        raise InputError(
            f"this takes a torch_geometric Data object, not {type(data).__name__}. Of a HeteroData, sparsify, "
            "sample_edges, backbone and prune thin each relation, and to_homogeneous() joins them into one graph"
        )
    _check_layout(data)
    n = int(data.num_nodes)
    check_size(n)
    return n, to_array(checked_index(data, (n, n)))


def checked_index(store: Any, counts: tuple[int, int]) -> Any:
    """The `edge_index` as a plain tensor. `counts` are the numbers of the nodes at its two ends."""
    _check_layout(store)
    index = store.edge_index.as_tensor() if hasattr(store.edge_index, "as_tensor") else store.edge_index
    for end, n in zip(index, counts) if index.numel() else ():
        low, high = map(int, end.aminmax())
        if low < 0 or high >= n:
            raise InputError(f"edge_index has the node {low if low < 0 else high}, but num_nodes is {n}")
    return index


def stated_nodes(data: Any) -> int | None:
    """The number of nodes, unless PyG could only guess it from the edges."""
    return int(data.num_nodes) if any(name in data for name in ("num_nodes", *N_KEYS)) else None


def relation_count(store: Any) -> int:
    """The number of distinct values of `edge_type`, or 0 if that is no tensor with one for each edge."""
    types = getattr(store, "edge_type", None)
    if not isinstance(types, torch.Tensor) or types.numel() != len(types) or not len(types):
        return 0
    return 1 if bool((types == types[0]).all()) else len(types.unique())


def edge_attributes(store: Any) -> list[str]:
    """The names of what has one entry for each column of `edge_index`.

    PyG goes by length alone, which also takes in other lists of pairs, such as the labelled ones of a link split.
    """
    arcs = store.edge_index.shape[1]
    for name in ("edge_weight", "edge_attr", "edge_type"):
        if name in store and (shape := tuple(getattr(store[name], "shape", [arcs])))[:1] != (arcs,):
            raise InputError(f"{name} has the shape {list(shape)}, but edge_index has {arcs:,} columns")
    names = [name for name, _ in store.items()]
    others = ("edge_index", "edge_label") if any("edge_label_index" in name for name in names) else ("edge_index",)
    could_be_of_nodes = isinstance(store, Data) and arcs == store.num_nodes
    return [
        name
        for name in names
        if name not in ("face", GROUPS, HOPS)
        and not any(part in name for part in others)
        and (not could_be_of_nodes or "edge" in name or name in WEIGHTS)
        and (store.is_edge_attr(name) or (name in WEIGHTS and tuple(np.shape(store[name]))[:1] == (arcs,)))
    ]


def weight_name(names: list[str], wanted: Hashable) -> Any:
    if wanted == "auto":
        return next((name for name in WEIGHTS if name in names), None)
    if wanted is not None and wanted not in names:
        raise NoSuchColumn(f"{option('weight', wanted)} is not among the edge attributes: {', '.join(names) or 'none'}")
    return wanted


def refuse_unread_values(store: Any, wanted: Hashable) -> None:
    """One number for each edge may be a weight, a length or a type."""
    if wanted == "auto" and "edge_attr" in store and not any(name in store for name in WEIGHTS):
        shape = tuple(getattr(store.edge_attr, "shape", ()))
        if shape and math.prod(shape[1:]) == 1:
            raise InputError(
                f"edge_attr has one value for each edge, which may or may not be its weight; "
                f"{option('weight', 'edge_attr')} takes it, and {option('weight', None)} takes none"
            )


def weights_of(store: Any, name: str | None) -> Any:
    """That attribute as a flat tensor, or None."""
    if name is None:
        return None
    values = store[name]
    if not isinstance(values, torch.Tensor):
        matrices.check_type((values := np.asarray(values)).dtype)
        values = torch.tensor(values, device=store.edge_index.device)
    if math.prod(values.shape) != len(values):
        raise InputError(
            f"the weights need one number for each edge, and {name} has the shape {list(values.shape)}; "
            f"{option('weight', None)} ignores them"
        )
    return (values.double() if values.is_floating_point() else values).reshape(-1)  # NumPy has no bfloat16


def _check_layout(store: Any) -> None:
    index = getattr(store, "edge_index", None)
    if not isinstance(index, torch.Tensor) or index.layout != torch.strided:
        raise InputError("the Data object needs a dense edge_index; apply ToSparseTensor or ToDense afterwards")
    if index.dim() != 2 or len(index) != 2 or index.dtype not in (torch.int64, torch.int32):
        raise InputError(
            f"edge_index must hold integers in the shape [2, edges], and it is {index.dtype} in {list(index.shape)}"
        )


def _refuse_stale_parts(data: Any, store: Any) -> None:
    if isinstance(data, Batch):
        raise InputError("a Batch records how many edges each graph has; thin the graphs first, then batch them")
    if stale := [name for name in ("adj", "adj_t") if name in store]:
        raise InputError(f"{stale[0]} would keep the old edges; apply ToSparseTensor or ToDense afterwards")


def _arcs(edges: Edges, copies: Copies) -> tuple[Array, Array]:
    """An int64 `edge_index`, sorted as PyG's `coalesce` sorts, and the edge of each column.

    An undirected edge gives both of its arcs.
    """
    xp = edges.xp
    if copies.directed:
        return xp.stack(copies.own_ends(edges)).astype("int64"), xp.arange(len(edges))
    indptr, target, edge = edges.csr
    return xp.stack([segment_of_items(indptr, len(target), "int64"), target.astype("int64")]), edge


def _rows_behind(records: Records, edges: Edges, arcs: Array, edge: Array) -> Array:
    """The record of each arc: the heaviest of its own direction, or else of the other."""
    if records.copies.directed:
        return heaviest_rows(records, edges)
    forward, backward = (heaviest_rows(records, edges, starting_at=end).take(edge) for end in (edges.u, edges.v))
    xp, is_forward = edges.xp, arcs[0] < arcs[1]
    own, other = xp.where(is_forward, forward, backward), xp.where(is_forward, backward, forward)
    return xp.where(own < 0, other, own)


def _in_hop_order(kept: KeptArcs, sizes: Any) -> tuple[KeptArcs, Any]:
    """The arcs in the order of the batch, and their number in each hop. `trim_to_layer` relies on both."""
    order = torch.argsort(kept.rows, stable=True)
    kept = KeptArcs(*(column if column is None else column.index_select(-1, order) for column in kept))
    stops = torch.searchsorted(kept.rows, torch.as_tensor(sizes).to(kept.rows).cumsum(0))
    counts = torch.diff(stops, prepend=stops.new_zeros(1))
    return kept, counts.to(sizes) if isinstance(sizes, torch.Tensor) else counts.tolist()


def _select(values: Any, rows: Any, axis: int) -> Any:
    if isinstance(values, torch.Tensor):
        return values.index_select(axis, rows.to(values.device))
    if isinstance(values, np.ndarray):
        return values.take(rows.cpu().numpy(), axis)
    if isinstance(values, list | tuple):
        return [values[row] for row in rows.tolist()]
    return values[rows.cpu()]  # a TensorFrame


def _tensors(fields: Fields, like: Any) -> dict[str, Any]:
    """Columns of numbers as tensors, with NaN for a gap, and any others as lists."""
    arrays = {name: column.to_numpy(zero_copy_only=False) for name, column in fields.items()}
    return {
        name: torch.tensor(array, device=like.device) if array.dtype.kind in "biuf" else fields[name].to_pylist()
        for name, array in arrays.items()
    }
