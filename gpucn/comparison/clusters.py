"""The clusters whose cuts are compared, by the Louvain method (Blondel et al., 2008), on the host.

They depend on the graph alone, and on no optional library, so a table and a picture always show the same cuts.
"""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from gpucn.backends.cpu.jit import kernel
from gpucn.core import Array, Edges, Floats, Int64s
from gpucn.core.chunks import even_cuts
from gpucn.core.weights import centred
from gpucn.model.matrices import to_sparse

SWEEPS = 8  # over the nodes of a level, at most
LEAST_MOVES = 0.01  # of the nodes: a sweep that moves fewer is the last
NODES_PER_CALL = 1 << 16  # Ctrl-C is noticed only between calls of a kernel


def clusters(edges: Edges) -> Int64s:
    """The cluster of each node. If no edge runs between two, as in a clique, each node is its own."""
    label = louvain(to_sparse(centred(edges)))
    return label if (label[edges.u] != label[edges.v]).any() else np.arange(edges.n)


def louvain(matrix: sp.csr_array) -> Int64s:
    """The community of each node of a symmetric matrix. Its diagonal counts toward the strengths."""
    label = np.arange(matrix.shape[0])
    if not matrix.nnz:
        return label
    rng = np.random.default_rng(0)
    while (merged_into := _one_level(matrix, rng)).max() + 1 < len(merged_into):
        label = merged_into[label]
        members = sp.csr_array((np.ones(len(merged_into)), (np.arange(len(merged_into)), merged_into)))
        matrix = sp.csr_array(members.T @ (matrix @ members))
    return label


def cut_weights(edges: Edges, label: Int64s) -> Floats:
    """The weight that leaves each cluster. If the edges are over several copies of its nodes, it has a cut in each."""
    copy, node = np.divmod(np.arange(edges.n), max(len(label), 1))
    of_copies = label[node]
    leaving = edges.weights() * (of_copies[edges.u] != of_copies[edges.v])
    return np.bincount(copy * (label.max(initial=0) + 1) + of_copies, edges.sum_at_nodes(leaving)).astype(np.float64)


def _one_level(matrix: sp.csr_array, rng: np.random.Generator) -> Int64s:
    """Move each node to the neighbouring cluster that gains the most modularity, until few move."""
    n = matrix.shape[0]
    strength = matrix.sum(axis=1)
    share = strength / strength.sum()
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
    label = np.arange(n)
    cluster_share = share.copy()
    scratch = np.zeros(n), np.empty(n + 1, np.int64)
    order = rng.permutation(n)
    cuts = even_cuts(n, NODES_PER_CALL)
    for _ in range(SWEEPS):
        moves = sum(
            _move_nodes(order[start:stop], *rows, strength, share, label, cluster_share, *scratch)
            for start, stop in pairwise(cuts)
        )
        if moves <= LEAST_MOVES * n:
            break
    return np.unique(label, return_inverse=True)[1]


@kernel
def _move_nodes(
    nodes: Array, indptr: Array, indices: Array, weights: Array, strength: Array, share: Array, label: Array,
    cluster_share: Array, weight_to: Array, touched: Array,
) -> int:  # fmt: skip
    """A node of strength s gains w - s·f in a cluster that it has the weight w to, and that has the share f."""
    moves = 0
    for node in nodes:
        found = 0
        for k in range(indptr[node], indptr[node + 1]):
            if indices[k] != node:
                cluster = label[indices[k]]
                touched[found] = cluster
                found += weight_to[cluster] == 0
                weight_to[cluster] += weights[k]
        best = label[node]
        cluster_share[best] -= share[node]
        best_gain = weight_to[best] - strength[node] * cluster_share[best]
        for place in range(found):
            cluster = touched[place]
            gain = weight_to[cluster] - strength[node] * cluster_share[cluster]
            weight_to[cluster] = 0
            if gain > best_gain:
                best, best_gain = cluster, gain
        moves += best != label[node]
        label[node] = best
        cluster_share[best] += share[node]
    return moves
