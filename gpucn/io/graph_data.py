"""Clean edges with all that came with them: ids, sides, lengths and attributes. A `Graph` holds one of these."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from gpucn.core import Array, Edges, footprints, move, to_host
from gpucn.core.weights import are_ones
from gpucn.errors import InputError, log, option, plural, warn
from gpucn.io import arrow, distances, sides
from gpucn.io.attributes import ORIGINAL_WEIGHT, Attributes, Fields, beside
from gpucn.io.cleaning.edges import clean, heaviest_rows
from gpucn.io.copies import PLAIN, Copies, IdColumn, NodeIndex
from gpucn.io.options import NoSuchColumn, ReadOptions
from gpucn.io.plans.plan import Plan
from gpucn.io.records import Records


@dataclass(frozen=True, eq=False)
class GraphData:
    nodes: Array  # the ids in node order, on the host
    edges: Edges  # in its weights, larger always means closer
    copies: Copies = PLAIN
    lengths: Array | None = None  # if the values were distances: that of each edge, on the host
    attributes: Attributes | None = None
    left_out: str = ""  # a description of the input's attributes, if they were not asked for
    results: dict[str, Array] = field(default_factory=dict)  # values of the edges to write with them, such as counts
    plan: Plan = field(default_factory=Plan)  # how the input was read
    index: NodeIndex = field(default=cast(NodeIndex, None), repr=False)  # `replace` keeps it while the nodes stay

    def __post_init__(self) -> None:
        if self.index is None or not self.index.serves(self.nodes, self.copies):
            object.__setattr__(self, "index", NodeIndex(self.nodes, self.copies))

    def to(self, device: str) -> "GraphData":
        return replace(self, edges=self.edges.to(device), attributes=self.attributes and self.attributes.to(device))

    def as_given(self) -> Edges:
        """The edges with their values as the user knows them: lengths, which may be zero, or else weights."""
        return self.edges if self.lengths is None else self.edges.with_weights(move(self.lengths, self.edges.device))

    def with_result(self, kept: Edges) -> "GraphData":
        """Some of the edges, with new weights. Their lengths and attributes follow them."""
        if self.lengths is None and self.attributes is None:
            return replace(self, edges=kept)
        positions = to_host(kept.xp.searchsorted(self.edges.to(kept.device).keys(), kept.keys()))
        old_values = to_host(self.as_given().weights())[positions]
        result = replace(self, edges=kept)
        if self.lengths is not None:
            old_weights = to_host(self.edges.weights())[positions]
            result = replace(result, lengths=distances.lengths_of(kept.weights(), old_weights, old_values))
        if self.attributes is not None:
            attributes = self.attributes.to(kept.device).of_edges(positions)
            fields = dict(attributes.edges)
            was_ignored = "weight" in fields and not self.edges.weighted
            original = fields.pop("weight") if was_ignored else arrow.from_numpy(old_values)
            fields = beside({ORIGINAL_WEIGHT: original}, fields.items())
            result = replace(result, attributes=replace(attributes, edges=fields))
        return result

    def as_records(self) -> Records:
        """A row for each edge over the caller's own nodes, in its own direction and with its value as given."""
        nodes, copies = self.copies.own_ids(self.nodes), self.copies.of_own_nodes()
        return Records(nodes, *self.ends(), self.as_given().w, copies, self.attributes, self.left_out)

    def ends(self) -> tuple[Array, Array]:
        """The source and the target of each edge among the own nodes. With attributes, they are those of its row."""
        edges = self.edges
        if self.attributes is None or self.attributes.turned is None:
            return self.copies.own_ends(edges)
        turned = move(self.attributes.turned, edges.device)
        return edges.xp.where(turned, edges.v, edges.u), edges.xp.where(turned, edges.u, edges.v)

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
        return self.attributes.graph if self.attributes else {}

    def distinct_ids(self) -> Array:
        return self.copies.distinct_ids(self.nodes)

    @property
    def directed(self) -> bool:
        """Whether a graph file should declare its edges as arcs. With attributes it does so if the input did."""
        return self.copies.directed or (self.attributes is not None and self.attributes.directed)


