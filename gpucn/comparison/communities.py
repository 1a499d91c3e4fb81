"""Communities by the Leiden method (Traag, Waltman and van Eck, 2019), and how good and alike they are, on the host.

A level moves nodes between communities, splits each community into connected parts, and merges each part into a node of
the next level. Several runs go side by side on the threads.
"""

from typing import NamedTuple

import numpy as np

from gpucn.backends.cpu import pool
from gpucn.backends.cpu.jit import kernel
from gpucn.core import Array, Edges, Floats, Int32s, Int64s
from gpucn.core.weights import centred
from gpucn.sampling.streams import step_key

ITERATIONS = 2  # the second starts from the communities of the first
MOST_VISITS = 8  # to the mean node, in a level


class _Level(NamedTuple):
    """Rows without loops, and each node's strength with them. The strengths add up to 1."""

    indptr: Int64s
    indices: Int32s
    weights: Floats
    strength: Floats


def leiden(edges: Edges, seed: int, runs: int, strength: Floats | None = None) -> Int32s:
    """The community of each node, in a row for each run. Nodes that stand for groups bring their own `strength`."""
    if not len(edges):
        return np.tile(np.arange(edges.n, dtype=np.int32), (runs, 1))
    if strength is None:
        edges = centred(edges)
        strength = edges.strengths()
    total = strength.sum()
    weights = np.maximum(edges.per_entry(edges.weights()) / total, np.finfo(float).tiny)  # 0 means no link
    graph = _Level(edges.csr.indptr, edges.csr.indices, weights, strength / total)

    def run(number: int, _: int) -> Int32s:
        rng = np.random.default_rng(step_key(seed, f"leiden {number}"))
        label = np.arange(edges.n, dtype=np.int32)
        for _ in range(ITERATIONS):
            label = _iteration(graph, label, rng)
        return label

    return np.array(pool.run(run, range(runs + 1)))


def communities(edges: Edges, strength: Floats | None = None) -> Int64s:
    """Those of one fixed run, numbered from 0. So a table and a picture of one graph show the same ones."""
    return np.unique(leiden(edges, 0, 1, strength)[0], return_inverse=True)[1]


def modularities(edges: Edges, labels: Array) -> Floats:
    """For each row of `labels`: the share of the weight inside communities, less their squared shares of strength."""
    if not len(edges):
        return np.zeros(len(labels))
    w, strength = edges.weights(), edges.strengths()
    total = w.sum()

    def of_run(run: int, _: int) -> float:
        label = labels[run].astype(np.int32)
        shares = np.bincount(label, strength) / (2 * total)
        inside = w[label[edges.u] == label[edges.v]].sum()
        return round(float(inside / total - (shares**2).sum()), 12)

    return np.array(pool.run(of_run, range(len(labels) + 1)))


def adjusted_rand_index(first: Array, second: Array) -> float:
    """Of two labellings: 1 if they put the same pairs together, and about 0 if they do so only by chance."""

    def pairs_within(label: Array) -> float:
        sizes = np.unique(label, return_counts=True)[1].astype(float)
        return float((sizes * (sizes - 1)).sum())

    a, b, both = map(pairs_within, (first, second, first.astype(np.int64) << 32 | second))
    if a == b == both:
        return 1.0
    by_chance = a * b / (len(first) * (len(first) - 1))
    return (both - by_chance) / ((a + b) / 2 - by_chance)


def _iteration(graph: _Level, label: Int32s, rng: np.random.Generator) -> Int32s:
    node_of = np.arange(len(label))  # each node's part, in this level
    label = label.copy()
    while True:
        order = rng.permutation(len(label)).astype(np.int32)
        _move_nodes(*graph, order.copy(), label)
        part = _refined(*graph, order, label)
        is_part = np.bincount(part, minlength=len(part)) > 0
        if is_part.all():
            return label[node_of]
        part = (np.cumsum(is_part, dtype=np.int32) - 1)[part]
        indptr, indices, weights = _merged(*graph[:3], part, np.argsort(part, kind="stable"))
        graph = _Level(indptr, indices, weights, np.bincount(part, graph.strength).astype(np.float64, copy=False))
        label = np.unique(label[is_part], return_inverse=True)[1].astype(np.int32)
        node_of = part[node_of]


