"""The public jobs, and the graphs that they are timed on."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import gpucn
from gpucn.core import Array, Edges, move

EDGES_PER_NODE = 24  # of a large GIRG with the default parameters
NEIGHBOURS, HYPEREDGE = 15, 4  # of a node, in the inputs that are lists of them
MOST_LISTS = 100  # that hold one node; nearest neighbours have no hubs
READING: dict[str, dict[str, Any]] = {"arcs": {"directed": True}, "two-mode": {"bipartite": True}}


class Subject:
    """One graph, in each form that a job takes."""

    def __init__(self, name: str, make: Callable[[], gpucn.Graph]) -> None:
        self.name, self._make = name, make
        self.on_host = cache(self._on_host)
        self._resident = cache(self._on_card)

    @cached_property
    def graph(self) -> gpucn.Graph:
        return self._make()

    @cached_property
    def pairs(self) -> Array:
        """A quarter as many as the edges. Half are edges, and half are drawn at random."""
        edges = self.graph._edges
        some = np.column_stack([edges.u[::8], edges.v[::8]]).astype("int64")
        drawn = np.random.default_rng(0).integers(edges.n, size=some.shape)
        return np.concatenate([some, drawn[drawn[:, 0] != drawn[:, 1]]])

    def on_card(self, form: str) -> Any:
        """A graph that has no rows yet, so that a job builds what it needs, as a user's first call does."""
        resident = self._resident(form)
        if not isinstance(resident, gpucn.Graph):
            return resident
        edges = resident._edges
        return gpucn.Graph._holding(replace(resident._data, edges=Edges(edges.n, edges.u, edges.v, edges.w)))

    def forget(self) -> None:
        """Free the card."""
        self._resident.cache_clear()

    def _on_host(self, form: str) -> Any:
        """A SciPy matrix, unless the form says otherwise."""
        edges, rng = self.graph._edges, np.random.default_rng(0)
        if form in ("plain", "two-mode"):
            return self.graph.to_scipy()
        if form == "weighted":
            return edges.matrix(edges.per_entry(rng.lognormal(size=len(edges))))
        if form == "small":
            return gpucn.sparsify(self.graph, keep=0.6, rng=0, device="cpu").to_scipy()
        if form == "frame":
            return self.graph.to_frame()[["source", "target"]].take(rng.permutation(len(edges))).reset_index(drop=True)
        if form == "arcs":  # each edge runs one way, at random
            is_turned = rng.random(len(edges)) < 0.5
            ends = np.where(is_turned, edges.v, edges.u), np.where(is_turned, edges.u, edges.v)
            return sp.csr_array((np.ones(len(edges)), ends), shape=(edges.n, edges.n))
        indptr, indices, _ = edges.csr
        entries = indptr[1:, None] - np.arange(1, NEIGHBOURS + 1)
        neighbours = np.where(entries >= indptr[:-1, None], indices[entries.clip(0)], -1)
        neighbours[np.bincount(neighbours.ravel() + 1)[neighbours + 1] > MOST_LISTS] = -1
        if form == "neighbours":
            return neighbours
        return gpucn.Hypergraph(
            [row[row >= 0].tolist() for row in neighbours[:100_000, :HYPEREDGE] if (row >= 0).sum() > 1]
        )

    def _on_card(self, form: str) -> Any:
        given = self.on_host(form)
        if form in ("neighbours", "hypergraph"):  # a hypergraph lives on the host
            return move(given, "gpu") if form == "neighbours" else None
        return (self.graph if form == "plain" else gpucn.Graph(given, **READING.get(form, {}))).to("gpu")


class Job(NamedTuple):
    """`function(*inputs, **options)`. An input is a form of the subject, or "pairs"."""

    function: Callable[..., Any]
    options: dict[str, Any]
    inputs: tuple[str, ...] = ("plain",)
    tolerance: float | None = 1e-9  # between the devices; None where a seed gives each its own result
    unsure: tuple[str, ...] = ()  # columns in which the rounding of a float sum can break a tie either way

    @property
    def name(self) -> str:
        shown = [f"{name}={value!r}" for name, value in self.options.items() if name != "rng"]
        form = f", {self.inputs[0]}" * (self.inputs[0] in ("weighted", "frame", "arcs"))
        return f"{self.function.__name__}({', '.join(['pairs'] * ('pairs' in self.inputs) + shown)}){form}"

    def call(self, subject: Subject, device: str, *, from_card: bool = False) -> Callable[[], Any] | None:
        """The job with its inputs ready, for one run. None if the card cannot hold such an input."""
        place = subject.on_card if from_card else subject.on_host
        inputs = [subject.pairs if form == "pairs" else place(form) for form in self.inputs]
        reading = READING.get(self.inputs[0], {})
        return None if inputs[0] is None else partial(self.function, *inputs, **self.options, **reading, device=device)


