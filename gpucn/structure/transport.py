"""The cheapest transport between the neighbourhoods of an edge's two ends.

Mass that both ends put on a node stays there. The rest moves 1, 2 or 3 hops, so its cost is 3 a unit less the best
`savings`: 2 between adjacent nodes, and 1 between close ones, which share a neighbour.

Let i be the end of higher degree, and j the other. Mass then flows from sources around i to sinks around j. Through i,
every source is adjacent to i and close to the sinks beside i. Only the sources that have more are listed, and the rest
act as one. To find them, the edges of one i share an index of its surroundings. So a hub's edge need not cost the
hub's degree.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import U, inline, kernel, unsigned
from gpucn.core import Array, Edges, Floats, Int32s, segments
from gpucn.core.chunks import work_cuts
from gpucn.structure.flows import bit, merge_equal_sources, savings

CHUNK_WORK = 1 << 14  # in neighbours of j
CHUNKS_PER_HUB = 64  # at most, since each builds the hub's index anew
PATHS_PER_WORK = 4096  # a second hub beside j is scanned for each edge, which makes chunks long unless it counts
LEAST_INDEXED_EDGES = 4  # of one i
ENTRIES_PER_EDGE = 256  # a row that is longer than this many for each edge of i is searched, not indexed
SEARCH_COST = 12  # in entries scanned
TINY = 1e-13  # of the total mass: less than this is what rounding left
START, LENGTH = 0, 1  # the columns of `spans`
NEAR, SINK = 0, 1  # the columns of `masks`
ORDINARY, END_I, END_J, FIRST_LISTED = range(4)  # the rows of the sources


class _Scratch(NamedTuple):
    """A thread's vectors over the nodes. All but `listed` are zero between uses."""

    slot: Array  # 1 + the place among the neighbours of i
    spans: Array  # where the index lists the slots that are adjacent to the node
    masks: Array  # which of 64 sinks the node is adjacent to, and which one it is
    listed: Array  # room for a list of nodes


def transport_costs(edges: Edges, u: Int32s, v: Int32s, idleness: float) -> Floats:
    """The Wasserstein distance across each of the edges uv."""
    degree, n = edges.degrees(), edges.n
    high, low = np.where(degree[u] >= degree[v], [u, v], [v, u])
    order = np.argsort(high, kind="stable")
    high, low = high[order], low[order]
    work = np.minimum(degree[low], CHUNKS_PER_HUB * CHUNK_WORK / degree[high])
    paths = edges.backend.sum_at_nodes(n, edges.u, edges.v, degree[edges.v], degree[edges.u])
    work += (paths[low] - degree[high]) // PATHS_PER_WORK
    costs = np.empty(len(u))
    pool.run(
        _costs,
        work_cuts(segments.offsets(np.ceil(1024 * work)), 1024 * CHUNK_WORK),
        *(edges.csr.indptr, unsigned(edges.csr.indices), high, low, order, float(idleness), costs),
        scratch=lambda: (
            np.zeros(n, "uint32"),
            np.zeros((n, 2), "int64"),
            np.zeros((n, 2), "uint64"),
            np.empty(n + 1, "uint32"),
        ),
        title="Transporting",
    )
    return costs


@inline
def _row(indptr: Array, indices: Array, node: int) -> Array:
    return indices[indptr[node] : indptr[node + 1]]


@inline
def _holds(row: Array, node: int) -> bool:
    low, high = 0, len(row)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if row[middle] <= node else (low, middle)
    return bool(row[low] == node)


@kernel
def _costs(
    start: int, stop: int, indptr: Array, indices: Array, high: Array, low: Array, order: Array, idleness: float,
    costs: Array, slot: Array, spans: Array, masks: Array, listed: Array,
) -> None:  # fmt: skip
    scratch = _Scratch(slot, spans, masks, listed)
    while start < stop:
        i, end = high[start], start
        while end < stop and high[end] == i:
            end += 1
        around = _row(indptr, indices, i)
        longest = ENTRIES_PER_EDGE * (end - start) if end - start >= LEAST_INDEXED_EDGES else 0
        index, indexed_nodes, searched = _build_index(indptr, indices, i, longest, scratch)
        by_slot = np.zeros((3, len(around) + 1), np.uint64)
        for e in range(start, end):
            costs[order[e]] = _cost(indptr, indices, i, low[e], idleness, index, searched, by_slot, scratch)
        for node in around:
            slot[node] = 0
        for node in indexed_nodes:
            spans[node, LENGTH] = 0
        start = end