def made_of(nodes: Array, edges: Edges, copies: Copies = PLAIN, *, as_lengths: bool) -> GraphData:
    """A new graph with these weights, which it shows as their reciprocals if its original had lengths."""
    if edges.w is not None and are_ones(edges.w):
        edges = edges.with_weights(None)
    return GraphData(nodes, edges, copies, 1 / to_host(edges.weights()) if as_lengths else None)


def cleaned(records: Records, options: ReadOptions) -> GraphData:
    """Clean records that are over their copies, and on the CPU build the rows, which nearly every job needs there."""
    if records.device == "cpu":
        footprints.CLEANING.check(records)
    if options.distances and options.merge == "min":
        warn(
            f"{option('merge')} works on 1/length, so {option('merge', 'min')} keeps the longest of a pair's lengths; "
            f"{option('merge', 'max')} keeps the shortest"
        )
    weighted = distances.as_weights(records, options.distances)
    could_be_arcs = options.directed is None and records.copies.is_single and records.plan.directed.value is not False
    edges = clean(weighted, options.merge, distances=options.distances, could_be_arcs=could_be_arcs)
    if edges.device == "cpu":
        _ = edges.csr
    data = GraphData(records.nodes, edges, records.copies, left_out=records.left_out, plan=records.plan)
    if not (options.distances or options.attributes):
        return data
    rows = heaviest_rows(weighted, edges)
    if options.distances:
        data = replace(data, lengths=_lengths(records, weighted, edges, rows))
    if options.attributes:
        turned = records.u.take(rows) != edges.u if records.copies.is_single else None
        attributes = replace(records.attributes or Attributes(), turned=None).of_edges(rows)
        data = replace(data, attributes=replace(attributes, turned=turned))
    return data


def reread(data: GraphData, options: ReadOptions) -> GraphData:
    """A built graph with the options applied that it can still take."""
    if options.weight not in ("auto", "weight", None):
        raise NoSuchColumn(f"a Graph has one set of weights; {option('weight', None)} ignores them")
    options.refuse_columns("a Graph", attributes=True)
    data = data.to(data.edges.device)  # a second graph may be on another card than the one in use
    if options.bipartite and not data.copies.are_sides and not data.copies.directed:
        raise InputError(f"this Graph has one set of nodes; give {option('bipartite', True)} when it is built or read")
    if options.attributes and data.left_out:
        raise InputError(f"this Graph was built without {data.left_out}; give {option('attributes', True)} there")
    if options.weight is None:
        data = replace(data, edges=data.edges.with_weights(None), lengths=None)
    if options.attributes and data.attributes is None:
        data = replace(data, attributes=Attributes())
    has_lengths = data.lengths is not None
    drops_arcs = data.copies.directed and options.directed is False
    again = ReadOptions(
        merge=options.merge if drops_arcs else "max",
        distances=has_lengths or options.distances,
        attributes=data.attributes is not None,
        directed=data.copies.directed and not drops_arcs,
        signed=data.copies.signed or options.signed,
    )
    if options.nodes is None and has_lengths == again.distances and not drops_arcs:
        return replace(data, copies=replace(data.copies, signed=again.signed))
    return cleaned(sides.over_copies(sides.in_given_order(data.as_records(), options.nodes), again), again)


def _lengths(records: Records, weighted: Records, edges: Edges, rows: Array) -> Array:
    if records.w is None or weighted.w is None:
        return 1 / to_host(edges.weights())
    lengths = distances.lengths_of(edges.weights(), weighted.w.take(rows), records.w.take(rows))
    if zeros := len(lengths) - np.count_nonzero(lengths):
        shortest = distances.length_of_zero(lengths)
        log.info("kept %s of length zero as the closest, counting each as %g", plural(int(zeros), "edge"), shortest)
    return lengths