@kernel
def _weights_to(
    node: int, indptr: Array, indices: Array, weights: Array, label: Array, weight_to: Array, touched: Array, found: int
) -> int:
    """Add the node's weight to each label into `weight_to`, and list the new labels in `touched` from `found` on."""
    for entry in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
        other = np.uint32(label[np.uint32(indices[entry])])
        touched[np.uint64(found)] = other
        found += weight_to[other] == 0
        weight_to[other] += weights[entry]
    return found


@kernel
def _move_nodes(indptr: Array, indices: Array, weights: Array, strength: Array, queue: Array, label: Array) -> None:
    """A node of strength s gains w - s·f in a community of strength f that it has the weight w to.

    When it moves, its neighbours outside the new community join the `queue` again, which is a ring.
    """
    n = len(label)
    held, weight_to, touched = np.zeros(n), np.zeros(n), np.empty(n + 1, np.int32)
    for node in range(n):
        held[label[node]] += strength[node]
    is_waiting = np.ones(n, np.bool_)
    head, tail, waiting = 0, 0, n
    for _ in range(MOST_VISITS * n):
        if not waiting:
            break
        node = queue[head]
        head, waiting, is_waiting[node] = head + 1 if head + 1 < n else 0, waiting - 1, False
        found = _weights_to(node, indptr, indices, weights, label, weight_to, touched, np.int64(0))
        best = old = label[node]
        held[old] -= strength[node]
        best_gain = weight_to[old] - strength[node] * held[old]
        for community in touched[:found]:
            gain = weight_to[community] - strength[node] * held[community]
            weight_to[community] = 0
            if gain > best_gain:
                best, best_gain = community, gain
        held[best] += strength[node]
        if best != old:
            label[node] = best
            for neighbor in indices[indptr[node] : indptr[node + 1]]:
                if not is_waiting[neighbor] and label[neighbor] != best:
                    queue[tail], is_waiting[neighbor] = neighbor, True
                    tail, waiting = tail + 1 if tail + 1 < n else 0, waiting + 1


@kernel
def _refined(indptr: Array, indices: Array, weights: Array, strength: Array, order: Array, label: Array) -> Array:
    """A node that is still alone joins the part of its community that gains most. A member names each part."""
    n = len(label)
    part, held, is_alone = np.arange(n).astype(np.int32), strength.copy(), np.ones(n, np.bool_)
    weight_to, touched = np.zeros(n), np.empty(n + 1, np.int32)
    for node in order:
        if not is_alone[node]:
            continue
        best, best_gain = node, 0.0
        for other in touched[: _weights_to(node, indptr, indices, weights, part, weight_to, touched, np.int64(0))]:
            gain = weight_to[other] - strength[node] * held[other]
            weight_to[other] = 0
            if gain > best_gain and label[other] == label[node]:
                best, best_gain = other, gain
        if best != node:
            part[node], is_alone[best] = best, False
            held[best] += strength[node]
    return part


@kernel
def _merged(indptr: Array, indices: Array, weights: Array, part: Array, by_part: Array) -> tuple[Array, Array, Array]:
    """The rows between the parts. `by_part` lists the nodes in the order of those."""
    count = part.max() + 1
    starts, columns, sums = np.zeros(count + 1, np.int64), np.empty_like(indices), np.empty_like(weights)
    weight_to, touched = np.zeros(count), np.empty(count + 1, np.int32)
    place = size = 0
    for own in range(count):
        found = np.int64(0)
        while place < len(part) and part[by_part[place]] == own:
            found = _weights_to(np.int32(by_part[place]), indptr, indices, weights, part, weight_to, touched, found)
            place += 1
        for other in touched[:found]:
            if other != own:
                columns[size], sums[size] = other, weight_to[other]
                size += 1
            weight_to[other] = 0
        starts[own + 1] = size
    return starts, columns[:size], sums[:size]
