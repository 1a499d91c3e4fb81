import numpy as np
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import generators
from gpucn.generators.geometric import girg_edges
from tests.helpers import follows_law, random_matrix, triples


@pytest.mark.parametrize(("n", "dimension", "gamma"), [(300, 1, 2), (900, 2, 1), (1500, 3, 1.5), (60, 10, 1)])
def test_each_girg_pair_has_its_probability(n, dimension, gamma):
    rng, runs = np.random.default_rng(0), 60
    weight, position = 0.2 * (n / np.arange(1, n + 1)) ** 0.5 / 1.5**dimension, rng.random((n, dimension))
    gaps = np.abs(position[:, None] - position)
    pairs = np.triu_indices(n, 1)
    distance = np.minimum(gaps, 1 - gaps).max(axis=2)[pairs]
    p = np.minimum(1, (np.outer(weight, weight)[pairs] / weight.sum() / distance**dimension) ** gamma)
    hits = np.zeros((n, n))
    for key in rng.integers(2**63, size=runs):
        np.add.at(hits, girg_edges(weight, position, gamma, key), 1)
    hits = (hits + hits.T)[pairs]
    assert (hits[p == 1] == runs).all()
    for quantity in (p, distance):  # hits and misses, in bins of each
        bins = np.floor(2 * np.log2(quantity / quantity.min())).astype(int)
        cells = [
            np.concatenate([np.bincount(bins, x), np.bincount(bins, top - x)]) for x, top in ((hits, runs), (p, 1))
        ]
        assert follows_law(cells[0], cells[1] / len(p))


def test_planted_partition_has_its_two_densities():
    matrix = generators.planted_partition([150, 0, 100], 0.3, 0.05, rng=0).to_scipy().toarray()
    found = np.array([matrix[:150, :150].sum() / 2, matrix[150:, 150:].sum() / 2, matrix[:150, 150:].sum()])
    pairs, p = np.array([150 * 149 / 2, 100 * 99 / 2, 150 * 100]), np.array([0.3, 0.3, 0.05])
    assert follows_law([*found, *(pairs - found)], np.array([*(pairs * p), *(pairs * (1 - p))]) / pairs.sum())


def test_rmat_has_the_expected_number_of_edges():
    cells = np.ones((1, 1))
    for _ in range(7):
        cells = np.kron(cells, [[0.5, 0.3], [0.15, 0.05]])
    p = (1 - (1 - cells - cells.T) ** (8 * 128))[np.triu_indices(128, 1)]
    sizes = [generators.rmat(7, 8, a=0.5, b=0.3, c=0.15, rng=seed).n_edges for seed in range(40)]
    assert abs(np.mean(sizes) - p.sum()) < 4 * np.sqrt((p * (1 - p)).sum() / 40)


def test_a_seed_fixes_a_girg_on_any_threads():
    with gpucn.options(threads=1):
        first = triples(generators.girg(3000, rng=0))
    with gpucn.options(threads=4):
        assert triples(generators.girg(3000, rng=0)) == first


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generators.rmat(40), "limit"),
        (lambda: generators.rmat(4, a=0.9), "add up to at most 1"),
        (lambda: generators.girg(10, beta=1), "beta=1"),
        (lambda: generators.planted_partition([3], 1.5, 0), "inside=1.5"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(gpucn.InputError, match=message):
        call()


@pytest.mark.parametrize("kind", [np.array, sp.csr_array])
def test_each_inhomogeneous_pair_has_its_probability(kind):
    p = np.array([[0.9, 0.1, 0.5, 0], [0.1, 0, 1, 0.3], [0.5, 1, 0, 0.8], [0, 0.3, 0.8, 0]])
    hits = sum(generators.inhomogeneous(kind(p), rng=seed).to_scipy().toarray() for seed in range(500))
    pairs = np.triu_indices(4, 1)
    assert not hits.diagonal().any()
    assert follows_law([*hits[pairs], *(500 - hits[pairs])], np.array([*p[pairs], *(1 - p[pairs])]) / 6)
    with pytest.raises(gpucn.InputError, match="symmetric"):
        generators.inhomogeneous(kind(np.triu(p)))


def test_a_sparse_uniform_graph_takes_no_square_time():
    assert generators.inhomogeneous(1e-8, 2_000_000, rng=0).n_edges == pytest.approx(20_000, rel=0.03)


def test_the_bounds_on_a_random_graphs_alpha():
    p = random_matrix(np.random.default_rng(0), 40, 0.8, np.random.default_rng(1).random)
    lower, upper, _ = generators.alpha_bounds(p)
    assert lower == pytest.approx((p / (p @ p + 2)).sum() / 40)
    assert lower <= np.mean([gpucn.alpha(generators.inhomogeneous(p, rng=seed)) for seed in range(30)]) <= upper


def test_the_block_model_has_its_densities():
    matrix = generators.block_model(shares=(1 / 20, 9 / 20, 1 / 2), ratio=0.01, rng=0).to_scipy().toarray()
    block = np.repeat([0, 1, 2], [50, 450, 500])
    assert matrix.sum() / 1000 == pytest.approx(458.54, rel=0.005)
    assert matrix[block[:, None] != block].mean() == pytest.approx(2270 / 272_500, rel=0.08)