def _seeded(function: Callable[..., Any], *inputs: str, **options: Any) -> Job:
    return Job(function, options | {"rng": 0}, inputs or ("plain",), None)


def kron_reduce(graph: Any, **options: Any) -> Any:
    return gpucn.kron_reduce(graph, range(8), **options)


COUNT, SPARSIFY = Job(gpucn.common_neighbors, {}), _seeded(gpucn.sparsify, keep=0.5)
LARGE = [COUNT, SPARSIFY, _seeded(gpucn.sparsify, "weighted", keep=0.5), _seeded(gpucn.sparsify, "frame", keep=0.5)]
MAIN = [
    COUNT,
    SPARSIFY,
    _seeded(gpucn.sparsify, "arcs", keep=0.75),
    Job(gpucn.spectral_error, {}, ("plain", "small"), 0.02),
    _seeded(gpucn.coarsen, keep=0.5),
    Job(gpucn.predict_links, {"metric": "adamic_adar"}),
    Job(gpucn.backbone_scores, {"method": "truss"}),
]
OTHERS = [
    Job(gpucn.all_pairs, {"min_count": 10}),
    *LARGE[2:],
    Job(gpucn.pair_scores, {"metric": "jaccard"}),
    Job(gpucn.pair_scores, {"metric": "adamic_adar"}, ("plain", "pairs")),
    Job(gpucn.project, {"k": 10}, ("two-mode",)),
    Job(gpucn.shared_neighbor_graph, {}, ("neighbours",)),
    Job(gpucn.backbone, {"keep": 0.2, "method": "disparity"}, ("weighted",)),
    Job(gpucn.backbone, {"keep": 0.2}),
    Job(gpucn.backbone_scores, {"method": "simmelian"}),
    Job(gpucn.prune, {"k": 5}),
    Job(gpucn.triangle_counts, {}),
    Job(gpucn.clustering, {}),
    Job(gpucn.alpha, {}),
    Job(gpucn.summary, {}),
    Job(gpucn.curvature_bounds, {}),
    Job(gpucn.sampling_scores, {"score": "cn"}, ("weighted",)),
    _seeded(gpucn.sample_edges, keep=0.5),
    Job(gpucn.predict_links, {"k": 100, "per_node": False}),
    Job(gpucn.link_features, {}, ("plain", "pairs")),
    _seeded(gpucn.evaluate_links, metrics="adamic_adar"),
    _seeded(gpucn.estimate_pairs, samples=10**6),
    Job(gpucn.min_threshold, {"epsilon": 0.5}),
    Job(gpucn.top_triangles, {}, ("weighted",)),
    _seeded(gpucn.sparsify_hypergraph, "hypergraph", keep=0.5),
    Job(gpucn.predict_links, {"metric": "three_step"}, ("two-mode",), unsure=("target",)),
    _seeded(gpucn.sparsify, max_error=0.8),
    _seeded(gpucn.effective_resistance, epsilon=0.9, delta=0.5),
    Job(kron_reduce, {}, tolerance=1e-3),
    _seeded(gpucn.spectral_embedding),
    _seeded(gpucn.compare, "plain", "small"),
]


def girg(edges: float) -> Subject:
    return Subject("GIRG", partial(gpucn.generators.girg, max(int(edges) // EDGES_PER_NODE, 60), rng=0))


def shapes(edges: float) -> list[Subject]:
    """A social graph, an R-MAT and a grid, of about so many edges. Gowalla serves for a million, if at hand."""
    social = girg(edges)
    if os.environ.get("GPUCN_DATA") and edges == 10**6:
        social = Subject(
            "Gowalla", lambda: gpucn.Graph(gpucn.read(gpucn.datasets.path("Gowalla"), directed=False).to_scipy())
        )
    rmat = Subject("R-MAT", partial(gpucn.generators.rmat, round(math.log2(edges / 14)), rng=0))
    return [social, rmat, Subject("grid", partial(_kings_moves, math.isqrt(int(edges) // 4)))]


def _kings_moves(side: int) -> gpucn.Graph:
    """A grid with its diagonals. A plain one has no triangles, and too few edges to stay connected on half of them."""
    near = sp.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(side, side))
    return gpucn.Graph(sp.triu(sp.kron(near, near), 1))
