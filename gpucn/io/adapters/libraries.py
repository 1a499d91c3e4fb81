"""NetworkX, igraph and NetworKit graphs, in and out. A result keeps the attributes of what it keeps."""

from collections.abc import Collection, Hashable, Iterable
from itertools import chain, compress, count
from operator import methodcaller
from typing import Any

import numpy as np

from gpucn.base import extras
from gpucn.core import Array, to_host
from gpucn.io.building import comparable
from gpucn.io.cells import Cells
from gpucn.io.declared import Declared, with_attributes
from gpucn.io.options import ReadOptions
from gpucn.io.origin import Origin, new_values, weight_name
from gpucn.model import kinds
from gpucn.model.attributes import ORIGINAL_WEIGHT, free_name, rows_of
from gpucn.model.cleaning.edges import heaviest_rows
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import id_array, positions
from gpucn.model.records import Records


def adapt_networkx(graph: Any, options: ReadOptions) -> tuple[Records, Origin]:
    nodes = id_array(graph)
    u, v, keys, rows = _networkx_edges(graph)
    cells, declared = Cells(rows), Declared(list(graph.nodes.values()), graph.graph, graph.is_directed())
    where = lambda row: f"the edge {tuple(nodes[[u[row], v[row]]].tolist())!r}"  # noqa: E731
    records = with_attributes(Records(nodes, u, v, None), cells, options, where, declared)

    def rebuild(kept: GraphData) -> Any:
        at, is_turned, columns = _arcs(records, kept, options, graph.is_directed(), cells.names)
        result = graph.__class__()
        result.graph.update(graph.graph, **_mark(kept, weight_name(records.plan, options.merge, cells.names)))
        result.add_nodes_from(graph.nodes(data=True))
        own = np.fromiter(graph, object, len(nodes))  # the caller's very objects
        ends = (own[end].tolist() for end in _ends_at(u, v, at, is_turned))
        values = [dict(rows[row]) for row in at.tolist()]
        for name, column in columns.items():
            for row, value in zip(values, column):
                row[name] = value
        result.add_edges_from(zip(*ends, *([] if keys is None else [map(keys.__getitem__, at.tolist())]), values))
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        result.remove_nodes_from([node for node, degree in result.degree if not degree])
        return result

    return records, Origin(rebuild, drop_isolated=drop_isolated)


def _networkx_edges(graph: Any) -> tuple[Array, Array, list[Any] | None, list[Any]]:
    """The ends, any keys, and the attributes, in the order of `graph.edges`. This takes no Python step for an edge."""
    place = dict(zip(graph, count()))
    sources, rows = zip(*graph.adjacency()) if place else ((), ())
    u = np.repeat(np.fromiter(map(place.__getitem__, sources), np.int32), list(map(len, rows)))
    v = np.fromiter(map(place.__getitem__, chain.from_iterable(rows)), np.int32, len(u))
    values: Iterable[Any] = chain.from_iterable(map(methodcaller("values"), rows))
    if not graph.is_directed():
        is_first = u <= v
        u, v, values = u[is_first], v[is_first], compress(values, is_first.tolist())
    values = list(values)
    if not graph.is_multigraph():
        return u, v, None, values
    u, v = (np.repeat(end, list(map(len, values))) for end in (u, v))
    return u, v, list(chain.from_iterable(values)), list(chain.from_iterable(map(methodcaller("values"), values)))


def to_networkx(data: GraphData) -> Any:
    networkx = extras.load("networkx", "networkx", "a NetworkX graph")
    graph = networkx.DiGraph() if data.copies.directed else networkx.Graph()
    graph.graph.update(*rows_of(data.graph_fields(), 1))
    nodes = data.distinct_ids()
    graph.add_nodes_from(zip(nodes.tolist(), rows_of(data.node_fields(), len(nodes))))
    source, target = (nodes[to_host(end)].tolist() for end in data.ends())
    graph.add_edges_from(zip(source, target, rows_of(data.edge_fields(), len(source))))
    return graph


