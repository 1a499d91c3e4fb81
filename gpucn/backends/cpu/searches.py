"""Searches along arcs, on one thread."""

import heapq
from typing import Any

import numpy as np

from gpucn.backends.cpu.jit import U, kernel, prefetch
from gpucn.core import Array, Bools, Int32s, Int64s
from gpucn.core.passes import UNREACHED

AHEAD = 8  # nodes of the queue between the prefetch of a row and its use


def strong_components(n: int, tail: Int32s, head: Int32s) -> Int32s:
    """SciPy numbers them from 0, so that no arc runs to a higher one."""
    from scipy.sparse import csgraph, csr_array

    rows = csr_array((np.ones(len(tail)), (tail, head)), shape=(n, n))
    return csgraph.connected_components(rows, connection="strong")[1].astype(np.int32, copy=False)


def path_costs(n: int, tail: Int32s, head: Int32s, cost: Int32s, is_root: Bools) -> Int64s:
    from scipy.sparse import coo_array

    arcs = coo_array((cost, (tail, head)), shape=(n, n))
    arcs.has_canonical_format = True  # the search needs no sorted rows
    rows, total = arcs.tocsr(), np.where(is_root, 0, UNREACHED)
    queue, roots = np.empty(n, np.uint32), np.flatnonzero(is_root)
    queue[: len(roots)] = roots
    _search(rows.indptr.astype(np.uint64), rows.indices.astype(np.uint32), rows.data, total, queue, len(roots))
    return total


@kernel
def _search(indptr: Array, heads: Array, costs: Array, total: Array, queue: Array, queued: int) -> None:
    """Dijkstra's method. Nodes that an arc of cost 1 reaches come in rising order, so a queue serves for those."""
    heap: list[tuple[Any, Any]] = [(UNREACHED, 0)]
    taken = 0
    while taken < queued or len(heap) > 1:
        if taken < queued and total[queue[taken]] <= heap[0][0]:
            node = U(queue[taken])
            taken += 1
            if taken + 2 * AHEAD < queued:
                prefetch(indptr, U(queue[taken + 2 * AHEAD]))
                prefetch(heads, indptr[queue[taken + AHEAD]])
                prefetch(costs, indptr[queue[taken + AHEAD]])
        else:
            offered, candidate = heapq.heappop(heap)
            node = U(candidate)
            if offered > total[node]:
                continue
        here = total[node]
        for k in range(indptr[node], indptr[node + U(1)]):
            head, offered = heads[k], here + costs[k]
            if offered < total[head]:
                total[head] = offered
                if costs[k] == 1:  # no later offer can be lower, so a node is queued once
                    queue[queued] = head
                    queued += 1
                else:
                    heapq.heappush(heap, (offered, np.int64(head)))
