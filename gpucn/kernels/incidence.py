"""A hypergraph without its ids, and its clique expansion, on either device."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gpucn.kernels.edges import Edges, pair_keys, split_keys, sum_by
from gpucn.kernels.interface import Array, device_of, kernels_of, move
from gpucn.kernels.runs import offsets, spread


class Expansion(NamedTuple):
    edges: Edges  # a pair weighs the total of the hyperedges that hold it
    mean_sizes: Array  # per edge: the mean size of those hyperedges, weighted likewise
    edge_of: Array  # per pair within a hyperedge: its edge
    hyperedge_of: Array  # and its hyperedge


@dataclass(frozen=True, eq=False)
class Incidence:
    """Hyperedges over the nodes 0..n-1, each a rising run of `members`."""

    n: int
    starts: Array  # int64, with an end entry
    members: Array  # int32
    w: Array  # float64

    def __len__(self) -> int:
        """The number of pairs within hyperedges, which is the work of expanding them."""
        return int((self.sizes * (self.sizes - 1) // 2).sum())

    @cached_property
    def sizes(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @property
    def device(self) -> str:
        return device_of(self.members)

    def to(self, device: str) -> "Incidence":
        return Incidence(self.n, *(move(part, device) for part in (self.starts, self.members, self.w)))

    def subset(self, positions: Array, w: Array) -> "Incidence":
        """The hyperedges at `positions`, with the weights `w`."""
        sizes = self.sizes.take(positions)
        owner, rank = spread(sizes)
        members = self.members.take(self.starts.take(positions).take(owner) + rank)
        return Incidence(self.n, offsets(sizes), members, w)

    def expand(self) -> Expansion:
        xp = kernels_of(self.members).xp
        hyperedge, rank = spread(self.sizes)
        first, step = spread(self.sizes.take(hyperedge) - 1 - rank)  # each member pairs with those after it
        keys = pair_keys(self.members.take(first), self.members.take(first + 1 + step))
        hyperedge_of = hyperedge.take(first)
        del first, step
        keys, edge_of = xp.unique(keys, return_inverse=True)
        edge_of, w = edge_of.astype("int32"), self.w.take(hyperedge_of)
        total = sum_by(len(keys), edge_of, w)
        mean_sizes = sum_by(len(keys), edge_of, w / total.take(edge_of) * self.sizes.take(hyperedge_of))
        edges = Edges(self.n, *split_keys(keys), None if bool((total == 1).all()) else total)
        return Expansion(edges, mean_sizes, edge_of, hyperedge_of)
