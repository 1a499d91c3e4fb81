"""Exact effective resistances by eliminating nodes, for graphs where that makes little fill.

Eliminating node j, whose links to the nodes left have the weights w_i and the total W, joins each
pair of those by w_i w_k / W. That is Cholesky factorisation without a subtraction, so it is accurate
for any spread of weights. Going backwards, with p = w/W and m_k = Σ_i p_i R(i, k),

    R(j, k) = 1/W + m_k - ½ Σ_i p_i m_i

gives the resistance of every link, from those of later links alone. No node is grounded, so no
large potentials cancel.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpucn.backends.cpu.jit import U, kernel
from gpucn.base import progress
from gpucn.core import Array, segments
from gpucn.core.chunks import work_cuts
from gpucn.core.memory import BYTES_PER_NODE, check_room

CHUNK_WORK = 1 << 27  # Ctrl-C is noticed only between chunks


class Elimination(NamedTuple):
    """When node j is eliminated, its links are the nodes links[starts[j]:starts[j + 1]]."""

    starts: Array
    links: Array
    weights: Array  # of each link, at that moment
    totals: Array  # of each node's weights
    places: Array  # of the given pairs among the links
    chunks: list[tuple[int, int]]


def eliminate(
    n: int, count: int, u: Array, v: Array, w: Array, most_links: int, most_work: float
) -> Elimination | None:
    """Eliminate the first `count` of n nodes in order, or give None if that would pass a limit.

    The pairs have u < v and u < `count`, and are sorted by (u, v).
    """
    own = np.searchsorted(u, np.arange(count + 1))
    starts = np.zeros(count + 1, np.int64)
    links = np.empty(most_links + n, np.uint32)  # untouched pages cost nothing
    places = np.empty(len(v), np.int64)
    if not _fill_in(n, own, v.astype(np.uint32), starts, links, places, most_links):
        return None
    sizes = np.diff(starts)
    work = segments.offsets(sizes * sizes + 1)
    if work[-1] > most_work:
        return None
    check_room(8 * int(starts[-1]) + BYTES_PER_NODE * n, f"the {starts[-1]:,} links of an exact elimination")
    weights, totals, scratch = np.zeros(starts[-1]), np.zeros(count), np.zeros(n)
    weights[places] = w
    chunks = list(pairwise(work_cuts(work, CHUNK_WORK)))
    lists = np.full((3, n), -1, np.int64)
    for start, stop in progress.track("Eliminating nodes", chunks):
        _eliminate(start, stop, starts, links, weights, totals, scratch, *lists)
    return Elimination(starts, links[: starts[-1]], weights, totals, places, chunks)


def eliminated_resistances(n: int, u: Array, v: Array, w: Array, most_links: int, most_work: float) -> Array | None:
    """The resistance of each pair, with all nodes eliminated as in `eliminate`.

    A pair of weight 0 is only asked about, and lies within a component.
    """
    if (found := eliminate(n, n, u, v, w, most_links, most_work)) is None:
        return None
    scratch = np.zeros((2, n))
    for start, stop in progress.track("Finding resistances", found.chunks[::-1]):
        _resist(start, stop, found.starts, found.links, found.weights, found.totals, *scratch)
    return found.weights[found.places]


def pushed_resistances(found: Elimination, u: Array, v: Array) -> Array:
    """The resistances of a few pairs, each within a component, with all nodes eliminated.

    A node passes its current b on to its links in their shares, which costs the energy b²/W. That touches only the
    paths from the two ends to the root of the elimination tree. The two currents cancel on the way, so the weights
    must not span many orders of magnitude.
    """
    out = np.zeros(len(u))
    _push(u.astype(np.int64), v.astype(np.int64), found.starts, found.links, found.weights, found.totals, out)
    return out


@kernel
def _push(u: Array, v: Array, starts: Array, links: Array, weight: Array, totals: Array, out: Array) -> None:
    current = np.zeros(len(totals))
    for pair in range(len(u)):
        a, b = u[pair], v[pair]
        current[a], current[b] = 1.0, -1.0
        j = min(a, b)
        while starts[j] < starts[j + 1]:
            potential = current[j] / totals[j]
            out[pair] += current[j] * potential
            for k in range(starts[j], starts[j + 1]):
                current[links[k]] += potential * weight[k]
            current[j], parent = 0.0, np.int64(links[starts[j]])
            a, b = parent if a == j else a, parent if b == j else b
            j = min(a, b)
        current[j] = 0.0


@kernel
def _fill_in(n: int, own: Array, later: Array, starts: Array, links: Array, places: Array, most_links: int) -> bool:
    """Symbolic factorisation: each node's links when it is eliminated are its own and its children's in the tree."""
    seen, child, sibling = np.full(n, -1), np.full(n, -1), np.full(n, -1)
    for j in range(len(own) - 1):
        end = starts[j]
        seen[j] = j
        source = later
        first = own[j]
        stop = own[j + 1]
        next_child = child[j]
        while True:
            for k in range(first, stop):
                if seen[source[k]] != j:
                    seen[source[k]] = j
                    links[end] = source[k]
                    end += 1
            if next_child < 0:
                break
            source = links
            first = starts[next_child]
            stop = starts[next_child + 1]
            next_child = sibling[next_child]
        if end > most_links:
            return False
        starts[j + 1] = end
        if end > starts[j]:
            links[starts[j] : end].sort()
            parent = links[starts[j]]
            sibling[j] = child[parent]
            child[parent] = j
        place = starts[j]
        for k in range(own[j], own[j + 1]):
            while links[place] != later[k]:
                place += 1
            places[k] = place
    return True


@kernel
def _eliminate(
    start: int, stop: int, starts: Array, links: Array, weight: Array, totals: Array,
    gathered: Array, waiting: Array, next_waiting: Array, cursor: Array,
) -> None:  # fmt: skip
    """Left-looking factorisation: overwrite `weight` by each node's weights when it is eliminated.

    `waiting[j]` heads a linked list of the eliminated nodes whose next link is j.
    """
    for j in range(start, stop):
        for k in range(starts[j], starts[j + 1]):
            gathered[links[k]] = weight[k]
        i = waiting[j]
        cursor[j] = starts[j]
        while i >= 0:
            following = next_waiting[i]
            first = cursor[i] + 1
            end = starts[i + 1]
            share = weight[cursor[i]] / totals[i]
            if first < end:
                low = U(links[first])
                if links[end - 1] - low == end - 1 - first:  # consecutive nodes, which vectorises
                    for step in range(U(end - first)):
                        gathered[low + step] += share * weight[U(first) + step]
                else:
                    for entry in range(U(first), U(end)):
                        gathered[links[entry]] += share * weight[entry]
                cursor[i] = first
                next_waiting[i] = waiting[low]
                waiting[low] = i
            i = following
        for k in range(starts[j], starts[j + 1]):
            weight[k] = gathered[links[k]]
            totals[j] += weight[k]
        if starts[j] < starts[j + 1]:
            parent = links[starts[j]]
            next_waiting[j] = waiting[parent]
            waiting[parent] = j


@kernel
def _resist(
    start: int, stop: int, starts: Array, links: Array, values: Array, totals: Array, p: Array, mean: Array
) -> None:
    """Overwrite each node's weights by its resistances, from the last node down."""
    for j in range(stop - 1, start - 1, -1):
        first, end = U(starts[j]), U(starts[j + 1])
        for k in range(first, end):
            p[k - first] = values[k] / totals[j]
            mean[k - first] = 0.0
        for k in range(first, end):  # the later links of j are all links of this one, in the same order
            i = U(links[k])
            place = k - first
            total = 0.0
            entry = U(starts[i])
            for other in range(k + U(1), end):
                while links[entry] != links[other]:
                    entry += U(1)
                total += p[other - first] * values[entry]
                mean[other - first] += p[place] * values[entry]
                entry += U(1)
            mean[place] += total
        mean_of_means = 0.0
        for place in range(end - first):
            mean_of_means += p[place] * mean[place] / 2
        for k in range(first, end):
            values[k] = 1 / totals[j] + (mean[k - first] - mean_of_means)
