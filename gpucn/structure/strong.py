"""Strong components, which do not follow from the two copies of a directed graph.

A strong component stays whole if it keeps a tree of paths out of one of its nodes, and a tree of paths into it. Those
arcs are its certificate. Both trees take shortest paths, on which an arc that is kept anyway costs almost nothing.

The functions take edges over copies of n nodes, so the node of a copy is its number modulo n.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import int64, take, where
from gpucn.backends.nvtx import marked
from gpucn.core import AnyEdges, Array, Bools, Edges, Floats, Int32s, Int64s, array_module, backend_of
from gpucn.core.arrays import map_arrays
from gpucn.core.edges import parallel_take
from gpucn.core.partitions import (
    Partitioned,
    PerPartition,
    collect,
    local,
    map_partitions,
    partition_numbers,
    reduce_partitions,
)
from gpucn.sampling.streams import edge_bits, step_key, uniform
from gpucn.structure.forest import crosses

ADDED_COST = 2**28  # at least, and under three times that, for an arc that must be added. A kept one costs 1
REUSED = 2**30  # outranks any difference in cost
JITTER = 0.01  # without it, each node of a piece would choose its own among equal arcs into that piece
SKELETON_SAMPLE = 0.5  # arcs for each node
FIRST_SAMPLE = 2  # arcs for each node, that a cluster sends in its first round


class _Arcs(NamedTuple):
    """Where the node vectors live."""

    tail: Int32s
    head: Int32s
    cost: Int32s  # of adding it
    is_kept: Bools
    ids: Int64s

    def within(self, label: Int32s) -> "_Arcs":
        """Those whose ends have one label."""
        at = backend_of(label).flatnonzero(~crosses(self.tail, self.head, label))
        return self if len(at) == len(self.ids) else map_arrays(self, lambda column: parallel_take(column, at))


class _Offer(NamedTuple):
    """The arcs to choose from, in the order that the steps take them."""

    edges: AnyEdges
    merit: PerPartition[Floats]
    kept: PerPartition[Bools]
    partition: PerPartition[int]


def strong_components(n: int, tail: Int32s, head: Int32s) -> Int32s:
    """A label for each node."""
    return backend_of(tail).strong_components(n, tail, head)


@marked
def certificate(edges: AnyEdges, n: int, merit: PerPartition[Floats], kept: PerPartition[Bools]) -> Int64s:
    """The ids of arcs that keep the strong components whole: fewer than two for each node, and few that are not `kept`.

    Arcs of higher `merit`, which lies in [0, 1], are preferred.
    """
    offer = _Offer(edges, merit, kept, partition_numbers(edges))
    xp = edges.xp
    nodes = xp.arange(n, dtype="int32")
    arcs = _Arcs(*(xp.zeros(0, dtype) for dtype in ("int32", "int32", "int32", "bool", "int64")))
    label = nodes
    if isinstance(edges, Edges) and (skeleton := _skeleton(edges, n, local(merit), local(kept))) is not None:
        arcs, label = _completed(arcs, label, offer._replace(kept=skeleton), only_kept=True)
    arcs, label = _completed(arcs, label, offer, only_kept=True)
    arcs, label = _completed(arcs, label, offer, only_kept=False)
    arcs = arcs.within(label)
    if not len(arcs.ids):
        return arcs.ids
    is_root = _best_of_each(n, label, n - nodes).take(label) == nodes  # the first node of each component
    outward = _tree(arcs, is_root, xp.zeros(len(arcs.ids), "bool"))
    inward = _tree(arcs._replace(tail=arcs.head, head=arcs.tail), is_root, outward)
    return arcs.ids[outward | inward]


def fixed_certificate(edges: AnyEdges, n: int) -> Int64s:
    """One that depends on the graph alone: the last resort of a tight budget, so an error can name a sure size."""
    return certificate(edges, n, map_partitions(_zeros, edges, "float64"), map_partitions(_zeros, edges, "bool"))


def _zeros(edges: Edges, dtype: str) -> Array:
    return edges.xp.zeros(len(edges), dtype)


def _skeleton(edges: Edges, n: int, merit: Floats, kept: Bools) -> Bools | None:
    """A few of the kept arcs, if those are many: each node's best arc out and in, and a sample.

    They mostly have the components of all, and the arcs within those then need no search.
    """
    xp = edges.xp
    if (count := int(xp.count_nonzero(kept))) < 2 * (2 + SKELETON_SAMPLE) * n:
        return None
    key = np.uint64(step_key(0, "skeleton"))
    rank, is_taken = _rank_and_draw(edges.u, edges.v, merit, kept, key, SKELETON_SAMPLE * n / count)
    best = edges.backend.best_edges(edges.n, edges.u, edges.v, rank, xp.arange(edges.n, dtype="int32"))
    is_taken[best[best >= 0]] = True
    return is_taken & kept


@formula("int32", "bool")
def _rank_and_draw(u: int, v: int, merit: float, kept: bool, /, key: np.uint64, chance: float) -> tuple[int, bool]:
    noise = uniform(edge_bits(key, u, v))
    return int64(ADDED_COST * (kept * 2 + merit + JITTER * noise)), noise < chance


def _completed(arcs: _Arcs, label: Int32s, offer: _Offer, only_kept: bool) -> tuple[_Arcs, Int32s]:
    """Add offered arcs until these have the strong components of all. `label` has theirs, before and after.

    One machine adds all that run between two components. A cluster must send fewer. The CPU numbers the components so
    that no arc runs to a higher one, and if no offered arc does either, none can close a cycle. So the cluster sends
    samples of those that do, each twice as large as the last.
    """
    n, edges = len(label), offer.edges
    sample = FIRST_SAMPLE * n
    while True:
        of_copies = edges.xp.concatenate([label] * (edges.n // n))
        is_ordered = isinstance(edges, Partitioned) and (label[arcs.tail] >= label[arcs.head]).all()
        if not is_ordered:
            between = _joined(collect(_between, *offer, only_kept, of_copies, n))
            if not len(between.ids):
                return arcs, label
            merged = strong_components(n, parallel_take(label, between.tail), parallel_take(label, between.head))
            return _joined([arcs.within(label), between]), merged.take(label)
        rising = reduce_partitions(_count_rising, edges, offer.kept, only_kept, of_copies)
        if not rising:
            return arcs, label
        key = step_key(sample, "strong")
        arcs = _joined([arcs, *collect(_sample_rising, *offer, only_kept, of_copies, n, sample / rising, key)])
        label = strong_components(n, arcs.tail, arcs.head)
        sample *= 2


def _tree(arcs: _Arcs, is_root: Bools, is_reused: Bools) -> Bools:
    """A mask of the arcs on the cheapest paths from the roots. Among equals, a reused arc wins, and then merit."""
    n, backend = len(is_root), backend_of(is_root)
    step = _step_cost(arcs.cost, arcs.is_kept, is_reused)
    total = backend.path_costs(n, arcs.tail, arcs.head, step, is_root)
    tight = backend.flatnonzero(_is_tight(arcs.tail, arcs.head, step, total))
    best = _best_of_each(n, *_head_and_rank(tight, arcs.head, arcs.cost, is_reused))
    is_taken = array_module(tight).zeros(len(step), "bool")
    is_taken[tight.take(best[best >= 0])] = True
    return is_taken


@formula("int32")
def _step_cost(cost: int, is_kept: bool, is_reused: bool, /) -> int:
    return where(is_kept | is_reused, 1, cost)


@formula("bool")
def _is_tight(tail: int, head: int, step: int, /, total: Int64s) -> bool:
    """Whether the arc ends a cheapest path."""
    return take(total, tail) + step == take(total, head)


@formula("int32", "int32")
def _head_and_rank(arc: int, /, head: Int32s, cost: Int32s, is_reused: Bools) -> tuple[int, int]:
    return take(head, arc), REUSED * (1 + take(is_reused, arc)) - take(cost, arc)


def _best_of_each(n: int, group: Int32s, rank: Int32s) -> Int64s:
    """The position of the item of highest rank in each of n groups, or -1. An item is an edge to one further node."""
    xp = array_module(group)
    further = xp.full(len(group), n, "int32")
    return backend_of(group).best_edges(n + 1, group, further, rank, xp.arange(n + 1, dtype="int32"))[:n]


def _joined(parts: list[_Arcs]) -> _Arcs:
    parts = [part for part in parts if len(part.ids)] or parts[:1]
    return parts[0] if len(parts) == 1 else _Arcs(*map(array_module(parts[0].ids).concatenate, zip(*parts)))


def _between(edges: Edges, merit: Floats, kept: Bools, partition: int, only_kept: bool, label: Int32s, n: int) -> _Arcs:
    is_between = crosses(edges.u, edges.v, label)
    return _arcs(edges, merit, kept, partition, is_between & kept if only_kept else is_between, n)


def _is_rising(edges: Edges, kept: Bools, only_kept: bool, label: Int32s) -> Bools:
    is_rising = label.take(edges.u) < label.take(edges.v)
    return is_rising & kept if only_kept else is_rising


def _count_rising(edges: Edges, kept: Bools, only_kept: bool, label: Int32s) -> int:
    return int(edges.xp.count_nonzero(_is_rising(edges, kept, only_kept, label)))


def _sample_rising(
    edges: Edges, merit: Floats, kept: Bools, partition: int, only_kept: bool, label: Int32s, n: int, chance: float,
    key: int,
) -> _Arcs:  # fmt: skip
    is_drawn = uniform(edge_bits(key, edges.u, edges.v)) < chance
    return _arcs(edges, merit, kept, partition, _is_rising(edges, kept, only_kept, label) & is_drawn, n)


def _arcs(edges: Edges, merit: Floats, kept: Bools, partition: int, mask: Bools, n: int) -> _Arcs:
    key = np.uint64(step_key(0, "strong"))
    return _Arcs(*_arc(edges.backend.flatnonzero(mask), edges.u, edges.v, merit, kept, n, key, partition << 32))


@formula("int32", "int32", "int32", "bool", "int64")
def _arc(
    edge: int, /, u: Int32s, v: Int32s, merit: Floats, kept: Bools, n: int, key: np.uint64, first_id: int
) -> tuple[int, ...]:
    tail, head = take(u, edge), take(v, edge)
    cost = ADDED_COST * (2 - take(merit, edge) + JITTER * uniform(edge_bits(key, tail, head)))
    own = (copy - n * int64(copy / n) for copy in (tail, head))
    return *own, int64(cost), take(kept, edge), edge + first_id
