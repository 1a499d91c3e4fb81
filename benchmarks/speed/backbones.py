"""The backbones beside NetworKit's and NetworkX's, and `compare` beside `sparsify`.

`python -m benchmarks.speed.backbones PART...` runs only those parts: a method, `truss` or `compare`.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx
from networkit import sparsification

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, geometric_mean, quietly, race

PEERS = {
    "local_similarity": sparsification.LocalSimilaritySparsifier,
    "local_degree": sparsification.LocalDegreeSparsifier,
    "disparity": sparsification.MultiscaleSparsifier,
    "simmelian": sparsification.SimmelianSparsifierNonParametric,
}


def against_networkit(method: Any) -> Report:
    """NetworKit's sparsifier finds a size by bisection, so the ratio of the scores alone is shown as well.

    For disparity it takes the triangle counts as weights. gpucn is given the same, plus 1 so that no edge is lost, and
    is charged for counting them.
    """
    columns = "Graph", "gpucn, ms", "NetworKit, ms", "Times as fast", "For the scores alone"
    report, ratios, score_ratios = Report(f"{method} at keep=0.5", *columns), [], []
    for name in graphs.SPEED_GRAPHS:
        matrix = graphs.load(name)
        fresh = partial(gpucn.Graph, matrix)
        thin: Callable[..., Any] = partial(gpucn.backbone, keep=0.5, method=method)
        score: Callable[..., Any] = partial(gpucn.backbone_scores, method=method)
        counting = 0.0
        if method == "disparity":
            (counting,) = race((fresh, gpucn.common_neighbors), repeats=3)
            counts = gpucn.common_neighbors(matrix)
            fresh = partial(gpucn.Graph, counts.assign(count=counts["count"] + 1), weight="count")
        ours, our_scores = (counting + seconds for seconds in race((fresh, thin), (fresh, score), repeats=3))
        their_scores, their_search = _peer_seconds(PEERS[method](), matrix, 1 if method == "simmelian" else 3)
        ratios.append((their_scores + their_search) / ours)
        score_ratios.append(their_scores / our_scores)
        report.row(name, 1000 * ours, 1000 * (their_scores + their_search), ratios[-1], score_ratios[-1])
    report.row("Geometric mean", "", "", geometric_mean(ratios), geometric_mean(score_ratios))
    report.figure("Geometric mean", geometric_mean(ratios))
    return report


def _peer_seconds(sparsifier: Any, matrix: Any, repeats: int) -> list[float]:
    """The two steps of `getSparsifiedGraphOfSize`: the scores, and the search for the size."""
    scores: list[Any] = []
    fresh = partial(graphs.to_networkit, matrix)
    return race(
        (fresh, lambda graph: scores.append(sparsifier.scores(graph))),
        (fresh, lambda graph: sparsifier.getSparsifiedGraphOfSize(graph, 0.5, scores.pop())),
        repeats=repeats,
    )


def truss() -> Report:
    """k = 3 takes NetworkX the fewest rounds of any k that drops an edge."""
    columns = "Graph", "All truss numbers, ms", "k_truss(G, 3), ms", "Times as fast", "The backend's k_truss(G, 3), ms"
    report, ratios = Report("Truss numbers", *columns), []
    for name in ("Facebook", "AstroPh"):
        matrix = graphs.load(name)
        peer = networkx.from_scipy_sparse_array(matrix)
        ours, theirs, backend = race(
            (partial(gpucn.Graph, matrix), partial(gpucn.backbone_scores, method="truss")),
            (peer.copy, partial(networkx.k_truss, k=3, backend="networkx")),
            (peer.copy, partial(networkx.k_truss, k=3, backend="gpucn")),
            repeats=3,
        )
        ratios.append(theirs / ours)
        report.row(name, 1000 * ours, 1000 * theirs, ratios[-1], 1000 * backend)
    report.figure("Least ratio", min(ratios))
    return report


def compare() -> Report:
    fresh = partial(gpucn.Graph, graphs.load("Cornell5"))
    thin = partial(gpucn.sparsify, keep=0.2, rng=0)
    thinning, one, every = race(
        (fresh, thin),
        (fresh, partial(gpucn.compare, others=thin(fresh()), rng=0)),
        (fresh, partial(gpucn.compare, keep=0.2, rng=0)),
        repeats=3,
    )
    report = Report("compare on Cornell5 at 20%", "Call", "Seconds", "Times sparsify")
    for call, seconds in (("sparsify", thinning), ("One small graph", one), ("A size: every method", every)):
        report.row(call, seconds, seconds / thinning)
    report.figure("One small graph", one / thinning)
    return report


def main() -> list[Report]:
    parts: dict[str, Callable[[], Report]] = {method: partial(against_networkit, method) for method in PEERS}
    parts |= {"truss": truss, "compare": compare}
    return [parts[name]() for name in sys.argv[1:] or parts]


if __name__ == "__main__":
    quietly(main)
