"""Split a `HeteroData`, or a `Data` with `edge_type`, into one graph for each relation, and join their results.

A relation keeps its directions. If each of its arcs has its reverse, it is an undirected graph, and otherwise a
directed one. So a relation between two types of node is always directed.
"""

import copy
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch_geometric.data import Data, HeteroData

from gpucn.base.errors import InputError
from gpucn.io.adapters import pyg
from gpucn.io.options import NoSuchColumn
from gpucn.model.attributes import ORIGINAL_WEIGHT


@dataclass(frozen=True, eq=False)
class Relation:
    name: Hashable  # the key of its store, or its value of `edge_type`
    graph: Any  # a `Data` over the nodes that it links. `edge_row` has each arc's column in the caller's `edge_index`
    nodes: Any  # the number of each of those among the nodes of all types
    directed: bool
    mirrors: int | None = None  # the earlier relation that it is the reverse of. Its `graph` is then turned round


def split(data: Any, weight: Hashable, directed: bool | None) -> list[Relation]:
    """`directed=True` makes every relation directed, and False every one within a type of node undirected."""
    parts = list(_stores(data, weight) if isinstance(data, HeteroData) else _types(data, weight))
    if weight not in ("auto", None) and parts and all(w is None for *_, w, _ in parts):
        raise NoSuchColumn(f"no relation has the edge attribute {weight!r}")
    relations: list[Relation] = []
    unmatched: dict[int, Any] = {}  # the arcs of the one-way relations whose reverse has not come yet
    for name, ends, rows, w, is_two_mode in parts:
        nodes, index = torch.unique(ends, return_inverse=True)
        arcs, reverses = (torch.unique(u << 32 | v) for u, v in (ends, ends.flip(0)))
        is_directed = is_two_mode or (not torch.equal(arcs, reverses) if directed is None else directed)
        graph = Data(edge_index=index, edge_weight=w, edge_row=rows, num_nodes=len(nodes))
        relation = Relation(name, graph, nodes, is_directed)
        if is_directed and not torch.equal(arcs, reverses):
            mirrored = next((at for at, earlier in unmatched.items() if torch.equal(earlier, reverses)), None)
            if mirrored is None:
                unmatched[len(relations)] = arcs
            else:
                del unmatched[mirrored]
                graph.edge_index = index.flip(0)
                relation = replace(relation, mirrors=mirrored)
        relations.append(relation)
    return relations


def join(data: Any, weight: Hashable, relations: list[Relation], results: list[Any]) -> Any:
    """`data` with the edges of the `results`, one for each relation."""
    kept = list(map(_on_own_nodes, relations, results))
    joined = copy.copy(data)
    if not isinstance(data, HeteroData):
        joined.num_nodes = data.num_nodes
        columns = (None if parts[0] is None else torch.cat(parts, dim=-1) for parts in zip(*kept))
        pyg.put_edges(joined, data, data, _weight_of(data, weight), pyg.KeptArcs(*columns))
        return joined
    first = _first_nodes(data)
    for node_type in data.node_types:
        joined[node_type].num_nodes = data[node_type].num_nodes
    for relation, arcs in zip(relations, kept):
        store = data[relation.name]
        index = arcs.index - _shift(store, first)
        pyg.put_edges(joined[relation.name], store, data, _weight_of(store, weight), arcs._replace(index=index))
    return joined


def _stores(data: Any, weight: Hashable) -> Iterator[tuple[Any, ...]]:
    first = _first_nodes(data)
    for name, store in data.edge_items():
        source, _, target = name
        if source not in first or target not in first:
            raise InputError(f"the relation {name} needs num_nodes or x for both of its types of node")
        index = pyg.checked_index(store, (data[source].num_nodes, data[target].num_nodes))
        w = pyg.weights_of(store, _weight_of(store, weight))
        rows = torch.arange(index.shape[1], device=index.device)
        yield name, index + _shift(store, first), rows, w, source != target


def _types(data: Any, weight: Hashable) -> Iterator[tuple[Any, ...]]:
    index = pyg.checked_index(data, (data.num_nodes, data.num_nodes)).long()
    weights = pyg.weights_of(data, _weight_of(data, weight))
    order = torch.argsort(data.edge_type.reshape(-1), stable=True)
    names, counts = torch.unique(data.edge_type, return_counts=True)
    for name, rows in zip(names.tolist(), order.split(counts.tolist())):
        # `to_homogeneous` gives NaN to the relations that had no weights.
        w = None if weights is None or bool(weights[rows].isnan().all()) else weights[rows]
        yield name, index[:, rows], rows, w, False


def _weight_of(store: Any, weight: Hashable) -> Any:
    """The name of the attribute with the weights. Some relations may lack the one that was named."""
    names = pyg.edge_attributes(store)
    pyg.refuse_unread_values(store, weight)
    return pyg.weight_name(names, weight if weight == "auto" or weight in names else None)


def _first_nodes(data: Any) -> dict[str, int]:
    """The number of each type's first node, as `to_homogeneous` numbers them."""
    first, total = {}, 0
    for node_type, store in data.node_items():
        if (count := store.num_nodes) is not None:
            first[node_type], total = total, total + count
    return first


def _shift(store: Any, first: dict[str, int]) -> Any:
    source, _, target = store._key
    return torch.tensor([[first[source]], [first[target]]], device=store.edge_index.device)


def _on_own_nodes(relation: Relation, result: Any) -> pyg.KeptArcs:
    """The arcs of a result among the nodes of all types, sorted."""
    index = relation.nodes[result.edge_index if relation.mirrors is None else result.edge_index.flip(0)]
    order = torch.argsort(index[0] << 32 | index[1])
    original = result[ORIGINAL_WEIGHT][order] if ORIGINAL_WEIGHT in result else None
    return pyg.KeptArcs(index[:, order], result.edge_row[order], result.edge_weight[order], original)
