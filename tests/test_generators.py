import numpy as np
import pytest

import gpucn
from gpucn import generators
from gpucn.kernels.cpu.girg import girg_edges
from tests.helpers import follows_law, triples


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
