import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import gpucn
from gpucn.sampling.streams import edge_bits
from gpucn.spectral import exact, probes, solver
from tests.helpers import DW, clique, dense_laplacian, dense_resistances, grid, random_matrix, rows

pytestmark = pytest.mark.usefixtures("device")


@pytest.fixture
def no_elimination(monkeypatch):
    monkeypatch.setattr(exact, "exact_resistances", lambda *arguments: None)


def ratios(matrix, frame):
    true = dense_resistances(matrix)
    return np.array([found / true[u, v] for u, v, found in rows(frame)])


def test_components_and_the_order_of_pairs():
    graph = gpucn.Graph([(0, 1), (0, 2), (1, 2), (3, 4)], nodes=range(6))
    assert gpucn.effective_resistance(graph)["resistance"].tolist() == pytest.approx([2 / 3] * 3 + [1])
    asked = [(4, 3), (0, 3), (5, 5), (5, 0), (2, 1), (2, 1)]
    wanted = [(*pair, pytest.approx(r)) for pair, r in zip(asked, [1, math.inf, 0, math.inf, 2 / 3, 2 / 3])]
    for pairs in (asked, np.array(asked), pd.DataFrame(asked, columns=["source", "target"])):
        assert rows(gpucn.effective_resistance(graph, pairs)) == wanted
    assert rows(gpucn.effective_resistance(graph, [])) == []
    with pytest.raises(gpucn.InputError, match="no node 9"):
        gpucn.effective_resistance(graph, [(0, 9)])


@pytest.mark.parametrize("seed", range(8))
def test_small_graphs_are_exact(seed):
    rng = np.random.default_rng(seed)
    blocks = [
        random_matrix(rng, 40, rng.uniform(0.03, 0.9), lambda count: rng.lognormal(0, 2, count)) for _ in range(2)
    ]
    matrix = scipy.linalg.block_diag(*blocks)
    assert ratios(matrix, gpucn.effective_resistance(matrix)) == pytest.approx(1, rel=1e-6)
    found = gpucn.effective_resistance(matrix, np.transpose(np.triu_indices(80, 1)))
    assert ratios(matrix, found[found["resistance"] < math.inf]) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_any_spread_of_weights_is_exact(scale):
    matrix = scale * scipy.linalg.block_diag(clique(10), 1e50 * clique(10))
    matrix[0, 10] = matrix[10, 0] = scale * 1e-50
    found = gpucn.effective_resistance(matrix, [(1, 2), (11, 12), (1, 12)])["resistance"] * scale
    assert found.tolist() == pytest.approx([0.2, 0.2e-50, 1e50], rel=1e-9, abs=0)


@pytest.mark.usefixtures("no_elimination")
@pytest.mark.parametrize("factored", [False, True])
def test_few_pairs_are_solved_exactly(factored, monkeypatch):
    monkeypatch.setattr(solver, "DIAGONAL_STEPS", 0 if factored else 60)
    matrix = scipy.linalg.block_diag(gpucn.Graph(DW).to_scipy().toarray(), grid(4, 5).toarray())
    assert ratios(matrix, gpucn.effective_resistance(matrix)) == pytest.approx(1, rel=1e-8)


@pytest.mark.usefixtures("no_elimination")
@pytest.mark.parametrize("kind", ["social", "mesh", "spread", "barbell"])
def test_projections_are_within_epsilon(kind, device):
    if device == "gpu" and kind != "social":
        pytest.skip("one graph covers the GPU's passes")
    rng = np.random.default_rng(0)
    barbell = scipy.linalg.block_diag(clique(30), clique(30))
    barbell[0, 30] = barbell[30, 0] = 1
    matrix = {
        "social": random_matrix(rng, 44, 0.6),
        "mesh": grid(22, 22).toarray(),
        "spread": random_matrix(rng, 150, 0.1, lambda count: 10 ** rng.uniform(-4, 4, count)),
        "barbell": barbell,
    }[kind]
    found = ratios(matrix, gpucn.effective_resistance(matrix, epsilon=0.5, rng=0))
    assert 0.01 < np.abs(found - 1).max() < 0.5
    assert found.mean() == pytest.approx(1, abs=0.05)


