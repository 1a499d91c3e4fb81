"""NetworkX, igraph and NetworKit graphs, in and out. A result keeps the attributes of what it keeps."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from gpucn.base import extras
from gpucn.core import to_host
from gpucn.io.building import comparable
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
    place = {node: position for position, node in enumerate(graph)}
    rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    u, v = (np.fromiter((place[row[end]] for row in rows), np.int32, len(rows)) for end in (0, 1))
    attributes = [row[-1] for row in rows]
    declared = Declared(list(graph.nodes.values()), graph.graph, graph.is_directed())
    ends = Records(id_array(place), u, v, None)
    records = with_attributes(ends, attributes, options, lambda i: f"the edge {rows[i][:2]!r}", declared)

    def rebuild(kept: GraphData) -> Any:
        taken = set(chain.from_iterable(attributes))
        originals = _originals(records, options, taken)
        result = graph.__class__()
        result.graph.update(graph.graph, **_mark(kept, weight_name(records.plan, options.merge, taken)))
        result.add_nodes_from(graph.nodes(data=True))
        result.add_edges_from(
            (
                *rows[row][:2][:: -1 if turned else 1],
                *rows[row][2:-1],
                attributes[row] | values | _at(originals, row),
            )
            for row, turned, values in _arcs(records, kept, options, graph.is_directed(), taken)
        )
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        result.remove_nodes_from([node for node, degree in result.degree if not degree])
        return result

    return records, Origin(rebuild, drop_isolated=drop_isolated)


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
    pairs = graph.get_edgelist()
    if "name" in graph.vs.attributes() and None not in graph.vs["name"]:
        names = id_array(graph.vs["name"])
        nodes = names if np.array_equal(positions(names, names), nodes) else nodes
    columns = {name: graph.es[name] for name in graph.es.attributes()}
    attributes = [dict(zip(columns, values)) for values in zip(*columns.values())]
    u, v = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    node_columns = {name: graph.vs[name] for name in graph.vs.attributes() if name != "name" or nodes.dtype != object}
    node_rows = [dict(zip(node_columns, values)) for values in zip(*node_columns.values())]
    declared = Declared(node_rows, {name: graph[name] for name in graph.attributes()}, graph.is_directed())
    records = with_attributes(Records(nodes, u, v, None), attributes, options, lambda i: f"edge {i}", declared)

    def rebuild(kept: GraphData) -> Any:
        arcs = list(_arcs(records, kept, options, graph.is_directed(), columns))
        result = graph.copy()
        result.delete_edges(range(graph.ecount()))
        carried = columns | _originals(records, options, columns)
        fields = {name: [values[row] for row, _, _ in arcs] for name, values in carried.items()}
        fields |= {
            name: [new[name] for _, _, new in arcs]
            for name in new_values(records.plan, options.merge, columns, np.ones(0))
        }
        for name, text in _mark(kept, weight_name(records.plan, options.merge, columns)).items():
            result[name] = text
        result.add_edges([pairs[row][:: -1 if turned else 1] for row, turned, _ in arcs], fields)
        return result

    def drop_isolated(result: Any, kept: GraphData) -> Any:
        result.delete_vertices(result.vs.select(_degree=0))
        return result

    return records, Origin(rebuild, drop_isolated=drop_isolated if nodes is names else None)


def adapt_networkit(graph: Any, options: ReadOptions) -> tuple[Records, Origin]:
    nodes = np.fromiter(graph.iterNodes(), np.int64)
    rows = list(graph.iterEdgesWeights())
    u, v = (np.searchsorted(nodes, [row[end] for row in rows]) for end in (0, 1))  # deleted nodes leave gaps
    attributes = [{"weight": row[2]} for row in rows] if graph.isWeighted() else []
    records = with_attributes(
        Records(nodes, u, v, None),
        attributes,
        options,
        lambda i: f"the edge {rows[i][:2]}",
        Declared(directed=graph.isDirected()),
    )

    def rebuild(kept: GraphData) -> Any:
        # Attributes cannot be listed, only carried along by a copy, so the copy loses the other edges.
        arcs = list(_arcs(records, kept, options, graph.isDirected(), ()))
        result = type(graph)(graph, weighted=True, directed=graph.isDirected(), edgesIndexed=graph.hasEdgeIds())
        stays = {row for row, _, _ in arcs}
        for row, (a, b, _) in enumerate(rows):
            if row not in stays:
                result.removeEdge(a, b)
        for row, turned, values in arcs:
            result.setWeight(*rows[row][:2][:: -1 if turned else 1], values["weight"])  # adds an arc that is missing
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


def _originals(records: Records, options: ReadOptions, taken: Iterable[Hashable]) -> dict[str, list[float]]:
    """With `options.attributes`, the column that keeps the old weight of each record."""
    if not options.attributes:
        return {}
    return {free_name(ORIGINAL_WEIGHT, set(taken)): [1.0] * len(records) if records.w is None else records.w.tolist()}


def _at(columns: dict[str, list[float]], row: int) -> dict[str, float]:
    return {name: values[row] for name, values in columns.items()}


def _arcs(
    records: Records, kept: GraphData, options: ReadOptions, has_arcs: bool, taken: Collection[Hashable]
) -> Iterator[tuple[int, bool, dict[Any, float]]]:
    """For each edge to make: the record whose attributes it takes, whether it runs the other way, and its new values.

    A graph that `has_arcs` and was read as undirected gets both arcs of an edge, each with the heaviest record of its
    own direction. One that the input lacks is added only if the caller has dropped the directions.
    """
    kept = kept.to("cpu")
    records = comparable(records, kept)
    rows = heaviest_rows(records, kept.edges)
    columns = new_values(records.plan, options.merge, taken, kept.as_given().weights())
    values = [dict(zip(columns, row)) for row in zip(*(column.tolist() for column in columns.values()))]
    yield from zip(rows.tolist(), [False] * len(values), values)
    if has_arcs and not kept.copies.directed:
        opposites = heaviest_rows(records, kept.edges, starting_at=records.v[rows])
        for row, opposite, own in zip(rows.tolist(), opposites.tolist(), values):
            if opposite >= 0 or options.directed is False:
                yield (row, True, own) if opposite < 0 else (opposite, False, own)
