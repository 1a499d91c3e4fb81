"""A usual call of every public job that takes a graph, for the benchmarks that cover them all."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpucn

Prepare = Callable[[Any, gpucn.Graph], Callable[[], Any]]  # from the input, and the same as a `Graph`, to the call
THIN: dict[str, Any] = {"keep": 0.7, "rng": 0, "connected": False}


def alone(function: Callable[..., Any], **keywords: Any) -> Prepare:
    return lambda given, _: partial(function, given, **keywords)


def _with(function: Callable[..., Any], second: Callable[[gpucn.Graph], Any], **keywords: Any) -> Prepare:
    return lambda given, graph: partial(function, given, second(graph), **keywords)


def _pairs(graph: gpucn.Graph, count: int | None = None) -> Any:
    """By default, as many as there are edges."""
    source, target = np.random.default_rng(0).integers(graph.n_nodes, size=(2, count or graph.n_edges))
    return {"source": graph.nodes[source[source != target]], "target": graph.nodes[target[source != target]]}


def _thinned(graph: gpucn.Graph) -> gpucn.Graph:
    return gpucn.sparsify(graph, **THIN)


JOBS: dict[str, Prepare] = {
    "common_neighbors": alone(gpucn.common_neighbors),
    "triangle_counts": alone(gpucn.triangle_counts),
    "clustering": alone(gpucn.clustering),
    "summary": alone(gpucn.summary),
    "curvature_bounds": alone(gpucn.curvature_bounds),
    "top_triangles": alone(gpucn.top_triangles),
    "sparsify": alone(gpucn.sparsify, **THIN),
    "sparsify, probed": alone(gpucn.sparsify, score="probed", **THIN),
    "sample_edges": alone(gpucn.sample_edges, keep=0.5, rng=0),
    "sample_edges, coins": alone(gpucn.sample_edges, keep=0.5, scheme="coins", rng=0),
    "sampling_scores": alone(gpucn.sampling_scores),
    "spectral_error": _with(gpucn.spectral_error, _thinned),
    "effective_resistance": _with(gpucn.effective_resistance, partial(_pairs, count=20)),
    "spectral_embedding": alone(gpucn.spectral_embedding, rng=0),
    "backbone": alone(gpucn.backbone, keep=0.5),
    "backbone, truss": alone(gpucn.backbone, keep=0.5, method="truss"),
    "backbone, spanner": alone(gpucn.backbone, stretch=3),
    "prune": alone(gpucn.prune, k=5),
    "compare": _with(gpucn.compare, _thinned, rng=0),
    "coarsen": alone(gpucn.coarsen, keep=0.25, rng=0),
    "kron_reduce": _with(gpucn.kron_reduce, lambda graph: graph.nodes[:: graph.n_nodes // 8]),
    "pair_scores": _with(gpucn.pair_scores, _pairs),
    "link_features": _with(gpucn.link_features, _pairs),
    "evaluate_links": alone(gpucn.evaluate_links, rng=0),
    "predict_links": alone(gpucn.predict_links),
    "all_pairs": alone(gpucn.all_pairs, min_count=5),
    "estimate_pairs": alone(gpucn.estimate_pairs, samples=10_000, rng=0),
    "lookup": _with(gpucn.lookup, _pairs),
}
