"""A cleaned graph on a cluster."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gpucn.distributed import colors
from gpucn.distributed.cluster import Parts
from gpucn.kernels import Array, Edges, Kernels, kernels_for
from gpucn.kernels.edges import Band
from gpucn.kernels.parts import each, total
from gpucn.kernels.runs import joined, offsets

ENTRIES_PER_NODE = 8


class SpreadEdges(Parts):
    """`AnyEdges` whose parts, end to end, are the `Edges` of one machine. Node vectors are on the client."""

    xp: Any = np

    def __init__(self, parts: Parts, n: int, size: int, weighted: bool) -> None:
        super().__init__(parts.cluster, parts.items, parts.homes)
        self.n, self._size, self.weighted = n, size, weighted

    def __len__(self) -> int:
        return self._size

    @property
    def kernels(self) -> Kernels:
        return kernels_for("cpu")

    def degrees(self) -> Array:
        return self._degrees

    def strengths(self) -> Array:
        return total(Edges.strengths, self) if self.weighted else self._degrees.astype("float64")

    def with_weights(self, w: Parts | None) -> "SpreadEdges":
        if w is None and not self.weighted:
            return self
        other = SpreadEdges(each(Edges.with_weights, self, w), self.n, self._size, w is not None)
        if "_degrees" in vars(self):
            vars(other)["_degrees"] = self._degrees
        return other

    def bands(self) -> Parts:
        """Ranges of about equal work, where a node counts as a few entries."""
        work = offsets(self._degrees + ENTRIES_PER_NODE)
        cuts = np.searchsorted(work, np.arange(self.count + 1) * work[-1] // self.count)
        pieces = each(_by_band, self, cuts).shuffled(self.homes)
        return each(_band, pieces, self.n, self.dealt(list(pairwise(cuts.tolist()))))

    def over_triangles(self, step: Callable[[Edges], Array]) -> Parts:
        return colors.over_triangles(self, self._degrees, step)

    @cached_property
    def _degrees(self) -> Array:
        return total(_degrees, self)


def _degrees(edges: Edges) -> Array:
    return edges.sum_at_nodes(edges.xp.ones(len(edges))).astype("int64")


def _by_band(edges: Edges, cuts: Array) -> list[tuple[tuple[Array, ...], ...]]:
    """For each band, the edges that enter it from an earlier one, and those that start in it."""
    count, columns = len(cuts) - 1, (edges.u, edges.v, edges.w)
    start, end = (edges.xp.searchsorted(cuts[1:], nodes, side="right") for nodes in (edges.u, edges.v))
    labels = edges.xp.where(start == end, count, end), start
    return list(zip(*(edges.kernels.regroup(label, count, *columns) for label in labels)))


def _band(pieces: list[tuple[tuple[Array, ...], ...]], n: int, nodes: tuple[int, int]) -> Band:
    entering, starting = zip(*pieces)
    return Band(Edges(n, *map(joined, zip(*entering, *starting))), *nodes)
