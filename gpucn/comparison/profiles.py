"""What the measures need of one graph. Each part is worked out once, on first use, and on the host."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpucn.backbones.shares import Shares, shares_kept
from gpucn.backends import devices, start_up
from gpucn.comparison import clusters, communities, hops, spreading
from gpucn.core import Array, Edges, Floats, Int64s
from gpucn.core.weights import centring_scale
from gpucn.model.cleaning.edges import undirected_form
from gpucn.model.copies import Copies
from gpucn.model.matrices import to_adjacency
from gpucn.spectral.eigenvalues import low_eigenvalues
from gpucn.spectral.estimator import ErrorEstimator
from gpucn.structure.counts import clustering_at_nodes, edge_counts, triangles_at_nodes
from gpucn.structure.forest import components
from gpucn.structure.strong import strong_components

DAMPING = 0.85
PAGERANK_TOLERANCE = 1e-10  # of the change in a step, added up over the nodes
CERTAIN = 0.991  # bounds with this ratio give the spectral error as closely as a solve would
LEAST_RUNS, MOST_RUNS = 2, 32  # of the search for communities
RUN_EDGES = 2_000_000  # over all runs, where those limits allow. Small graphs are the noisy ones.
DRAWS_PER_RUN = 16  # an epidemic is cheaper than communities, and noisier
LEAST_ROUTE_SOURCES, ROUTE_EDGES = 8, 4_000_000  # the edges are over all sources
SEARCH_DRAWS = 8  # at each rate that is tried


class Profile:
    """A graph in three forms, which for a plain graph are one.

    `edges` has the magnitudes, over the graph's copies. `layers` also keeps the signs apart, and is the graph that has
    the spectrum. `undirected` has the magnitudes over the caller's own nodes.
    """

    def __init__(
        self, edges: Edges, copies: Copies, device: str, seed: int = 0, original: "Profile | None" = None
    ) -> None:
        # The scale keeps sums finite.
        self.scale: float = centring_scale(copies.magnitudes(edges)) if original is None else original.scale
        self._original = original
        self._given = edges.to("cpu").scaled(self.scale)
        self.edges = copies.magnitudes(self._given)
        self.layers = copies.layered(self._given)
        self.undirected = undirected_form(self.edges, copies)
        self.copies = copies
        self._device = device
        self._seed = seed
        self._estimators: dict[str, ErrorEstimator] = {}

    def of_small(self, edges: Edges) -> "Profile":
        """The profile of a graph to compare with this one. For an equal copy that is this one."""
        small = Profile(edges, self.copies, self._device, self._seed, self)
        columns = Edges.__len__, Edges.keys, Edges.weights
        is_equal = all(np.array_equal(column(small._given), column(self._given)) for column in columns)
        return self if is_equal else small

    @property
    def _reference(self) -> "Profile":
        """The original, which may be this graph."""
        return self._original or self

    @property
    def _runs(self) -> int:
        return min(max(RUN_EDGES // max(len(self._reference.edges), 1), LEAST_RUNS), MOST_RUNS)

    def spectral_error(self, small: "Profile") -> float:
        def work(edges: Edges, other: Edges) -> float:
            if edges.device not in self._estimators:
                self._estimators[edges.device] = ErrorEstimator(edges)
            return self._estimators[edges.device].error(other, give_up)

        # Each edge's ratio bounds the error from above, and each cut's from below. Where they meet, no solve is needed.
        give_up = CERTAIN * max(_largest_growth(small.layers, self.layers) - 1, 1)
        if give_up < math.inf:
            is_split = small._layer_components > self._layer_components
            if (least := max(self._largest_change(small), is_split)) >= give_up:
                return float(least)
        return devices.run(self._device, work, self.layers, small.layers, pace=start_up.SOLVING)

    def cuts(self, small: "Profile") -> tuple[Floats, Floats]:
        """The cuts around this graph's clusters that are not empty, here and in `small`, times `scale`.

        A cluster has one for each direction and sign.
        """
        return self._cuts[self._cuts > 0], small._cuts[self._cuts > 0]

    @property
    def sizes_of_cuts(self) -> Array:
        """The number of nodes in the cluster of each of the `cuts`."""
        return np.resize(np.bincount(self.clusters), len(self._cuts))[self._cuts > 0]

    @cached_property
    def _layer_components(self) -> int:
        return components(self.layers)[0]

    @cached_property
    def _cuts(self) -> Floats:
        """Those around the original's clusters."""
        return clusters.cut_weights(self.layers, self._reference.clusters)

    def _largest_change(self, small: "Profile") -> float:
        """The largest share by which the cut around a node or a cluster changes."""
        before, after = (np.r_[side.layers.strengths(), cuts] for side, cuts in zip((self, small), self.cuts(small)))
        return float(abs(1 - after[before > 0] / before[before > 0]).max(initial=0))

    def totals(self, end: int, *, weighted: bool) -> Floats:
        """The strengths or the degrees of the nodes, over the arcs that leave them (0) or that reach them (1)."""
        at = self.copies.own_ends(self.edges)[end]
        return np.bincount(at, self.edges.w if weighted else None, self.undirected.n).astype(np.float64)

    def strengths_of_sign(self, sign: int) -> Floats:
        w = np.maximum(sign * self._given.weights(), 0)
        return np.add(*(np.bincount(end, w, self.undirected.n) for end in self.copies.own_ends(self.edges)))

    @cached_property
    def components(self) -> int:
        return components(self.undirected)[0]

    @cached_property
    def strong_components(self) -> int:
        if not self.edges.n:
            return 0
        return len(np.unique(strong_components(self.undirected.n, *self.copies.own_ends(self.edges))))

    @property
    def reciprocity(self) -> float:
        """Two opposite arcs make one undirected edge."""
        return 2 * (len(self.edges) - len(self.undirected)) / max(len(self.edges), 1)

    @cached_property
    def clusters(self) -> Int64s:
        return clusters.clusters(self.undirected)

    @cached_property
    def low_eigenvalues(self) -> Floats:
        theirs = np.zeros(0) if self._original is None else self._original.low_eigenvalues
        beside = float(np.nan_to_num(np.median(theirs))) if len(theirs) else 0.0
        return devices.run(self._device, partial(low_eigenvalues, beside=beside), self.layers, pace=start_up.SOLVING)

    @cached_property
    def pagerank(self) -> Floats:
        """x = d·A'S⁻¹x + c, where S has the out-strengths, and the constant c makes x add up to 1."""
        n = self.undirected.n
        matrix = to_adjacency(self.edges, self.copies)
        matrix = matrix.T.tocsr() if self.copies.directed else matrix
        strength = self.totals(0, weighted=True) if self.copies.directed else self.edges.strengths()
        matrix.data /= strength[matrix.indices]
        rank = earlier = np.ones(n) / n
        # Without directions the eigenvalues are real, so a step may overshoot. This takes a third of the steps.
        reach = 1 if self.copies.directed else 2 / (1 + math.sqrt(1 - DAMPING**2))
        change = math.inf
        while change > PAGERANK_TOLERANCE:
            walked = DAMPING * (matrix @ rank)
            walked += (1 - walked.sum()) / n
            change = abs(walked - rank).sum()
            rank, earlier = earlier + reach * (walked - earlier), rank
        return walked

    @cached_property
    def sources(self) -> Array:
        """Nodes that paths start from."""
        linked = np.flatnonzero(np.diff(self._rows().indptr))
        return np.random.default_rng(self._seed).permutation(linked)[: hops.MOST_SOURCES]

    @cached_property
    def hop_counts(self) -> Array:
        return self.hops_from(self.sources)

    def hops_from(self, sources: Array) -> Array:
        return hops.hop_counts(self._rows(), sources)

    @cached_property
    def shares(self) -> Shares:
        """What this graph keeps of the original."""
        return shares_kept(self._reference.edges, self.edges, self.copies)

    @cached_property
    def route_lengths(self) -> Floats:
        return self.lengths_from(self.sources)

    def lengths_from(self, sources: Array) -> Floats:
        """As `hops_from`, for edges as long as the reciprocals of their weights. A large graph gets fewer sources."""
        from scipy.sparse.csgraph import dijkstra

        count = max(LEAST_ROUTE_SOURCES, ROUTE_EDGES // len(self._reference.edges))
        matrix = to_adjacency(self.edges.with_weights(1 / self.edges.weights()), self.copies)
        return np.nan_to_num(dijkstra(matrix, indices=sources[:count]).T, posinf=0)

    @cached_property
    def mean_clustering(self) -> float:
        total = devices.run(self._device, _total_clustering, self.undirected, pace=start_up.COUNTING)
        return total / max(self.undirected.n, 1)

    @cached_property
    def communities(self) -> Array:
        """Each node's, in a row for each run."""
        return communities.leiden(self.undirected, self._seed, self._runs)

    @cached_property
    def modularities(self) -> Floats:
        """On the original, that of each run of this graph's communities."""
        return communities.modularities(self._reference.undirected, self.communities)

    @cached_property
    def outbreak(self) -> tuple[float, Floats]:
        """A rate of infection just above the threshold, and the `outbreak_sizes` there."""
        rate = spreading.rate_near_threshold(self.undirected, self._seed, SEARCH_DRAWS)
        return rate, self.outbreak_sizes(rate)

    def outbreak_sizes(self, rate: float) -> Floats:
        return spreading.outbreak_sizes(self.undirected, rate, self._seed, DRAWS_PER_RUN * self._runs)

    def _rows(self) -> Any:
        return to_adjacency(self.edges, self.copies) if self.copies.directed else self.edges.csr


def _largest_growth(small: Edges, original: Edges) -> float:
    """The largest ratio of an edge's weight to that in the original. It is infinite for a new edge."""
    entries = original.backend.locate(original.csr, small.u, small.v)
    if (entries < 0).any():
        return math.inf
    with np.errstate(over="ignore"):
        return float((small.weights() / original.weights()[original.csr.edge_of[entries]]).max(initial=0))


def _total_clustering(edges: Edges) -> float:
    return float(clustering_at_nodes(edges, triangles_at_nodes(edges, edge_counts(edges))).sum())