@kernel
def _build_index(indptr: Array, indices: Array, i: int, longest: int, scratch: _Scratch) -> tuple[Array, Array, Array]:
    """For each node, the slots adjacent to it. Returns those lists, their nodes, and the slots that were left out."""
    slot, spans, _, listed = scratch
    around = _row(indptr, indices, i)
    searched = np.empty(len(around), np.int64)
    n_searched = n_listed = total = 0
    for place, x in enumerate(around):
        slot[x] = place + 1
        if indptr[x + 1] - indptr[x] > longest:
            searched[n_searched] = place + 1
            n_searched += 1
            continue
        for z in _row(indptr, indices, x):
            listed[n_listed] = z
            n_listed += spans[z, LENGTH] == 0
            spans[z, LENGTH] += 1
    for z in listed[:n_listed]:
        total += spans[z, LENGTH]
        spans[z, START] = total
    index = np.empty(total, np.uint32)
    for x in around:
        if indptr[x + 1] - indptr[x] <= longest:
            for z in _row(indptr, indices, x):
                spans[z, START] -= 1
                index[U(spans[z, START])] = slot[x]
    return index, listed[:n_listed].copy(), searched[:n_searched]


@kernel
def _cost(
    indptr: Array, indices: Array, i: int, j: int, idleness: float, index: Array, searched: Array, by_slot: Array,
    scratch: _Scratch,
) -> float:  # fmt: skip
    many, few = indptr[i + 1] - indptr[i], indptr[j + 1] - indptr[j]
    if few == 1:  # all mass from beyond i comes to i, and the balance crosses the edge
        return float((1 - idleness) * (many - 1) / many + abs(idleness - (1 - idleness) / many))
    # Masses are scaled by both degrees, which makes them whole numbers at idleness 0.
    from_i, from_j, idle = (1 - idleness) * few, (1 - idleness) * many, idleness * many * few
    tiny = TINY * many * few
    slot, row_of = scratch.slot, by_slot[2]
    sinks, demand = np.empty(few + 1, np.uint32), np.empty(few + 1)
    count, ordinary = 0, many
    for k in range(indptr[j], indptr[j + 1] + 1):
        y = indices[k] if k < indptr[j + 1] else np.uint32(j)
        sinks[count] = y
        demand[count] = (idle if y == j else from_j) - (idle if y == i else from_i if slot[y] else 0.0)
        count += demand[count] > tiny
        ordinary -= slot[y] > 0
        row_of[slot[y]] = END_J  # a neighbour of j has no more than j has, and no supply
    words = (count + 63) // 64
    adjacent, close = np.empty((2, many + FIRST_LISTED, words), np.uint64)
    rows = _list_sources(indptr, indices, i, sinks[:count], index, searched, by_slot, scratch, adjacent, close)
    for y in _row(indptr, indices, j):
        row_of[slot[y]] = 0
    row_of[slot[j]] = 0

    supply = np.full(rows, from_i)
    supply[ORDINARY] = from_i * (ordinary - (rows - FIRST_LISTED))
    supply[END_I], supply[END_J] = max(idle - from_j, 0.0), max(from_i - idle, 0.0)
    moved = from_i * ordinary + supply[END_I] + supply[END_J]
    rows = merge_equal_sources(adjacent, close, supply, rows, tiny)
    return float((3 * moved - savings(adjacent[:rows], close[:rows], supply, demand[:count], tiny)) / (many * few))


