"""Clean edges with all that came with them: ids, sides, lengths and attributes. A `Graph` holds one of these."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from gpucn.core import Array, Edges, move, to_host
from gpucn.core.weights import are_ones
from gpucn.model import arrow, distances, kinds
from gpucn.model.attributes import ORIGINAL_WEIGHT, Attributes, Fields, beside
from gpucn.model.cleaning.changes import Changes
from gpucn.model.copies import PLAIN, Copies, IdColumn, NodeIndex
from gpucn.model.plan import Plan
from gpucn.model.records import Records


@dataclass(frozen=True, eq=False)
class GraphData:
    nodes: Array  # the ids in node order, on the host
    edges: Edges  # in its weights, larger always means closer
    copies: Copies = PLAIN
    lengths: Array | None = None  # if the values were distances: that of each edge, on the host
    attributes: Attributes | None = None
    left_out: str = ""  # a description of the input's attributes, if they were not asked for
    results: dict[str, Array] = field(default_factory=dict)  # values of the edges to write with them, such as counts
    turned: Array | None = None  # whether each edge was given from v to u, unless none was. It lives with the edges
    loops: Array | None = None  # on the host: the weight of each own node's self-loop, which only `coarsen` counts
    has_low_scores: bool = False  # whether the caller has said that negative weights are no signs
    is_bare: bool = False  # whether this is a table of just two named ends, as it was read
    plan: Plan = field(default_factory=Plan)  # how the input was read
    changes: Changes = field(default_factory=Changes)  # and what cleaning did to its rows
    was_directed: str = ""  # why those rows are arcs, if they are, whether or not the directions were kept
    forms: dict[Any, "GraphData"] = field(default_factory=dict, init=False, repr=False)  # its undirected one, say
    index: NodeIndex = field(default=cast(NodeIndex, None), repr=False)  # `replace` keeps it while the nodes stay

    def __post_init__(self) -> None:
        if self.index is None or not self.index.serves(self.nodes, self.copies):
            object.__setattr__(self, "index", NodeIndex(self.nodes, self.copies))

    def to(self, device: str) -> "GraphData":
        turned = None if self.turned is None else move(self.turned, device)
        return replace(self, edges=self.edges.to(device), turned=turned)

    @property
    def kind(self) -> kinds.Kind:
        """The options that are on."""
        copies, has_lengths = self.copies, self.lengths is not None
        return kinds.switched_on(
            directed=copies.directed, distances=has_lengths, signed=copies.signed, bipartite=copies.are_sides
        )

    def as_given(self) -> Edges:
        """The edges with their values as the user knows them: lengths, which may be zero, or else weights."""
        return self.edges if self.lengths is None else self.edges.with_weights(move(self.lengths, self.edges.device))

    def with_result(self, kept: Edges) -> "GraphData":
        """Some of the edges, with new weights. Their directions, lengths and attributes follow them."""
        result = replace(self, edges=kept, is_bare=False, loops=None)
        if self.turned is None and self.lengths is None and self.attributes is None:
            return result
        positions = self.edges.xp.searchsorted(self.edges.keys(), kept.to(self.edges.device).keys())
        if self.turned is not None:
            result = replace(result, turned=move(self.turned.take(positions), kept.device))
        if self.lengths is None and self.attributes is None:
            return result
        positions = to_host(positions)
        old_values = to_host(self.as_given().weights())[positions]
        if self.lengths is not None:
            old_weights = to_host(self.edges.weights())[positions]
            result = replace(result, lengths=distances.lengths_of(kept.weights(), old_weights, old_values))
        if self.attributes is not None:
            attributes = self.attributes.of_edges(positions)
            fields = dict(attributes.edges)
            was_ignored = "weight" in fields and not self.edges.weighted
            original = fields.pop("weight") if was_ignored else arrow.from_numpy(old_values)
            fields = beside({ORIGINAL_WEIGHT: original}, fields.items())
            result = replace(result, attributes=replace(attributes, edges=fields))
        return result

    def without_isolated(self) -> "GraphData":
        edges, copies = self.edges, self.copies
        is_linked = to_host(copies.is_linked(edges))
        stays = np.resize(is_linked, edges.n)  # each copy of a node goes or stays with it
        before = np.r_[0, np.cumsum(stays)].astype(np.int32)
        place = move(before, edges.device)
        attributes = self.attributes and self.attributes.with_nodes_at(
            np.where(is_linked, before[: len(is_linked)], -1), int(is_linked.sum())
        )
        edges = Edges(int(before[-1]), place.take(edges.u), place.take(edges.v), edges.w)
        copies = replace(copies, starts=tuple(before[list(copies.starts)].tolist()))
        return replace(self, nodes=self.nodes[stays], edges=edges, copies=copies, attributes=attributes)

    def as_records(self) -> Records:
        """A row for each edge over the caller's own nodes, in its own direction and with its value as given."""
        nodes, copies = self.copies.own_ids(self.nodes), self.copies.of_own_nodes()
        return Records(nodes, *self.ends(), self.as_given().w, copies, self.attributes, self.left_out)

    def ends(self) -> tuple[Array, Array]:
        """The source and the target of each edge among the own nodes, the way round that it was given."""
        return self.copies.own_ends(self.edges) if self.turned is None else ends_as_given(self.edges, self.turned)

    def id_column(self, places: Array) -> IdColumn:
        return self.copies.id_column(self.nodes, places)

    def end_columns(self) -> dict[str, IdColumn]:
        return dict(zip(("source", "target"), map(self.id_column, self.ends())))

    def sides(self) -> Array | None:
        """For a two-mode graph, 0 or 1 for each node."""
        return self.copies.copy_at(np.arange(self.edges.n)) if self.copies.are_sides else None

    def edge_fields(self) -> Fields:
        """What is written for each edge after its ends: any results, the weight, and the attributes."""
        numbers = self.results | {"weight": self.as_given().weights()}
        own = {name: arrow.from_numpy(to_host(values)) for name, values in numbers.items()}
        return beside(own, self.attributes.edges.items() if self.attributes else (), reserved=("source", "target"))

    def node_fields(self) -> Fields:
        """What is written for each node of a graph file: its side, under NetworkX's name, and the attributes."""
        fields = self.attributes.nodes if self.attributes else {}
        return fields if (side := self.sides()) is None else fields | {"bipartite": arrow.from_numpy(side)}

    def graph_fields(self) -> Fields:
        """What is written for the whole graph: its attributes, and the mark of what its format does not declare."""
        kind = kinds.only(self.kind, "distances", "signed", "bipartite")
        mark = {name: arrow.from_texts([text]) for name, text in kinds.as_mark(kind).items()}
        return (self.attributes.graph if self.attributes else {}) | mark

    def distinct_ids(self) -> Array:
        return self.copies.distinct_ids(self.nodes)


def ends_as_given(edges: Edges, turned: Array) -> tuple[Array, Array]:
    def ends(is_turned: Array, u: Array, v: Array) -> tuple[Array, Array]:
        swap = (u ^ v) * is_turned  # no branch to mispredict
        return u ^ swap, v ^ swap

    return edges.backend.blockwise(ends, turned, edges.u, edges.v)


def made_of(nodes: Array, edges: Edges, copies: Copies = PLAIN, *, as_lengths: bool) -> GraphData:
    """A new graph with these weights, which it shows as their reciprocals if its original had lengths."""
    if edges.w is not None and are_ones(edges.w):
        edges = edges.with_weights(None)
    return GraphData(nodes, edges, copies, 1 / to_host(edges.weights()) if as_lengths else None)
