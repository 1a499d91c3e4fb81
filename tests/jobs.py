"""A seeded call of each function that takes a graph, for tests that hold them all to one rule."""

from collections.abc import Iterator
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

import gpucn
from gpucn.base.choices import Score, ScoreMethod

Jobs = Iterator[tuple[str, partial[Any]]]

METRICS = ("cn", "jaccard", "sorensen", "overlap", "cosine", "adamic_adar", "resource_allocation")


def contents(result: Any) -> str:
    """Every bit of a graph, a frame, blocks of one or some plain numbers, as text."""
    if isinstance(result, Iterator):
        result = list(map(contents, result))
    if isinstance(result, np.ndarray):
        result = result.tolist()
    if isinstance(result, gpucn.Coarsening):
        result = contents(result.groups), contents(result.to_frame())
    for convert in ("to_frame", "compute", "to_pandas"):
        result = getattr(result, convert)() if hasattr(result, convert) else result
    if isinstance(result, pd.DataFrame):
        result = [(name, str(column.dtype), column.tolist()) for name, column in result.items()]
    return repr(result)


def tables(nodes: int) -> dict[str, pd.DataFrame]:
    """One clustered graph, without and with weights."""
    plain = gpucn.generators.girg(nodes, scale=0.5, rng=0).to_frame()
    return {"plain": plain, "weighted": plain.assign(weight=np.random.default_rng(0).lognormal(0, 2, len(plain)))}


def cluster_jobs(graph: Any) -> Jobs:
    """What also runs on Dask."""
    for function in (gpucn.common_neighbors, gpucn.triangle_counts, gpucn.alpha, gpucn.summary):
        yield function.__name__, partial(function, graph)
    for size in ({"keep": 0.5}, {"degree": 2.5}, {"degree": 2.5, "connected": False}):
        yield f"sparsify {size}", partial(gpucn.sparsify, graph, **size, rng=1)
    yield "sparsify directed", partial(gpucn.sparsify, graph, keep=0.5, directed=True, rng=1)
    for scheme, score in (("draws", "cn"), ("coins", "cn"), ("coins", "hybrid"), ("draws", "uniform")):
        sample = partial(gpucn.sample_edges, graph, keep=0.3, scheme=scheme, score=score, rng=2)
        yield f"sample_edges {scheme} {score}", sample


def local_jobs(graph: Any) -> Jobs:
    small, pairs = gpucn.sparsify(graph, keep=0.5, rng=1, device="cpu"), graph[["target", "source"]].head(50)
    yield from cluster_jobs(graph)
    yield "max_error", partial(gpucn.sparsify, graph, max_error=0.8, rng=3)
    signed = graph.assign(weight=graph["weight"] * (-1) ** graph["source"])
    yield "sparsify signed", partial(gpucn.sparsify, signed, keep=0.5, signed=True, rng=1)
    yield "compare directed signed", partial(gpucn.compare, signed, keep=0.6, directed=True, signed=True, rng=1)
    yield "spectral_range", partial(gpucn.spectral_range, graph, small)
    yield "spectral_error", partial(gpucn.spectral_error, graph, small)
    yield "compare", partial(gpucn.compare, graph, small, rng=10)
    yield "coarsen", partial(gpucn.coarsen, graph, keep=0.3, rng=13)
    yield "kron_reduce", partial(gpucn.kron_reduce, graph, graph["source"].unique()[:5])
    yield "lookup", partial(gpucn.lookup, small, pairs)
    yield "resistance", partial(gpucn.effective_resistance, graph, epsilon=0.9, delta=0.5, rng=4)
    yield "curvature_bounds", partial(gpucn.curvature_bounds, graph)
    yield "clustering", partial(gpucn.clustering, graph)
    yield "all_pairs", partial(gpucn.all_pairs, graph, min_count=2)
    yield "sparse product", partial(gpucn.common_neighbors, graph, method="sparse")
    yield "iter_pairs", partial(gpucn.iter_pairs, graph, min_count=3)
    yield "curvature", partial(gpucn.curvature, small)
    yield "link_features", partial(gpucn.link_features, graph, pairs)
    yield "evaluate_links", partial(gpucn.evaluate_links, graph, rng=11)
    yield "min_threshold", partial(gpucn.min_threshold, graph, epsilon=0.5)
    yield "pair_sample_size", partial(gpucn.pair_sample_size, graph, epsilon=0.5)
    yield "project", partial(gpucn.project, graph, k=3, bipartite=True)
    yield "sdsm", partial(gpucn.iter_projection, graph, test="sdsm", correction="fdr", bipartite=True)
    yield "iter_projection", partial(gpucn.iter_projection, graph, min_score=3, bipartite=True)
    yield "spanner", partial(gpucn.backbone, graph, stretch=2, drop_isolated=True)
    for method in get_args(ScoreMethod):
        if method not in ("weight", "disparity") or graph["weight"].nunique() > 1:
            yield f"backbone {method}", partial(gpucn.backbone, graph, keep=0.4, method=method)
            yield f"backbone_scores {method}", partial(gpucn.backbone_scores, graph, method)
    for metric in (*METRICS, "weighted_jaccard", "three_step", "preferential_attachment"):
        yield f"pair_scores {metric}", partial(gpucn.pair_scores, graph, pairs, metric=metric)
    for score in sorted(set(get_args(Score)) - {"hypergraph"}):
        yield f"sampling_scores {score}", partial(gpucn.sampling_scores, graph, score, rng=5)
    for metric in METRICS:
        yield f"prune {metric}", partial(gpucn.prune, graph, 3, metric=metric)
        for k, per_node in ((5, True), (40, True), (40, False)):
            predict = partial(gpucn.predict_links, graph, k, metric=metric, per_node=per_node)
            yield f"predict_links {metric} {k} {per_node}", predict
    for sampler in ("wedge", "edge", "vertex"):
        yield f"estimate_pairs {sampler}", partial(gpucn.estimate_pairs, graph, samples=50, sampler=sampler, rng=6)
    for by in ("geometric", "arithmetic", "harmonic", "cliques"):
        for samples in (None, 20):
            yield f"top_triangles {by} {samples}", partial(gpucn.top_triangles, graph, by=by, samples=samples, rng=7)
