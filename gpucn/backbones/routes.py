"""A growing graph on the host, and the search for a short route in it.

The search is Dijkstra's, from both ends at once. It goes on at the end that has cost less so far, so it seldom scans a
hub's row. It stops at the first route that is short enough. If the next nodes of the two ends lie at distances a and
b, every route that is still unseen is at least a + b + the shortest edge long. So it stops too once that is too long.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, inline, kernel, prefetch, unsigned
from gpucn.core import Array, Bools, Floats, Int32s
from gpucn.core.chunks import even_cuts

CHUNK = 1 << 11  # searches
AHEAD = 4  # searches between the prefetch of an end and its use
LONGEST = np.finfo(np.float64).max


class Routes:
    """It has room for the edges given, and starts without any. They must be added by rising length.

    Row i has the edges that leave node i, and row `shift` + i those that reach it. Without directions the shift is 0.
    """

    def __init__(self, n: int, u: Int32s, v: Int32s, directed: bool) -> None:
        self.n, self.size, self.work = n, 0, 0  # the work is the entries that all searches have scanned
        self._shift = n * directed
        room = np.bincount(u, minlength=n + self._shift) + np.bincount(v + self._shift, minlength=n + self._shift)
        self._bounds = np.repeat(np.cumsum(room) - room, 2)  # the start and the end of each row
        self._entries = np.empty(2 * len(u), [("neighbor", np.uint64), ("length", np.float64)])
        self._shortest = np.full(1, np.inf)
        self._idle: list[tuple[Array, ...]] = []  # the scratch of searches

    def lack(self, u: Int32s, v: Int32s, length: Floats, stretch: float) -> Bools:
        """Whether each pair has no route within `stretch` times its length. It runs on all threads."""
        return self._search(u, v, length, stretch, adds=False)

    def add_lacking(self, u: Int32s, v: Int32s, length: Floats, stretch: float) -> Bools:
        """The same, one after another. Each pair that lacks a route becomes an edge."""
        is_added = self._search(u, v, length, stretch, adds=True)
        self.size += int(np.count_nonzero(is_added))
        return is_added

    def by_way_of(self, node: int) -> tuple[Floats, Floats]:
        """The distances from every node to this one, and from it to every node."""
        from scipy.sparse.csgraph import dijkstra

        matrix = self._matrix()
        outward = dijkstra(matrix, indices=node)
        return dijkstra(matrix.T, indices=node) if self._shift else outward, outward

    def _matrix(self) -> Any:
        starts, stops = self._bounds[: 2 * self.n].reshape(-1, 2).T
        indptr = np.r_[0, np.cumsum(stops - starts)]
        entries = self._entries[np.repeat(starts - indptr[:-1], stops - starts) + np.arange(indptr[-1])]
        return sp.csr_array((entries["length"], entries["neighbor"].astype(np.int32), indptr), (self.n, self.n))

    def _search(self, u: Int32s, v: Int32s, length: Floats, stretch: float, adds: bool) -> Bools:
        is_lacking = np.empty(len(u), bool)
        graph = U(self._shift), unsigned(self._bounds), self._entries, self._shortest
        pairs = unsigned(u), unsigned(v), length, float(stretch)

        def search(start: int, stop: int) -> int:
            scratch = self._scratch()
            work = _search(start, stop, *pairs, adds, is_lacking, *graph, *scratch)
            self._idle.append(scratch)
            return int(work)

        cuts = even_cuts(len(u), CHUNK)
        self.work += sum(map(search, cuts, cuts[1:]) if adds else pool.run(search, cuts))
        return is_lacking

    def _scratch(self) -> tuple[Array, ...]:
        """For each of the two ends: the distances and a heap. Only the pages that a search touches take memory."""
        try:
            return self._idle.pop()
        except IndexError:
            heaps = np.empty((2, len(self._entries) + 2), self._entries.dtype)
            return np.full(2 * self.n, np.inf), np.empty(2 * self.n + 1, np.uint64), heaps


@kernel
def _search(
    start: int, stop: int, u: Array, v: Array, length: Floats, stretch: float, adds: bool, is_lacking: Bools,
    shift: int, bounds: Array, entries: Array, shortest: Floats, distance: Floats, reached: Array, heaps: Array,
) -> int:  # fmt: skip
    """A label is 2·node + end, where the end is 0 for the search from u and 1 for that to v."""
    work = 0
    for pair in range(U(start), U(stop)):
        if pair + U(2 * AHEAD) < U(stop):
            for ends, rows in ((u, U(0)), (v, shift)):
                prefetch(bounds, U(2) * (rows + ends[pair + U(2 * AHEAD)]))
                prefetch(distance, U(2) * ends[pair + U(2 * AHEAD)])
                prefetch(entries, bounds[U(2) * (rows + ends[pair + U(AHEAD)])])
        limit = min(stretch * length[pair], LONGEST)
        for end, node in ((U(0), U(u[pair])), (U(1), U(v[pair]))):
            reached[end] = U(2) * node + end
            distance[reached[end]] = 0.0
            _push(heaps[end], U(0), node, 0.0)
        labels, size_from, size_to, cost_from, cost_to = U(2), U(1), U(1), U(0), U(0)
        is_found = False
        while size_from and size_to and not is_found:
            front_from, front_to = heaps[0, 1], heaps[1, 1]
            if front_from["length"] + front_to["length"] + shortest[0] > limit:
                break
            row_from, row_to = U(2) * front_from["neighbor"], U(2) * (shift + front_to["neighbor"])
            next_from = cost_from + U(1) + bounds[row_from + U(1)] - bounds[row_from]
            next_to = cost_to + U(1) + bounds[row_to + U(1)] - bounds[row_to]
            end = U(next_to < next_from)
            heap, size, row = (heaps[1], size_to, row_to) if end else (heaps[0], size_from, row_from)
            node, so_far = heap[1]["neighbor"], heap[1]["length"]
            rest = heaps[U(1) - end, 1]["length"] + shortest[0]  # at least, from a node that the other end has not seen
            size = _pop(heap, size)
            for entry in range(bounds[row], bounds[row + U(1)] if so_far == distance[U(2) * node + end] else U(0)):
                neighbor, total = entries[entry]["neighbor"], so_far + entries[entry]["length"]
                label = U(2) * neighbor + end
                work += 1
                is_found = total + distance[label ^ U(1)] <= limit
                if is_found or total > limit:  # the row is sorted by length
                    break
                if total < distance[label]:
                    reached[labels] = label
                    labels += U(distance[label] == np.inf)
                    distance[label] = total
                    if total + rest <= limit:
                        size = _push(heap, size, neighbor, total)
                        prefetch(bounds, U(2) * (end * shift + neighbor))
            if end:
                size_to, cost_to = size, next_to
            else:
                size_from, cost_from = size, next_from
        for label in reached[:labels]:
            distance[label] = np.inf
        is_lacking[pair] = not is_found
        if adds and not is_found:
            shortest[0] = min(shortest[0], length[pair])
            for row, neighbor in ((U(2) * u[pair], v[pair]), (U(2) * (shift + v[pair]), u[pair])):
                last = entries[bounds[row + U(1)]]
                last["neighbor"], last["length"] = neighbor, length[pair]
                bounds[row + U(1)] += U(1)
    return work


@inline
def _push(heap: Array, size: int, node: int, distance: float) -> int:
    """A binary heap, whose top is item 1. It returns the new size."""
    at = size + U(1)
    while at > 1 and heap[at >> U(1)]["length"] > distance:
        heap[at] = heap[at >> U(1)]
        at >>= U(1)
    heap[at]["neighbor"], heap[at]["length"] = node, distance
    return size + U(1)


@inline
def _pop(heap: Array, size: int) -> int:
    at, child = U(1), U(2)
    while child < size:
        child += U(heap[child + U(1)]["length"] < heap[child]["length"])
        if heap[size]["length"] <= heap[child]["length"]:
            break
        heap[at] = heap[child]
        at, child = child, U(2) * child
    heap[at] = heap[size]
    return size - U(1)
