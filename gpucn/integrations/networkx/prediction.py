"""Link scores as NetworkX returns them: lazy iterators of (u, v, score), where an empty sum is the integer 0.

In NetworkX a node with a self-loop is its own neighbour and has two more in its degree, but neither end of a
pair is ever a common neighbour. The pairs are scored on the CPU, since making the tuples takes most of the time.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from gpucn.core import Array
from gpucn.integrations.networkx.conversion import BackendGraph, Snapshot

Scored: TypeAlias = Iterator[tuple[Hashable, Hashable, float]]

FIRST_BLOCK, LAST_BLOCK = 1 << 8, 1 << 16  # blocks of pairs double, so the first score comes at once


def jaccard_coefficient(G: BackendGraph, ebunch: Any = None) -> Scored:
    pairs = _checked(G, ebunch)
    snapshot = G.snapshot()
    edges, loops = snapshot.edges, snapshot.loops
    ones = np.ones(edges.n, np.int64)
    size = edges.degrees() + loops

    def scores(u: Array, v: Array) -> Iterable[float]:
        common = edges.backend.shared_sums(edges.csr, ones, u, v)
        union = np.where(u == v, size[u], size[u] + size[v] - common)
        if len(looped := np.flatnonzero(loops[u] + loops[v])):  # such an end is in both sets if the two are linked
            a, b = u[looped], v[looped]
            union[looped] -= (edges.backend.locate(edges.csr, a, b) >= 0) * (loops[a] + loops[b])
        return _with_integer_zeros(common / np.maximum(union, 1), union == 0)

    return _in_blocks(snapshot, pairs, scores)


def resource_allocation_index(G: BackendGraph, ebunch: Any = None) -> Scored:
    return _sum_of_inverses(G, ebunch, lambda degree: degree)


def adamic_adar_index(G: BackendGraph, ebunch: Any = None) -> Scored:
    return _sum_of_inverses(G, ebunch, np.log)


def _sum_of_inverses(graph: BackendGraph, ebunch: Any, divisor: Callable[[Array], Array]) -> Scored:
    """For each pair, the sum of 1/divisor(degree) over its common neighbours."""
    pairs = _checked(graph, ebunch)
    snapshot = graph.snapshot()
    edges = snapshot.edges
    with np.errstate(divide="ignore"):
        terms = 1 / divisor((edges.degrees() + 2 * snapshot.loops).astype(np.float64))

    def scores(u: Array, v: Array) -> Iterable[float]:
        sums = edges.backend.shared_sums(edges.csr, terms, u, v)
        values = _with_integer_zeros(sums, sums == 0)
        return map(_finite, values) if np.isinf(sums).any() else values

    return _in_blocks(snapshot, pairs, scores)


def _finite(score: float) -> float:
    """A node paired with itself shares its leaves, and ln 1 is 0."""
    return 1 / math.log(1) if score == np.inf else score  # raises as NetworkX does, in this Python's own words


def _with_integer_zeros(scores: Array, empty: Array) -> list[float]:
    values = scores.astype(object)
    values[empty] = 0
    return list(values.tolist())


def _checked(graph: BackendGraph, ebunch: Any) -> Iterator[Any]:
    """The pairs to score. A missing node raises at the call, and not once the scores are read."""
    if ebunch is None:
        return iter(nx.non_edges(graph.source))
    nodes = graph.source
    pairs = list(ebunch) if isinstance(ebunch, Iterator) else ebunch  # NetworkX uses one up here, and scores nothing
    for u, v in pairs:
        if u not in nodes or v not in nodes:
            raise nx.NodeNotFound(f"Node {v if u in nodes else u} not in G.")
    return iter(pairs)


def _in_blocks(snapshot: Snapshot, pairs: Iterator[Any], scores: Callable[[Array, Array], Iterable[float]]) -> Scored:
    size = FIRST_BLOCK
    position = snapshot.place.__getitem__
    while block := list(map(tuple, islice(pairs, size))):
        sources, targets = (list(map(itemgetter(end), block)) for end in (0, 1))
        u, v = (np.fromiter(map(position, ends), np.int32, len(block)) for ends in (sources, targets))
        yield from zip(sources, targets, scores(u, v))
        size = min(2 * size, LAST_BLOCK)
