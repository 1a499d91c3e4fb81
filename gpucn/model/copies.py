"""How the nodes of the plain undirected graph that algorithms see stand for the caller's ids.

The nodes come in runs, called copies. The source of a row lies in the first copy, and its target in the last.

- A plain graph has one copy.
- A two-mode graph has one for each side, so an id may occur on both.
- Arcs have two of the same ids: one that the arcs leave, and one that they reach. So opposite arcs stay apart.
- A signed graph has all of that twice, once for each sign. These layers exist only inside a job.

Clean edges have u < v. With two copies, u therefore lies in the first and v in the second.
The caller's own nodes are the first copy of arcs, and otherwise all.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gpucn.core import Array, Edges
from gpucn.model.ids import IdIndex, id_array

SOURCE, TARGET = 0, -1  # the copies of the two ends

IdColumn = tuple[Array, Array]  # ids, and the positions among them to take


@dataclass(frozen=True)
class Copies:
    """Its methods take `nodes`: the ids of all copies, in node order."""

    starts: tuple[int, ...] = (0,)  # the first node of each copy
    are_sides: bool = False
    directed: bool = False  # each edge is an arc from u to v
    signed: bool = False

    @classmethod
    def of_sides(cls, on_first_side: int) -> Self:
        return cls((0, on_first_side), are_sides=True)

    @classmethod
    def of_arcs(cls, ids: int) -> Self:
        return cls((0, ids), directed=True)

    @property
    def is_single(self) -> bool:
        return len(self.starts) == 1

    @property
    def repeats_ids(self) -> bool:
        """Whether each id has a sending and a receiving copy. Arcs from one side to the other need none."""
        return self.directed and not self.are_sides

    @property
    def noun(self) -> str:
        return "arc" if self.directed else "edge"

    def of_own_nodes(self) -> "Copies":
        """Those of rows over the caller's own nodes, as a reader gives them."""
        return PLAIN if self.repeats_ids else replace(self, directed=False, signed=False)

    def own_count(self, n: int) -> int:
        return self.starts[TARGET] if self.repeats_ids else n

    def own_ids(self, nodes: Array) -> Array:
        return nodes[: self.starts[TARGET]] if self.repeats_ids else nodes

    def own_ends(self, edges: Edges) -> tuple[Array, Array]:
        """The ends of the edges among the caller's own nodes."""
        return edges.u, edges.v - np.int32(self.starts[TARGET]) if self.repeats_ids else edges.v

    def is_linked(self, edges: Edges) -> Array:
        """Whether each own node has an edge."""
        is_linked = edges.xp.zeros(self.own_count(edges.n), "bool")
        for end in self.own_ends(edges):
            is_linked[end] = True
        return is_linked

    def isolated(self, edges: Edges) -> int:
        """The number of own nodes without an edge."""
        return self.own_count(edges.n) - int(edges.xp.count_nonzero(self.is_linked(edges)))

    def as_target(self, places: Array) -> Array:
        """The nodes that stand for these own nodes at the end of a row."""
        return places + np.int32(self.starts[TARGET]) if self.repeats_ids else places

    def magnitudes(self, edges: Edges) -> Edges:
        if not self.signed or edges.w is None:
            return edges
        w = abs(edges.w)
        return edges.with_weights(None if bool((w == 1).all()) else w)

    def layered(self, edges: Edges) -> Edges:
        """For a signed graph, the magnitudes: the positive edges, and then the negative ones on nodes of their own."""
        if not self.signed:
            return edges
        order = layer_order(edges)
        w = edges.weights().take(order)
        shift = (w < 0).astype("int32") * np.int32(edges.n)
        return self.magnitudes(Edges(2 * edges.n, edges.u.take(order) + shift, edges.v.take(order) + shift, w))

    def unlayered(self, layers: Edges) -> Edges:
        """The inverse of `layered`, also for some of its edges with new weights."""
        if not self.signed:
            return layers
        xp, n = layers.xp, np.int32(layers.n // 2)
        edges = Edges(int(n), layers.u % n, layers.v % n, xp.where(layers.u < n, layers.weights(), -layers.weights()))
        order = xp.argsort(edges.keys(), kind="stable")
        return edges.subset(order, edges.weights().take(order))

    def span(self, copy: int, n: int) -> slice:
        """The nodes of one copy, out of all n."""
        return slice(self.starts[copy], (*self.starts[1:], n)[copy])

    def shape(self, n: int) -> tuple[int, int]:
        """That of the caller's matrix, with a row for each source and a column for each target."""
        return self.span(SOURCE, n).stop, n - self.starts[TARGET]

    def copy_at(self, places: Array) -> Array:
        """The copy of each node at `places`, as int64."""
        return sum((places >= start for start in self.starts[1:]), (places < 0).astype("int64"))

    def ids(self, nodes: Array) -> list[Array]:
        """The ids of each copy, in that copy's own type."""
        if self.are_sides:
            return list(map(id_array, np.split(nodes, self.starts[1:])))
        return [self.own_ids(nodes)] * len(self.starts)

    def id_column(self, nodes: Array, places: Array) -> IdColumn:
        """The nodes at `places`. If those lie in one copy, the ids have that copy's type."""
        if self.is_single or not len(places):
            return nodes, places
        first, last = self.copy_at(np.array([int(places.min()), int(places.max())])).tolist()
        return (self.ids(nodes)[first], places - self.starts[first]) if first == last else (nodes, places)

    def share_ids(self, nodes: Array) -> bool:
        """Whether a file would spell some id of one side as it spells one of the other."""
        if not self.are_sides:
            return False
        sources, targets = (map(str, ids.tolist()) for ids in self.ids(nodes))
        return not set(sources).isdisjoint(targets)

    def distinct_ids(self, nodes: Array) -> Array:
        """Ids for a format with one set of them. If sides share any, each starts with its side: "0:7" and "1:7"."""
        if not self.share_ids(nodes):
            return self.own_ids(nodes)
        return id_array(f"{copy}:{node}" for copy, ids in enumerate(self.ids(nodes)) for node in ids.tolist())


PLAIN = Copies()


class NodeIndex:
    """Finds the caller's ids among the `nodes` of all copies."""

    def __init__(self, nodes: Array, copies: Copies) -> None:
        self.nodes = nodes
        self.copies = copies
        self._own = IdIndex(copies.own_ids(nodes))

    def serves(self, nodes: Array, copies: Copies) -> bool:
        return self.nodes is nodes and self.copies == replace(copies, signed=self.copies.signed)

    @cached_property
    def _of_copies(self) -> list[IdIndex]:
        return list(map(IdIndex, self.copies.ids(self.nodes))) if self.copies.are_sides else [self._own]

    def find(self, ids: Array, copy: int) -> Array:
        """The position of each of the `ids` within one copy, or -1."""
        places = self._of_copies[copy].match(ids)
        return np.where(places < 0, places, places + np.int32(self.copies.starts[copy]))

    def find_all(self, other_nodes: Array, other: Copies) -> Array:
        """The same for the nodes of another graph, copy by copy. A single copy is found among the own nodes."""
        if other.is_single:
            return self._own.match(other_nodes)
        return np.concatenate([self.find(ids, copy) for ids, copy in zip(other.ids(other_nodes), (SOURCE, TARGET))])


def layer_order(edges: Edges) -> Array:
    """The position among signed `edges` of each edge of their layers."""
    is_negative = edges.weights() < 0
    return edges.xp.concatenate([edges.xp.flatnonzero(~is_negative), edges.xp.flatnonzero(is_negative)])
