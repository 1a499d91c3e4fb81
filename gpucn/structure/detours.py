"""The common-neighbour bound on each edge's leverage: exact, or estimated with bounded work for an edge.

An edge ij of weight w lies parallel to its two-step detours, whose conductance is

    c = Σ_k 1 / (1/w_ik + 1/w_kj)     over the common neighbours k.

So its leverage is at most w/(w + c), which is 2/(t + 2) for t common neighbours and no weights.
The weights must be centred (see `core.weights`).
"""

import numpy as np

from gpucn.backends.fusion import formula, scatter
from gpucn.backends.fusion.language import add_at, bits, maximum, minimum, take, where
from gpucn.core import AnyEdges, Edges, Floats, Int64s
from gpucn.core.partitions import PerPartition, map_partitions
from gpucn.core.passes import RowSample
from gpucn.core.segments import segment_of_items
from gpucn.sampling.streams import edge_bits, step_key, uniform

SAMPLE_SIZE = 64  # neighbours of a node, on average
# Up to this mean length of an edge's shorter row, the exact bound takes no longer than sampling.
EXACT_WORK_WEIGHTED = 128
EXACT_WORK_UNWEIGHTED = 1024


def common_neighbor_bound(edges: AnyEdges) -> PerPartition[Floats]:
    """The exact bound. An edge costs the length of its shorter row."""
    if edges.weighted:
        return map_partitions(_bound_by_detours, edges.u, edges.v, edges.w, edges.over_triangles(_detours))
    return map_partitions(bound_by_counts, edges.over_triangles(Edges.counts))


def estimated_bound(edges: AnyEdges, seed: int) -> PerPartition[Floats]:
    """The bound where rows are short on average, and else an estimate. A cluster always finds it exactly.

    The estimate is Le's CNA with weights. Each node keeps a sample of its neighbours. An edge sums the detours through
    the sample of its weaker end, each divided by its chance of being sampled.
    """
    if not isinstance(edges, Edges):
        return common_neighbor_bound(edges)
    degree = edges.degrees()
    limit = EXACT_WORK_WEIGHTED if edges.weighted else EXACT_WORK_UNWEIGHTED
    # The shorter row of an edge is no longer than the mean of the two, and that sum needs no pass over the edges.
    is_light = float((degree.astype("float64") ** 2).sum()) <= 2 * limit * len(edges)
    if is_light or int(_shorter_rows(1, edges.u, edges.v, degree)[0]) <= limit * len(edges):
        return common_neighbor_bound(edges)
    csr, strength = edges.csr, edges.strengths()
    resistance = edges.per_entry(1 / edges.weights())
    row = segment_of_items(csr.indptr, len(csr.indices))
    factor = _sample_factor(row, csr.indices, resistance, strength, degree, np.uint64(step_key(seed, "detours")))
    entries = edges.xp.flatnonzero(factor)
    sample = RowSample(edges.xp.searchsorted(entries, csr.indptr), entries, factor.take(entries).astype("float64"))
    del row, factor
    detours = edges.backend.sampled_detours(csr, edges.u, edges.v, resistance, _rank(strength), sample)
    return _bound_by_detours(edges.u, edges.v, edges.w, detours)


@formula("float64")
def bound_by_counts(t: int, /) -> float:
    return 2 / (t + 2.0)


def _detours(edges: Edges) -> Floats:
    return edges.backend.detours(edges)


@formula("float64")
def _bound_by_detours(u: int, v: int, w: float, detours: float, /) -> float:
    return w / (w + detours)


@scatter
def _shorter_rows(u: int, v: int, /, degree: Int64s) -> None:
    add_at(0, minimum(take(degree, u), take(degree, v)))


@formula("float32")
def _sample_factor(
    node: int, neighbor: int, resistance: float, /, strength: Floats, degree: Int64s, key: np.uint64
) -> float:
    """One over the chance of sampling this neighbour if it is sampled, and else 0.

    Half of a sample is drawn by weight, and half evenly: the detours of a light edge run through light edges too.
    """
    share = 1 / (resistance * take(strength, node)) + 1 / take(degree, node)
    chance = where(take(degree, node) <= SAMPLE_SIZE, 1.0, minimum(SAMPLE_SIZE / 2 * share, 1.0))
    return (uniform(edge_bits(key, node, neighbor)) < chance) / chance


@formula("int32")
def _rank(strength: float, /) -> int:
    return maximum(bits(strength) >> 32, 2)
