"""A NetworkX graph as arrays. Unlike `gpucn.Graph`, this remembers the self-loops and reads no attribute."""

from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np

from gpucn.backbones.scores import truss_numbers
from gpucn.backends import devices
from gpucn.core import Array, Edges, to_host
from gpucn.core.edges import pair_keys, split_keys
from gpucn.model import pickles


class Snapshot:
    """The nodes and edges of an undirected simple graph, as they were at one time."""

    def __init__(self, graph: Any) -> None:
        self.place: dict[Hashable, int] = {node: position for position, node in enumerate(graph)}
        n = len(self.place)
        neighbors = dict(graph.adjacency())
        rows = [neighbors[node] for node in self.place]
        u = np.repeat(np.arange(n, dtype=np.int32), np.fromiter(map(len, rows), np.int64, n))
        v = np.fromiter(map(self.place.__getitem__, chain.from_iterable(rows)), np.int32, len(u))
        self.loops = np.bincount(u[u == v], minlength=n)  # 1 at a node with a self-loop
        rising = u < v
        keys = pair_keys(u[rising], v[rising])
        keys.sort()
        self.edges = Edges(n, *split_keys(keys))
        self._triangles: Array | None = None
        self._truss_numbers: Array | None = None

    def triangles(self) -> Array:
        """The number of triangles at each node."""
        if self._triangles is None:
            self._triangles = devices.run("auto", _triangles, self.edges)
        return self._triangles

    def truss_numbers(self) -> Array:
        """The largest k for which each edge lies in the k-truss. One peeling serves every k."""
        if self._truss_numbers is None:
            self._truss_numbers = to_host(devices.run("auto", truss_numbers, self.edges))
        return self._truss_numbers


class BackendGraph:
    """What NetworkX hands to the backend's functions, and keeps in the graph's cache until the graph changes."""

    __networkx_backend__ = "gpucn"

    def __init__(self, source: Any) -> None:
        self.source = source
        self._snapshot: Snapshot | None = None

    def __getstate__(self) -> dict[str, Any]:
        """NetworkX pickles its cache with the graph. The snapshot is left out, and is made again on use."""
        return {"version": pickles.VERSION, "source": self.source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.source = state["source"]
        self._snapshot = None

    def is_directed(self) -> bool:
        return False

    def is_multigraph(self) -> bool:
        return False

    def snapshot(self) -> Snapshot:
        """A view is read anew each time: NetworkX does not clear its cache when the graph behind it changes."""
        if hasattr(self.source, "_graph"):
            return Snapshot(self.source)
        if self._snapshot is None:
            self._snapshot = Snapshot(self.source)
        return self._snapshot


def _triangles(edges: Edges) -> Array:
    twice = edges.sum_at_nodes(edges.counts().astype("float64"))  # whole numbers, so exact
    return to_host(twice).astype(np.int64) // 2
