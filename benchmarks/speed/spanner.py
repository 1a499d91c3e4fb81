"""The spanner at a stretch of 3: beside NetworkX's, and on graphs of growing size."""

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx
import numpy as np
from scipy.sparse.csgraph import dijkstra

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly, race

STRETCH = 3
SPANNER = partial(gpucn.backbone, stretch=STRETCH)


def neighbors(points: int) -> Any:
    return graphs.nearest_neighbors(np.random.default_rng(0).random((points, 2)), 20)


def against_networkx() -> Report:
    columns = "Graph", "Edges", "Kept, %", "NetworkX keeps, %", "gpucn, ms", "Times as fast", "From and to NetworkX"
    report, stretches = Report(f"stretch={STRETCH}", *columns), []
    cases = {
        "Generated roads": graphs.roads(116),
        "20 nearest neighbours of 20,000 points": neighbors(20_000),
        "yeast, with 1/weight as length": graphs.load("yeast").power(-1),
        "Facebook": graphs.load("Facebook"),
    }
    for name, matrix in cases.items():
        fresh, peer = partial(gpucn.Graph, matrix, distances=True), networkx.from_scipy_sparse_array(matrix)
        by_networkx = partial(
            networkx.spanner, stretch=STRETCH, weight=None if name == "Facebook" else "weight", seed=0
        )
        ours, converting, theirs = race(
            (fresh, SPANNER), (peer.copy, partial(SPANNER, distances=True)), (peer.copy, by_networkx), repeats=2
        )
        small, m = SPANNER(fresh()), matrix.nnz // 2
        kept = 100 * small.n_edges / m, 100 * by_networkx(peer).size() / m
        report.row(name, m, *kept, 1000 * ours, theirs / ours, theirs / converting)
        stretches.append(_largest_stretch(matrix, small.to_scipy()))
    report.promise("The largest stretch from 20 nodes", max(stretches), STRETCH * (1 + 1e-12))
    return report


def _largest_stretch(matrix: Any, small: Any) -> float:
    before, after = (dijkstra(each, indices=range(0, 2000, 100)) for each in (matrix, small))
    has_route = np.isfinite(before) & (before > 0)
    return float((after[has_route] / before[has_route]).max())


def growth() -> Report:
    report = Report("Microseconds an edge, by the number of edges", "Graph", "10⁵", "10⁶", "10⁷")
    builders: dict[str, Callable[[int], Any]] = {
        "Generated roads": lambda m: graphs.roads(round((m / 1.6) ** 0.5)),
        "20 nearest neighbours": lambda m: neighbors(m // 11),
    }
    for name, build in builders.items():
        built = (gpucn.Graph(build(10**power), distances=True) for power in (5, 6, 7))
        report.row(name, *(1e6 * race((partial(gpucn.Graph, g), SPANNER), repeats=1)[0] / g.n_edges for g in built))
    return report


def main() -> list[Report]:
    return [against_networkx(), growth()]


if __name__ == "__main__":
    quietly(main)
