import logging

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse as sp

import gpucn
from tests.helpers import DW, clique, dense_error, drops_loops, either_way, labels, random_matrix, triples

pytestmark = pytest.mark.usefixtures("device")

WEIGHTS = {
    "none": lambda rng, count: np.ones(count),
    "few values": lambda rng, count: rng.integers(1, 4, count),
    "huge": lambda rng, count: 1e200 * rng.uniform(0.1, 9, count),
    "tiny": lambda rng, count: 1e-200 * rng.uniform(0.1, 9, count),
    "100 orders": lambda rng, count: 10 ** -rng.uniform(0, 100, count),
    "both extremes": lambda rng, count: 10.0 ** rng.choice([-200, 200], count),
    "all floats": lambda rng, count: rng.choice([5e-324, 1e-310, 1e-9, 1, 1e300, 1.7e308], count),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_budget_components_and_weights_hold_on_any_input(kind, device):
    rng = np.random.default_rng(len(kind))
    for seed in range(40 if device == "cpu" else 3):
        blocks = [
            random_matrix(rng, rng.integers(1, 25), rng.uniform(0.05, 1), lambda count: WEIGHTS[kind](rng, count))
            for _ in range(rng.integers(1, 4))
        ]
        matrix = scipy.linalg.block_diag(*blocks)
        order = rng.permutation(len(matrix))
        matrix = matrix[np.ix_(order, order)]
        m, least = np.count_nonzero(matrix) // 2, len(matrix) - len(set(labels(matrix)))
        for budget in {least, max(least, m - 1), rng.integers(least, m + 1)}:
            small = gpucn.sparsify(matrix, edges=budget, rng=seed)
            assert np.count_nonzero(small) == 2 * budget
            assert labels(small) == labels(matrix)
            assert np.isfinite(small).all()
            assert (small >= 0).all()
            assert not small[matrix == 0].any()
            assert np.array_equal(small, small.T)
        budget = rng.integers(0, least + 1)
        assert np.count_nonzero(gpucn.sparsify(matrix, edges=budget, connected=False, rng=seed)) == 2 * budget


def test_sizes():
    graph = gpucn.Graph(scipy.linalg.block_diag(clique(20), np.zeros((5, 5))))
    assert gpucn.sparsify(graph, edges=95, rng=0).n_edges == 95
    assert gpucn.sparsify(graph, keep=0.3, rng=0).n_edges == 57
    assert gpucn.sparsify(graph, degree=9, rng=0).n_edges == 90  # isolated nodes do not count
    for size in ({"keep": 1}, {"edges": 10**12}, {"degree": 1e300}):
        assert triples(gpucn.sparsify(graph, **size)) == triples(graph)
    assert gpucn.sparsify(DW, keep=1) == DW


def test_it_beats_independent_draws_and_restores_strengths():
    matrix = clique(90)
    small = gpucn.sparsify(matrix, degree=16, rng=0)
    assert dense_error(matrix, small) < 2.1 / np.sqrt(16)
    assert dense_error(matrix, small) < 0.7 * dense_error(matrix, gpucn.sample_edges(matrix, edges=720, rng=0))
    assert small.sum(axis=1) == pytest.approx(89, rel=0.01)


def test_groups_that_hang_on_by_light_edges_keep_their_cuts():
    matrix = np.maximum(np.kron(np.eye(4), np.ones((20, 20))), 1e-8) * clique(80)
    assert dense_error(matrix, gpucn.sparsify(matrix, degree=12, rng=0)) < 0.55


def cliques_on_hubs():
    matrix = np.pad(np.kron(np.eye(20), clique(15)), (0, 3))
    matrix[-3:, :-3] = np.random.default_rng(0).random((3, 300)) < 0.4
    return np.maximum(matrix, matrix.T)


def weak_cliques():
    return np.maximum(np.kron(np.eye(8), np.ones((50, 50))), 1e-8) * clique(400)


@pytest.mark.parametrize("device", ["cpu"])  # `test_plain_sparsifier.py` shows that the GPU takes the same steps
@pytest.mark.parametrize(
    ("build", "degree", "bound"),
    [
        (lambda: clique(150), 8, 0.66),  # 0.64; without the tilt 0.76, and without the fit 0.68
        (cliques_on_hubs, 8, 0.645),  # 0.62; without the counts 0.66, and without balancing the clusters 0.76
        (weak_cliques, 10, 0.63),  # 0.58; without the order of the rounds 0.70
    ],
    ids=["clique", "cliques on hubs", "weak cliques"],
)
def test_the_mean_error_is_one_that_needs_every_step(build, degree, bound):
    matrix = build()
    errors = [dense_error(matrix, gpucn.sparsify(matrix, degree=degree, rng=s, device="cpu")) for s in range(8)]
    assert np.mean(errors) < bound


def test_links_between_groups_without_triangles():
    """Counts cannot tell them from the other edges. The clusters keep their cuts, and probes find each one."""
    matrix = scipy.linalg.block_diag(*[np.kron(clique(2), np.ones((14, 14)))] * 4)
    links = [(27 + 28 * block - i, 28 + 28 * block + i) for block in range(3) for i in range(2)]
    for u, v in links:
        matrix[u, v] = matrix[v, u] = 1
    for seed in range(3):
        small = gpucn.sparsify(matrix, keep=0.6, rng=seed)
        assert np.reshape([small[link] for link in links], (3, 2)).sum(axis=1) == pytest.approx(2, rel=0.05)
        small = gpucn.sparsify(matrix, keep=0.6, score="probed", rng=seed)
        assert [small[link] for link in links] == [1] * 6


def test_scaling_the_weights_only_scales_the_result():
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 40, 0.7, rng.random)
    small = gpucn.sparsify(matrix, keep=0.4, rng=1)
    assert np.array_equal(gpucn.sparsify(matrix * 2.0**600, keep=0.4, rng=1), small * 2.0**600)


