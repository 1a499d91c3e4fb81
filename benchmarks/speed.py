"""Counting and sparsifying beside NetworKit, on the same threads and on fresh graphs."""

from collections.abc import Callable
from functools import partial
from typing import Any

from networkit.sparsification import LocalSimilaritySparsifier, TriangleEdgeScore

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, finish, geometric_mean, race


def counting() -> Report:
    report = Report("common_neighbors", "Graph", "Edges", "gpucn, ms", "TriangleEdgeScore, ms", "Times as fast")
    ratios = _beside_networkit(report, gpucn.common_neighbors, lambda graph: TriangleEdgeScore(graph).run(), 7)
    report.at_least("Least ratio", min(ratios), 1.5)
    report.at_least("Geometric mean", geometric_mean(ratios), 3)
    return report


def sparsifying() -> Report:
    report = Report(
        "sparsify(keep=0.5)", "Graph", "Edges", "gpucn, ms", "LocalSimilaritySparsifier, ms", "Times as fast"
    )
    ours = partial(gpucn.sparsify, keep=0.5, rng=0)
    ratios = _beside_networkit(
        report, ours, lambda graph: LocalSimilaritySparsifier().getSparsifiedGraphOfSize(graph, 0.5), 3
    )
    report.at_least("Least ratio", min(ratios), 1)
    graph = gpucn.generators.rmat(19, rng=0)
    report.at_most("Bytes an edge added on R-MAT 19", added_memory(lambda: ours(graph)) / graph.n_edges, 150)
    return report


def _beside_networkit(
    report: Report, ours: Callable[[Any], Any], theirs: Callable[[Any], Any], repeats: int
) -> list[float]:
    ratios = []
    for name in graphs.SPEED_GRAPHS:
        matrix = graphs.load(name)
        seconds = race(
            (partial(gpucn.Graph, matrix), ours), (partial(graphs.to_networkit, matrix), theirs), repeats=repeats
        )
        ratios.append(seconds[1] / seconds[0])
        report.row(name, matrix.nnz // 2, *(1000 * s for s in seconds), ratios[-1])
    return ratios


def main() -> list[Report]:
    return [counting(), sparsifying()]


if __name__ == "__main__":
    finish(main)
