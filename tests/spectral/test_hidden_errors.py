"""`spectral_error` finds a fault that few vectors show, and never stops short of it."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import gpucn
from gpucn.spectral import ends, extremes, solver
from tests.helpers import clique, dense_range, grid, random_matrix


def noisy(matrix, rng, width=0.3):
    """Noise on every edge, which gives the iteration a crowd of wrong answers to rest on."""
    upper = np.triu(matrix) * rng.uniform(1 - width, 1 + width, matrix.shape)
    return upper + upper.T


def weak_cut(rng):
    matrix = scipy.linalg.block_diag(random_matrix(rng, 200, 0.1), random_matrix(rng, 150, 0.1))
    matrix[rng.integers(0, 200, 3), rng.integers(200, 350, 3)] = 10.0 ** -rng.integers(0, 8)
    matrix = np.maximum(matrix, matrix.T)
    other = noisy(matrix, rng)
    other[:200, 200:] = matrix[:200, 200:] * rng.choice([0.79, 1.21])
    return matrix, np.triu(other) + np.triu(other).T


def one_bad_edge(rng):
    matrix = random_matrix(rng, 350, 0.05)
    other = noisy(matrix, rng)
    u, v = rng.choice(np.argwhere(matrix))
    other[u, v] = other[v, u] = rng.uniform(2.5, 4)
    return matrix, other


def long_paths(rng):
    matrix = scipy.linalg.block_diag(clique(15), grid(1, 200).toarray(), clique(15), grid(2, 60).toarray())
    for u in (14, 214, 229):
        matrix[u, u + 1] = matrix[u + 1, u] = 1
    return matrix, noisy(matrix, rng)


def many_components(rng):
    matrix = scipy.linalg.block_diag(*(random_matrix(rng, rng.integers(1, 15), 0.7) for _ in range(48)))
    return matrix, noisy(matrix, rng)


def spread_weights(rng):
    matrix = random_matrix(rng, 330, 0.03, lambda count: 10 ** rng.uniform(-4, 4, count))
    return matrix, noisy(matrix, rng)


def new_edges(rng):
    matrix = random_matrix(rng, 330, 0.05)
    return matrix, np.maximum(noisy(matrix, rng), random_matrix(rng, 330, 0.005))


@pytest.fixture(autouse=True)
def only_the_quick_method(monkeypatch):
    monkeypatch.setattr(extremes, "DENSE_NODES", 0)
    monkeypatch.delattr(extremes, "lanczos_extremes")


@pytest.mark.parametrize("case", [weak_cut, one_bad_edge, long_paths, many_components, spread_weights, new_edges])
def test_it_is_within_one_percent_and_never_above(case):
    for seed in range(4):
        matrix, other = case(np.random.default_rng(seed))
        low, high = dense_range(matrix, other)
        error = max(1 - low, high - 1)
        assert error / 1.01 <= gpucn.spectral_error(matrix, other) <= error * (1 + 1e-6)
        assert gpucn.spectral_range(matrix, other) == pytest.approx((low, high), rel=0.01)


def test_the_certificate_alone_finds_what_the_ascent_missed(monkeypatch):
    """Without clusters the preconditioner is blind to a weak cut, and the ascent rests at once."""
    monkeypatch.setattr(ends, "Multilevel", Diagonal)
    monkeypatch.setattr(ends, "RESTING_GAIN", 1e9)
    monkeypatch.setattr(solver.Laplacian, "factor", None)
    for seed in range(4):
        matrix, other = weak_cut(np.random.default_rng(seed))
        low, high = dense_range(matrix, other)
        assert gpucn.spectral_error(matrix, other) == pytest.approx(max(1 - low, high - 1), rel=0.01)


class Diagonal:
    def __init__(self, edges):
        self.inverse = 1 / edges.strengths()

    def mean_depth(self):
        return 0

    def __call__(self, residual):
        return residual * self.inverse


def test_a_graph_that_mixes_well_needs_no_factor(device, monkeypatch):
    monkeypatch.delattr(solver.Laplacian, "factor")
    matrix = random_matrix(np.random.default_rng(0), 40, 0.5)
    small = gpucn.sparsify(sp.csr_array(matrix), max_error=0.7, rng=0)
    low, high = dense_range(matrix, small)
    assert gpucn.spectral_error(matrix, small) == pytest.approx(max(1 - low, high - 1), rel=0.01)