def adapt_igraph(graph: Any, options: ReadOptions) -> tuple[Records, Origin]:
    """The ids are the vertices' names if those are complete and unique, else their numbers."""
    nodes, names = np.arange(graph.vcount()), None
    if "name" in graph.vs.attributes() and None not in graph.vs["name"]:
        names = id_array(graph.vs["name"])
        nodes = names if np.array_equal(positions(names, names), nodes) else nodes
    columns = {name: graph.es[name] for name in graph.es.attributes()}
    u, v = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32).reshape(-1, 2).T.copy()
    attributes = Cells().add_columns(len(u), columns)
    node_columns = {name: graph.vs[name] for name in graph.vs.attributes() if name != "name" or nodes.dtype != object}
    node_rows = [dict(zip(node_columns, values)) for values in zip(*node_columns.values())]
    declared = Declared(node_rows, {name: graph[name] for name in graph.attributes()}, graph.is_directed())
    records = with_attributes(Records(nodes, u, v, None), attributes, options, lambda i: f"edge {i}", declared)

    def rebuild(kept: GraphData) -> Any:
        at, is_turned, new = _arcs(records, kept, options, graph.is_directed(), columns)
        result = graph.copy()
        result.delete_edges()
        for name, text in _mark(kept, weight_name(records.plan, options.merge, columns)).items():
            result[name] = text
        fields = {name: list(map(values.__getitem__, at.tolist())) for name, values in columns.items()} | new
        ends = (end.tolist() for end in _ends_at(u, v, at, is_turned))
        result.add_edges(list(zip(*ends)), fields)
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        result.delete_vertices(result.vs.select(_degree=0))
        return result

    return records, Origin(rebuild, drop_isolated=drop_isolated if nodes is names else None)


def adapt_networkit(graph: Any, options: ReadOptions) -> tuple[Records, Origin]:
    nodes = np.fromiter(graph.iterNodes(), np.int64)
    rows = np.fromiter(chain.from_iterable(graph.iterEdgesWeights()), np.float64).reshape(-1, 3)
    ends = rows[:, :2].astype(np.int64)
    u, v = (
        np.searchsorted(nodes, ends.T) if len(nodes) < graph.upperNodeIdBound() else ends.T
    )  # deleted nodes leave gaps
    cells = Cells().add_columns(len(u), {"weight": rows[:, 2].tolist()} if graph.isWeighted() else {})
    where = lambda row: f"the edge {tuple(ends[row].tolist())}"  # noqa: E731
    records = with_attributes(Records(nodes, u, v, None), cells, options, where, Declared(directed=graph.isDirected()))

    def rebuild(kept: GraphData) -> Any:
        # Attributes cannot be listed, only carried along by a copy, so the copy loses the other edges.
        at, is_turned, new = _arcs(records, kept, options, graph.isDirected(), ())
        result = type(graph)(graph, weighted=True, directed=graph.isDirected(), edgesIndexed=graph.hasEdgeIds())
        for a, b in zip(*np.delete(ends, at, axis=0).T.tolist()):
            result.removeEdge(a, b)
        sources, targets = _ends_at(ends[:, 0], ends[:, 1], at, is_turned)
        for a, b, w in zip(sources.tolist(), targets.tolist(), new["weight"]):
            result.setWeight(a, b, w)  # adds an arc that is missing
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        for node in list(filter(result.isIsolated, result.iterNodes())):
            result.removeNode(node)
        return result

    return records, Origin(rebuild, drop_isolated=drop_isolated)


ADAPTERS = {"networkx": adapt_networkx, "igraph": adapt_igraph, "networkit": adapt_networkit}


def _mark(kept: GraphData, weight: Hashable) -> dict[str, str]:
    """The attribute of the graph that says what its class and its nodes cannot."""
    kind = kinds.only(kept.kind, "distances", "signed")
    return kinds.as_mark(kind and {**kind, "weight": str(weight)})


def _ends_at(u: Array, v: Array, rows: Array, is_turned: Array) -> tuple[Array, Array]:
    """The sources and the targets of the edges that `_arcs` gives."""
    u, v = u[rows], v[rows]
    return np.where(is_turned, v, u), np.where(is_turned, u, v)


def _arcs(
    records: Records, kept: GraphData, options: ReadOptions, has_arcs: bool, taken: Collection[Hashable]
) -> tuple[Array, Array, dict[Any, list[float]]]:
    """For each edge to make: the record whose attributes it takes, whether it runs the other way, and its new values.

    A graph that `has_arcs` and was read as undirected gets both arcs of an edge, each with the heaviest record of its
    own direction. One that the input lacks is added only if the caller has dropped the directions.
    With `options.attributes`, a column keeps the old weights.
    """
    kept, old = kept.to("cpu"), records.w
    records = comparable(records, kept)
    rows = heaviest_rows(records, kept.edges)
    edge, is_turned = np.arange(len(rows)), np.zeros(len(rows), bool)
    if has_arcs and not kept.copies.directed:
        opposites = heaviest_rows(records, kept.edges, starting_at=records.v[rows])
        back = np.flatnonzero((opposites >= 0) | (options.directed is False))
        edge, is_turned = np.r_[edge, back], np.r_[is_turned, opposites[back] < 0]
        rows = np.r_[rows, np.where(opposites < 0, rows, opposites)[back]]
    columns = new_values(records.plan, options.merge, taken, kept.as_given().weights()[edge])
    if options.attributes:
        columns[free_name(ORIGINAL_WEIGHT, taken)] = np.ones(len(rows)) if old is None else old[rows]
    return rows, is_turned, {name: column.tolist() for name, column in columns.items()}
