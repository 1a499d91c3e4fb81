"""What `coarsen` keeps and what it costs, beside Loukas's table and METIS. Name some parts to run only those."""

import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

import igraph
import numpy as np
import pymetis
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.spatial import Delaunay

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, geometric_mean, in_new_process, quietly, race

SEEDS = range(3)
TENTH = partial(gpucn.coarsen, keep=0.1, rng=0)
# The best of six methods in Loukas (2019), "Graph reduction with spectral and cut guarantees", by the share removed.
LOUKAS = {
    "bio-yeast": {0.3: 0.003, 0.5: 0.034, 0.7: 0.409},
    "airfoil": {0.3: 0.036, 0.5: 0.197, 0.7: 0.926},
    "minnesota": {0.3: 0.078, 0.5: 0.310, 0.7: 1.892},
    "bunny": {0.3: 0.006, 0.5: 0.046, 0.7: 0.080},
}
MAIN_GRAPHS = ["Facebook", "ukroad", "Enron", "Cornell5", "Gowalla", "DBLP", "grid 400"]
OTHER_GRAPHS = ["AstroPh", "squirrel", "yeast", "GIRG", "triangles", "cube", "tree", "spread grid"]


def load(name: str) -> Any:
    rng = np.random.default_rng(0)
    if name == "triangles":  # of 50,000 random points
        corners = Delaunay(rng.random((50_000, 2))).simplices
        return gpucn.Graph(
            np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]], merge="max", directed=False
        ).to_scipy()
    if name == "cube":
        return sp.kronsum(graphs.grid(30), sp.diags_array([np.ones(29)] * 2, offsets=[1, -1]), format="csr")
    if name == "tree":
        children = np.arange(1, 50_000)
        return gpucn.Graph(np.column_stack([children, rng.integers(children)])).to_scipy()
    if name == "spread grid":  # its weights span ten orders of magnitude
        upper = sp.triu(graphs.grid(150), format="csr")
        upper.data = 10 ** rng.uniform(-5, 5, upper.nnz)
        return upper + upper.T
    return graphs.grid(400) if name == "grid 400" else graphs.load(name)


def largest_component(matrix: Any) -> Any:
    label = connected_components(matrix)[1]
    is_kept = label == np.bincount(label).argmax()
    return matrix[is_kept][:, is_kept]


def lowest_ten(matrix: Any, mass: Any) -> Any:
    """By dense algebra, the zero among them."""
    root = np.sqrt(mass)
    return scipy.linalg.eigvalsh(laplacian(matrix).toarray() / root / root[:, None], subset_by_index=(0, 9))


def published() -> Report:
    columns = "Graph", "Nodes removed", "Loukas's best", "coarsen", "With summed weights"
    report, errors, ratios = Report("Mean error of the first ten eigenvalues, with unit masses", *columns), [], []
    for name, cells in LOUKAS.items():
        matrix = gpucn.read(Path(os.environ["GPUCN_DATA"], "coarsening", f"{name}.txt.gz")).to_scipy()
        before = lowest_ten(matrix, np.ones(matrix.shape[0]))

        def error(removed: float, seed: int, reweight: bool, matrix: Any = matrix, before: Any = before) -> float:
            coarse = gpucn.coarsen(matrix, keep=1 - removed, mass="count", reweight=reweight, rng=seed)
            after = lowest_ten(coarse.graph.to_scipy(), coarse.nodes["size"].to_numpy())
            return float(abs(after[1:] / before[1:] - 1).sum() / 10)

        for removed, best in cells.items():
            fitted, summed = (median(error(removed, seed, reweight) for seed in SEEDS) for reweight in (True, False))
            report.row(name, f"{removed:.0%}", best, fitted, summed)
            errors.append(fitted)
            ratios += [fitted / best] * (removed == 0.7)
    report.figure("Largest error", max(errors))
    report.figure("At 70%, the error over his best, as a geometric mean", geometric_mean(ratios))
    return report


def leiden_modularity(matrix: Any) -> float:
    """The best of three runs. The diagonal has twice the weight of the self-loops."""
    upper = sp.triu(matrix, format="coo")
    graph = igraph.Graph(matrix.shape[0], np.column_stack([upper.row, upper.col]).tolist())
    weights = np.where(upper.row == upper.col, upper.data / 2, upper.data).tolist()
    strength = matrix.sum(axis=1)
    # igraph's own strengths leave the loops out here, so modularity is given as the Potts model.
    search = partial(graph.community_leiden, "CPM", weights, 1 / strength.sum(), node_weights=strength.tolist())
    return max(graph.modularity(search(n_iterations=2).membership, weights) for _ in SEEDS)


