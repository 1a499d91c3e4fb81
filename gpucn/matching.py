"""Read a second graph as a result of the first, and match their nodes by id."""

from collections.abc import Mapping
from typing import Any

from gpucn.core import Edges, move
from gpucn.core.weights import require_positive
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
from gpucn.io.options import ReadOptions
from gpucn.io.plans.plan import Plan, Precedent
from gpucn.io.records import Records
from gpucn.results import weight_column_of


def read_result(path: str, original: Graph | Hypergraph, options: Mapping[str, Any]) -> Graph | Hypergraph:
    """The sparsified form of `original` in a file. That of a hypergraph may hold either hyperedges or edges."""
    if isinstance(original, Graph):
        return second_graph(path, options, original._data).graph
    if not streams.is_stream(path) and holds_hyperedges(path):
        return read_hypergraph(path)
    return second_graph(path, options).graph


def second_graph(other: Any, options: Mapping[str, Any], first: GraphData | None = None) -> GraphInput:
    """`other` by the plan of the `first` graph, as far as it has the same columns, and with its weights.

    `options` are those that the first was read with. It has lengths if the first has, and two sides if the first has.
    """
    plan = Plan() if first is None else first.plan
    named = {role: name for role in ("source", "target", "weight") if (name := options.get(role)) not in (None, "auto")}
    roles = plan.roles if plan.ends.value else named | plan.roles
    if (column := weight_column_of(other)) is not None:
        roles["weight"] = column
    reading = ReadOptions(
        distances=first is not None and first.lengths is not None,
        bipartite=first is not None and first.copies.are_sides and not isinstance(other, Graph),
        like=Precedent(plan, roles),
    )
    return GraphInput(other, reading, device=options.get("device", "auto"))


def matched_pair(graph: Any, other: Any, options: GraphOptions) -> tuple[GraphInput, Edges]:
    """The first graph, and the edges of the second over the same nodes."""
    graph_input = GraphInput(graph, **options)
    first = graph_input.data
    second_input = second_graph(other, options, first)
    require_positive(graph_input.edges, graph_input.nodes)
    require_positive(second_input.edges, second_input.nodes)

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
