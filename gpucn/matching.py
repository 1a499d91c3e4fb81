"""Read a second graph as a result of the first, and match their nodes by id."""

import io
from collections.abc import Mapping
from typing import Any

from gpucn.core import Edges, move
from gpucn.errors import InputError, option
from gpucn.graph import Graph
from gpucn.hypergraph import Hypergraph, read_hypergraph
from gpucn.inputs import GraphInput, GraphOptions
from gpucn.io import streams
from gpucn.io.cleaning import clean
from gpucn.io.distances import length_of_zero
from gpucn.io.formats.hypergraph_files import holds_hyperedges
from gpucn.io.graph_data import GraphData
from gpucn.io.ids import example_of, refuse_twins
from gpucn.io.options import NoSuchColumn
from gpucn.io.records import Records


def read_result(path: str, original: Graph | Hypergraph, options: Mapping[str, Any]) -> Graph | Hypergraph:
    """The sparsified form of `original` in a file. That of a hypergraph may hold either hyperedges or edges."""
    if isinstance(original, Graph):
        return second_graph(path, options, original._data).graph
    if not streams.is_stream(path) and holds_hyperedges(path):
        return read_hypergraph(path)
    return second_graph(path, options).graph


def second_graph(other: Any, options: Mapping[str, Any], first: GraphData | None = None) -> GraphInput:
    """`other` by the column names in the `first` graph's `options` if it has them, and with its weights.

    It has lengths if the first has, and two sides if the first has.
    """
    names = {key: options[key] for key in ("source", "target", "weight") if isinstance(options.get(key), str)}
    names = {key: name for key, name in names.items() if not name.isdecimal()}
    if streams.is_stream(other):  # it can be read only once
        other = io.BytesIO(streams.read_bytes(other))
    shared: GraphOptions = {"device": options.get("device", "auto")}
    if first is not None:
        shared["distances"] = first.lengths is not None
        shared["bipartite"] = first.copies.are_sides and not isinstance(other, Graph)
    try:
        return GraphInput(other, **shared, **names)
    except NoSuchColumn:
        return GraphInput(io.BytesIO(other.getvalue()) if isinstance(other, io.BytesIO) else other, **shared)


def matched_pair(graph: Any, other: Any, options: GraphOptions) -> tuple[GraphInput, Edges]:
    """The first graph, and the edges of the second over the same nodes."""
    graph_input = GraphInput(graph, **options)
    first = graph_input.data
    second_input = second_graph(other, options, first)
    graph_input.require_positive_weights()
    second_input.require_positive_weights()

    second = second_input.data
    _check_sides(first, second)
    places = first.copies.find_all(first.nodes, second.nodes, second.copies)
    if lacking := second.nodes[places < 0].tolist():
        raise InputError(
            f"the second graph has the node {lacking[0]!r}, which the first lacks; the original goes first, "
            f"and {example_of(first.nodes)}"
        )
    refuse_twins(second.nodes, places)
    edges = second.edges
    w = edges.w
    if first.lengths is not None and second.lengths is not None and not second.lengths.all():
        # A length of zero must weigh the same in both, although their shortest positive lengths may differ.
        is_zero = move(second.lengths == 0, edges.device)
        w = edges.xp.where(is_zero, 1 / length_of_zero(first.lengths), edges.weights())
    places = move(places, edges.device)
    return graph_input, clean(Records(first.nodes, places.take(edges.u), places.take(edges.v), w), "max")


def _check_sides(first: GraphData, second: GraphData) -> None:
    """A two-mode graph matches a one-mode one only if its ids alone tell its nodes apart."""
    for two_mode, other, name in ((first, second, "second"), (second, first, "first")):
        if not other.copies.are_sides and two_mode.copies.share_ids(two_mode.nodes):
            raise InputError(
                f"one graph has two sides that share ids, and the {name} has no sides; "
                f"build it with {option('bipartite', True)}"
            )
