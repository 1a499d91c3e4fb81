"""Sum over triangles by colour partitioning, so that no task needs more than a small share of the edges.

The nodes get one of c colours. Each edge is turned to start at its end of lower colour, or of lower number within a
colour, and the edges from colour a to colour b make a block. The task for a ≤ b ≤ d lays three sets of nodes side by
side, one of each of those colours even if two are the same, and joins them by the blocks ab, ad and bd. A triangle of
the graph appears in exactly one of these three-sided graphs, once. A task holds about 6/c² of the edges, and
each block goes to c tasks.
"""

import math
from collections.abc import Callable
from functools import reduce
from itertools import combinations, combinations_with_replacement
from operator import add
from typing import NamedTuple

import numpy as np

from gpucn.backends.fusion import formula
from gpucn.backends.fusion.language import maximum, minimum, take, where
from gpucn.base.errors import log
from gpucn.core import Array, Edges, array_module, to_host
from gpucn.core.edges import split_keys
from gpucn.core.hashing import mix
from gpucn.core.partitions import reduce_partitions
from gpucn.core.segments import concatenate_optional, expand_segments, histogram
from gpucn.distributed.cluster import DaskPartitions, map_tasks

FEWEST, MOST = 3, 100  # colours: with two a task would hold most edges, and the tasks number c³/6
BYTES_PER_EDGE = 320  # of a worker's memory for each edge of a task, which leaves three quarters for stored data
MOST_TASK_EDGES = 1 << 28
HUBS_PER_COLOR = 64


class _Coloring(NamedTuple):
    colors: int
    color: Array  # per node
    rank: Array  # per node: its position among the nodes of its colour


def over_triangles(edges: DaskPartitions, degree: Array, step: Callable[[Edges], Array]) -> DaskPartitions:
    """What `step(edges)` gives on one machine, for a step that sums over the triangles of each edge."""
    cluster = edges.cluster
    coloring = _fitting_coloring(edges, degree)
    count = coloring.colors
    sizes = np.bincount(coloring.color, minlength=coloring.colors)
    nodes = edges.broadcast(coloring)
    number = {pair: block for block, pair in enumerate(combinations_with_replacement(range(count), 2))}
    triples = list(combinations_with_replacement(range(count), 3))
    sides = [[number[pair] for pair in combinations(triple, 2)] for triple in triples]

    sorted_blocks = map_tasks(_sorted_block, map_tasks(_split, edges, nodes).shuffled(cluster.workers(len(number))))
    inputs = sorted_blocks.regrouped([[(block, 0) for block in task] for task in sides], cluster.workers(len(triples)))
    sums = map_tasks(_run_task, inputs, inputs.distribute([sizes.take(triple).tolist() for triple in triples]), step)

    uses: list[list[tuple[int, int]]] = [[] for _ in number]
    for task, blocks in enumerate(sides):
        for side, block in enumerate(blocks):
            uses[block].append((task, side))
    orders = sorted_blocks.regrouped([[(block, 1)] for block in range(len(number))], sorted_blocks.workers)
    by_partition = map_tasks(_add_up, sums.regrouped(uses, sorted_blocks.workers), orders)
    return map_tasks(_in_edge_order, edges, nodes, by_partition.shuffled(edges.workers))


def _fitting_coloring(edges: DaskPartitions, degree: Array) -> _Coloring:
    """The fewest colours whose largest task, as measured, fits a worker, and that give every thread some tasks."""
    room = min(edges.cluster.memory_per_task / BYTES_PER_EDGE, MOST_TASK_EDGES)
    count = max(FEWEST, math.ceil(math.sqrt(3 * degree.sum() / room)), int(math.cbrt(12 * edges.cluster.threads)))
    while True:
        coloring = _coloring(degree, count := min(count, MOST))
        held = np.zeros((count, count), np.int64)
        held[np.triu_indices(count)] = to_host(reduce_partitions(_block_sizes, edges, coloring))
        largest = int((held[:, :, None] + held[:, None, :] + held[None, :, :]).max())
        # A task may hold as many edges as a hub has. Those shrink only as 1/c, while the tasks grow as c³.
        if largest <= max(room, degree.max(initial=0)) or count == MOST:
            log.debug("counting in %d colours, with at most %s edges in a task", count, f"{largest:,}")
            return coloring
        count = math.ceil(count * math.sqrt(largest / room))


