import math
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse as sp

import gpucn
from gpucn.spectral import ends, extremes, solver
from tests.helpers import clique, dense_range, grid, random_matrix

pytestmark = pytest.mark.usefixtures("device")
TRIANGLE = [(0, 1), (0, 2), (1, 2)]


@pytest.fixture(params=["dense", "quick", "slow"])
def path(request, monkeypatch, device):
    """Sends small graphs down each of the three paths."""
    if request.param != "dense":
        monkeypatch.setattr(extremes, "DENSE_NODES", 0)
        monkeypatch.setattr(extremes, "DENSE_WORK", 0)
    if request.param == "quick":
        monkeypatch.delattr(extremes, "lanczos_extremes")
    if request.param == "slow":
        monkeypatch.setattr(ends, "STEPS", 0)
    return request.param


def weak_cliques(across, blocks=4, size=12):
    return np.maximum(np.kron(np.eye(blocks), np.ones((size, size))), across) * clique(blocks * size)


def jittered(matrix, rng, sigma):
    upper = np.triu(matrix) * rng.lognormal(0, sigma, matrix.shape)
    return upper + upper.T


@pytest.mark.usefixtures("path")
def test_worked_examples():
    assert gpucn.spectral_error(TRIANGLE, TRIANGLE[:2]) == pytest.approx(2 / 3)
    assert gpucn.spectral_error(TRIANGLE, [(0, 1, 1.5), (0, 2, 1.5)]) == pytest.approx(1 / 2)
    assert gpucn.spectral_error(clique(30), clique(30)) == 0
    assert gpucn.spectral_range(clique(30), 2.5 * clique(30)) == pytest.approx((2.5, 2.5))


@pytest.mark.parametrize("kind", ["random", "weighted", "pieces", "grid", "weak", "huge"])
@pytest.mark.slow
def test_within_one_percent_of_the_dense_answer(kind, device, path):
    if device == "gpu" and path == "slow" and kind != "weak":
        pytest.skip("one graph covers the slow method's passes on the GPU")
    rng = np.random.default_rng(1)
    n = 250 if device == "cpu" else 30
    matrix = {
        "random": lambda: random_matrix(rng, n, 0.25),
        "weighted": lambda: random_matrix(rng, n, 0.25, lambda count: 10 ** rng.uniform(-3, 3, count)),
        "pieces": lambda: scipy.linalg.block_diag(clique(n // 3), np.zeros((3, 3)), 1e4 * grid(4, n // 10).toarray()),
        "grid": lambda: grid(5, n // 5).toarray(),
        "weak": lambda: weak_cliques(1e-8, size=n // 5),
        "huge": lambda: 1e200 * random_matrix(rng, n, 0.25),
    }[kind]()
    others = [gpucn.sparsify(matrix, keep=0.7, rng=0), jittered(matrix, rng, 3), jittered(matrix, rng, 1e-3)]
    for other in others if device == "cpu" else others[:1]:
        low, high = dense_range(matrix, other)
        assert gpucn.spectral_range(matrix, other) == pytest.approx((low, high), rel=0.01)
        assert gpucn.spectral_error(matrix, other) == pytest.approx(max(1 - low, high - 1), rel=0.01)


@pytest.mark.parametrize("has_approx_chol", [True, False])
def test_a_long_path_has_its_weight_ratios_as_eigenvalues(monkeypatch, has_approx_chol):
    if not has_approx_chol:
        monkeypatch.setitem(sys.modules, "approx_chol", None)
    ratios = np.random.default_rng(0).uniform(0.3, 1.4, 19_999)
    first, second = (sp.diags_array(w, offsets=1, shape=(20_000,) * 2) for w in (np.ones(19_999), ratios))
    assert gpucn.spectral_range(first, second, device="cpu") == pytest.approx((ratios.min(), ratios.max()), rel=0.01)


@pytest.mark.usefixtures("path")
def test_splitting_and_joining_components():
    assert gpucn.spectral_range(TRIANGLE, TRIANGLE[:1]) == pytest.approx((0, 2 / 3))
    assert gpucn.spectral_error(TRIANGLE, []) == 1
    assert gpucn.spectral_range([(0, 1), (2, 3)], [(0, 1, 0.5), (1, 2, 1), (2, 3, 2)]) == pytest.approx((0.5, math.inf))


def test_nodes_match_by_id():
    graph = gpucn.Graph([("x", "y", 1), ("y", "z", 2)], nodes=["z", "y", "x", "alone"])
    assert gpucn.spectral_range(graph, [("x", "y", 3), ("y", "z", 1)]) == pytest.approx((0.5, 3))
    with pytest.raises(gpucn.InputError, match="the node 'w'"):
        gpucn.spectral_error(graph, [("x", "w")])
    assert gpucn.spectral_range([("007", "7"), ("7", "8")], [(7, 8, 2)]) == pytest.approx((0, 2))


def test_the_second_graph_is_read_as_a_result():
    frame = pd.DataFrame({"kind": [7, 8], "p": [0, 1], "q": [1, 2], "strength": [2.0, 4.0]})
    names = {"source": "p", "target": "q", "weight": "strength"}
    assert gpucn.spectral_error(frame, frame, **names) == 0
    assert gpucn.spectral_error(frame, [(0, 1, 2), (1, 2, 5)], **names) == pytest.approx(0.25)
    assert gpucn.spectral_error([(0, 1, 9)], [(0, 1, 1.5)], weight=None) == pytest.approx(0.5)


def test_small_graphs_are_exact_for_any_spread_of_weights():
    other = np.where(weak_cliques(0) > 0, 1, 0.25e-100) * clique(48)
    assert gpucn.spectral_range(weak_cliques(1e-100), other) == pytest.approx((0.25, 1))


def test_it_says_when_it_did_not_converge(monkeypatch):
    monkeypatch.setattr(extremes, "DENSE_NODES", 0)
    monkeypatch.setattr(extremes, "DENSE_WORK", 0)
    with pytest.warns(gpucn.ConvergenceWarning):
        gpucn.spectral_error(weak_cliques(1e-30), weak_cliques(2e-30))
    monkeypatch.setattr(ends, "STEPS", 1)
    monkeypatch.setattr(solver, "DIAGONAL_STEPS", 1)
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    with pytest.warns(gpucn.ConvergenceWarning):
        gpucn.spectral_error(grid(9, 9), jittered(grid(9, 9).toarray(), np.random.default_rng(0), 1))
