"""The figures behind the manual's "Which method"."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import igraph
import numpy as np
import scipy.io
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import cg, eigsh
from sklearn.cluster import SpectralClustering
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly, race
from gpucn.comparison import tables

KEEP = 0.2
SEEDS = range(3)
YEAR, DORM = 5, 4  # columns of Facebook100's `local_info`, where 0 stands for no answer
LEAST_CLASS = 100


def every_measure() -> list[Report]:
    reports = []
    for name in ("yeast", "airports", "Facebook", "Cornell5"):
        table = gpucn.compare(graphs.load(name), keep=KEEP, rng=0)
        names = tables.graph_names(table)
        measures = [row for row in table.index if row not in ("edges", "isolated_nodes")]
        report = Report(f"Every method by every measure, on {name} at {KEEP:.0%}", "Method", *measures)
        for method in names:
            report.row(method, *(_cell(table, measure, method) for measure in measures))
        reports.append(report)
    return reports


def _cell(table: Any, measure: str, method: str) -> str:
    text = tables.show(measure, table.loc[measure, method])
    if method in tables.best_names(table, measure):
        return f"**{text}**"
    return f"({text})" if tables.is_flattered(table, measure, method) else text


def epidemics() -> Report:
    keeps = 0.5, 0.2, 0.1
    report = Report("The row spreading, for sparsify", "Graph", *(f"At {keep:.0%}" for keep in keeps))
    for name in ("yeast", "airports", "Facebook", "Amherst", "Cornell5"):
        graph = gpucn.Graph(graphs.load(name))
        table = gpucn.compare(graph, {keep: gpucn.sparsify(graph, keep=keep, rng=0) for keep in keeps}, rng=0)
        report.row(name, *(f"{table.loc['spreading', keep]:.2f}" for keep in keeps))
    return report


def propagate(matrix: Any, labels: Any, is_known: Any) -> Any:
    """Label spreading: f = 0.2 y + 0.8 S⁻¹A f."""
    known = np.eye(labels.max() + 1)[labels] * is_known[:, None]
    walk = normalize(matrix, "l1")
    belief = known
    for _ in range(30):
        belief = 0.2 * known + 0.8 * (walk @ belief)
    return belief.argmax(axis=1)


def regress(matrix: Any, labels: Any, is_known: Any) -> Any:
    """Logistic regression on each node's row of the matrix, scaled to length 1."""
    rows = normalize(matrix)
    return LogisticRegression(C=10, max_iter=300).fit(rows[is_known], labels[is_known]).predict(rows)


def accuracy(classify: Callable[..., Any], matrix: Any, labels: Any, share: float, seed: int) -> float:
    """The percentage of the other labelled nodes that come out right, with this share known. -1 is no label."""
    is_known = (np.random.default_rng(seed).random(len(labels)) < share) & (labels >= 0)
    return 100 * float((classify(matrix, labels, is_known) == labels)[~is_known & (labels >= 0)].mean())


def classification() -> Report:
    matrix = graphs.load("Cornell5")
    facts = scipy.io.loadmat(gpucn.datasets.path("Cornell5"))["local_info"]
    backbones: Any = ("nearest", "local_similarity", "local_degree")
    results = [[matrix] * len(SEEDS), [gpucn.sparsify(matrix, keep=KEEP, rng=seed) for seed in SEEDS]]
    results += [[gpucn.backbone(matrix, keep=KEEP, method=method)] * len(SEEDS) for method in backbones]
    title = f"Node classification on Cornell5 at {KEEP:.0%}: accuracy in %, with 10% of the labels known"
    report = Report(title, "Label", "Classifier", "Full graph", "sparsify", *backbones)
    for label, column in (("Year", YEAR), ("Dormitory", DORM)):
        values, code, sizes = np.unique(facts[:, column], return_inverse=True, return_counts=True)
        is_class = (values != 0) & (sizes >= LEAST_CLASS)
        labels = np.where(is_class, np.cumsum(is_class) - 1, -1)[code]
        for name, classify in (("Label spreading", propagate), ("Logistic regression", regress)):
            runs = [[accuracy(classify, small, labels, 0.1, seed) for seed, small in enumerate(by)] for by in results]
            report.row(label, name, *np.mean(runs, axis=1).tolist())
    return report


def smaller_k() -> Report:
    points, digits = load_digits(return_X_y=True)

    def neighbours(k: int) -> Any:
        arcs = sp.csr_array(kneighbors_graph(points, k))
        return gpucn.Graph(arcs.maximum(arcs.T)).to_scipy()

    full, small = neighbours(50), neighbours(10)
    cases = {
        "k = 50": [full] * len(SEEDS),
        "k = 50, then sparsify": [gpucn.sparsify(full, edges=small.nnz // 2, rng=seed) for seed in SEEDS],
        "k = 10": [small] * len(SEEDS),
    }
    columns = "Graph", "Edges", "Label spreading from 5%, accuracy in %", "Spectral clustering, adjusted Rand index"
    report = Report("The nearest-neighbour graph of the digits", *columns)
    for name, matrices in cases.items():
        runs = []
        for seed, matrix in enumerate(matrices):
            found = SpectralClustering(10, affinity="precomputed", random_state=seed).fit_predict(matrix)
            runs.append([accuracy(propagate, matrix, digits, 0.05, seed), adjusted_rand_score(digits, found)])
        report.row(name, matrices[0].nnz // 2, *np.mean(runs, axis=0).tolist())
    return report


def payback() -> Report:
    full = graphs.load("Cornell5")
    thin = partial(gpucn.sparsify, keep=KEEP, rng=0)
    small = thin(full)
    (thinning,) = race((partial(gpucn.Graph, full), thin))
    currents = laplacian(full) @ np.random.default_rng(0).normal(size=full.shape[0])
    jobs: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
        "Leiden, igraph": (_to_igraph, lambda graph: graph.community_leiden("modularity", "weight")),
        "PageRank, igraph": (_to_igraph, lambda graph: graph.pagerank(weights="weight")),
        "32 eigenvectors, SciPy": (
            partial(laplacian, normed=True),
            lambda matrix: eigsh(sp.csr_array(matrix), 32, which="SA", tol=1e-6, v0=np.ones(len(currents))),
        ),
        "A Laplacian solve, SciPy": (
            lambda matrix: sp.csr_array(laplacian(matrix)),
            lambda matrix: cg(matrix, currents, M=sp.diags_array(1 / matrix.diagonal()), rtol=1e-6),
        ),
    }
    title = f"Runs that repay the {thinning:.2f} s of sparsify, on Cornell5 at {KEEP:.0%}"
    report = Report(title, "Job", "Full graph, s", "Small graph, s", "Runs")
    for name, (prepare, job) in jobs.items():
        before, after = race(*((partial(prepare, matrix), job) for matrix in (full, small)), repeats=3)
        report.row(name, before, after, math.ceil(thinning / (before - after)) if after < before else "never")
    return report


def _to_igraph(matrix: Any) -> igraph.Graph:
    upper = sp.triu(matrix, format="coo")
    ends = zip(upper.row.tolist(), upper.col.tolist())
    return igraph.Graph(matrix.shape[0], ends, edge_attrs={"weight": upper.data.tolist()})


def main() -> list[Report]:
    return [*every_measure(), epidemics(), classification(), smaller_k(), payback()]


if __name__ == "__main__":
    quietly(main)
