"""The search for a size that meets an error, and the estimate that it starts from."""

import numpy as np
import pytest

import gpucn
from gpucn.core import Edges
from gpucn.sparsification import search
from tests.helpers import clique, drops_loops, random_matrix

M = 17_000
CURVES = {
    "the usual": lambda b: 45 * (1 / b - 1 / M) ** 0.5,
    "a cliff": lambda b: 0.45 * (3900 / b) ** 3 if b >= 3700 else 40.0,
    "flat above the target": lambda b: 0.52 if b < 9000 else 0.1,
    "flat below the target": lambda b: 0.49 if b > 2500 else 3.0,
}


@pytest.mark.parametrize("guess", [1572, 5000, 14_000])
@pytest.mark.parametrize("curve", CURVES)
def test_it_comes_near_the_least_budget_whatever_the_curve(curve, guess, monkeypatch):
    class Estimator:
        converged = True

        def __init__(self, edges):
            pass

        def error(self, small, give_up):
            tried.append(len(small))
            return CURVES[curve](len(small))

    def graph(size):
        return Edges(2, *np.zeros((2, size), np.int32))

    tried = []
    monkeypatch.setattr(search, "ErrorEstimator", Estimator)
    best, error = search.smallest_within(graph(M), guess, 1572, 0.5, graph)
    least = next(b for b in range(1572, M) if CURVES[curve](b) <= 0.495)
    assert error == CURVES[curve](len(best)) <= 0.5
    assert len(best) <= 1.1 * least
    assert len(set(tried)) == len(tried) <= search.MEASUREMENTS


@drops_loops
def test_airports(data):
    graph = gpucn.read(data / "weighted/out.opsahl-usairport", directed=False)
    small = gpucn.sparsify(graph, max_error=0.5, rng=3)
    assert small.n_edges < 4300
    assert gpucn.summary(graph)["likely_edges"] == pytest.approx(small.n_edges, rel=0.25)


@pytest.mark.parametrize("sigma", [0, 1, 2])
def test_the_likely_size_follows_the_weights(sigma):
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 200, 0.6, lambda count: rng.lognormal(0, sigma, count))
    found = np.count_nonzero(gpucn.sparsify(matrix, max_error=0.4, rng=0)) / 2
    assert gpucn.summary(matrix, max_error=0.4)["likely_edges"] == pytest.approx(found, rel=0.25)


def test_the_likely_size_of_a_clique_is_that_of_an_ideal_expander(device):
    assert gpucn.summary(clique(60))["likely_edges"] == pytest.approx(1 / (0.25 / 120 + 1 / 1770), rel=0.05)
