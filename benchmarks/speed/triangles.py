"""The exact top triangles beside igraph's full listing, and the recall of each sampler."""

from functools import partial
from itertools import chain
from typing import Any

import igraph
import numpy as np
import scipy.sparse as sp

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly, race
from gpucn.triangles.listing import triangles_on

K = 1000
SAMPLERS = {"geometric": "geometric", "path": "arithmetic", "edge": "arithmetic", "harmonic": "harmonic"}


def heavy_tailed_rmat() -> Any:
    upper = sp.triu(graphs.load("R-MAT 17"), 1, format="csr")
    upper.data = 1 + np.random.default_rng(0).pareto(1.5, upper.nnz)
    return upper + upper.T


def by_igraph(matrix: Any, answers: list[Any], graph: igraph.Graph) -> None:
    listed = graph.list_triangles()
    a, b, c = np.fromiter(chain.from_iterable(listed), np.int32, 3 * len(listed)).reshape(-1, 3).T
    products = matrix[a, b] * matrix[a, c] * matrix[b, c]
    answers.append(np.cbrt(-np.sort(np.partition(-products, K)[:K])))


def full_listing(graph: gpucn.Graph) -> int:
    """Every triangle, from each of its edges."""
    edges = graph._edges
    return sum(len(found.first) for found in triangles_on(edges, np.arange(len(edges)))) // 3


def recall(report: Report, name: str, graph: Any, sampler: str, by: str, sizes: tuple[int, ...]) -> None:
    def timed(**options: Any) -> tuple[float, Any]:
        find: Any = partial(gpucn.top_triangles, k=K, by=by, **options)
        return race((lambda: graph, find), repeats=1)[0], find(graph)["score"]

    seconds, exact = timed()
    cells = []
    for samples in sizes:
        took, scores = timed(samples=samples, sampler=sampler, rng=0)
        cells.append(f"{(scores >= exact.min()).sum() / K:.0%} in {took:.2f}")  # a tie with the last counts
    report.row(name, by, sampler, seconds, *cells)


def main() -> list[Report]:
    cases = {"yeast": graphs.load("yeast"), "ask-ubuntu": graphs.load("ask-ubuntu"), "R-MAT 17": heavy_tailed_rmat()}
    report = Report(
        f"The exact top {K:,} by geometric mean",
        "Graph",
        "gpucn, s",
        "Our full listing, s",
        "igraph and NumPy, s",
        "Times as fast",
    )
    ratios = []
    for name, matrix in cases.items():
        fresh, ours = partial(gpucn.Graph, matrix), partial(gpucn.top_triangles, k=K)
        peer = igraph.Graph(matrix.shape[0], np.transpose(sp.triu(matrix).nonzero()))
        answers: list[Any] = []
        (seconds,) = race((fresh, ours), repeats=3)
        listing, theirs = race((fresh, full_listing), (peer.copy, partial(by_igraph, matrix, answers)), repeats=1)
        np.testing.assert_allclose(ours(fresh())["score"], answers[0])
        ratios.append(theirs / seconds)
        report.row(name, seconds, listing, theirs, ratios[-1])
    report.figure("Least ratio", min(ratios))

    sampled = Report(
        f"Recall of the top {K:,}, and seconds", "Graph", "Score", "Sampler", "Exact, s", "Few samples", "Many samples"
    )
    for name, matrix in cases.items():
        for sampler, by in SAMPLERS.items():
            recall(
                sampled, name, gpucn.Graph(matrix), sampler, by, (10**3, 10**4) if sampler == "edge" else (10**5, 10**6)
            )
    hypergraph = gpucn.read_hypergraph(gpucn.datasets.path("ask-ubuntu"))
    for sampler, by in (("simplex", "containment"), ("diamond", "containment"), ("coverage", "coverage")):
        recall(sampled, "ask-ubuntu", hypergraph, sampler, by, (10**4, 10**5))
    recall(sampled, "yeast", gpucn.Graph(cases["yeast"]), "neighbors", "cliques", (10, 100))
    return [report, sampled]


if __name__ == "__main__":
    quietly(main)