def quality() -> Report:
    columns = "Graph", "Nodes", "Error at 10%", "Communities at 10%", "Error at 1%", "Communities at 1%"
    report, rows = Report("The error at 10% on the whole graph, and all else on its largest component", *columns), {}
    for name in MAIN_GRAPHS + OTHER_GRAPHS:
        whole = load(name)
        part = largest_component(whole)
        best = leiden_modularity(part)
        tenth, hundredth = (
            leiden_modularity(gpucn.coarsen(part, keep=keep, reweight=False, rng=0).to_scipy()) / best
            for keep in (0.1, 0.01)
        )
        rows[name] = TENTH(whole).error(), tenth, gpucn.coarsen(part, keep=0.01, rng=0).error(), hundredth
        report.row(name, whole.shape[0], *(f"{value:.3f}" for value in rows[name]))
    for title, names in (("The first seven", MAIN_GRAPHS), ("The others", OTHER_GRAPHS)):
        errors, tenths, _, hundredths = zip(*(rows[name] for name in names))
        report.figure(f"{title}: largest error at 10%", max(errors))
        report.figure(f"{title}: least share of the communities at 10%", min(tenths))
        report.figure(f"{title}: mean share of the communities at 1%", fmean(hundredths))
    return report


def metis_seconds(matrix: Any, parts: int, **options: Any) -> float:
    """Of one run."""
    adjacency = pymetis.CSRAdjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
    start = time.perf_counter()
    pymetis.part_graph(parts, adjacency, **options)
    return time.perf_counter() - start


def speed() -> Report:
    columns: tuple[str, ...] = (
        "Graph",
        "coarsen, ms",
        "sparsify, ms",
        "METIS, ms",
        "Over sparsify",
        "Times as fast as METIS",
    )
    columns += ("The same for its recursive bisection",)
    report, slower, faster = Report("To a tenth of the nodes, beside sparsify(keep=0.5)", *columns), [], []
    for name in graphs.SPEED_GRAPHS:
        matrix = graphs.load(name)
        if 10 * connected_components(matrix)[0] > matrix.shape[0]:  # as in R-MAT, with its isolated nodes
            matrix = largest_component(matrix)
        parts = round(matrix.shape[0] / 10)
        build = partial(gpucn.Graph, matrix)
        jobs = partial(gpucn.coarsen, nodes=parts, rng=0), partial(gpucn.sparsify, keep=0.5, rng=0)
        ours, thinning = race(*((build, job) for job in jobs), repeats=3)
        metis, bisection = metis_seconds(matrix, parts), metis_seconds(matrix, parts, recursive=True)
        slower.append(ours / thinning)
        faster.append(metis / ours)
        report.row(name, 1000 * ours, 1000 * thinning, 1000 * metis, slower[-1], faster[-1], bisection / ours)
    report.figure("Over sparsify, as a geometric mean", geometric_mean(slower))
    report.figure("Times as fast as METIS, as a geometric mean", geometric_mean(faster))
    return report


def cost_of_an_edge(file: Path) -> tuple[int, float, float]:
    """The edges, and the nanoseconds and bytes for each."""
    TENTH(graphs.grid(40))  # loads the kernels
    fresh = partial(pickle.loads, file.read_bytes())
    graph = fresh()
    memory = added_memory(partial(TENTH, graph))
    return graph.n_edges, 1e9 * race((fresh, TENTH), repeats=2)[0] / graph.n_edges, memory / graph.n_edges


def _shuffled_girg(edges: int) -> gpucn.Graph:
    ends = gpucn.generators.girg(edges // 23, rng=0).to_frame()[["source", "target"]].to_numpy()
    return gpucn.Graph(np.random.default_rng(0).permutation(edges // 23)[ends])


def growth() -> Report:
    report, ratios = Report("The cost of an edge, at a tenth of the nodes", "Graph", "Edges", "ns", "Bytes"), []
    builders: dict[str, Callable[[int], gpucn.Graph]] = {
        "GIRG, with shuffled ids": _shuffled_girg,
        "Grid": lambda edges: gpucn.Graph(graphs.grid(round((edges / 2) ** 0.5))),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "graph")
        for name, build in builders.items():
            costs = []
            for edges in (10**6, 10**7):
                file.write_bytes(pickle.dumps(build(edges)))
                costs.append(in_new_process(cost_of_an_edge, file))
                report.row(name, *costs[-1])
            ratios.append((name, costs[1][1] / costs[0][1], costs[1][2] / costs[0][2]))
    for name, seconds, memory in ratios:
        report.figure(f"{name}: growth of the time", seconds)
        report.figure(f"{name}: growth of the memory", memory)
    return report


if __name__ == "__main__":
    PARTS = published, quality, speed, growth
    quietly(lambda: [part() for part in PARTS if part.__name__ in (sys.argv[1:] or [part.__name__])])
