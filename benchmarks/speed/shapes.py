"""Awkward shapes, at a budget of max(n - K, |E|/2), beside an ordinary graph's time for each edge and node."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

import gpucn
from benchmarks.report import Report, quietly


def shapes(size: int) -> dict[str, Callable[[], Any]]:
    """Upper triangles with one to three times `size` edges."""
    side, nodes = round(size**0.5), np.arange(size)

    def pairs(u: Any, v: Any) -> Any:
        return sp.coo_array((np.ones(len(u)), (u, v)), shape=(v.max() + 1,) * 2)

    def spread_weights() -> Any:
        upper = sp.triu(gpucn.generators.girg(size // 12, rng=0).to_scipy(), format="coo")
        upper.data = 10.0 ** np.random.default_rng(0).uniform(-6, 6, upper.nnz)
        return upper

    return {
        "GIRG, for comparison": lambda: sp.triu(gpucn.generators.girg(size // 12, rng=0).to_scipy()),
        "star": lambda: pairs(0 * nodes, nodes + 1),
        "clique": lambda: pairs(*np.triu_indices(2 * side, 1)),
        "complete bipartite": lambda: pairs(nodes // side, nodes.max() // side + 1 + nodes % side),
        "path": lambda: pairs(nodes, nodes + 1),
        "separate edges": lambda: pairs(2 * nodes, 2 * nodes + 1),
        "separate triangles": lambda: sp.kron(sp.eye_array(size), sp.csr_array(np.triu(np.ones((3, 3)), 1))),
        "weights over 12 orders": spread_weights,
    }


def checked(upper: Any, connected: bool) -> tuple[int, float]:
    """The budget and the seconds of `sparsify`. Raises unless the result has all that is promised."""
    graph = gpucn.Graph(upper)
    pieces, piece = connected_components(upper, directed=False)
    budget = max(graph.n_nodes - pieces if connected else 0, graph.n_edges // 2)
    start = time.perf_counter()
    small = gpucn.sparsify(graph, edges=budget, connected=connected, rng=0)
    seconds, matrix = time.perf_counter() - start, small.to_scipy()
    if small.n_edges != budget or not (np.isfinite(matrix.data) & (matrix.data > 0)).all():
        raise ArithmeticError("the budget or the weights are wrong")
    if connected and not np.array_equal(connected_components(matrix > 0)[1], piece):
        raise ArithmeticError("the components changed")
    return budget, seconds


def main() -> list[Report]:
    report = Report("Awkward shapes", "Shape", "Nodes", "Edges", "Kept", "Seconds", "With connected=False, s")
    costs = []
    for name, build in shapes(10**6).items():
        upper = build()
        (budget, seconds), (_, apart) = (
            min(checked(upper, connected) for _ in range(2)) for connected in (True, False)
        )
        costs.append(max(seconds, apart) / (upper.nnz + upper.shape[0]))
        report.row(name, upper.shape[0], upper.nnz, budget, seconds, apart)
    report.figure("Worst time for each edge and node, over the GIRG's", max(costs) / costs[0])
    return [report]


if __name__ == "__main__":
    quietly(main)