def test_a_large_mesh_is_exact_without_a_square_array():
    graph = gpucn.Graph(grid(120, 120))
    gpucn.effective_resistance(DW, device="cpu")
    tracemalloc.start()
    found = gpucn.effective_resistance(graph, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["resistance"].sum() == pytest.approx(120**2 - 1, rel=1e-10)  # Foster's theorem
    assert found.set_index(["source", "target"])["resistance"][7260, 7261] == pytest.approx(0.5, abs=1e-3)
    assert peak < graph.n_nodes**2 / 4


def test_too_much_fill_turns_to_the_other_methods(monkeypatch):
    for name, value in (("SMALL_NODES", 2), ("LINKS_PER_EDGE", 2)):
        monkeypatch.setattr(exact, name, value)
    edges = gpucn.Graph(random_matrix(np.random.default_rng(0), 300, 0.03))._edges
    assert exact.exact_resistances(edges, edges.u, edges.v, math.inf) is None
    monkeypatch.setattr(exact, "LINKS_PER_EDGE", 100)
    assert exact.exact_resistances(edges, edges.u, edges.v, 1000) is None
    assert exact.exact_resistances(edges, edges.u, edges.v, math.inf).sum() == pytest.approx(299)


@pytest.mark.parametrize("hubs", [1, 5])
def test_hubs_do_not_rule_out_the_exact_method(hubs):
    n = 7000
    rim = np.arange(n)
    u, v = np.r_[rim, np.tile(rim, hubs)], np.r_[(rim + 1) % n, np.repeat(n + np.arange(hubs), n)]
    found = gpucn.effective_resistance(pd.DataFrame({"source": u, "target": v}), device="cpu")
    assert found["resistance"].sum() == pytest.approx(n + hubs - 1, rel=1e-10)  # Foster's theorem
    if hubs == 1:
        assert found.query("target == @n")["resistance"].tolist() == pytest.approx([5**-0.5] * n)


@pytest.mark.parametrize(("across", "is_taken"), [(1, True), (1e-3, False)])
def test_probes_solve_closely_or_decline(across, is_taken):
    rng = np.random.default_rng(0)
    matrix = scipy.linalg.block_diag(*(random_matrix(rng, 40, 0.3, lambda k: rng.lognormal(0, 1, k)) for _ in "ab"))
    matrix[0, 40] = matrix[40, 0] = across
    edges = gpucn.Graph(matrix)._edges
    found = probes.probe_resistances(edges, edges.u, edges.v, [7], slack=0.01)
    assert (found is not None) == is_taken
    if is_taken:  # against exact solves for the same currents
        signs = 1 - 2.0 * (edge_bits(7, edges.u, edges.v)[:, None] >> np.arange(16, dtype=np.uint64) & np.uint64(1))
        incidence = np.eye(80)[edges.u] - np.eye(80)[edges.v]
        x = np.linalg.pinv(dense_laplacian(matrix)) @ incidence.T @ (signs * np.sqrt(edges.w)[:, None])
        assert found == pytest.approx(((incidence @ x) ** 2).mean(axis=1), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_few_pairs_get_what_they_get_among_many(seed):
    """The two take different ways through the elimination. Some pairs lie across components."""
    rng = np.random.default_rng(seed)
    ends = np.unique(np.sort(rng.integers(80, size=(110, 2))), axis=0)
    table = pd.DataFrame(ends[ends[:, 0] < ends[:, 1]], columns=["source", "target"])
    graph = gpucn.Graph(table.assign(weight=10 ** rng.uniform(-4, 4, len(table))))
    pairs = rng.choice(graph.nodes, size=(2 * exact.PUSHED_PAIRS, 2))
    few, many = (gpucn.effective_resistance(graph, asked)["resistance"] for asked in (pairs[:50], pairs))
    assert np.allclose(few, many[:50], rtol=1e-9, atol=0)
