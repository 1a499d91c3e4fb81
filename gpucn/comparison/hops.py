"""How much longer the shortest paths of one graph are than another's, on the host.

One breadth-first search serves all the sources. Each has a bit in a node's word, so a row is
scanned once for all the sources that reach it in the same number of hops.
"""

from typing import Any

import numpy as np

from gpucn.backends.cpu.backbones.prefixes import lowest_bit
from gpucn.backends.cpu.jit import U, kernel, unsigned
from gpucn.core import Array

MOST_SOURCES = 64  # the bits of a word
WORK_PER_CALL = 1 << 24  # entries; Ctrl-C is noticed only between calls of a kernel


def hop_counts(adjacency: Any, sources: Array) -> Array:
    """The hops to each node along the rows of a CSR, in a column for each distinct source. 0 is also no path."""
    n = len(adjacency.indptr) - 1
    hops = np.zeros((n, len(sources)), np.int32)
    seen, frontier, arriving = np.zeros((3, n), np.uint64)
    seen[sources] = frontier[sources] = np.uint64(1) << np.arange(len(sources), dtype=np.uint64)
    active, following = np.empty((2, n + 1), np.uint32)
    active[: len(sources)] = sources
    rows = unsigned(adjacency.indptr.astype("int64")), unsigned(adjacency.indices.astype("int32", copy=False))
    level = 0
    count = len(sources)
    while count:
        level, count = _search(level, count, *rows, seen, frontier, arriving, active, following, hops)
    return hops


def stretch_shares(before: Array, after: Array) -> Array:
    """A value for each source, from two results of `hop_counts`. It is empty if no pair is connected in both.

    Their mean is the mean ratio over those pairs, and their spread gives its standard error.
    """
    is_reached = (before > 0) & (after > 0)
    pairs = is_reached.sum(axis=0)
    if not pairs.any():
        return np.zeros(0)
    totals = np.divide(after, before, out=np.zeros(before.shape), where=is_reached).sum(axis=0)
    mean = totals.sum() / pairs.sum()
    return mean + (totals - mean * pairs) / pairs.mean()


@kernel
def _search(
    level: int, count: int, indptr: Array, indices: Array, seen: Array, frontier: Array, arriving: Array, active: Array,
    following: Array, hops: Array,
) -> tuple[int, int]:  # fmt: skip
    """Go on from active[:count], which the sources in their `frontier` reach in `level` hops. Return the new two."""
    work = 0
    while count and work < WORK_PER_CALL:
        level += 1
        found = 0
        for node in active[:count]:
            first, end = indptr[node], indptr[node + U(1)]
            work += int(np.int64(end - first))
            for k in range(first, end):
                neighbor = indices[k]
                new = frontier[node] & ~seen[neighbor]
                following[U(found)] = neighbor  # always written, and kept only on its first arrival
                found += (new != 0) & (arriving[neighbor] == 0)
                arriving[neighbor] |= new
        count = found
        for place in range(count):
            node = active[place] = following[place]
            new = frontier[node] = arriving[node]
            arriving[node] = 0
            seen[node] |= new
            while new:
                hops[node, lowest_bit(new)] = level
                new &= new - U(1)
    return level, count
