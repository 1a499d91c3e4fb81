"""What `sparsify` keeps of directed and signed graphs, beside uniform sampling, and how long an arc takes."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import networkx
import numpy as np
import scipy.sparse as sp

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly, race

SEEDS = range(5)
TOP = 100


def uniform(matrix: Any, keep: float, rng: int) -> Any:
    """That share of the entries, at random, each with its weight over the share."""
    entries = matrix.tocoo()
    kept = np.random.default_rng(rng).permutation(entries.nnz)[: round(keep * entries.nnz)]
    return sp.csr_array((entries.data[kept] / keep, (entries.row[kept], entries.col[kept])), shape=matrix.shape)


def top_by_pagerank(matrix: Any) -> set[int]:
    rank = networkx.pagerank(networkx.from_scipy_sparse_array(matrix, create_using=networkx.DiGraph), tol=1e-12)
    return set(sorted(rank, key=rank.get)[-TOP:])


def strength_errors(before: Any, after: Any, axis: int) -> tuple[float, float]:
    """The median and the mean error in percent, over the nodes that have a strength."""
    old, new = before.sum(axis=axis), after.sum(axis=axis)
    errors = 100 * abs(new[old > 0] / old[old > 0] - 1)
    return float(np.median(errors)), float(errors.mean())


def _error_cell(matrix: Any, smalls: list[Any], axis: int) -> tuple[float, str]:
    middle, mean = map(median, zip(*(strength_errors(matrix, small, axis) for small in smalls)))
    return middle, f"{middle:.2f} ({mean:.2f})"


def directed() -> Report:
    columns = "Graph", "Method", "PageRank's top 100 that stay", "Out-strengths, %", "In-strengths, %"
    report = Report("At 30% of the arcs: median error (mean error)", *columns)
    methods: dict[str, Callable[..., Any]] = {"sparsify": partial(gpucn.sparsify, directed=True), "uniform": uniform}
    for name in ("wiki-Vote", "airports"):
        matrix = gpucn.read(gpucn.datasets.path(name), directed=True).to_scipy()
        top = top_by_pagerank(matrix)
        for method, thin in methods.items():
            smalls = [thin(matrix, keep=0.3, rng=seed) for seed in SEEDS]
            stay = median(len(top & top_by_pagerank(small)) for small in smalls)
            cells = [_error_cell(matrix, smalls, axis)[1] for axis in (1, 0)]
            report.row(name, method, stay, *cells)
    return report


def signed() -> Report:
    columns = "Read as", "Method", "Positive out, %", "Positive in, %", "Negative out, %", "Negative in, %"
    report, worst = Report("Bitcoin OTC at 60%: median error (mean error) of the strengths", *columns), 0.0
    for is_directed in (True, False):
        path = gpucn.datasets.path("Bitcoin OTC")
        matrix = gpucn.read(
            path, source=0, target=1, weight=2, merge="max", directed=is_directed, signed=True
        ).to_scipy()
        ours = [gpucn.sparsify(matrix, keep=0.6, directed=is_directed, signed=True, rng=seed) for seed in SEEDS]
        peers = [uniform(matrix if is_directed else sp.triu(matrix), 0.6, seed) for seed in SEEDS]
        for method, smalls in (("sparsify", ours), ("uniform", peers if is_directed else [x + x.T for x in peers])):
            errors, cells = zip(
                *(
                    _error_cell((sign * matrix).maximum(0), [(sign * x).maximum(0) for x in smalls], axis)
                    for sign in (1, -1)
                    for axis in (1, 0)
                )
            )
            report.row("arcs" if is_directed else "edges", method, *cells)
            worst = max(worst, *errors) if method == "sparsify" else worst
    report.figure("Median error in percent", worst)
    return report


def _one_way_or_both(name: str) -> Any:
    """An undirected graph as arcs. Each edge runs one way, the other, or both, with equal chances."""
    entries = sp.triu(graphs.load(name), format="coo")
    way = np.random.default_rng(0).integers(3, size=entries.nnz)
    forward, backward = (
        sp.csr_array((entries.data[has], (entries.row[has], entries.col[has])), shape=entries.shape)
        for has in (way != 0, way != 1)
    )
    return forward + backward.T


def speed() -> Report:
    columns = "Graph", "Arcs", "An arc, ns", "An edge, ns", "Ratio", "With connected=False"
    report, ratios = Report("sparsify at 30%, beside the same graph without directions", *columns), []
    for name in ("wiki-Vote", "airports", "Facebook", "Cornell5", "BioGrid", "R-MAT 17"):
        is_real = name in ("wiki-Vote", "airports")
        source = gpucn.datasets.path(name) if is_real else _one_way_or_both(name)
        arcs = gpucn.Graph(source, directed=True).to_scipy()
        as_arcs, as_edges = (partial(gpucn.Graph, arcs, merge="max", directed=x) for x in (True, False))
        thin = partial(gpucn.sparsify, keep=0.3, rng=0)
        loose = partial(thin, connected=False)
        seconds = race((as_arcs, thin), (as_edges, thin), (as_arcs, loose), (as_edges, loose))
        arc, edge, loose_arc, loose_edge = 1e9 * np.array(seconds) / ([arcs.nnz, as_edges().n_edges] * 2)
        ratios.append(arc / edge)
        report.row(name, arcs.nnz, arc, edge, ratios[-1], loose_arc / loose_edge)
    report.figure("Largest ratio", max(ratios))
    return report


if __name__ == "__main__":
    quietly(lambda: [directed(), signed(), speed()])
