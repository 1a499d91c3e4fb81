"""A cleaned graph on a cluster."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from types import ModuleType

import numpy as np

from gpucn.core import Array, Backend, Edges, Floats, backend_for
from gpucn.core.edges import RowBlock
from gpucn.core.partitions import reduce_partitions
from gpucn.core.segments import concatenate_optional, offsets
from gpucn.distributed import colors
from gpucn.distributed.cluster import Column, DaskPartitions, map_tasks

ENTRIES_PER_NODE = 8  # a node's row of a probe block costs about as much as this many entries


class PartitionedEdges(DaskPartitions[Edges]):
    """`AnyEdges` on a cluster. Its partitions, concatenated, are the `Edges` of one machine.

    Node vectors are on the client."""

    device = "cpu"
    xp: ModuleType = np

    def __init__(self, partitions: DaskPartitions, n: int, size: int, weighted: bool) -> None:
        super().__init__(partitions.cluster, partitions.items, partitions.workers)
        self.n = n
        self._size = size
        self.weighted = weighted
        self.u, self.v, self.w = (Column(partitions, name) for name in "uvw")

    def __len__(self) -> int:
        return self._size

    @property
    def backend(self) -> Backend:
        return backend_for("cpu")

    def degrees(self) -> Array:
        return self._degrees

    def strengths(self) -> Array:
        return self._strengths

    def with_weights(self, w: DaskPartitions | None) -> "PartitionedEdges":
        if w is None and not self.weighted:
            return self
        other = PartitionedEdges(map_tasks(Edges.with_weights, self, w), self.n, self._size, w is not None)
        if "_degrees" in vars(self):
            vars(other)["_degrees"] = self._degrees
        return other

    def release_rows(self) -> None:
        """The partitions keep none."""

    def row_blocks(self) -> DaskPartitions:
        """Blocks of rows with about equal work."""
        work = offsets(self._degrees + ENTRIES_PER_NODE)
        cuts = np.searchsorted(work, np.arange(self.count + 1) * work[-1] // self.count)
        pieces = map_tasks(_split_by_block, self, cuts).shuffled(self.workers)
        return map_tasks(_row_block, pieces, self.n, self.distribute(list(pairwise(cuts.tolist()))))

    def over_triangles(self, step: Callable[[Edges], Array]) -> DaskPartitions:
        return colors.over_triangles(self, self._degrees, step)

    @cached_property
    def _degrees(self) -> Array:
        return reduce_partitions(_degrees, self)

    @cached_property
    def _strengths(self) -> Floats:
        return reduce_partitions(Edges.strengths, self) if self.weighted else self._degrees.astype("float64")


def _degrees(edges: Edges) -> Array:
    return edges.sum_at_nodes(edges.xp.ones(len(edges))).astype("int64")


def _split_by_block(edges: Edges, cuts: Array) -> list[tuple[tuple[Array, ...], ...]]:
    """For each row block, the edges that enter it from an earlier one, and those that start in it."""
    count = len(cuts) - 1
    columns = (edges.u, edges.v, edges.w)
    start, end = (edges.xp.searchsorted(cuts[1:], nodes, side="right") for nodes in (edges.u, edges.v))
    labels = edges.xp.where(start == end, count, end), start
    return list(zip(*(edges.backend.regroup(label, count, *columns) for label in labels)))


def _row_block(pieces: list[tuple[tuple[Array, ...], ...]], n: int, nodes: tuple[int, int]) -> RowBlock:
    entering, starting = zip(*pieces)
    return RowBlock(Edges(n, *map(concatenate_optional, zip(*entering, *starting))), *nodes)