@pytest.mark.parametrize("function", [gpucn.sparsify, gpucn.sample_edges])
@pytest.mark.parametrize("weighted", [False, True])
def test_threads_change_nothing(function, weighted):
    rng = np.random.default_rng(0)
    for matrix, size in (
        (clique(200), 2000),
        (random_matrix(rng, 1100, 0.5, rng.random if weighted else None), 150_000),
    ):
        results = []
        for threads in (1, 2, 8):
            with gpucn.options(threads=threads):
                results.append(function(matrix, edges=size, rng=0, device="cpu"))
        assert np.array_equal(results[0], results[1])
        assert np.array_equal(results[0], results[2])


@pytest.mark.parametrize("function", [gpucn.sparsify, gpucn.sample_edges])
@drops_loops
def test_the_seed_fixes_the_result_whatever_the_order_of_the_rows(function):
    rng = np.random.default_rng(0)
    edges = [(f"n{u}", f"n{v}", w) for (u, v), w in zip(rng.integers(0, 30, (900, 2)).tolist(), rng.random(900))]
    shuffled = [(v, u, w) if rng.random() < 0.5 else (u, v, w) for u, v, w in (edges[i] for i in rng.permutation(900))]
    options = {"keep": 0.4, "merge": "max", "directed": False}
    first = either_way(function(edges, rng=7, **options))
    assert either_way(function(shuffled, rng=np.random.default_rng(7), **options)) == first
    assert either_way(function(edges, rng=8, **options)) != first
    assert function(edges[::-1], keep=0.4, rng=7) == function(edges, keep=0.4, rng=7)


def test_one_scoring_serves_several_budgets():
    matrix = random_matrix(np.random.default_rng(0), 40, 0.6)
    scores = gpucn.sampling_scores(matrix, "cuts", rng=3)
    for score in (scores, scores["score"], scores["score"].tolist()):
        assert np.array_equal(
            gpucn.sparsify(matrix, keep=0.4, score=score, rng=3), gpucn.sparsify(matrix, keep=0.4, rng=3)
        )


