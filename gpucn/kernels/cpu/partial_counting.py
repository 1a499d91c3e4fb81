"""Counts that stop early or only sample. As in `counting`, the longer row is marked."""

import numpy as np

from gpucn.kernels.cpu.counting import marked_among, over_marked_rows, own_entries
from gpucn.kernels.cpu.jit import U, kernel, mix
from gpucn.kernels.edges import Edges
from gpucn.kernels.interface import Array
from gpucn.kernels.mixing import GOLDEN

STRIDE = 32  # entries between two looks at the limit


def count_up_to(edges: Edges, limit: Array) -> Array:
    counts = np.zeros(len(edges), np.int32)
    over_marked_rows(_count_up_to, edges, limit, counts)
    return counts


def sample_hits(edges: Edges, words: Array, probes: int) -> Array:
    hits = np.zeros(len(edges), np.int32)
    over_marked_rows(_sample_hits, edges, words, probes, hits)
    return hits


@kernel
def _count_up_to(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, degree: Array,
    limit: Array, counts: Array, marked: Array, own: Array,
) -> None:  # fmt: skip
    for u in range(U(start), U(stop)):
        found = own_entries(u, indptr, indices, degree, own)
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 1
        for i in range(found):
            e, v = edge_of[own[i]], U(indices[own[i]])
            shared, k, end = U(0), indptr[v], indptr[v + U(1)]
            while k < end and shared < U(limit[e]):
                shared += marked_among(marked, indices, k, min(k + U(STRIDE), end))
                k += U(STRIDE)
            counts[e] = min(shared, U(limit[e]))
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 0


@kernel
def _sample_hits(
    start: int, stop: int, indptr: Array, indices: Array, edge_of: Array, degree: Array,
    words: Array, probes: int, hits: Array, marked: Array, own: Array,
) -> None:  # fmt: skip
    for u in range(U(start), U(stop)):
        found = own_entries(u, indptr, indices, degree, own)
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 1
        for i in range(found):
            e, v = edge_of[own[i]], U(indices[own[i]])
            if degree[v] > probes:
                shared = U(0)
                for probe in range(U(probes)):
                    place = (mix(words[e] + probe * GOLDEN) >> U(32)) * U(degree[v]) >> U(32)
                    shared += U(marked[indices[indptr[v] + place]])
                hits[e] = shared
        for k in range(indptr[u], indptr[u + U(1)]):
            marked[indices[k]] = 0