def _coloring(degree: Array, count: int) -> _Coloring:
    """Colours by a hash. The largest hubs could pile up in one, so each goes to the colour that has least."""
    color = (mix(np.arange(len(degree), dtype="uint64")) % np.uint64(count)).astype("uint8")
    others = max(0, len(degree) - HUBS_PER_COLOR * count)
    hubs = np.argpartition(degree, others)[others:] if len(degree) else np.zeros(0, int)
    load = np.bincount(color, degree, count) - np.bincount(color[hubs], degree[hubs], count)
    for hub in hubs[np.argsort(-degree[hubs], kind="stable")]:
        color[hub] = load.argmin()
        load[color[hub]] += degree[hub]
    by_color = np.argsort(color, kind="stable")
    sizes = np.bincount(color)
    rank = np.empty(len(color), "int32")
    rank[by_color] = expand_segments(sizes)[1]
    return _Coloring(count, color, rank)


def _blocks(edges: Edges, coloring: _Coloring) -> Array:
    return _block(edges.u, edges.v, coloring.color, coloring.colors)


@formula("uint16")
def _block(u: int, v: int, /, color: Array, count: int) -> int:
    """The position of the ends' pair of colours among all pairs a ≤ b."""
    a, b = take(color, u), take(color, v)
    return minimum(a, b) * count - (minimum(a, b) * (minimum(a, b) + 1) >> 1) + maximum(a, b)


@formula("int64")
def _key(u: int, v: int, /, color: Array, rank: Array) -> int:
    """The ranks of the two ends, that of the lower colour first."""
    at_u, at_v = take(rank, u), take(rank, v)
    return where(take(color, u) > take(color, v), at_v << 32 | at_u, at_u << 32 | at_v)


def _block_sizes(edges: Edges, coloring: _Coloring) -> Array:
    return histogram(_blocks(edges, coloring), math.comb(coloring.colors + 1, 2))


def _split(edges: Edges, coloring: _Coloring) -> list[tuple[Array, ...]]:
    """For each block, the keys and weights of this partition's edges in it."""
    keys = _key(edges.u, edges.v, coloring.color, coloring.rank)
    return edges.backend.regroup(_blocks(edges, coloring), math.comb(coloring.colors + 1, 2), keys, edges.w)


def _sorted_block(
    pieces: list[tuple[Array, Array | None]],
) -> tuple[tuple[Array, Array | None], tuple[Array, list[int]]]:
    """The block's keys and weights by rising key, and the order and the sizes that undo the sort."""
    keys, w = map(concatenate_optional, zip(*pieces))
    order = array_module(keys).argsort(keys)
    sizes = [len(piece[0]) for piece in pieces]
    return (keys.take(order), None if w is None else w.take(order)), (order.astype("uint32"), sizes)


def _run_task(
    blocks: list[tuple[Array, Array | None]], sizes: list[int], step: Callable[[Edges], Array]
) -> list[Array]:
    """The step's values for the edges of each of the three blocks."""
    xp = array_module(blocks[0][0])
    starts = (0, sizes[0], sizes[0] + sizes[1])
    keys = xp.concatenate([keys + (u << 32 | v) for (keys, _), (u, v) in zip(blocks, combinations(starts, 2))])
    order = xp.argsort(keys, kind="stable")  # merges three sorted runs
    w = concatenate_optional([w for _, w in blocks])
    edges = Edges(sum(sizes), *split_keys(keys.take(order)), None if w is None else w.take(order))
    del keys, w
    values = _unsorted(step(edges), order)
    return _cut(values, [len(keys) for keys, _ in blocks])


def _add_up(sums: list[Array], unsorting: list[tuple[Array, list[int]]]) -> list[Array]:
    """A block's values, by the partition that its edges came from."""
    order, sizes = unsorting[0]
    values = reduce(add, sums)
    if values.dtype.kind == "f":  # the last bits depend on the colours, and so on the cluster: round them away
        values = ((values.view("int64") + (1 << 27)) >> 28 << 28).view("float64")
    return _cut(_unsorted(values, order), sizes)


def _in_edge_order(edges: Edges, coloring: _Coloring, pieces: list[Array]) -> Array:
    return _unsorted(concatenate_optional(pieces), edges.xp.argsort(_blocks(edges, coloring), kind="stable"))


def _unsorted(values: Array, order: Array) -> Array:
    result = array_module(values).empty(len(values), values.dtype)
    result[order] = values
    return result


def _cut(values: Array, sizes: list[int]) -> list[Array]:
    ends = np.cumsum(sizes).tolist()
    return [values[start:stop] for start, stop in zip([0, *ends], ends)]
