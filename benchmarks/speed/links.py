"""Link prediction, pair scores and all pairs beside their peers, and when sampling pays."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from networkit.linkprediction import JaccardIndex
from sparse_dot_topn import sp_matmul_topn

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, quietly, race
from benchmarks.speed.two_mode import on_threads
from gpucn.base import settings

NAMES = ("Gowalla", "Cornell5", "DBLP")
LEAST = 5
BLOCKS = 64


def by_sparse_dot_topn(matrix: Any) -> Any:
    return sp_matmul_topn(matrix, matrix, top_n=10, sort=True, n_threads=settings.threads())


def by_networkit(pairs: list[Any], graph: Any) -> Any:
    return JaccardIndex(graph).runOn(pairs)


def by_scipy(matrix: Any) -> Any:
    """The product and the filter. SciPy's product has one thread, so each thread takes blocks of rows."""

    def filtered(rows: slice) -> Any:
        square = matrix[rows] @ matrix
        square.data[square.data < LEAST] = 0
        square.eliminate_zeros()
        return sp.triu(square, rows.start + 1, format="csr")

    n = matrix.shape[0]
    return sp.vstack(on_threads(filtered, n, -(-n // BLOCKS)))


def by_one_product(matrix: Any) -> Any:
    square = matrix @ matrix
    square.data[square.data < LEAST] = 0
    square.eliminate_zeros()
    return sp.triu(square, 1)


def beside_peers() -> Report:
    report = Report("Links and pairs", "Graph", "Work", "gpucn, s", "Peer", "Peer, s", "Times as fast")
    ratios, memory = [], []
    for name in NAMES:
        matrix = graphs.load(name)
        fresh, narrow = partial(gpucn.Graph, matrix), partial(sp.csr_matrix, matrix, dtype=np.int32)
        pairs = np.random.default_rng(0).integers(0, matrix.shape[0], (10**6, 2))
        listed = list(map(tuple, pairs.tolist()))
        cases: list[tuple[str, Any, str, Any, Any]] = [
            ("top 10 for every node", gpucn.predict_links, "sparse_dot_topn", narrow, by_sparse_dot_topn),
            (
                "a million Jaccard scores",
                partial(gpucn.pair_scores, pairs=pairs, metric="jaccard"),
                "NetworKit",
                partial(graphs.to_networkit, matrix),
                partial(by_networkit, listed),
            ),
            (f"all pairs with {LEAST} or more", partial(gpucn.all_pairs, min_count=LEAST), "SciPy", narrow, by_scipy),
        ]
        for work, ours, peer, prepare, theirs in cases:
            seconds = race((fresh, ours), (prepare, theirs), repeats=5 if peer == "sparse_dot_topn" else 2)
            ratios.append(seconds[1] / seconds[0])
            report.row(name, work, seconds[0], peer, seconds[1], ratios[-1])
        own = added_memory(partial(cases[-1][1], fresh()))
        memory.append([own / added_memory(partial(peer, narrow())) for peer in (by_one_product, by_scipy)])
    report.figure("Least ratio", min(ratios))
    for name, (of_whole, of_blocks) in zip(NAMES, memory):
        report.figure(f"Memory of all_pairs over that of SciPy's whole product on {name}", of_whole)
        print(f"Over that of its blocks: {of_blocks:.2f}")
    return report


def sampling() -> Report:
    report = Report(
        "Samples of a hundredth of the population, with the median relative error on the 1,000 largest counts",
        *("Graph", "Sampler", "Seconds", "Exact, s", "Error"),
    )
    for name in NAMES:
        graph = gpucn.Graph(graphs.load(name))
        degree = np.diff(graph.to_scipy().indptr).astype(int)
        top = gpucn.all_pairs(graph, min_count=LEAST).nlargest(1000, "count")
        (exact,) = race((partial(gpucn.Graph, graph), partial(gpucn.all_pairs, min_count=LEAST)), repeats=1)
        for sampler, size in (
            ("vertex", graph.n_nodes),
            ("edge", graph.n_edges),
            ("wedge", degree @ (degree - 1) // 2),
        ):
            estimate = partial(gpucn.estimate_pairs, samples=int(size // 100), sampler=sampler, rng=0)
            found = top.merge(estimate(graph), how="left").fillna(0)
            (seconds,) = race((partial(gpucn.Graph, graph), estimate), repeats=1)
            report.row(name, sampler, seconds, exact, float((found["estimate"] / found["count"] - 1).abs().median()))
    return report


def main() -> list[Report]:
    return [beside_peers(), sampling()]


if __name__ == "__main__":
    quietly(main)
