"""Read a second graph as a result of the first, and match their nodes by id."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, option, warn
from gpucn.calls.inputs import TAKES_ARCS, GraphInput, GraphOptions
from gpucn.calls.results import how_made
from gpucn.core import Array, Edges, move, to_host
from gpucn.core.weights import require_positive
from gpucn.graph import Graph
from gpucn.hypergraph import Hypergraph, read_hypergraph
from gpucn.io import streams
from gpucn.io.formats.hypergraph_files import holds_hyperedges
from gpucn.io.options import ReadOptions
from gpucn.io.origin import weight_name
from gpucn.model.cleaning.edges import clean
from gpucn.model.copies import PLAIN
from gpucn.model.distances import length_of_zero
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import example_of, refuse_twins
from gpucn.model.plan import Plan, Precedent
from gpucn.model.records import Records
from gpucn.model.residence import is_instance

OTHER_NODES = (
    "Only graphs on the same nodes can be compared: a coarse graph is measured by {check}, "
    "and a Kron reduction keeps the effective resistances among its terminals"
)


def read_result(path: str, original: Graph | Hypergraph, options: Mapping[str, Any]) -> Graph | Hypergraph:
    """The sparsified form of `original` in a file. That of a hypergraph may hold either hyperedges or edges."""
    if isinstance(original, Graph):
        return second_graph(path, options, original._data).graph
    if not streams.is_stream(path) and holds_hyperedges(path):
        return read_hypergraph(path)
    return second_graph(path, options).graph


def second_graph(other: Any, options: Mapping[str, Any], first: GraphData | None = None) -> GraphInput:
    """`other` by the plan of the `first` graph, as far as it has the same columns, and with its weights.

    `options` are those that the first was read with. It has lengths, two sides, directions and signs as the first
    has them.
    """
    plan = Plan() if first is None else first.plan
    copies = PLAIN if first is None else first.copies
    named = {role: name for role in ("source", "target", "weight") if (name := options.get(role)) not in (None, "auto")}
    roles = plan.roles if plan.ends.value else named | plan.roles
    if (column := how_made(other).weight_column) is not None:
        roles["weight"] = column
    elif options.get("merge") == "count":
        roles["weight"] = weight_name(plan, "count", plan.names)
    is_built = isinstance(other, Graph)
    drops_arcs = options.get("directed") is False or (first is not None and first.was_directed and not copies.directed)
    has_lengths = first is not None and first.lengths is not None
    reading = ReadOptions(
        merge=options.get("merge"),
        distances=has_lengths or (None if is_built or options.get("distances") is None else False),
        bipartite=None if is_built else copies.are_sides,
        directed=False if drops_arcs else (copies.directed and not is_built) or None,
        signed=copies.signed or None,
        skip_incomplete=options.get("skip_incomplete", False),
        like=Precedent(plan, roles),
    )
    return GraphInput(other, reading, device=options.get("device", "auto"))


def matched_pair(graph: Any, other: Any, options: GraphOptions) -> tuple[GraphInput, Edges]:
    """The first graph, and the edges of the second over the same nodes."""
    check_positions(graph, other)
    graph_input = GraphInput(graph, TAKES_ARCS, **options)
    first = graph_input.data
    second_input = graph_input if other is graph else second_graph(other, options, first)
    graph_input.check_signs()
    if not first.copies.signed:
        require_positive(second_input.edges, second_input.nodes, takes_signs=True)

    second = second_input.data
    _check_directions(first, second)
    _check_sides(first, second)
    places = first.index.find_all(second.nodes, second.copies)
    if lacking := second.nodes[places < 0].tolist():
        raise InputError(
            f"the second graph has the node {lacking[0]!r}, which the first lacks; the original goes first, "
            f"and {example_of(first.nodes)}. {OTHER_NODES.format(check=option('Coarsening.error()'))}"
        )
    refuse_twins(second.nodes, places)
    edges = second.edges
    w = edges.w
    if first.lengths is not None and second.lengths is not None and not second.lengths.all():
        # A length of zero must weigh the same in both, although their shortest positive lengths may differ.
        is_zero = move(second.lengths == 0, edges.device)
        w = edges.xp.where(is_zero, 1 / length_of_zero(first.lengths), edges.weights())
    if np.array_equal(places, np.arange(first.edges.n)):  # as in any result of ours
        return graph_input, edges.with_weights(w)
    moved = move(places, edges.device)
    matched = clean(Records(first.nodes, moved.take(edges.u), moved.take(edges.v), w), "max")
    _check_for_other_nodes(first, places, matched)
    return graph_input, matched


def check_positions(graph: Any, other: Any) -> None:
    """A `Data` object's nodes are positions, which mean nothing in a graph with more or fewer."""
    if not any(is_instance(given, "torch_geometric.data", "Data") for given in (graph, other)):
        return
    first, second = map(_positions_of, (graph, other))
    if None not in (first, second) and first != second:
        raise InputError(
            f"the first graph has {first:,} nodes and the second {second:,}, so their positions do not match; "
            f"edge_subgraph keeps the nodes, and subgraph renumbers them. "
            f"{OTHER_NODES.format(check=option('Coarsening.error()'))}"
        )


def _positions_of(graph: Any) -> int | None:
    """The number of nodes of a `Data` object or a square matrix, if it tells."""
    from gpucn.io.adapters import pyg

    if is_instance(graph, "torch_geometric.data", "Data"):
        return pyg.stated_nodes(graph)
    shape: Any = () if hasattr(graph, "columns") else getattr(graph, "shape", ())
    return int(shape[0]) if len(shape) == 2 and shape[0] == shape[1] else None


def _check_for_other_nodes(first: GraphData, places: Array, matched: Edges) -> None:
    """A table of some of the edges also lacks nodes. It has no new edges, and it seldom lacks most of the nodes."""
    if len(places) == first.edges.n or not len(matched):
        return
    is_lacking = to_host(first.copies.is_linked(first.edges))
    linked = int(is_lacking.sum())
    is_lacking[places % len(is_lacking)] = False
    if not (lacking := int(is_lacking.sum())):
        return
    edges, matched = first.edges, matched.to(first.edges.device)
    fault = f"the second graph lacks {lacking:,} of the {linked:,} nodes that have edges in the first"
    advice = OTHER_NODES.format(check=option("Coarsening.error()"))
    if bool((edges.backend.locate(edges.csr, matched.u, matched.v) < 0).any()):
        raise InputError(
            f"{fault}, and has new edges; if those nodes are isolated, name all by Graph(..., nodes=...). {advice}"
        )
    if 2 * lacking > linked:
        warn(f"{fault}, and they count as isolated. {advice}")


def _check_directions(first: GraphData, second: GraphData) -> None:
    if first.copies.directed != second.copies.directed:
        name = "first" if first.copies.directed else "second"
        raise InputError(
            f"only the {name} graph is directed; read both with {option('directed', True)}, "
            f"or drop the directions by {option('directed', False)}"
        )
    if first.copies.repeats_ids != second.copies.repeats_ids:
        raise InputError(
            f"only one graph has all its arcs from one side to the other; read both without {option('bipartite', True)}"
        )


def _check_sides(first: GraphData, second: GraphData) -> None:
    """A two-mode graph matches a one-mode one only if its ids alone tell its nodes apart."""
    for two_mode, other, name in ((first, second, "second"), (second, first, "first")):
        if not other.copies.are_sides and two_mode.copies.share_ids(two_mode.nodes):
            raise InputError(
                f"one graph has two sides that share ids, and the {name} has no sides; "
                f"build it with {option('bipartite', True)}"
            )
