"""What it costs to check a result, and to sparsify a dense matrix, each beside a plain `sparsify`."""

from functools import partial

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


def main() -> list[Report]:
    return [measuring(), dense()]


if __name__ == "__main__":
    quietly(main)
