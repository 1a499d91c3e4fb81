"""Communities by igraph's Leiden method (Traag, Waltman and van Eck, 2019), and their modularity."""

import os
import random
import sys
from threading import Lock

import numpy as np

from gpucn import extras
from gpucn.core import Array, Edges
from gpucn.core.weights import centred

_lock = Lock()  # igraph has one random generator for the whole process


def _forget_other_threads() -> None:
    """A forked child inherits the lock, but not the thread that may hold it."""
    global _lock
    if _lock.locked():
        _lock = Lock()
        sys.modules["igraph"].set_random_number_generator(random)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


def leiden(edges: Edges, seed: int) -> Array:
    """The community of each node. It leaves igraph with its default generator, Python's `random`."""
    if not len(edges):
        return np.arange(edges.n)
    igraph = extras.load("igraph", "communities", "finding communities")
    graph = igraph.Graph(edges.n, zip(edges.u.tolist(), edges.v.tolist()))
    w = centred(edges).w
    weights = None if w is None else (w / w.max()).tolist()
    with _lock:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            return np.array(graph.community_leiden("modularity", weights, n_iterations=2).membership)
        finally:
            igraph.set_random_number_generator(random)


def modularity(edges: Edges, label: Array) -> float:
    """Q = the share of the weight inside communities, less the sum of their squared shares of the strength."""
    if not len(edges):
        return 0.0
    w = edges.weights()
    shares = np.bincount(label, edges.strengths()) / (2 * w.sum())
    return round(float(w[label[edges.u] == label[edges.v]].sum() / w.sum() - shares @ shares), 12)
