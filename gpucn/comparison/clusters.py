"""The clusters whose cuts are compared. They depend on the graph alone."""

import numpy as np

from gpucn.comparison.communities import communities
from gpucn.core import Edges, Floats, Int64s


def clusters(edges: Edges) -> Int64s:
    """The cluster of each node. If no edge runs between two, as in a clique, each node is its own."""
    label = communities(edges)
    return label if (label[edges.u] != label[edges.v]).any() else np.arange(edges.n)


def cut_weights(edges: Edges, label: Int64s) -> Floats:
    """The weight that leaves each cluster. If the edges are over several copies of its nodes, it has a cut in each."""
    copy, node = np.divmod(np.arange(edges.n), max(len(label), 1))
    of_copies = label[node]
    leaving = edges.weights() * (of_copies[edges.u] != of_copies[edges.v])
    return np.bincount(copy * (label.max(initial=0) + 1) + of_copies, edges.sum_at_nodes(leaving)).astype(np.float64)