@kernel
def _list_sources(
    indptr: Array, indices: Array, i: int, sinks: Array, index: Array, searched: Array, by_slot: Array,
    scratch: _Scratch, adjacent: Array, close: Array,
) -> int:  # fmt: skip
    """Fill the rows of the sources, and return their number. For each slot, `by_slot` has two words and a row."""
    adjacent_bits, close_bits, row_of = by_slot[0], by_slot[1], by_slot[2]
    touched, slot_of_row = np.empty((2, len(row_of) + FIRST_LISTED), np.uint32)
    rows = FIRST_LISTED
    adjacent[:rows] = 0
    close[:rows] = 0
    for word in range(adjacent.shape[1]):
        some = sinks[64 * word : 64 * word + 64]
        for place, y in enumerate(some):
            adjacent[END_J, word] |= bit(place)
            adjacent[ORDINARY if y == i else END_I, word] |= bit(place) if y == i or scratch.slot[y] else U(0)
        close[END_I, word] = adjacent[END_J, word]
        close[ORDINARY, word] = adjacent[END_I, word]
        for place in touched[: _reach(indptr, indices, i, some, index, searched, by_slot, scratch, touched)]:
            if not row_of[place]:
                row_of[place], slot_of_row[rows] = rows, place
                for other in range(adjacent.shape[1]):
                    adjacent[rows, other] = close[rows, other] = 0
                rows += 1
            if row_of[place] != END_J:
                adjacent[row_of[place], word], close[row_of[place], word] = adjacent_bits[place], close_bits[place]
            adjacent_bits[place] = close_bits[place] = 0
    for row in range(FIRST_LISTED, rows):
        row_of[slot_of_row[row]] = 0
        for word in range(adjacent.shape[1]):
            adjacent[row, word] |= adjacent[ORDINARY, word]
            close[row, word] |= close[ORDINARY, word]
    return rows


@kernel
def _reach(
    indptr: Array, indices: Array, i: int, sinks: Array, index: Array, searched: Array, by_slot: Array,
    scratch: _Scratch, touched: Array,
) -> int:  # fmt: skip
    """Set the bits of up to 64 sinks in `by_slot`, beyond those that i brings. Lists the slots that got any."""
    slot, spans, masks, listed = scratch
    adjacent_bits, close_bits, row_of = by_slot[0], by_slot[1], by_slot[2]
    n_near = n_touched = 0
    for place, y in enumerate(sinks):
        masks[y, SINK] = bit(place)
        if y != i and not slot[y]:
            for z in _row(indptr, indices, y):
                listed[n_near] = z
                n_near += masks[z, NEAR] == 0
                masks[z, NEAR] |= bit(place)
    near = listed[:n_near]

    for z in near:
        mask = masks[z, NEAR]
        for k in range(U(spans[z, START]), U(spans[z, START] + spans[z, LENGTH])):
            touched[U(n_touched)] = index[k]
            n_touched += close_bits[index[k]] == 0
            close_bits[index[k]] |= mask
    for y in sinks:
        for k in range(U(spans[y, START]), U(spans[y, START] + spans[y, LENGTH] * (y != i))):
            touched[U(n_touched)] = index[k]
            n_touched += (close_bits[index[k]] | adjacent_bits[index[k]]) == 0
            adjacent_bits[index[k]] |= masks[y, SINK]

    for place in searched:
        if row_of[place] == END_J:
            continue
        row = _row(indptr, indices, indices[indptr[i] + place - 1])
        is_adjacent = is_close = U(0)
        if len(row) < SEARCH_COST * (n_near + len(sinks)):
            for z in row:
                is_adjacent |= masks[z, SINK]
                is_close |= masks[z, NEAR]
        else:
            for y in sinks:
                is_adjacent |= masks[y, SINK] if _holds(row, y) else U(0)
            for z in near:
                if masks[z, NEAR] & ~is_close and _holds(row, z):
                    is_close |= masks[z, NEAR]
        adjacent_bits[place], close_bits[place], touched[n_touched] = is_adjacent, is_close, place
        n_touched += 1

    for z in near:
        masks[z, NEAR] = 0
    for y in sinks:
        masks[y, SINK] = 0
    return n_touched
