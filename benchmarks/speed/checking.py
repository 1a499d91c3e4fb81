"""What it costs to check a result, and to sparsify a dense matrix, each beside a plain `sparsify`."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, geometric_mean, quietly, race


def measuring() -> Report:
    columns = "Graph", "sparsify(keep=0.5), s", "spectral_error, s", "Ratio", "max_error=0.5, s", "Ratio"
    report = Report("Measuring the error", *columns)
    checks, searches = [], []
    for name in graphs.SPEED_GRAPHS:
        fresh = partial(gpucn.Graph, graphs.load(name))
        small = gpucn.sparsify(fresh(), keep=0.5, rng=0)
        thin, check, search = race(
            (fresh, partial(gpucn.sparsify, keep=0.5, rng=0)),
            (fresh, partial(gpucn.spectral_error, other=small)),
            (fresh, partial(gpucn.sparsify, max_error=0.5, rng=0)),
            repeats=2,
        )
        checks.append(check / thin)
        searches.append(search / thin)
        report.row(name, thin, check, checks[-1], search, searches[-1])
    report.figure("spectral_error, geometric mean", geometric_mean(checks))
    report.figure("spectral_error, largest", max(checks))
    report.figure("max_error, geometric mean", geometric_mean(searches))
    return report


def dense() -> Report:
    report = Report("sparsify(degree=20)", "Graph", "Edges", "Seconds", "Nanoseconds an edge", "Error")
    matrices = {
        "Cornell5": graphs.load("Cornell5"),
        **{f"Gaussian kernel, {points:,} points": graphs.gaussian_kernel(points) for points in (4000, 2000)},
    }
    thin = partial(gpucn.sparsify, degree=20, rng=0)
    per_edge = []
    for matrix, (name, seconds) in zip(
        matrices.values(), zip(matrices, race(*((partial(gpucn.Graph, m), thin) for m in matrices.values()), repeats=3))
    ):
        graph = gpucn.Graph(matrix)
        per_edge.append(seconds / graph.n_edges)
        report.row(name, graph.n_edges, seconds, 1e9 * per_edge[-1], gpucn.spectral_error(graph, thin(graph)))
    report.figure("The large kernel's time for an edge, over Cornell5's", per_edge[1] / per_edge[0])
    return report


def on_grids() -> Report:
    report = Report("On grids", "Work", "Seconds", "Beside", "Ratio")
    matrix = graphs.grid(448)
    pairs = np.random.default_rng(0).integers(matrix.shape[0], size=(20, 2))
    ours, theirs = (partial(work, pairs=pairs) for work in (gpucn.effective_resistance, _by_splu))
    assert np.allclose(ours(matrix)["resistance"], theirs(matrix))
    seconds = race((matrix.copy, ours), (matrix.copy, theirs), repeats=2)
    report.row("effective_resistance of 20 pairs, 400,000 edges", seconds[0], "SciPy's splu", seconds[0] / seconds[1])
    for name, work in {"spectral_error": gpucn.spectral_error, "compare": partial(gpucn.compare, rng=0)}.items():
        seconds = race(*((partial(_one_way, side), partial(_on_both, work)) for side in (100, 316)), repeats=2)
        report.row(f"Directed {name}, 100,000 nodes", seconds[1], "10,000 nodes", seconds[1] / seconds[0])
    return report


def _by_splu(matrix: Any, pairs: Any) -> Any:
    """In the order that suits a Laplacian. SciPy's default one takes twice as long."""
    currents, columns = np.zeros((matrix.shape[0], len(pairs))), np.arange(len(pairs))
    currents[pairs[:, 0], columns], currents[pairs[:, 1], columns] = 1, -1
    grounded = sp.csc_array(laplacian(matrix.astype(float)))[1:, 1:]
    factor = splu(grounded, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return (factor.solve(currents[1:]) * currents[1:]).sum(axis=0)


def _one_way(side: int) -> tuple[gpucn.Graph, gpucn.Graph]:
    """A grid that lacks 15% of its arcs, and its small form."""
    arcs = sp.csr_array(graphs.grid(side), dtype=float)
    arcs.data *= np.random.default_rng(0).random(arcs.nnz) < 0.85
    arcs.eliminate_zeros()
    graph = gpucn.Graph(arcs, directed=True)
    return graph, gpucn.sparsify(graph, keep=0.9, rng=0)


def _on_both(work: Any, both: tuple[gpucn.Graph, gpucn.Graph]) -> None:
    work(*both)


def main() -> list[Report]:
    return [measuring(), dense(), on_grids()]


if __name__ == "__main__":
    quietly(main)
