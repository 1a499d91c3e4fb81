import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import scipy.sparse as sp

import gpucn
from gpucn.backends.cpu import hubs
from gpucn.base.errors import WrongResult
from gpucn.structure import sparse_product
from tests.helpers import DW, D, clique, dense_resistances, drops_loops, random_matrix, rows

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.usefixtures("device")
METHODS = ["kernel", "sparse"]
GENERATED = {
    "random": lambda: nx.gnp_random_graph(70, 0.3, seed=1),
    "hubs": lambda: nx.powerlaw_cluster_graph(300, 4, 0.6, seed=2),
    "bipartite": lambda: nx.complete_bipartite_graph(9, 40),
    "pieces": lambda: nx.disjoint_union_all([nx.complete_graph(36), nx.empty_graph(3), nx.wheel_graph(80)]),
    "karate": lambda: nx.Graph(nx.karate_club_graph().edges),
    "path": lambda: nx.path_graph(5),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", GENERATED)
def test_counts_equal_networkx(name, method):
    graph = GENERATED[name]()
    wanted = sorted((min(edge), max(edge), len(list(nx.common_neighbors(graph, *edge)))) for edge in graph.edges)
    assert (
        rows(gpucn.common_neighbors(gpucn.Graph(list(map(sorted, graph.edges)), nodes=sorted(graph)), method=method))
        == wanted
    )


@pytest.mark.parametrize("name", GENERATED)
def test_triangles_and_summary_equal_networkx(name):
    graph = GENERATED[name]()
    ours = gpucn.Graph(list(map(sorted, graph.edges)), nodes=list(graph))
    assert rows(gpucn.triangle_counts(ours)) == list(nx.triangles(graph).items())
    facts = gpucn.summary(ours)
    assert facts["triangles"] == sum(nx.triangles(graph).values()) // 3
    assert facts["components"] == nx.number_connected_components(graph)
    assert facts["clustering"] == pytest.approx(nx.average_clustering(graph))
    assert facts["isolated_nodes"] == nx.number_of_isolates(graph)
    terms = [2 / (len(list(nx.common_neighbors(graph, *edge))) + 2) for edge in graph.edges]
    assert facts["alpha"] == gpucn.alpha(ours) == pytest.approx(sum(terms) / len(graph))


def test_worked_examples():
    assert gpucn.common_neighbors(DW)["count"].tolist() == [1, 1, 2, 1, 1, 0]
    assert gpucn.alpha(D) == pytest.approx(5 / 6)
    assert gpucn.alpha(clique(7)) == pytest.approx(6 / 7)
    assert gpucn.alpha(list(nx.karate_club_graph().edges)) == pytest.approx(30047 / 21420)
    assert gpucn.sampling_scores(D)["score"].tolist() == pytest.approx([2 / 3, 2 / 3, 1 / 2, 2 / 3, 2 / 3, 1])
    assert gpucn.sampling_scores(DW)["score"].tolist() == pytest.approx([5 / 11, 8 / 11, 27 / 53, 32 / 47, 35 / 47, 1])


@pytest.mark.parametrize("seed", range(4))
def test_weighted_score_is_its_definition_and_bounds_the_leverage(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, 50, 0.2 + 0.2 * seed, lambda count: 10 ** rng.uniform(-2, 2, count))
    resistance = dense_resistances(matrix)
    for u, v, score in rows(gpucn.sampling_scores(matrix)):
        detours = sum(a * b / (a + b) for a, b in zip(matrix[u], matrix[v]) if a and b)
        assert score == pytest.approx(matrix[u, v] / (matrix[u, v] + detours))
        assert score >= matrix[u, v] * resistance[u, v] * (1 - 1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["int8", "uint8", "bool"])
def test_counts_do_not_overflow_the_input_type(dtype, method):
    matrix = np.zeros((302, 302), dtype)
    matrix[:2, 2:] = matrix[0, 1] = 1
    counts = gpucn.common_neighbors(sp.csr_array(matrix), method=method)
    assert rows(counts)[0] == (0, 1, 300)
    assert counts["count"].dtype == np.int64


@pytest.mark.parametrize("method", METHODS)
def test_a_star_takes_linear_memory(method):
    gpucn.common_neighbors(D, method=method, device="cpu")
    star = gpucn.Graph(sp.coo_array((np.ones(70_000), ([0] * 70_000, range(1, 70_001))), shape=(70_001,) * 2))
    tracemalloc.start()
    counts = gpucn.common_neighbors(star, method=method, device="cpu")["count"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts.tolist() == [0] * 70_000
    assert peak < 400 * 70_000


@pytest.mark.parametrize("cost", [0.01, 3, 40, 1e9])
def test_bit_rows_and_scans_agree_with_the_dense_product(monkeypatch, cost):
    monkeypatch.setattr(hubs, "SCANS_PER_GROUP", cost)
    monkeypatch.setattr(hubs, "SCANS_PER_ENTRY", 0)
    monkeypatch.setattr(hubs, "SET_UP", 0)
    monkeypatch.setattr(hubs, "MATRIX_NODES", 0)
    rng = np.random.default_rng(0)
    size = rng.pareto(1.2, 1700) + 1
    matrix = random_matrix(rng, 1700, np.outer(size, size) / 150)
    csr = gpucn.Graph(matrix)._edges.csr
    assert bool(len(hubs.split_rows(csr, hubs.degrees_of(csr)).bits)) == (cost < 1e9)
    wanted = (matrix @ matrix)[np.triu(matrix) > 0]
    assert gpucn.common_neighbors(matrix, device="cpu")["count"].tolist() == wanted.tolist()


@pytest.mark.parametrize("n", [511, 512, 513, 1300])
def test_the_bit_matrix_and_the_marks_agree_with_the_dense_product(monkeypatch, n):
    near = abs(np.subtract.outer(np.arange(n), np.arange(n))) < 300  # so rows span only some of the cache lines
    matrix = random_matrix(np.random.default_rng(n), n, 0.1 * near)
    wanted = (matrix @ matrix)[np.triu(matrix) > 0].tolist()
    for most_nodes in (n, 0):
        monkeypatch.setattr(hubs, "MATRIX_NODES", most_nodes)
        assert hubs.fits_bit_matrix(gpucn.Graph(matrix)._edges.csr) == bool(most_nodes)
        assert gpucn.common_neighbors(matrix, device="cpu")["count"].tolist() == wanted


def test_a_wrong_sparse_product_is_caught():
    matrix = sp.csr_array(clique(4))
    with pytest.raises(WrongResult, match="sums to 0"):
        sparse_product._masked_product(matrix, 0 * matrix, work=36)


def test_small_blocks_give_the_same_counts(monkeypatch):
    monkeypatch.setattr(sparse_product, "LEAST_BLOCK_WORK", 1)
    matrix = random_matrix(np.random.default_rng(0), 60, 0.7)
    wanted = (matrix @ matrix)[np.triu(matrix) > 0]
    assert gpucn.common_neighbors(matrix, method="sparse")["count"].tolist() == wanted.tolist()


@pytest.mark.parametrize("empty", [[], np.zeros((0, 0)), np.zeros((1, 1)), np.eye(3)], ids=repr)
@drops_loops
def test_graphs_without_edges_give_empty_results(empty):
    for method in METHODS:
        assert rows(gpucn.common_neighbors(empty, method=method)) == []
    assert gpucn.triangle_counts(empty)["count"].tolist() == [0] * len(empty)
    assert gpucn.alpha(empty) == 0
    assert gpucn.summary(empty)["components"] == len(empty)
    assert rows(gpucn.sampling_scores(empty)) == []
    assert gpucn.sparsify(gpucn.Graph(empty), keep=0.5).n_edges == 0
    assert gpucn.sample_edges(gpucn.Graph(empty), draws=5).n_edges == 0
    assert gpucn.spectral_error(empty, empty) == 0


def test_results_share_no_column_names():
    first = gpucn.common_neighbors(D)
    first.columns.name = "mine"
    with suppress(ValueError):  # pandas 3 refuses this common way to rename one
        first.columns.values[0] = "from"
    second = gpucn.common_neighbors(D)
    assert (second.columns.tolist(), second.columns.name) == (["source", "target", "count"], None)
