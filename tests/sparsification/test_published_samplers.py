"""Every score under both schemes, and a target error."""

import itertools
import logging
import math
import tracemalloc
from collections import Counter

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import gpucn
from gpucn.sampling import schemes
from gpucn.sparsification import search
from gpucn.spectral import exact, extremes
from tests.helpers import DW, D, clique, dense_error, dense_resistances, follows_law, random_matrix, rows
from tests.sampling.test_sampling import hits_behind

pytestmark = pytest.mark.usefixtures("device")
LEVERAGE = [5 / 8, 5 / 8, 1 / 2, 5 / 8, 5 / 8, 1]
WORKED = [
    (D, {"score": "resistance"}, LEVERAGE),
    (DW, {"score": "resistance"}, np.array([65, 112, 81, 104, 115, 159]) / 159),
    (D, {"score": "cn"}, [2 / 3, 2 / 3, 1 / 2, 2 / 3, 2 / 3, 1]),
    (D, {"score": "hybrid", "cap": 1}, [2 / 3] * 5 + [1]),
    (D, {"score": "cna", "probes": 3}, [1, 1, 3 / 4, 1, 1, 3 / 2]),
    (D, {"score": "uniform"}, [1] * 6),
    (D[:3], {"score": "uniform"}, [2 / 3] * 3),
]


def scores(graph, **options):
    return np.array(gpucn.sampling_scores(graph, **options)["score"].tolist())


@pytest.mark.parametrize(("graph", "options", "wanted"), WORKED)
def test_worked_scores_and_the_law_of_their_draws(graph, options, wanted):
    assert scores(graph, **options) == pytest.approx(wanted)
    p = np.array(wanted) / sum(wanted)
    assert follows_law(hits_behind(gpucn.sample_edges(graph, draws=30_000, rng=0, **options), graph, p, 30_000), p)


@pytest.mark.parametrize(("graph", "options", "wanted"), WORKED)
def test_coins_are_independent_with_their_probabilities(graph, options, wanted):
    copies, m = 400, len(graph)
    many = [(u + 5 * copy, v + 5 * copy, *w) for copy in range(copies) for u, v, *w in graph]
    result = {(u, v): w for u, v, w in gpucn.sample_edges(many, keep=0.5, scheme="coins", rng=0, **options)}
    p = np.array(wanted) * (m / 2) / sum(wanted)
    factors = np.array([result.get(edge[:2], 0) / (*edge, 1)[2] for edge in many]).reshape(copies, m)
    assert factors == pytest.approx((factors > 0) / p)
    seen, outcomes = Counter(map(tuple, (factors > 0).tolist())), list(itertools.product([False, True], repeat=m))
    assert follows_law([seen[kept] for kept in outcomes], np.where(outcomes, p, 1 - p).prod(axis=1))


def test_cna_follows_its_law():
    many = [(u + 5 * copy, v + 5 * copy) for copy in range(1500) for u, v in D]
    estimates = 3 / scores(many, score="cna", probes=2, threshold=0.5, rng=0)[2::6] - 2  # of the edge 12
    assert follows_law([np.isclose(estimates, t).sum() for t in (1.5, 2, 3)], [4 / 9, 1 / 9, 4 / 9])
    assert np.isin(estimates.round(9), [1.5, 2, 3]).all()


def test_cna_samples_the_end_of_lower_degree():
    matrix = random_matrix(np.random.default_rng(0), 90, np.linspace(0.5, 0.95, 90)[:, None])
    u, v = np.nonzero(np.triu(matrix))
    shorter, t = np.minimum(matrix.sum(0)[u], matrix.sum(0)[v]), (matrix @ matrix)[u, v]
    hits = (3 / scores(matrix, score="cna", probes=30, threshold=0.01, rng=0) - 2) * 30 / shorter
    assert hits == pytest.approx(np.rint(hits))
    law = scipy.stats.binom(30, (t / shorter)[:, None]).pmf(np.arange(31)).mean(axis=0)
    assert follows_law(np.bincount(np.rint(hits).astype(int), minlength=31), law)


@pytest.mark.parametrize("cap", [0, 1, 33, 10**12])
def test_hybrid_is_the_capped_count(cap):
    matrix = random_matrix(np.random.default_rng(0), 80, 0.7)
    t = (matrix @ matrix)[np.triu(matrix) > 0]
    assert scores(matrix, score="hybrid", cap=cap) == pytest.approx(2 / (np.minimum(t, cap) + 2))


@pytest.mark.parametrize("seed", range(4))
def test_every_bound_is_at_least_the_leverage(seed, monkeypatch, device):
    rng = np.random.default_rng(seed)
    weighted = random_matrix(rng, 30, 0.15 + 0.2 * seed, lambda count: 10 ** rng.uniform(-2, 2, count))
    proven_cna = {"score": "cna", "probes": math.ceil(1000 * math.log(30))}
    unweighted_only = [{"score": "hybrid", "cap": 3}, {"score": "uniform"}, proven_cna]
    for matrix, choices in ((weighted, []), ((weighted > 0) * 1.0, unweighted_only)):
        leverage = (matrix * dense_resistances(matrix))[np.triu(matrix) > 0]
        for options in [{"score": "cn"}, {"score": "resistance"}, *choices]:
            assert (scores(matrix, rng=0, **options) >= leverage * (1 - 1e-8)).all()
    if device == "cpu":
        monkeypatch.setattr(exact, "exact_resistances", lambda *arguments: None)
        matrix = random_matrix(rng, 70, 0.6, lambda count: rng.lognormal(0, 1, count))
        ratio = scores(matrix, score="resistance", rng=0) / (matrix * dense_resistances(matrix))[np.triu(matrix) > 0]
        assert 1 <= ratio.min() < 1.3 < ratio.max() < 1.3 / 0.7