def test_an_infinite_score_protects_an_edge():
    scores = np.ones(190)
    scores[:25] = np.inf  # the edges of node 0, and six of node 1
    small = gpucn.sparsify(clique(20), edges=30, score=scores, rng=0)
    assert small[np.triu_indices(20, 1)][:25].tolist() == [1] * 25
    with pytest.raises(gpucn.InputError, match="25 edges have an infinite score"):
        gpucn.sparsify(clique(20), edges=24, score=scores)
    with pytest.raises(gpucn.InputError, match="needs 5 edges"):
        gpucn.sparsify(clique(5), edges=4, score=[np.inf, np.inf, 1, 1, np.inf, 0, 0, 1, 1, 1])


def test_too_few_edges_to_stay_connected():
    path = [(i, i + 1) for i in range(99)]
    with pytest.raises(gpucn.InputError, match=r"needs 99 edges.*edges=99 or keep=1\.0.*connected=False"):
        gpucn.sparsify(path, keep=0.5)
    assert len(gpucn.sparsify(path, keep=0.5, connected=False, rng=0)) == 50
    with pytest.raises(gpucn.InputError, match=r"keep=0\.0667"):
        gpucn.sparsify(clique(30), edges=3)
    assert np.count_nonzero(gpucn.sparsify(clique(30), keep=0.0667, rng=0)) == 2 * 29


def test_a_low_degree_is_logged(caplog):
    with caplog.at_level(logging.WARNING, "gpucn"):
        gpucn.sparsify(clique(20), degree=8, rng=0)
        assert not caplog.text
        gpucn.sparsify(clique(20), degree=4, rng=0)
    assert "mean degree kept is 4.0" in caplog.text
    assert "spectral_error" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of"),
        ({"keep": 0.5, "edges": 3}, "not keep= and edges= together"),
        ({"keep": 20}, r"keep=0\.2"),
        ({"keep": 0}, "above 0"),
        ({"keep": float("nan")}, "finite number"),
        ({"keep": "half"}, "finite number"),
        ({"keep": True}, "finite number"),
        ({"edges": 2.5}, "whole number"),
        ({"edges": -1}, "whole number"),
        ({"degree": -2}, "above 0"),
        ({"keep": 0.9, "rng": -1}, "rng=-1"),
        ({"keep": 0.9, "score": "best"}, "choose from cn"),
        ({"keep": 0.9, "score": [1, 2]}, "each of the 6 edges"),
        ({"keep": 0.9, "score": [1, 2, 3, 4, 5, np.nan]}, "NaN"),
        ({"keep": 0.9, "device": "tpu"}, "choose from auto, cpu, gpu"),
        ({"keep": 0.9, "merge": "first"}, "choose from max"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.sparsify(DW, **arguments)


@drops_loops
def test_negative_weights_are_refused_only_where_weights_are_used():
    with pytest.raises(gpucn.InputError, match="negative weights.*looks like a Laplacian; pass the adjacency matrix"):
        gpucn.sparsify(np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]), keep=1)
    signed = [("a", "b", 1), ("b", "c", -2)]
    with pytest.raises(gpucn.InputError, match="-2 between 'b' and 'c'.*weight=None"):
        gpucn.sample_edges(signed, draws=3)
    assert gpucn.alpha(signed) == pytest.approx(2 / 3)
    assert gpucn.sparsify(signed, keep=1, weight=None) == [("a", "b", 1), ("b", "c", 1)]


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, np.array, pd.DataFrame])
def test_the_result_is_of_the_kind_that_went_in(kind):
    if kind is pd.DataFrame:
        graph = pd.DataFrame(np.transpose(np.triu_indices(12, 1)))
    else:
        graph = kind(clique(12).astype("int8"))
    small = gpucn.sparsify(graph, edges=30, rng=0)
    assert type(small) is type(graph)
    assert triples(gpucn.Graph(small)) == triples(gpucn.sparsify(gpucn.Graph(graph), edges=30, rng=0))
