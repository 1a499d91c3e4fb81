"""Effective resistances beside NetworKit, and whole hyperedges beside uniform sampling."""

from collections import Counter
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import scipy.sparse as sp
from networkit.centrality import SpanningEdgeCentrality
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import cg, splu

import gpucn
from benchmarks import graphs
from benchmarks.quality.dense import Exact
from benchmarks.report import Report, added_memory, quietly, race

SEEDS = (0, 1, 2)
CHECKED_EDGES = 300


def resistances() -> Report:
    report = Report(
        f"Resistances of all edges at epsilon 0.3, with the largest relative error on {CHECKED_EDGES} of them",
        *("Graph", "gpucn, s", "Error", "SpanningEdgeCentrality, s", "Error", "Times as fast"),
    )
    ratios, gains = [], []
    for name in ("Facebook", "ukroad", "grid 200"):
        matrix = graphs.load(name)
        if name == "ukroad":
            name, matrix = "ukroad, largest component", _largest_component(matrix)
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
    report.figure("Least ratio", min(ratios))
    report.figure("Our error over theirs", max(gains))
    for kind, build in (("grids", lambda k: graphs.grid(200 * k)), ("GIRGs", _girg)):
        small, large = (gpucn.Graph(build(k)) for k in (1, 2))
        per_edge = [added_memory(partial(_ours, graph)) / graph.n_edges for graph in (small, large)]
        report.figure(
            f"Growth from {per_edge[0]:,.0f} bytes an edge, on {kind} 4 times as large", per_edge[1] / per_edge[0]
        )
    return report


def projections() -> Report:
    """Our epsilon is a bound on all edges at once, so it is raised until our error is about NetworKit's."""
    columns = "Graph", "Our epsilon", "gpucn, s", "Error", "SpanningEdgeCentrality, s", "Error", "Times as fast"
    report = Report(f"Resistances by projections, with the largest relative error on {CHECKED_EDGES} edges", *columns)
    ratios = []
    for name in ("Enron", "Cornell5"):
        matrix = _largest_component(graphs.load(name))
        graph, peer = gpucn.Graph(matrix), graphs.to_networkit(matrix)
        checked = graph.to_frame().sample(CHECKED_EDGES, random_state=0)
        true = _by_conjugate_gradients(matrix, checked["source"], checked["target"])
        scores = _theirs(peer)
        estimates = [scores[peer.edgeId(u, v)] for u, v in zip(checked["source"], checked["target"])]
        their_error = float(np.abs(estimates / true - 1).max())
        for epsilon in (0.9, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2):
            ours = partial(gpucn.effective_resistance, epsilon=epsilon, rng=0)
            if (error := float(np.abs(ours(graph)["resistance"][checked.index] / true - 1).max())) <= their_error:
                break
        seconds = race((partial(gpucn.Graph, matrix), ours), (partial(graphs.to_networkit, matrix), _theirs), repeats=2)
        ratios.append(seconds[1] / seconds[0] if error <= their_error else 0)
        report.row(name, epsilon, seconds[0], error, seconds[1], their_error, ratios[-1])
    report.figure("Least ratio", min(ratios))
    return report


def _largest_component(matrix: Any) -> Any:
    """NetworKit gives NaN unless the graph is connected."""
    label = connected_components(matrix)[1]
    giant = np.flatnonzero(label == np.bincount(label).argmax())
    return matrix[giant][:, giant]


def _by_conjugate_gradients(matrix: Any, u: Any, v: Any) -> Any:
    """For a connected graph that mixes well."""
    system = sp.csr_array(laplacian(matrix))
    jacobi, drops = sp.diags_array(1 / system.diagonal()), []
    for a, b in zip(u, v):
        current = np.zeros(matrix.shape[0])
        current[[a, b]] = 1, -1
        drops.append(current @ cg(system, current, rtol=1e-5, M=jacobi)[0])
    return np.array(drops)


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
    report.figure("Ratio", errors[1] / errors[0])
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
    return [resistances(), projections(), hyperedges()]


if __name__ == "__main__":
    quietly(main)
