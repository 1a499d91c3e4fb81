"""Small jobs that reach every kernel, for `gpucn compile`.

A kernel is compiled for the types of its arguments, and the shape of a graph chooses between kernels. So each job runs
with weights and without, and the graphs are the smallest that take each path.
"""

import io
import logging
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

import numpy as np
import pandas as pd

import gpucn
from gpucn import generators
from gpucn.backends import devices
from gpucn.base import choices
from gpucn.base.errors import log
from gpucn.coarsening.grouping import Grouping
from gpucn.coarsening.merging import LIMITED_GROUPS
from gpucn.graph import Graph
from gpucn.structure import locality


def run(job: Callable[[], None], device: choices.Device) -> None:
    """Run a job and discard its results, with what it says about its graphs."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with gpucn.options(device=device, progress=False), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            job()
    finally:
        log.setLevel(level)


def _and_weighted(graph: Graph) -> list[Graph]:
    frame = graph.to_frame()
    return [Graph(frame), Graph(frame.assign(weight=np.random.default_rng(0).lognormal(size=len(frame))))]


@cache
def _social() -> list[Graph]:
    """Just too large for the dense eigenvalues, and with clusters whose cuts are balanced."""
    return _and_weighted(generators.planted_partition([40] * 10, 0.5, 0.003, rng=0))


@cache
def _with_hubs() -> list[Graph]:
    """Too many nodes for a bit matrix, and enough edges to be cleaned on threads."""
    return _and_weighted(generators.rmat(14, 10, rng=0))


@cache
def _sparse() -> list[Graph]:
    """Too many nodes for exact resistances."""
    return _and_weighted(generators.inhomogeneous(0.003, 3100, rng=0))


def _hypergraph() -> gpucn.Hypergraph:
    return gpucn.Hypergraph(np.random.default_rng(0).integers(40, size=(200, 4)).tolist())


def _read() -> None:
    generators.girg(100, rng=0)
    for graph in _social() + _with_hubs():
        matrix = graph.to_scipy()
        wide = matrix.copy()
        wide.indptr, wide.indices = wide.indptr.astype("int64"), wide.indices.astype("int64")
        for same in (matrix, wide, matrix.tocoo(), graph.to_frame()[::-1]):
            gpucn.sparsify(same, keep=1)
        for format in ("csv", "parquet"):
            graph.write(file := io.BytesIO(), format=format)
            gpucn.read(io.BytesIO(file.getvalue()))


def _count() -> None:
    for graph in _social() + _with_hubs() + _sparse():
        for function in (gpucn.common_neighbors, gpucn.triangle_counts, gpucn.clustering, gpucn.summary):
            function(graph)
    for graph in _social():
        gpucn.curvature_bounds(graph)
        gpucn.curvature(graph)


def _sparsify() -> None:
    for graph in _social() + _with_hubs():
        gpucn.sparsify(graph, keep=0.3, rng=0)
    for graph in _social():
        gpucn.sparsify(graph, edges=graph.n_nodes + 5, rng=0)  # falls apart, and is reconnected
        gpucn.sparsify(graph, keep=0.3, score=gpucn.sampling_scores(graph), rng=0)
        gpucn.sparsify(graph.to_scipy(), keep=0.3, directed=True, rng=0)
    gpucn.sparsify(_and_weighted(Graph(1 - np.eye(200)))[1], keep=0.1, rng=0)  # its detours are sampled
    small = _social()[0]._edges.to("cpu")
    locality.counts_in_order(small, locality.by_clusters(small))  # only very large graphs are renumbered


def _sample() -> None:
    plain, weighted = _social()
    for score in ("cna", "hybrid", "uniform", "resistance", "degree", "probed"):
        gpucn.sample_edges(plain, draws=500, score=score, rng=0)
    for graph in (plain, weighted):
        for scheme in get_args(choices.Scheme):
            gpucn.sample_edges(graph, keep=0.3, scheme=scheme, rng=0)
            gpucn.sample_edges(graph, epsilon=0.9, scheme=scheme, rng=0)
    gpucn.sparsify_hypergraph(_hypergraph(), keep=0.5, rng=0)


def _measure() -> None:
    for graph in _social():
        gpucn.spectral_range(graph, gpucn.sparsify(graph, max_error=0.6, rng=0))
        gpucn.effective_resistance(graph)
    for graph in _sparse():
        gpucn.effective_resistance(graph, graph.to_frame()[:200], epsilon=0.9, delta=0.9, rng=0)
        gpucn.effective_resistance(graph, graph.to_frame()[:2])
    frame = _sparse()[1].to_frame()
    bridge = pd.DataFrame({"source": [0, -1], "target": [-1, -2], "weight": [1e-6, 1.0]})  # too weak for float32
    gpucn.effective_resistance(pd.concat([frame, bridge]), frame[:200], epsilon=0.9, delta=0.9, rng=0)


def _coarsen() -> None:
    path = _and_weighted(Graph(np.add.outer(np.arange(600), [0, 1])))  # its vectors come from a coarse graph
    for graph in _social() + path:
        coarse = gpucn.coarsen(graph, keep=0.1, rng=0)
        coarse.error()
        coarse.communities_kept()
        gpucn.kron_reduce(graph, range(5))
    for graph in _social():
        gpucn.coarsen(graph.to_frame(), keep=0.5, bipartite=True, rng=0)
        gpucn.coarsen(graph.to_frame(), keep=0.5, directed=True, rng=0)
        gpucn.coarsen(graph, keep=0.5, mass="count", within=graph.nodes % 20, rng=0).error()
    cells = _social()[1]._edges.to(devices.storage_device("auto"))
    Grouping(cells, None, 0).groups(20, False, LIMITED_GROUPS, by_count=True)  # as for metacells, without AnnData
    gpucn.coarsen(_with_hubs()[0], keep=0.5, rng=0)  # its edges are sorted on threads


def _backbones() -> None:
    plain, weighted = _social()
    for graph in (plain, weighted):
        gpucn.prune(graph, 3)
        gpucn.compare(graph, keep=0.3, rng=0)
        gpucn.backbone(graph, keep=0.3, connected=True)
        gpucn.backbone(graph, stretch=2)
    gpucn.backbone(_with_hubs()[1], keep=0.3, method="nearest")


def _links() -> None:
    for graph in _social():
        pairs = graph.to_frame()[["source", "target"]][::10]
        gpucn.link_features(graph, pairs)
        for metric in get_args(choices.LinkMetric):
            gpucn.pair_scores(graph, pairs, metric=metric)
            for k, per_node in ((5, True), (50, True), (50, False)):
                gpucn.predict_links(graph, k, metric=metric, per_node=per_node)
        gpucn.all_pairs(graph, min_count=3)
        for sampler in get_args(choices.PairSampler):
            gpucn.estimate_pairs(graph, samples=100, sampler=sampler, rng=0)
        gpucn.evaluate_links(graph, rng=0)
        for direction in get_args(choices.Direction):
            gpucn.link_features(graph.to_frame(), pairs, direction=direction)


def _two_mode() -> None:
    rng = np.random.default_rng(0)
    ratings = pd.DataFrame({"source": rng.integers(60, size=500), "target": rng.integers(60, 90, size=500)})
    for table in (ratings, ratings.assign(weight=rng.random(500))):
        gpucn.predict_links(table, bipartite=True)
        for metric in ("cn", "jaccard", "adamic_adar", "weighted_jaccard"):
            for k in (None, 5, 50):
                gpucn.project(table, metric=metric, k=k)
    for test in get_args(choices.Test):
        list(gpucn.iter_projection(ratings, test=test, max_p=0.5, correction="fdr"))
    gpucn.shared_neighbor_graph(rng.integers(100, size=(100, 5)))


def _triangles() -> None:
    by: Any
    for by in get_args(choices.TriangleScore):
        graph = _hypergraph() if by in ("containment", "coverage") else _social()[1]
        for samples in (None, 20):
            gpucn.top_triangles(graph, by=by, samples=samples, rng=0)


def on_cluster() -> None:
    """The job for the kernels that only a cluster runs. It needs a Dask client."""
    import dask.dataframe as dd

    for graph in _social():
        frame = dd.from_pandas(graph.to("cpu").to_frame(), npartitions=2)
        gpucn.common_neighbors(frame)
        gpucn.sparsify(frame, keep=0.3, rng=0)


JOBS: dict[str, Callable[[], None]] = {
    "reading": _read,
    "counting": _count,
    "sparsifying": _sparsify,
    "sampling": _sample,
    "measuring": _measure,
    "coarsening": _coarsen,
    "backbones": _backbones,
    "links": _links,
    "two-mode graphs": _two_mode,
    "triangles": _triangles,
}
