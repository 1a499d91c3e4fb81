"""How the nodes of the plain undirected graph that algorithms see stand for the caller's ids.

The nodes come in runs, called copies. The source of a row lies in the first copy, and its target in the last.

- A plain graph has one copy.
- A two-mode graph has one for each side, so an id may occur on both.
- Arcs have two of the same ids: one that the arcs leave, and one that they reach. So opposite arcs stay apart.

Clean edges have u < v. With two copies, u therefore lies in the first and v in the second.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from gpucn.core import Array
from gpucn.io.ids import id_array, match

SOURCE, TARGET = 0, -1  # the copies of the two ends

IdColumn = tuple[Array, Array]  # ids, and the positions among them to take


@dataclass(frozen=True)
class Copies:
    """Its methods take `nodes`: the ids of all copies, in node order."""

    kind: Literal["plain", "sides", "arcs"] = "plain"
    starts: tuple[int, ...] = (0,)  # the first node of each copy

    @classmethod
    def of_sides(cls, on_first_side: int) -> Self:
        return cls("sides", (0, on_first_side))

    @classmethod
    def of_arcs(cls, ids: int) -> Self:
        return cls("arcs", (0, ids))

    @property
    def are_sides(self) -> bool:
        return self.kind == "sides"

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
        return [nodes] if self == PLAIN else list(map(id_array, np.split(nodes, self.starts[1:])))

    def id_column(self, nodes: Array, places: Array) -> IdColumn:
        """The nodes at `places`. If those lie in one copy, the ids have that copy's type."""
        if self == PLAIN or not len(places):
            return nodes, places
        first, last = self.copy_at(np.array([int(places.min()), int(places.max())])).tolist()
        return (self.ids(nodes)[first], places - self.starts[first]) if first == last else (nodes, places)

    def find(self, nodes: Array, ids: Array, copy: int) -> Array:
        """The position in `nodes` of each of the `ids` within one copy, or -1."""
        places = match(self.ids(nodes)[copy], ids)
        return np.where(places < 0, places, places + np.int32(self.starts[copy]))

    def find_all(self, nodes: Array, other_nodes: Array, other: "Copies") -> Array:
        """The same for the nodes of another graph, side by side. A node of arcs is found in the first copy."""
        if not other.are_sides:
            return match(nodes, other_nodes) if self.are_sides else self.find(nodes, other_nodes, SOURCE)
        ends = zip(other.ids(other_nodes), (SOURCE, TARGET))
        return np.concatenate([self.find(nodes, ids, copy) for ids, copy in ends])

    def share_ids(self, nodes: Array) -> bool:
        """Whether a file would spell some id of the sources as it spells one of the targets, in another copy."""
        if self == PLAIN:
            return False
        sources, targets = (map(str, ids.tolist()) for ids in self.ids(nodes))
        return not set(sources).isdisjoint(targets)

    def distinct_ids(self, nodes: Array) -> Array:
        """Ids for a format with one set of them. If copies share any, each starts with its copy: "0:7" and "1:7"."""
        if not self.share_ids(nodes):
            return nodes
        return id_array(f"{copy}:{node}" for copy, ids in enumerate(self.ids(nodes)) for node in ids.tolist())


PLAIN = Copies()
