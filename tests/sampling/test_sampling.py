from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
import scipy.stats

import gpucn
from gpucn.core import move, to_host
from gpucn.sampling import streams
from gpucn.sampling.alias import alias_table
from gpucn.sampling.inclusion import probabilities
from tests.helpers import DW, D, follows_law, random_matrix

pytestmark = pytest.mark.usefixtures("device")

WEIGHTED_CN = np.array([5 / 11, 8 / 11, 27 / 53, 32 / 47, 35 / 47, 1])
LAWS = {
    "cn": (D, "cn", np.array([4, 4, 3, 4, 4, 6]) / 25),
    "weighted cn": (DW, "auto", WEIGHTED_CN / WEIGHTED_CN.sum()),
    "uniform": (DW, "uniform", np.full(6, 1 / 6)),
}


def hits_behind(result, graph, p, draws):
    """The number of draws of each edge, from its weight kw/(mp)."""
    new = {(u, v): w for u, v, w in result}
    hits = np.array([new.get(edge[:2], 0) / (*edge, 1)[2] for edge in graph]) * draws * p
    assert hits == pytest.approx(np.rint(hits), rel=1e-12, abs=1e-9)
    assert np.rint(hits).sum() == draws
    return np.rint(hits).astype(int)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("draws", [20_000, 10**11])
def test_draws_hit_each_edge_at_its_rate(law, draws, device):
    graph, score, p = LAWS[law]
    draws = draws if device == "cpu" else min(draws, 500_000)
    assert follows_law(hits_behind(gpucn.sample_edges(graph, draws=draws, score=score, rng=0), graph, p, draws), p)


def test_draws_are_jointly_multinomial():
    graph, _, p = LAWS["cn"]
    seen = Counter(
        tuple(hits_behind(gpucn.sample_edges(graph, draws=3, rng=seed), graph, p, 3).tolist()) for seed in range(600)
    )
    outcomes = [tuple(np.bincount(picks, minlength=6).tolist()) for picks in combinations_with_replacement(range(6), 3)]
    assert follows_law([seen[hits] for hits in outcomes], scipy.stats.multinomial(3, p).pmf(outcomes))


@pytest.mark.parametrize("keep", [0.05, 0.5, 0.95])
def test_keep_holds_on_average(keep):
    rng = np.random.default_rng(0)
    graph = gpucn.Graph(random_matrix(rng, 50, 0.5, lambda count: rng.lognormal(0, 1, count)))
    sizes = [gpucn.sample_edges(graph, keep=keep, rng=seed).n_edges for seed in range(25)]
    assert abs(np.mean(sizes) - keep * graph.n_edges) < 4 * np.sqrt(keep * (1 - keep) * graph.n_edges / 25) + 0.5


def test_the_extreme_sizes():
    assert gpucn.sample_edges(DW, keep=1) == DW
    assert gpucn.sample_edges(DW, draws=0) == gpucn.sample_edges(DW, edges=0) == []


@pytest.mark.parametrize("seed", range(12))
def test_an_alias_table_holds_its_masses_exactly(seed, device):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 300)
    weights = [np.ones(n), rng.random(n), 10 ** rng.uniform(-200, 200, n), rng.integers(1, 3, n) * 1.0][seed % 4]
    table = alias_table(move(weights, device))
    keep, alias, mass = (to_host(part).tolist() for part in (table.keep, table.alias, table.mass))
    held = keep.copy()
    for bucket, item in enumerate(alias):
        assert 0 <= keep[bucket] <= table.capacity
        held[item] += table.capacity - keep[bucket]
    assert held == mass
    assert min(mass) > 0
    assert to_host(table.probabilities()) == pytest.approx(weights / weights.sum(), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("orders", [0, 1, 20, 300])
def test_inclusion_probabilities_add_up_to_the_size(orders, device):
    scores = 10 ** -np.random.default_rng(0).uniform(0, orders, 500)
    for size in (1, 37.5, 250, 499):
        p = to_host(probabilities(move(scores, device), size))
        assert p.sum() == pytest.approx(size)
        assert 0 < p.min() <= p.max() <= 1
        scale = (p / scores)[(p < 1) & (scores > 1e-28)]
        assert scale == pytest.approx(scale[:1].repeat(len(scale)), rel=0.01)


def test_random_streams_are_uniform_and_independent(device):
    u, v = (move(end.astype(np.int32), device) for end in np.triu_indices(300, 1))
    bits = [streams.edge_bits(streams.step_key(seed, step), u, v) for seed, step in ((0, "a"), (0, "b"), (1, "a"))]
    first, *others = (to_host(streams.uniform(words)) for words in bits)
    for second in (*others, np.roll(first, 1)):
        assert follows_law(np.bincount((first * 8).astype(int) * 8 + (second * 8).astype(int)), np.full(64, 1 / 64))
    jitter = to_host(streams.normal(bits[0]))
    assert (jitter.mean(), jitter.std()) == pytest.approx((0, 1), abs=0.02)
