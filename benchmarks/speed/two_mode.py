"""Projections, shared-neighbour graphs, features and recommendations, beside their peers on the same threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree
from sparse_dot_topn import sp_matmul_topn

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, added_memory, quietly, race
from gpucn.base import settings
from gpucn.links.metrics import FORMS

POINTS, NEIGHBORS = 200_000, 20
BLOCK_USERS = 128


def on_threads(work: Callable[[slice], Any], size: int, step: int) -> list[Any]:
    """SciPy's products release the GIL, so blocks of rows give it all the threads."""
    with ThreadPoolExecutor(settings.threads()) as pool:
        return list(pool.map(work, (slice(start, start + step) for start in range(0, size, step))))


def projection() -> Report:
    report = Report("The Ask Ubuntu questions by their tags, k = 20", "gpucn, s", "sparse_dot_topn, s", "Times as fast")
    hypergraph = gpucn.read_hypergraph(gpucn.datasets.path("ask-ubuntu"))
    tags = hypergraph.n_nodes
    questions = sp.csr_matrix(gpucn.Graph(hypergraph, bipartite=True).to_scipy()[tags:, :tags], dtype=np.int32)
    by_tag = questions.T.tocsr()

    def by_sparse_dot_topn(matrix: Any) -> Any:  # one more, since each question finds itself
        return sp_matmul_topn(matrix, by_tag, top_n=21, n_threads=settings.threads())

    ours, theirs = race(
        (lambda: hypergraph, partial(gpucn.project, onto="target", k=20)),
        (lambda: questions, by_sparse_dot_topn),
        repeats=2,
    )
    report.row(ours, theirs, theirs / ours)
    report.figure("Ratio", theirs / ours)
    return report


def nearest_neighbors() -> Any:
    """Those of points in 20 overlapping Gaussian clusters in 8 dimensions, in no order. Each lists itself."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(POINTS, 8)) + 3 * rng.normal(size=(20, 8))[rng.integers(0, 20, POINTS)]
    return KDTree(points).query(points, NEIGHBORS, eps=1, workers=settings.threads())[1]


def snn_by_scipy(neighbors: Any, block: int) -> Any:
    """The product and the filter, in blocks of so many rows. It keeps the diagonal, and does not sort the rows."""
    n, k = neighbors.shape
    arrays = np.ones(n * k, np.int32), neighbors.ravel().astype(np.int32), np.arange(0, n * k + 1, k, dtype=np.int32)
    sets = sp.csr_array(arrays, shape=(n, n))
    holders = sets.T.tocsr()

    def filtered(rows: slice) -> Any:
        shared = (sets if block == n else sets[rows]) @ holders
        shared.data = shared.data / (2 * k - shared.data)
        shared.data[shared.data < 1 / 15] = 0
        shared.eliminate_zeros()
        return shared

    return filtered(slice(n)) if block == n else sp.vstack(on_threads(filtered, n, block))


def shared_neighbors() -> Report:
    report = Report(f"Shared neighbours of {POINTS:,} points, k = {NEIGHBORS}", "Method", "Seconds", "MB")
    neighbors = nearest_neighbors()
    methods: dict[str, Callable[[Any], Any]] = {
        "gpucn": gpucn.shared_neighbor_graph,
        "SciPy's product and filter": partial(snn_by_scipy, block=POINTS),
        "The same in blocks, on all threads": partial(snn_by_scipy, block=4096),
    }
    ours, theirs = (method(neighbors) for method in list(methods.values())[:2])
    assert (ours + sp.eye_array(POINTS) != theirs).nnz == 0
    del ours, theirs
    seconds = race(*((lambda: neighbors, method) for method in methods.values()), repeats=5)
    memory = [added_memory(partial(method, neighbors)) / 1e6 for method in methods.values()]
    for row in zip(methods, seconds, memory):
        report.row(*row)
    report.figure("Times as fast as SciPy's product and filter", seconds[1] / seconds[0])
    report.figure("Times as fast as its blocks on the same threads", seconds[2] / seconds[0])
    report.figure("Share of the whole product's memory", memory[0] / memory[1])
    return report


def features() -> Report:
    report = Report("Features of a million pairs", "Graph", "Pairs", "One, s", "Seven, s", "Ratio")
    ratios = []
    for name in ("Gowalla", "Cornell5", "DBLP"):
        matrix = graphs.load(name)
        rng = np.random.default_rng(0)
        edges = np.column_stack(matrix.nonzero())
        kinds = {"random": rng.integers(0, matrix.shape[0], (10**6, 2)), "edges": rng.choice(edges, 10**6)}
        for kind, pairs in kinds.items():
            calls = (partial(gpucn.link_features, pairs=pairs, metrics=metrics) for metrics in (["cn"], list(FORMS)))
            one, seven = race(*((partial(gpucn.Graph, matrix), call) for call in calls), repeats=3)
            ratios.append(seven / one)
            report.row(name, kind, one, seven, ratios[-1])
    report.figure("Largest ratio", max(ratios))
    return report


def three_steps_by_scipy(matrix: Any, dense: bool) -> Any:
    """The best ten scores of each user. With `dense`, a block of users is a dense array after its first product."""
    film_roots, user_roots = (sp.diags_array(np.maximum(matrix.sum(axis), 1) ** -0.5) for axis in (0, 1))
    to_users = (film_roots @ matrix.T).tocsr()
    to_films = (user_roots @ matrix).tocsr()

    def best(users: slice) -> Any:
        seen = matrix[users]
        second = seen @ to_users
        scores = np.ascontiguousarray(second.toarray() @ to_films) if dense else (second @ to_films).toarray()
        scores[seen.nonzero()] = 0
        top = np.argpartition(-scores, 10, axis=1)[:, :10]
        return -np.sort(-np.take_along_axis(scores, top, axis=1))

    return np.concatenate(on_threads(best, matrix.shape[0], BLOCK_USERS))


def recommendations() -> Report:
    report = Report(f"Top ten by three_step for every user, on {graphs.RATINGS:,} ratings", "Method", "Seconds")
    matrix = graphs.ratings()
    methods = {
        "gpucn": partial(gpucn.predict_links, bipartite=True),
        "SciPy, sparse blocks": partial(three_steps_by_scipy, dense=False),
        "SciPy, dense blocks": partial(three_steps_by_scipy, dense=True),
    }
    theirs = three_steps_by_scipy(matrix, dense=True)
    assert np.allclose(gpucn.predict_links(matrix, bipartite=True)["score"], theirs[theirs > 0], rtol=1e-10)
    seconds = race(*((lambda: matrix, method) for method in methods.values()), repeats=2)
    for row in zip(methods, seconds):
        report.row(*row)
    report.figure("Times as fast as the faster blocks", min(seconds[1:]) / seconds[0])
    return report


def main() -> list[Report]:
    return [projection(), shared_neighbors(), features(), recommendations()]


if __name__ == "__main__":
    quietly(main)