@pytest.mark.parametrize("scheme", ["draws", "coins"])
@pytest.mark.parametrize("score", ["cn", "cna", "hybrid", "uniform", "resistance", "cuts", "degree", "probed"])
def test_the_mean_laplacian_is_the_original(score, scheme, device):
    copies = 1500 if device == "cpu" else 250
    many = [(u + 5 * copy, v + 5 * copy, w) for copy in range(copies) for u, v, w in DW]
    totals, squares = Counter(), Counter()
    for u, v, w in gpucn.sample_edges(many, keep=0.5, score=score, scheme=scheme, rng=1):
        totals[u % 5, v % 5] += w
        squares[u % 5, v % 5] += w * w
    for u, v, w in DW:
        spread = math.sqrt(max(squares[u, v] - totals[u, v] ** 2 / copies, 0))
        assert abs(totals[u, v] - copies * w) <= 4 * spread + 1e-6


def test_the_proven_sizes(caplog):
    draws = math.ceil(3 * (25 / 6) * math.log(2 * 5 / 0.1) / 0.5**2)
    with caplog.at_level(logging.WARNING, "gpucn"):
        result = gpucn.sample_edges(D, epsilon=0.5, delta=0.1, rng=0)
    hits_behind(result, D, np.array([4, 4, 3, 4, 4, 6]) / 25, draws)
    assert "keeps 100.0% of the edges; gpucn.sparsify(max_error=...)" in caplog.text
    assert schemes.oversampling(4039, 0.5, 0.1) == pytest.approx(136, abs=0.5)


@pytest.mark.parametrize("scheme", ["draws", "coins"])
@pytest.mark.parametrize("score", ["cn", "cna", "hybrid", "uniform", "resistance"])
def test_the_guarantee_holds_at_the_proven_size(score, scheme, device):
    n = 260 if device == "cpu" else 120
    matrix = random_matrix(np.random.default_rng(0), n, 0.97)
    options = {"score": score, "scheme": scheme} | ({"cap": n // 2 + 40} if score == "hybrid" else {})
    for seed in range(3 if device == "cpu" else 1):
        small = gpucn.sample_edges(matrix, epsilon=0.9, delta=0.1, rng=seed, **options)
        assert dense_error(matrix, small) <= 0.9
        assert np.count_nonzero(small) < (0.7 if device == "cpu" else 0.95) * np.count_nonzero(matrix)


def test_billions_of_draws_take_no_memory_per_draw():
    gpucn.sample_edges(D, draws=5, device="cpu")
    tracemalloc.start()
    result = gpucn.sample_edges(DW, draws=5 * 10**9, rng=0, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [w for _, _, w in result] == pytest.approx(range(1, 7), rel=1e-3)
    assert peak < 10**6


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (D, {"epsilon": 0.5, "score": "probed"}, "bounds nothing"),
        (D, {"epsilon": 0.5, "score": "cuts"}, "bounds nothing"),
        (D, {"epsilon": 0.5, "score": "degree"}, "bounds nothing"),
        (D, {"epsilon": 0.5, "score": [1] * 6}, "bounds nothing"),
        *((DW, {"epsilon": 0.5, "score": name}, "on a weighted graph") for name in ("cna", "hybrid", "uniform")),
        (D, {"epsilon": 0.5, "score": "cna", "probes": 20}, "probes=1610"),
        (D, {"epsilon": 1}, "between 0 and 1"),
        (D, {"epsilon": 1e-12}, "more than the limit"),
        (D, {"epsilon": 0.5, "delta": 0}, "delta=0"),
        (D, {"draws": 5, "scheme": "coins"}, "makes no draws"),
        (D, {"draws": 5, "cap": 3}, 'cap= belongs to score="hybrid"'),
        (D, {"draws": 5, "score": "hypergraph"}, "needs a hypergraph"),
        (D, {"draws": 5, "score": [np.inf] * 6}, "infinite"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(gpucn.InputError, match=message):
        gpucn.sample_edges(graph, **options)


@pytest.mark.parametrize("max_error", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("kind", ["clique", "weighted pieces"])
def test_max_error_gives_a_small_graph_within_it(kind, max_error, device, monkeypatch):
    rng, n = np.random.default_rng(0), 150 if device == "cpu" else 36
    if device == "cpu":
        monkeypatch.setattr(extremes, "DENSE_NODES", 0)
    blocks = [random_matrix(rng, n // 2, 0.8, lambda count: rng.lognormal(0, 1, count)) for _ in range(2)]
    matrix = clique(n) if kind == "clique" else scipy.linalg.block_diag(*blocks, np.zeros((4, 4)))
    measured, error = [], search.ErrorEstimator.error
    monkeypatch.setattr(search.ErrorEstimator, "error", lambda *a, **k: measured.append(error(*a, **k)) or measured[-1])
    small = gpucn.sparsify(matrix, max_error=max_error, rng=0)
    assert 0.75 * max_error < dense_error(matrix, small) <= max_error
    assert np.count_nonzero(small) / 2 <= 2.4 * n / max_error**2
    assert len(measured) <= 8


def test_max_error_returns_the_graph_when_nothing_smaller_passes(caplog):
    for graph in ([(0, 1, 2.0), (1, 2, 1.0)], DW):
        caplog.clear()
        assert gpucn.sparsify(graph, max_error=0.01, rng=0) == graph
        assert "all edges are kept" in caplog.text


@pytest.mark.parametrize("score", ["cn", "cna", "hybrid", "uniform", "resistance"])
def test_sparsify_takes_any_score(score):
    assert len(rows(gpucn.sparsify(gpucn.Graph(clique(24)), edges=100, score=score, rng=0).to_frame())) == 100
