"""A target error, effective resistances beside NetworKit, and whole hyperedges beside uniform sampling."""

from collections import Counter
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse as sp
from networkit.centrality import SpanningEdgeCentrality
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

import gpucn
from benchmarks import graphs
from benchmarks.dense import Exact
from benchmarks.report import Report, added_memory, finish, race

SEEDS = (0, 1, 2)
CHECKED_EDGES = 300


def target_error() -> Report:
    report = Report("sparsify(max_error=0.5), worst of three seeds", "Graph", "Edges kept a node", "Dense error")
    rows = []
    for name in dict(graphs.ACCURACY_CASES):
        matrix = graphs.load(name)
        exact, results = Exact(matrix), [gpucn.sparsify(matrix, max_error=0.5, rng=seed) for seed in SEEDS]
        rows.append((max(small.nnz / 2 / matrix.shape[0] for small in results), max(map(exact.error, results))))
        report.row(name, *rows[-1])
    report.at_most("Most edges a node", max(size for size, _ in rows), 10)
    report.at_most("Largest error", max(error for _, error in rows), 0.5)
    return report


def resistances() -> Report:
    report = Report(
        f"Resistances of all edges at epsilon 0.3, with the largest relative error on {CHECKED_EDGES} of them",
        *("Graph", "gpucn, s", "Error", "SpanningEdgeCentrality, s", "Error", "Times as fast"),
    )
    ratios, gains = [], []
    for name in ("Facebook", "ukroad", "grid 200"):
        matrix = graphs.load(name)
        if name == "ukroad":  # NetworKit gives NaN unless the graph is connected
            label = connected_components(matrix)[1]
            giant = np.flatnonzero(label == np.bincount(label).argmax())
            name, matrix = "ukroad, largest component", matrix[giant][:, giant]
        seconds = race(
            (partial(gpucn.Graph, matrix), _ours), (partial(graphs.to_networkit, matrix), _theirs), repeats=3
        )
        ours, theirs = _ours(gpucn.Graph(matrix)), _theirs(peer := graphs.to_networkit(matrix))
        checked = ours.sample(CHECKED_EDGES, random_state=0)
        true = _by_sparse_solves(matrix, checked["source"], checked["target"])
        estimates = [theirs[peer.edgeId(u, v)] for u, v in zip(checked["source"], checked["target"])]
        errors = [float(np.abs(found / true - 1).max()) for found in (checked["resistance"].to_numpy(), estimates)]
        ratios.append(seconds[1] / seconds[0])
        gains.append(errors[0] / errors[1])
        report.row(name, seconds[0], errors[0], seconds[1], errors[1], ratios[-1])
    report.at_least("Least ratio", min(ratios), 2)
    report.at_most("Our error over theirs", max(gains), 1)
    for kind, build in (("grids", lambda k: graphs.grid(200 * k)), ("GIRGs", _girg)):
        small, large = (gpucn.Graph(build(k)) for k in (1, 2))
        per_edge = [added_memory(partial(_ours, graph)) / graph.n_edges for graph in (small, large)]
        report.at_most(
            f"Growth from {per_edge[0]:,.0f} bytes an edge, on {kind} 4 times as large", per_edge[1] / per_edge[0], 1.25
        )
    return report


def hyperedges() -> Report:
    report = Report("tags-ask-ubuntu at keep=0.2, median of three seeds", "Method", "Spectral error")
    hypergraph = gpucn.read_hypergraph(gpucn.datasets.path("ask-ubuntu"))
    exact = Exact(hypergraph.expand().to_scipy())
    merged = Counter(members for members in hypergraph.hyperedges if len(members) > 1)
    sets, weights = list(merged), np.array(list(merged.values()))

    def uniform(seed: int) -> gpucn.Hypergraph:
        kept = np.random.default_rng(seed).choice(len(sets), round(0.2 * len(sets)), replace=False)
        return gpucn.Hypergraph([sets[i] for i in kept], weights=weights[kept] / 0.2, nodes=hypergraph.nodes)

    methods = {
        "uniform": uniform,
        "sparsify_hypergraph": lambda s: gpucn.sparsify_hypergraph(hypergraph, keep=0.2, rng=s),
    }
    errors = []
    for name, method in methods.items():
        errors.append(median(exact.error(method(seed).expand().to_scipy()) for seed in SEEDS))
        report.row(name, errors[-1])
    report.at_most("Ratio", errors[1] / errors[0], 0.5)
    return report


def _ours(graph: gpucn.Graph) -> Any:
    return gpucn.effective_resistance(graph, epsilon=0.3, rng=0)


def _theirs(graph: Any) -> list[float]:
    centrality = SpanningEdgeCentrality(graph, 0.3)
    centrality.runParallelApproximation()
    return list(centrality.scores())


def _girg(k: int) -> gpucn.Graph:
    return gpucn.generators.girg(8000 * k**2, rng=0)


def _by_sparse_solves(matrix: Any, u: Any, v: Any) -> Any:
    """For a connected graph, grounded at node 0."""
    currents, columns = np.zeros((matrix.shape[0], len(u))), np.arange(len(u))
    currents[u, columns], currents[v, columns] = 1, -1
    return (currents[1:] * splu(sp.csc_array(laplacian(matrix))[1:, 1:]).solve(currents[1:])).sum(axis=0)


def main() -> list[Report]:
    return [resistances(), hyperedges(), target_error()]


if __name__ == "__main__":
    finish(main)
